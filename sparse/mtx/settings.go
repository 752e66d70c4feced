package mtx

import (
	"errors"
	"io"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// Settings adjust a read. Nil, or a zero field, gives the default.
type Settings struct {
	// File stands for the input in errors. The default is the reader's own
	// Name(), if like an *os.File it has one.
	File string

	// MaxEntries limits the entries in the file. The default is 500,000,000.
	MaxEntries int

	// MaxEmpty limits the memory that the size line alone can claim: the rows or
	// columns of a sparse result, or the elements of a dense one, beyond two for
	// each entry in the file. The default is 1,000,000.
	MaxEmpty int

	// OneTriangle makes [ReadSymmetric] and [ReadSystem] take a file that is marked
	// general as one triangle of a symmetric matrix. The default needs both triangles there.
	OneTriangle bool

	// Comment, if not nil, receives each comment line, without its % and outer blanks.
	Comment func(text string)
}

func (s *Settings) withDefaults(r io.Reader) Settings {
	var out Settings
	if s != nil {
		out = *s
	}
	if named, ok := r.(interface{ Name() string }); ok && out.File == "" {
		out.File = named.Name()
	}
	if out.MaxEntries == 0 {
		out.MaxEntries = 500_000_000
	}
	if out.MaxEmpty == 0 {
		out.MaxEmpty = 1_000_000
	}
	out.MaxEntries = min(out.MaxEntries, sparse.MaxSize/2) // each may have a mirror image
	return out
}

// An [Error] matches one of these, one of the errors of package sparse, or the reader's own.
var (
	ErrFormat      = errors.New("mtx: malformed file")
	ErrUnsupported = errors.New("mtx: unsupported kind of file")
)

// An Error says where and why a file could not be read.
type Error struct {
	File  string // may be empty
	Line  int    // from 1, or zero for a fault of an archive itself
	Cause string
	Err   error // the kind of error, for errors.Is
}

func (e *Error) Error() string { return "mtx: " + textio.Place(e.File, e.Line) + e.Cause }

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }

// kindOf returns the kind of error that a failure to read the input is.
func kindOf(err error) error {
	switch {
	case errors.Is(err, textio.ErrTooLarge):
		return sparse.ErrTooLarge
	case errors.Is(err, textio.ErrEncoding):
		return errors.Join(ErrFormat, err)
	}
	return err
}
