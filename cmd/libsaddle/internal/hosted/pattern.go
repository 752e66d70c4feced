package hosted

import (
	"fmt"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// leastRowBytes and leastEntryBytes are below what a factorization holds for each row and entry of its matrix.
// They refuse an absurd size before anything is allocated for it, as a failed allocation would end the host.
const leastRowBytes, leastEntryBytes = 100, 20

// FromTriplets returns a solver for matrices of order n, whose k-th value is at (rows[k], cols[k]).
// Repeated entries are summed. Each mirrored pair is given on one side of the diagonal, which may be either.
func FromTriplets(n int, rows, cols []int32, settings ldl.Settings) (*Solver, error) {
	if err := checkSize(n, len(rows), settings.MemoryLimit); err != nil {
		return nil, err
	}
	lowerRows, lowerCols := make([]int32, len(rows)), make([]int32, len(rows))
	for k, i := range rows {
		j := cols[k]
		if min(i, j) < 0 || int(max(i, j)) >= n {
			return nil, fmt.Errorf("%w: entry %d is at (%d, %d), outside a matrix of order %d counted from 0", sparse.ErrIndex, k, i, j, n)
		}
		lowerRows[k], lowerCols[k] = max(i, j), min(i, j)
	}
	pattern, slots, err := sparse.Compress(n, n, lowerRows, lowerCols)
	if err != nil {
		return nil, err
	}
	if err := checkOneSided(rows, cols, slots, pattern.NNZ()); err != nil {
		return nil, err
	}
	matrix, err := sparse.NewSymmetric(pattern, nil)
	if err != nil {
		return nil, err
	}
	return &Solver{settings: settings, matrix: matrix, slots: slots}, nil
}

func checkSize(n, entries int, limit int64) error {
	if n < 0 {
		return fmt.Errorf("%w: the order %d is negative", sparse.ErrShape, n)
	}
	least := leastRowBytes*int64(n) + leastEntryBytes*int64(entries)
	if limit > 0 && least > limit {
		return adviseOnMemory(fmt.Errorf("%w: order %d with %d entries needs more than %d bytes", ldl.ErrMemoryLimit, n, entries, limit))
	}
	return nil
}

// checkOneSided refuses a pair that is given on both sides of the diagonal, which could mean its sum or its value.
func checkOneSided(rows, cols, slots []int32, places int) error {
	if places == len(slots) {
		return nil // nothing is repeated
	}
	const below, above = 1, 2
	sides := make([]uint8, places)
	for k, slot := range slots {
		i, j := rows[k], cols[k]
		if i < j {
			sides[slot] |= above
		} else {
			sides[slot] |= below
		}
		if sides[slot] == below|above {
			return fmt.Errorf("%w: both (%d, %d) and (%d, %d) are given; give one triangle", sparse.ErrSymmetry, i, j, j, i)
		}
	}
	return nil
}

// Columns is the pattern of a triangle in compressed columns. Its starts and rows count from Base.
type Columns struct {
	Starts []int32 // one for each column, and one past the end
	Rows   []int32
	Base   int32
}

// FromColumns returns a solver for matrices whose values come in the order of c.Rows.
func FromColumns(c Columns, settings ldl.Settings) (*Solver, error) {
	n := len(c.Starts) - 1
	if err := checkSize(n, len(c.Rows), settings.MemoryLimit); err != nil {
		return nil, err
	}
	if err := c.checkStarts(); err != nil {
		return nil, err
	}
	rows, cols := make([]int32, len(c.Rows)), make([]int32, len(c.Rows))
	for j := range int32(n) {
		for k := c.Starts[j] - c.Base; k < c.Starts[j+1]-c.Base; k++ {
			rows[k], cols[k] = c.Rows[k]-c.Base, j
		}
	}
	return FromTriplets(n, rows, cols, settings)
}

func (c Columns) checkStarts() error {
	n := len(c.Starts) - 1
	if c.Starts[0] != c.Base || int(c.Starts[n]-c.Base) != len(c.Rows) {
		return fmt.Errorf("%w: the columns run from %d to %d, for %d entries counted from %d",
			sparse.ErrIndex, c.Starts[0], c.Starts[n], len(c.Rows), c.Base)
	}
	for j := range n {
		if c.Starts[j+1] < c.Starts[j] {
			return fmt.Errorf("%w: column %d ends before it starts", sparse.ErrIndex, j+int(c.Base))
		}
	}
	return nil
}
