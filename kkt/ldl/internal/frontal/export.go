package frontal

import (
	"math"

	"github.com/saddle/saddle/sparse"
)

// Export returns the names of the pivots in order, and L and D numbered in that order. L has the given number of entries.
func (f *Factors) Export(entries int) (names []int32, l *sparse.CSR, d *sparse.Symmetric, err error) {
	n := len(f.Inverse)
	position := make([]int32, n)
	for _, b := range f.blocks {
		for _, name := range b.Rows[:b.Pivots] {
			position[name], names = int32(len(names)), append(names, name)
		}
	}
	if l, err = f.exportL(position, entries); err != nil {
		return nil, nil, nil, err
	}
	blocks := sparse.NewBuilder(n, n)
	for k, name := range names {
		diagonal, off, _ := pivotBlock(f.Inverse, name)
		blocks.Add(k, k, diagonal)
		if mate := int(position[f.Inverse[name].Mate]); mate < k {
			blocks.Add(k, mate, off)
		}
	}
	d, err = blocks.Symmetric()
	return names, l, d, err
}

func (f *Factors) exportL(position []int32, entries int) (*sparse.CSR, error) {
	n := len(position)
	start, index, values := make([]int32, n+2), make([]int32, entries), make([]float64, entries)
	for _, b := range f.blocks {
		for i, name := range b.Rows {
			start[position[name]+2] += int32(min(i+1, b.Pivots))
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	for _, b := range f.blocks {
		for i, name := range b.Rows {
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
	pattern, err := sparse.AdoptPattern(n, n, start[:n+1], index)
	if err != nil {
		return nil, err
	}
	return sparse.NewCSR(pattern, values)
}

// LogDet returns the logarithm of |det D|, which must not be zero.
func (f *Factors) LogDet() (sum float64) {
	for i, d := range f.Inverse {
		switch name := int32(i); {
		case d.Mate == name:
			sum -= math.Log(math.Abs(d.Diag))
		case d.Mate > name:
			sum -= math.Log(d.Off*d.Off - d.Diag*f.Inverse[d.Mate].Diag)
		}
	}
	return sum
}
