package mps

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/saddle/saddle/internal/textio"
)

// Settings control the reading of a model. The zero value, or a nil pointer, is the default.
type Settings struct {
	// RelaxIntegrality reads integer and semi-continuous variables as continuous ones, and ignores
	// special ordered sets. The default refuses them with [ErrInteger].
	RelaxIntegrality bool
	// Objective chooses among the rows of type N, counting from 1. The default is the one that
	// OBJNAME names, or else the first. A negative value chooses none.
	Objective int
	// MaxBytes limits a file's size after decompression. The default is 1 GiB, and no more
	// than 2 GiB less one byte is ever read.
	MaxBytes int64
}

// Read reads an MPS or QPS file, in fixed or free format, and compressed with gzip or not.
func Read(r io.Reader, s *Settings) (*Model, error) {
	m, err := read(r, s)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// ReadFile reads the MPS or QPS file at path.
func ReadFile(path string, s *Settings) (*Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("mps: %w", err)
	}
	defer file.Close()
	m, failure := read(file, s)
	if failure != nil {
		failure.File = path
		return nil, failure
	}
	return m, nil
}

func read(r io.Reader, s *Settings) (*Model, *Error) {
	settings := *cmp.Or(s, new(Settings))
	limit := min(cmp.Or(settings.MaxBytes, 1<<30), 1<<31-1)
	text, err := textio.ReadAll(r, limit)
	if err == nil {
		text, err = textio.Decode(text)
	}
	switch {
	case errors.Is(err, textio.ErrTooLarge):
		return nil, &Error{Cause: fmt.Sprintf("the file is larger than the limit of %d bytes", limit), Err: ErrTooLarge}
	case errors.Is(err, textio.ErrEncoding):
		return nil, &Error{Cause: err.Error(), Err: ErrFormat}
	case err != nil:
		return nil, &Error{Cause: err.Error(), Err: err}
	}
	if format := textio.Identify(text); format != textio.MPS && format != textio.Unknown {
		return nil, &Error{Cause: fmt.Sprintf("not an MPS file, but %v", format), Err: ErrFormat}
	}

	// Nothing in a file says which format it has. The free one reads every fixed file but those with
	// blanks in their names, and fails on them. If both fail, the one that read further is right.
	free := newReader(text, settings, false)
	free.readSections()
	if free.err == nil || free.err.Err != ErrFormat {
		return free.model()
	}
	fixed := newReader(text, settings, true)
	fixed.readSections()
	if fixed.err == nil || fixed.err.Line > free.err.Line {
		return fixed.model()
	}
	return nil, free.err
}
