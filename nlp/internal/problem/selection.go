package problem

import (
	"slices"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A selection is the variables, or the rows, that the standard form keeps. When it keeps all
// and scales none, as it often does, vectors pass between the two forms without a copy.
type selection struct {
	count int
	kept  []int32 // nil when all are kept
	// factor multiplies what expand and collect pass on. It is nil while all factors are 1.
	factor []float64
	// Vectors of the source's length. Outside the selection, point holds the fixed
	// values and direction holds zeros.
	point, direction, result []float64
}

func selectWhere(bin *recycle.Bin, total int, keep func(int) bool) selection {
	var s selection
	for i := range total {
		if keep(i) {
			s.count++
		}
	}
	if s.count == total {
		return s
	}
	s.kept = recycle.Make[int32](bin, s.count)[:0]
	for i := range total {
		if keep(i) {
			s.kept = append(s.kept, int32(i))
		}
	}
	s.point, s.direction, s.result = recycle.Make[float64](bin, total), recycle.Make[float64](bin, total), recycle.Make[float64](bin, total)
	return s
}

// original returns the source's index of the i-th element.
func (s *selection) original(i int) int {
	if s.kept == nil {
		return i
	}
	return int(s.kept[i])
}

// gather copies the selected elements of full to dst.
func (s *selection) gather(dst, full []float64) {
	if s.kept == nil {
		copy(dst, full)
		return
	}
	for i, at := range s.kept {
		dst[i] = full[at]
	}
}

// scatter copies v to the selected elements of full.
func (s *selection) scatter(full, v []float64) {
	if s.kept == nil {
		copy(full, v)
		return
	}
	for i, at := range s.kept {
		full[at] = v[i]
	}
}

// setFactors makes factor the selection's own.
func (s *selection) setFactors(bin *recycle.Bin, factor []float64) {
	s.factor = nil
	if slices.ContainsFunc(factor, func(f float64) bool { return f != 1 }) {
		s.factor = factor
		if s.point == nil {
			s.point, s.direction = recycle.Make[float64](bin, s.count), recycle.Make[float64](bin, s.count)
		}
	}
}

// expand returns v at the source's length and times the factors, in buffer if it has to be copied.
func (s *selection) expand(buffer, v []float64) []float64 {
	switch {
	case s.factor == nil && s.kept == nil:
		return v
	case s.factor == nil:
		s.scatter(buffer, v)
	case s.kept == nil:
		simd.MulTo(buffer, v, s.factor)
	default:
		for i, at := range s.kept {
			buffer[at] = v[i] * s.factor[i]
		}
	}
	return buffer
}

// target returns where the source should write a vector that collect then moves to dst.
func (s *selection) target(dst []float64) []float64 {
	if s.kept == nil {
		return dst
	}
	return s.result
}

func (s *selection) collect(dst []float64) {
	if s.kept != nil {
		s.gather(dst, s.result)
	}
	if s.factor != nil {
		simd.MulTo(dst, dst, s.factor)
	}
}

// A submatrix is the entries of a pattern that lie in selected rows and columns.
type submatrix struct {
	pattern *sparse.Pattern
	entries selection
	factors []float64
}

func newSubmatrix(full *sparse.Pattern, rows, cols *selection) submatrix {
	if full == nil || rows.kept == nil && cols.kept == nil {
		return submatrix{pattern: full}
	}
	_, width := full.Dims()
	newColumn := make([]int32, width) // one more than the new index, so that 0 is a dropped column
	for j := range cols.count {
		newColumn[cols.original(j)] = int32(j + 1)
	}
	fullStart, fullIndex := full.Raw()
	start, index, kept := make([]int32, rows.count+1), make([]int32, 0, len(fullIndex)), make([]int32, 0, len(fullIndex))
	for i := range rows.count {
		at := rows.original(i)
		for k := fullStart[at]; k < fullStart[at+1]; k++ {
			if j := newColumn[fullIndex[k]]; j > 0 {
				index, kept = append(index, j-1), append(kept, k)
			}
		}
		start[i+1] = int32(len(index))
	}
	pattern := must(sparse.AdoptPattern(rows.count, cols.count, start, index))
	return submatrix{pattern: pattern, entries: selection{count: len(kept), kept: kept, result: make([]float64, len(fullIndex))}}
}

// A cutting is a submatrix with what it was cut from.
type cutting struct {
	submatrix
	full       *sparse.Pattern
	rows, cols selection
}

// recycledSubmatrix is newSubmatrix, which it spares a solve that selects the same rows and columns of a pattern as an earlier one.
func recycledSubmatrix(bin *recycle.Bin, full *sparse.Pattern, rows, cols *selection) *submatrix {
	fits := func(c *cutting) bool { return c.full.Equal(full) && c.rows.keepsAs(rows) && c.cols.keepsAs(cols) }
	c, _ := recycle.Take(bin, fits, func() *cutting {
		return &cutting{newSubmatrix(full, rows, cols), full, rows.indices(), cols.indices()}
	})
	return &c.submatrix
}

// indices returns a copy of s without its factors and its vectors.
func (s *selection) indices() selection { return selection{count: s.count, kept: slices.Clone(s.kept)} }

// keepsAs reports whether two selections from the same elements are the same.
func (s *selection) keepsAs(t *selection) bool {
	return s.count == t.count && slices.Equal(s.kept, t.kept)
}

// setFactors scales each entry by the factors of its row and of its column. Either may be nil.
func (s *submatrix) setFactors(rows, cols []float64) {
	s.entries.factor = nil
	if s.pattern == nil || rows == nil && cols == nil {
		return
	}
	start, index := s.pattern.Raw()
	s.factors = append(s.factors[:0], make([]float64, len(index))...)
	for i := range len(start) - 1 {
		row := 1.0
		if rows != nil {
			row = rows[i]
		}
		for k := start[i]; k < start[i+1]; k++ {
			s.factors[k] = row
			if cols != nil {
				s.factors[k] *= cols[index[k]]
			}
		}
	}
	s.entries.factor = s.factors
}

// must unwraps a matrix that is valid by construction.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
