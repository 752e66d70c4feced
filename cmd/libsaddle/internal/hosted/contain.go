package hosted

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// ErrPanic reports work that panicked, and any later use of the solver that it left in an unknown state.
var ErrPanic = errors.New("internal error")

// Contain runs work, and returns a panic in it as an [ErrPanic]. So it does with a fault at one of the host's addresses.
func Contain(work func() error) (err error) {
	before := debug.SetPanicOnFault(true)
	defer debug.SetPanicOnFault(before)
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = fmt.Errorf("%w: a fault at address %#x; an array may be shorter than its stated length", ErrPanic, cause.Addr())
		default:
			err = fmt.Errorf("%w: %v", ErrPanic, cause)
		}
	}()
	return work()
}
