package sparse

import (
	"errors"
	"fmt"
	"math"
)

// MaxSize is the largest dimension, and the largest number of entries, of a matrix.
const MaxSize = math.MaxInt32 - 1

// The errors of this package wrap one of these.
var (
	ErrShape     = errors.New("sparse: wrong shape")
	ErrIndex     = errors.New("sparse: bad index")
	ErrNotFinite = errors.New("sparse: entry is not finite")
	ErrTooLarge  = errors.New("sparse: matrix is too large")
	ErrSymmetry  = errors.New("sparse: matrix is not symmetric")
)

var (
	errNoPattern = fmt.Errorf("%w: the pattern is nil, or the zero value", ErrShape)
	errNoMatrix  = fmt.Errorf("%w: the matrix is nil, or the zero value", ErrShape)
)

func checkShape(s *storage, rows, cols int) error {
	if s == nil {
		return errNoMatrix
	}
	if p := s.pattern; p.rows != rows || p.cols != cols {
		return fmt.Errorf("%w: %d × %d, where %d × %d is needed", ErrShape, p.rows, p.cols, rows, cols)
	}
	return nil
}

func checkSize(rows, cols, entries int) error {
	if rows < 0 || cols < 0 {
		return fmt.Errorf("%w: %d × %d", ErrShape, rows, cols)
	}
	if max(rows, cols, entries) > MaxSize {
		return fmt.Errorf("%w: %d × %d with %d entries, and the limit for each is %d", ErrTooLarge, rows, cols, entries, MaxSize)
	}
	return nil
}

func outside(i, j, rows, cols int) error {
	return fmt.Errorf("%w: (%d, %d) is outside a %d × %d matrix", ErrIndex, i, j, rows, cols)
}

func notInPattern(i int, j int32) error {
	return fmt.Errorf("%w: (%d, %d) is not in the pattern of the destination", ErrIndex, i, j)
}

func notFinite(i, j int, v float64) error {
	return fmt.Errorf("%w: %v at (%d, %d)", ErrNotFinite, v, i, j)
}
