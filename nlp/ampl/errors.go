package ampl

import (
	"errors"
	"fmt"
)

// An [Error] wraps one of these.
var (
	// ErrFormat is a file that is not a well-formed .nl file.
	ErrFormat = errors.New("ampl: malformed file")
	// ErrUnsupported is a model that is not a continuous nonlinear program.
	ErrUnsupported = errors.New("ampl: unsupported model")
	// ErrInteger is the [ErrUnsupported] that [Settings.RelaxIntegrality] avoids.
	ErrInteger = fmt.Errorf("%w: integer variables", ErrUnsupported)
	// ErrTooLarge is a file beyond [Settings.MaxBytes].
	ErrTooLarge = errors.New("ampl: file is too large")
)

// Error says where and why a file cannot be read.
type Error struct {
	// File is empty for a file given to [Read].
	File string
	// Line counts from 1. It is zero in the binary part of a file, where Offset counts bytes
	// from 0. Both are zero if the cause lies in no one place.
	Line, Offset int
	// Cause is the reason in words.
	Cause string
	// Err is one of this package's sentinel errors.
	Err error
}

// Error returns a message such as "ampl: diet.nl:12: variable 9 is out of range".
func (e *Error) Error() string {
	place := e.File
	switch {
	case e.Line > 0 && place != "":
		place = fmt.Sprintf("%s:%d", place, e.Line)
	case e.Line > 0:
		place = fmt.Sprintf("line %d", e.Line)
	case e.Offset > 0 && place != "":
		place = fmt.Sprintf("%s: byte %d", place, e.Offset)
	case e.Offset > 0:
		place = fmt.Sprintf("byte %d", e.Offset)
	case place == "":
		return "ampl: " + e.Cause
	}
	return "ampl: " + place + ": " + e.Cause
}

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }
