package mps

import (
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/textio"
)

// An [Error] wraps one of these, or the reader's own error.
var (
	// ErrFormat is a file that is not a well-formed MPS file.
	ErrFormat = errors.New("mps: malformed file")
	// ErrUnsupported is a model that is not a continuous linear or quadratic program.
	ErrUnsupported = errors.New("mps: unsupported model")
	// ErrInteger is the [ErrUnsupported] that [Settings.RelaxIntegrality] avoids.
	ErrInteger = fmt.Errorf("%w: integer variables", ErrUnsupported)
	// ErrTooLarge is a file beyond [Settings.MaxBytes].
	ErrTooLarge = errors.New("mps: file is too large")
)

// Error says where and why a file cannot be read.
type Error struct {
	File  string // empty for a file given to [Read]
	Line  int    // from 1, or zero if the cause lies in no one line
	Cause string
	Err   error // the kind of error, for errors.Is
}

// Error returns a message such as `mps: diet.mps:12: the row "FAT" is not in ROWS`.
func (e *Error) Error() string { return "mps: " + textio.Place(e.File, e.Line) + e.Cause }

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }
