package frontal

import (
	"github.com/saddle/saddle/sparse"
)

// Export returns the names of the pivots in order, and L and D numbered in that order. The blocks hold the given number of entries.
//
// The factors have no row of L for a retired pivot. Those pivots come last, and their rows follow from the
// columns of the matrix, which column overwrites dst with: in A = L·D·Lᵀ, row j of L is D⁻¹L⁻¹ times column j of A.
func (f *Factors) Export(entries int, column func(dst []float64, name int32)) (names []int32, l *sparse.CSR, d *sparse.Symmetric, err error) {
	n := len(f.Inverse)
	eliminated := make([]bool, n)
	for _, b := range f.blocks {
		for _, name := range b.Rows[:b.Pivots] {
			names, eliminated[name] = append(names, name), true
		}
	}
	kept := len(names)
	for name := range int32(n) {
		if !eliminated[name] {
			names = append(names, name)
		}
	}
	position := make([]int32, n)
	for k, name := range names {
		position[name] = int32(k)
	}

	start, index, values := f.keptRows(position, kept, entries)
	solver, vector, row := f.NewSolver(1), [][]float64{make([]float64, n)}, make([]float64, n)
	for _, name := range names[kept:] {
		column(vector[0], name)
		solver.Forward(vector)
		Inverse(f.Inverse, row, vector[0])
		for k, other := range names[:kept] {
			if row[other] != 0 {
				index, values = append(index, int32(k)), append(values, row[other])
			}
		}
		index, values = append(index, position[name]), append(values, 1)
		if len(index) > sparse.MaxSize {
			return nil, nil, nil, sparse.ErrTooLarge
		}
		start = append(start, int32(len(index)))
	}
	pattern, err := sparse.AdoptPattern(n, n, start, index)
	if err != nil {
		return nil, nil, nil, err
	}
	l, err = sparse.NewCSR(pattern, values)
	if err != nil {
		return nil, nil, nil, err
	}
	d, err = f.exportD(names, position)
	return names, l, d, err
}

// keptRows returns the first rows of L, those of the pivots that were not retired, in compressed form.
func (f *Factors) keptRows(position []int32, kept, entries int) (start, index []int32, values []float64) {
	start, index, values = make([]int32, kept+2), make([]int32, entries), make([]float64, entries)
	for _, b := range f.blocks {
		for i, name := range b.Rows {
			if row := int(position[name]); row < kept {
				start[row+2] += int32(min(i+1, b.Pivots))
			}
		}
	}
	for row := range kept {
		start[row+2] += start[row+1]
	}
	for _, b := range f.blocks {
		for i, name := range b.Rows {
			if int(position[name]) >= kept {
				continue
			}
			next := &start[position[name]+1]
			for k := range min(i+1, b.Pivots) {
				index[*next], values[*next] = position[b.Rows[k]], b.L[k*len(b.Rows)+i]
				if k == i {
					values[*next] = 1
				}
				*next++
			}
		}
	}
	return start[:kept+1], index[:start[kept]], values[:start[kept]]
}

func (f *Factors) exportD(names, position []int32) (*sparse.Symmetric, error) {
	blocks := sparse.NewBuilder(len(names), len(names))
	for k, name := range names {
		diagonal, off, _ := pivotBlock(f.Inverse, name)
		blocks.Add(k, k, diagonal)
		if mate := int(position[f.Inverse[name].Mate]); mate < k {
			blocks.Add(k, mate, off)
		}
	}
	return blocks.Symmetric()
}
