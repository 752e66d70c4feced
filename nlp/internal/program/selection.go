package program

import "github.com/saddle/saddle/sparse"

// A selection is the variables, or the rows, that the standard form keeps. When it
// keeps all, as it mostly does, vectors pass between the two forms without a copy.
type selection struct {
	count int
	kept  []int32 // nil when all are kept
	// Vectors of the source's length. Outside the selection, point holds the fixed
	// values and direction holds zeros.
	point, direction, result []float64
}

func selectWhere(total int, keep func(int) bool) selection {
	var s selection
	for i := range total {
		if keep(i) {
			s.count++
		}
	}
	if s.count == total {
		return s
	}
	s.kept = make([]int32, 0, s.count)
	for i := range total {
		if keep(i) {
			s.kept = append(s.kept, int32(i))
		}
	}
	s.point, s.direction, s.result = make([]float64, total), make([]float64, total), make([]float64, total)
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

// expand returns v at the source's length, in buffer if it has to be copied.
func (s *selection) expand(buffer, v []float64) []float64 {
	if s.kept == nil {
		return v
	}
	s.scatter(buffer, v)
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
}

// A submatrix is the entries of a pattern that lie in selected rows and columns.
type submatrix struct {
	pattern *sparse.Pattern
	entries selection
}

func newSubmatrix(full *sparse.Pattern, rows, cols *selection) submatrix {
	if rows.kept == nil && cols.kept == nil {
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
	return submatrix{pattern, selection{count: len(kept), kept: kept, result: make([]float64, len(fullIndex))}}
}

// must unwraps a matrix that is valid by construction.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
