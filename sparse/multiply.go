package sparse

import (
	"fmt"
	"slices"
)

// Product returns AB. Its pattern follows from the patterns of a and b alone: an entry
// that cancels is stored as zero. So [ProductTo] can refill it when their values change.
func Product(a, b *CSR) (*CSR, error) {
	if err := checkFactors(a, b); err != nil {
		return nil, err
	}
	p, err := productPattern(a.pattern, b.pattern, false)
	if err != nil {
		return nil, err
	}
	c := &CSR{storage: zeros(p)}
	if err := ProductTo(c, a, b); err != nil {
		return nil, err
	}
	return c, nil
}

// ProductTo sets dst ← AB, and allocates only at its first call for dst. The pattern of dst must
// hold the product's, and dst must be neither a nor b. After an error its values mean nothing.
func ProductTo(dst, a, b *CSR) error {
	if err := checkFactors(a, b); err != nil {
		return err
	}
	if err := checkShape(stored(dst), a.pattern.rows, b.pattern.cols); err != nil {
		return err
	}
	if dst.overlaps(&a.storage) || dst.overlaps(&b.storage) {
		return fmt.Errorf("%w: a product cannot overwrite one of its factors", ErrShape)
	}
	if dst.place == nil {
		dst.place = make([]int32, dst.pattern.cols)
	}
	for i := range a.pattern.rows {
		cols, sums := dst.Row(i)
		clear(sums)
		for at, j := range cols {
			dst.place[j] = int32(at)
		}
		inner, weights := a.Row(i)
		for n, k := range inner {
			index, values := b.Row(int(k))
			for m, j := range index {
				at := int(dst.place[j]) // left by an earlier row, if this one lacks j
				if at >= len(cols) || cols[at] != j {
					return notInPattern(i, j)
				}
				sums[at] += weights[n] * values[m]
			}
		}
	}
	return dst.CheckFinite()
}

func checkFactors(a, b *CSR) error {
	if stored(a) == nil || stored(b) == nil {
		return errNoMatrix
	}
	if p, q := a.pattern, b.pattern; p.cols != q.rows {
		return fmt.Errorf("%w: %d × %d times %d × %d", ErrShape, p.rows, p.cols, q.rows, q.cols)
	}
	return nil
}

// productPattern returns the pattern of AB, whose row i is the union of the rows of b that row i
// of a names (Gustavson). With lower, it keeps the lower triangle only, and the whole diagonal.
func productPattern(a, b *Pattern, lower bool) (*Pattern, error) {
	term := func(i int, k int32) []int32 {
		row := b.Row(int(k))
		if lower {
			below, _ := slices.BinarySearch(row, int32(i))
			return row[:below]
		}
		return row
	}
	// A union is as long as its longest term, which exposes a dense product before it is formed.
	var least int64
	for i := range a.rows {
		longest := 0
		for _, k := range a.Row(i) {
			longest = max(longest, len(term(i, k)))
		}
		least += int64(longest)
	}
	tooLarge := func() error {
		return fmt.Errorf("%w: the %d × %d product has more than %d entries", ErrTooLarge, a.rows, b.cols, MaxSize)
	}
	if least > MaxSize {
		return nil, tooLarge()
	}

	start, index := make([]int32, a.rows+1), make([]int32, 0, least)
	listedBy := slices.Repeat([]int32{-1}, b.cols)
	var row []int32
	for i := range a.rows {
		row = row[:0]
		for _, k := range a.Row(i) {
			for _, j := range term(i, k) {
				if listedBy[j] != int32(i) {
					row, listedBy[j] = append(row, j), int32(i)
				}
			}
		}
		slices.Sort(row)
		if lower {
			row = append(row, int32(i))
		}
		if len(row) > MaxSize-len(index) {
			return nil, tooLarge()
		}
		index = append(index, row...)
		start[i+1] = int32(len(index))
	}
	return &Pattern{rows: a.rows, cols: b.cols, start: start, index: index}, nil
}

// A Gram forms A·D·Aᵀ, for a diagonal D, again and again while the pattern of A stays the same:
// the normal equations of an interior method, or the Schur complement of a diagonal block.
// One column of A with k entries makes k² in the result. The zero value is not usable.
type Gram struct {
	factor  *Pattern
	columns columnIndex
	result  *Symmetric
	row     []float64 // of the result, scattered; zero between rows
}

// NewGram prepares for matrices A with the pattern p.
func NewGram(p *Pattern) (*Gram, error) {
	if !p.exists() {
		return nil, errNoPattern
	}
	transposed, source := p.Transpose()
	lower, err := productPattern(p, transposed, true)
	if err != nil {
		return nil, err
	}
	return &Gram{p, indexColumns(transposed, source, false), &Symmetric{storage: zeros(lower)}, make([]float64, p.rows)}, nil
}

// Compute returns A·diag(d)·Aᵀ, where a nil d is all ones. Every call overwrites and returns the
// same matrix, and allocates nothing. Each of its rows ends with a diagonal entry, if only a zero.
func (g *Gram) Compute(a *CSR, d []float64) (*Symmetric, error) {
	switch {
	case stored(a) == nil:
		return nil, errNoMatrix
	case !a.pattern.Equal(g.factor):
		return nil, fmt.Errorf("%w: the matrix does not have the pattern given to NewGram", ErrShape)
	case d != nil && len(d) != a.pattern.cols:
		return nil, fmt.Errorf("%w: %d diagonal entries for %d columns", ErrShape, len(d), a.pattern.cols)
	}
	for i := range a.pattern.rows {
		inner, weights := a.Row(i)
		for n, k := range inner {
			weight := weights[n]
			if d != nil {
				weight *= d[k]
			}
			for _, e := range g.columns.entries[g.columns.start[k]:] {
				g.row[e.row] += weight * a.values[e.place]
				if int(e.row) == i {
					break
				}
			}
		}
		cols, values := g.result.Row(i)
		for at, j := range cols {
			values[at], g.row[j] = g.row[j], 0
		}
	}
	if err := g.result.CheckFinite(); err != nil {
		return nil, err
	}
	return g.result, nil
}
