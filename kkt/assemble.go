package kkt

import (
	"fmt"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// An Assembler writes a [System] out as one sparse matrix, for a back end that
// needs entries. The zero value is ready to use.
type Assembler struct {
	n       int
	h, j, c *sparse.Pattern
	matrix  *sparse.Symmetric
}

// Assemble returns the whole matrix of sys, with every diagonal entry stored. H
// must be a *sparse.Symmetric or a *qn.BFGS, and J a *sparse.CSR, or nil. While their patterns
// stay the same, each call refills and returns the same matrix, and fresh is false.
func (a *Assembler) Assemble(sys *System) (k *sparse.Symmetric, fresh bool, err error) {
	if err := sys.Validate(); err != nil {
		return nil, false, err
	}
	h := entriesOf(sys.H)
	if _, general := sys.H.(*sparse.CSR); general {
		return nil, false, fmt.Errorf("%w: H is a *sparse.CSR; convert it with its Symmetric method", ErrUnsupported)
	}
	if _, diagonal := sys.H.(krylov.Diagonal); diagonal {
		return nil, false, fmt.Errorf("%w: H is a krylov.Diagonal; give it as SigmaX", ErrUnsupported)
	}
	if sys.H != nil && h == nil {
		return nil, false, errOnlyProducts("H", sys.H)
	}
	j, ok := sys.J.(*sparse.CSR)
	if sys.J != nil && !ok {
		return nil, false, errOnlyProducts("J", sys.J)
	}
	var hPattern, jPattern *sparse.Pattern
	if h != nil {
		hPattern = h.Pattern()
	}
	if j != nil {
		jPattern = j.Pattern()
	}
	cPattern := sys.lowerPattern()

	n, m := sys.Dims()
	fresh = a.matrix == nil || n != a.n || n+m != a.matrix.SymmetricDim() || !hPattern.Equal(a.h) || !jPattern.Equal(a.j) || !cPattern.Equal(a.c)
	if fresh {
		a.matrix, err = blockMatrix(n, m, hPattern, jPattern, cPattern)
		if err != nil {
			return nil, false, err
		}
	}
	a.n, a.h, a.j, a.c = n, hPattern, jPattern, cPattern
	a.fill(sys, h, j)
	return a.matrix, fresh, nil
}

func errOnlyProducts(name string, block krylov.Operator) error {
	return fmt.Errorf("%w: it needs the entries of %s, and has only products with a %T", ErrUnsupported, name, block)
}

// entriesOf returns the entries of h, or nil if it offers none.
func entriesOf(h krylov.Operator) *sparse.Symmetric {
	switch h := h.(type) {
	case *sparse.Symmetric:
		return h
	case *qn.BFGS:
		return h.Matrix()
	}
	return nil
}

// blockMatrix lays out the lower triangle: each row of H, then each row of J and C, with
// its diagonal entry last.
func blockMatrix(n, m int, h, j, c *sparse.Pattern) (*sparse.Symmetric, error) {
	entries := int64(n) + int64(m)
	for _, block := range []*sparse.Pattern{h, j, c} {
		if block != nil {
			entries += int64(block.NNZ())
		}
	}
	if entries > sparse.MaxSize {
		return nil, fmt.Errorf("%w: the system has %d entries", sparse.ErrTooLarge, entries)
	}
	start, index := make([]int32, n+m+1), make([]int32, 0, entries)
	for i := range n + m {
		var row []int32
		switch {
		case i < n && h != nil:
			row = h.Row(i)
		case i >= n && j != nil:
			row = j.Row(i - n)
		}
		index = append(index, row...)
		if i >= n && c != nil {
			for _, column := range c.Row(i - n) {
				index = append(index, int32(n)+column)
			}
		}
		if len(index) == int(start[i]) || int(index[len(index)-1]) != i {
			index = append(index, int32(i))
		}
		start[i+1] = int32(len(index))
	}
	p, err := sparse.AdoptPattern(n+m, n+m, start, index)
	if err != nil {
		return nil, err
	}
	return sparse.NewSymmetric(p, nil)
}

func (a *Assembler) fill(sys *System, h *sparse.Symmetric, j *sparse.CSR) {
	start, _ := a.matrix.Pattern().Raw()
	values := a.matrix.Values()
	primal, dual := start[:a.n+1], start[a.n:]
	for _, end := range primal[1:] {
		values[end-1] = 0
	}
	if h != nil {
		copyRows(values, primal, a.h, h.Values())
	}
	if j != nil {
		copyRows(values, dual, a.j, j.Values())
	}
	for i, end := range primal[1:] {
		values[end-1] += sys.primalShift(i)
	}
	for i, end := range dual[1:] {
		values[end-1] = -sys.lowerDiagonal(i)
	}
	if sys.C != nil {
		copyLowerBlock(values, dual, sys.C)
	}
}

// copyLowerBlock puts the rows of −C, less their diagonal entries, just before those of the whole matrix.
func copyLowerBlock(dst []float64, start []int32, c *sparse.Symmetric) {
	for i, end := range start[1:] {
		columns, values := c.Row(i)
		if len(columns) > 0 && int(columns[len(columns)-1]) == i {
			values = values[:len(values)-1]
		}
		simd.ScaleTo(dst[int(end)-1-len(values):end-1], -1, values)
	}
}

// copyRows copies each row i of a block to dst[start[i]:]. Rows are short, and a loop beats a call.
func copyRows(dst []float64, start []int32, block *sparse.Pattern, values []float64) {
	from, _ := block.Raw()
	for i, to := range start[:len(start)-1] {
		for _, v := range values[from[i]:from[i+1]] {
			dst[to] = v
			to++
		}
	}
}
