package sparse

import (
	"fmt"
	"math"
)

// A Builder collects the entries of a matrix in any order, and sums repeated ones.
// The first bad entry is reported when the matrix is built.
type Builder struct {
	rows, cols int
	i, j       []int32
	values     []float64
	err        error
}

// NewBuilder returns a builder for a matrix of the given shape.
func NewBuilder(rows, cols int) *Builder {
	return &Builder{rows: rows, cols: cols, err: checkSize(rows, cols, 0)}
}

// Add adds v to entry (i, j). A zero is stored too, and so enters the pattern.
func (b *Builder) Add(i, j int, v float64) {
	switch {
	case b.err != nil:
	case i < 0 || i >= b.rows || j < 0 || j >= b.cols:
		b.err = outside(i, j, b.rows, b.cols)
	case math.IsNaN(v) || math.IsInf(v, 0):
		b.err = notFinite(i, j, v)
	default:
		b.i, b.j, b.values = append(b.i, int32(i)), append(b.j, int32(j)), append(b.values, v)
	}
}

// CSR returns the general matrix of the entries added so far.
func (b *Builder) CSR() (*CSR, error) {
	p, values, err := b.compress(b.i, b.j)
	if err != nil {
		return nil, err
	}
	return NewCSR(p, values)
}

// Symmetric returns the symmetric matrix of the entries added so far. Each pair
// of mirrored entries is given once, on either side of the diagonal. A pair given
// on both sides could mean its sum or its value, and is an [ErrSymmetry].
func (b *Builder) Symmetric() (*Symmetric, error) {
	if b.err == nil && b.rows != b.cols {
		return nil, fmt.Errorf("%w: a symmetric matrix cannot be %d × %d", ErrShape, b.rows, b.cols)
	}
	var below, above bool
	for k := range b.i {
		below, above = below || b.i[k] > b.j[k], above || b.i[k] < b.j[k]
	}
	i, j := b.i, b.j
	switch {
	case above && below:
		if err := b.checkOneSided(); err != nil {
			return nil, err
		}
		i, j = make([]int32, len(i)), make([]int32, len(j))
		for k := range i {
			i[k], j[k] = max(b.i[k], b.j[k]), min(b.i[k], b.j[k])
		}
	case above:
		i, j = j, i
	}
	p, values, err := b.compress(i, j)
	if err != nil {
		return nil, err
	}
	return NewSymmetric(p, values)
}

func (b *Builder) checkOneSided() error {
	p, _, err := Compress(b.rows, b.cols, b.i, b.j)
	if err != nil {
		return err
	}
	for k, i := range b.i {
		if j := b.j[k]; i > j {
			if _, mirrored := p.Find(int(j), int(i)); mirrored {
				return fmt.Errorf("%w: both (%d, %d) and (%d, %d) were added; give one triangle", ErrSymmetry, i, j, j, i)
			}
		}
	}
	return nil
}

func (b *Builder) compress(i, j []int32) (*Pattern, []float64, error) {
	if b.err != nil {
		return nil, nil, b.err
	}
	p, slot, err := Compress(b.rows, b.cols, i, j)
	if err != nil {
		return nil, nil, err
	}
	values := make([]float64, p.NNZ())
	for k, v := range b.values {
		values[slot[k]] += v
	}
	return p, values, nil
}
