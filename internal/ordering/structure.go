package ordering

import (
	"fmt"

	"github.com/saddle/saddle/sparse"
)

// A Structure is the graph of a symmetric matrix, which knows where the matrix keeps each value.
type Structure struct {
	Graph
	source   []int32 // the place of the entry at each end of an edge
	Diagonal []int32 // the place of each diagonal entry, or −1
}

// CheckSize returns an error if the graph of a pattern would be too large.
func CheckSize(p *sparse.Pattern) error {
	if n, _ := p.Dims(); n > MaxWeight || p.NNZ() > MaxWeight {
		return fmt.Errorf("order: %w: the limit is %d rows and as many entries", sparse.ErrTooLarge, MaxWeight)
	}
	return nil
}

// NewStructure returns the structure of the lower triangle p, with the given weights or else ones.
func NewStructure(p *sparse.Pattern, weight []int32) (*Structure, error) {
	if err := CheckSize(p); err != nil {
		return nil, err
	}
	from, index := p.Raw()
	n, _ := p.Dims()
	if weight == nil {
		weight = filled(nil, n, 1)
	}
	start, diagonal := make([]int32, n+2), make([]int32, n)
	for i := range int32(n) {
		row := index[from[i]:from[i+1]]
		diagonal[i] = none
		if len(row) > 0 && row[len(row)-1] == i {
			diagonal[i], row = from[i+1]-1, row[:len(row)-1]
		}
		start[i+2] = int32(len(row))
		for _, j := range row {
			start[j+2]++
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	end := start[1:] // of each list so far
	adjacent, source := make([]int32, end[n]), make([]int32, end[n])
	for i := range int32(n) {
		here := end[i]
		for k := from[i]; k < from[i+1] && k != diagonal[i]; k++ {
			j := index[k]
			there := end[j]
			adjacent[here], source[here], adjacent[there], source[there] = j, k, i, k
			here, end[j] = here+1, there+1
		}
		end[i] = here
	}
	return &Structure{Graph{start[:n+1], adjacent, weight}, source, diagonal}, nil
}

// Row returns the neighbours of v, and the place of the entry that joins it to each.
func (s *Structure) Row(v int32) (neighbours, places []int32) {
	from, to := s.start[v], s.start[v+1]
	return s.adjacent[from:to], s.source[from:to]
}
