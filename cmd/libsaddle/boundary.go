package main

/*
#include <stdlib.h>

#include "host.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/saddle/saddle/cmd/libsaddle/internal/hosted"
	"github.com/saddle/saddle/kkt/ldl"
)

// solvers holds what the host's handles stand for, in both interfaces.
var solvers hosted.Table

// guard does the work of one call from C. It turns an error or a panic into
// a code of saddle.h, and leaves the message with the calling thread.
func guard(work func() error) C.int {
	err := hosted.Contain(work)
	if err == nil {
		return C.SADDLE_OK
	}
	C.host_keep_error(C.CString(err.Error()))
	switch {
	case errors.Is(err, hosted.ErrPanic):
		return C.SADDLE_INTERNAL
	case errors.Is(err, ldl.ErrMemoryLimit):
		return C.SADDLE_MEMORY
	case errors.Is(err, ldl.ErrOverflow), errors.Is(err, ldl.ErrInaccurate):
		return C.SADDLE_INACCURATE
	}
	return C.SADDLE_INVALID
}

// withSolver is guard for work on the solver behind a handle.
func withSolver(handle C.uintptr_t, work func(*hosted.Solver) error) C.int {
	return guard(func() error { return solvers.Use(hosted.Handle(handle), work) })
}

// array views the host's array as a slice, without a copy. T is Go's name for the C type of the elements.
func array[T int32 | float64, Element any](name string, first *Element, length int) ([]T, error) {
	switch {
	case length < 0 || length > math.MaxInt/int(unsafe.Sizeof(T(0))):
		return nil, fmt.Errorf("%s cannot have %d entries", name, length)
	case first == nil && length > 0:
		return nil, nullError(name)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(first)), length), nil
}

func nullError(name string) error { return fmt.Errorf("%s is NULL", name) }

// getenv reads the host's environment as it is now. Package os has only a copy from when the library was loaded.
func getenv(name string) string {
	key := C.CString(name)
	defer C.free(unsafe.Pointer(key))
	return C.GoString(C.getenv(key))
}
