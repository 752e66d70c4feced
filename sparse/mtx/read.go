package mtx

import (
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

// Read returns the matrix in r, with both triangles if it is symmetric or
// skew-symmetric. A coordinate file's zeros are stored, and an array's are not.
func Read(r io.Reader, s *Settings) (*sparse.CSR, error) {
	f, err := parse(r, s, sparseLayout)
	if err != nil {
		return nil, err
	}
	return f.full()
}

// ReadSymmetric returns the symmetric matrix in r. A file that is not marked
// symmetric must hold an exactly symmetric matrix, or the error is a [sparse.ErrSymmetry].
func ReadSymmetric(r io.Reader, s *Settings) (*sparse.Symmetric, error) {
	f, err := parse(r, s, sparseLayout)
	if err != nil {
		return nil, err
	}
	if f.symmetry != symmetric {
		a, err := f.full()
		if err != nil {
			return nil, err
		}
		if f.checkSymmetric(a); f.err != nil {
			return nil, f.err
		}
		return a.Symmetric()
	}
	lower, err := f.lower()
	if err != nil {
		return nil, err
	}
	return sparse.NewSymmetric(lower.Pattern(), lower.Values())
}

// ReadVector returns the numbers in r, which holds a matrix of one column or
// one row, or else one number a line with no header.
func ReadVector(r io.Reader, s *Settings) ([]float64, error) {
	f, err := parse(r, s, denseLayout)
	if err != nil {
		return nil, err
	}
	if f.rows != 1 && f.cols != 1 {
		f.failAt(f.sizeLine, sparse.ErrShape, "expected a vector, found a %d × %d matrix", f.rows, f.cols)
		return nil, f.err
	}
	return f.dense()
}

// ReadDense returns the matrix in r, such as a set of right-hand sides. A file
// with one number a line and no header is a column.
func ReadDense(r io.Reader, s *Settings) (*mat.Dense, error) {
	f, err := parse(r, s, denseLayout)
	if err != nil {
		return nil, err
	}
	if f.rows == 0 || f.cols == 0 {
		f.failAt(f.sizeLine, sparse.ErrShape, "a dense matrix cannot be %d × %d", f.rows, f.cols)
		return nil, f.err
	}
	values, err := f.dense()
	if err != nil {
		return nil, err
	}
	return mat.NewDense(f.rows, f.cols, values), nil
}

// dense returns every element, row by row.
func (f *file) dense() ([]float64, error) {
	a, err := f.full()
	if err != nil {
		return nil, err
	}
	all := make([]float64, f.rows*f.cols)
	for i := range f.rows {
		cols, values := a.Row(i)
		for k, j := range cols {
			all[i*f.cols+int(j)] = values[k]
		}
	}
	return all, nil
}

// full returns the whole matrix.
func (f *file) full() (*sparse.CSR, error) {
	if f.symmetry == general {
		a, _, err := f.sum(f.i, f.j, f.values)
		return a, err
	}
	lower, err := f.lower()
	if err != nil {
		return nil, err
	}
	both := sparse.NewBuilder(f.rows, f.cols)
	for i := range f.rows {
		cols, values := lower.Row(i)
		for k, j := range cols {
			if both.Add(i, int(j), values[k]); int(j) != i {
				both.Add(int(j), i, float64(f.symmetry)*values[k])
			}
		}
	}
	return both.CSR()
}

// lower returns the lower triangle of a matrix whose file gives each mirrored pair on one side.
func (f *file) lower() (*sparse.CSR, error) {
	i, j, values := f.i, f.j, f.values
	mirrored := false
	for k := range i {
		if i[k] >= j[k] {
			continue
		}
		if !mirrored {
			i, j, values, mirrored = slices.Clone(i), slices.Clone(j), slices.Clone(values), true
		}
		i[k], j[k], values[k] = j[k], i[k], float64(f.symmetry)*values[k]
	}
	a, slot, err := f.sum(i, j, values)
	if err != nil || !mirrored {
		return a, err
	}
	writer := make([]int32, a.NNZ()) // of each slot: one of the file's entries
	for k := len(slot) - 1; k >= 0; k-- {
		writer[slot[k]] = int32(k)
	}
	for k, place := range slot {
		if first := writer[place]; f.i[first] != f.i[k] {
			f.failAt(f.lineOf(k), ErrFormat, "entry (%d, %d) mirrors the one on line %d; give one triangle, or mark the file general",
				f.i[k]+1, f.j[k]+1, f.lineOf(int(first)))
			return nil, f.err
		}
	}
	return a, nil
}

// sum adds up repeated entries, and returns also the place of each among the result's values.
func (f *file) sum(i, j []int32, terms []float64) (*sparse.CSR, []int32, error) {
	p, slot, err := sparse.Compress(f.rows, f.cols, i, j)
	if err != nil {
		return nil, nil, err
	}
	values := make([]float64, p.NNZ())
	for k, place := range slot {
		if values[place] += terms[k]; math.IsInf(values[place], 0) {
			f.failAt(f.lineOf(k), sparse.ErrNotFinite, "the sum of the entries at (%d, %d) overflows", f.i[k]+1, f.j[k]+1)
			return nil, nil, f.err
		}
	}
	a, err := sparse.NewCSR(p, values)
	return a, slot, err
}

// checkSymmetric fails at the first entry of the file that differs from its mirror image.
func (f *file) checkSymmetric(a *sparse.CSR) {
	if f.rows != f.cols {
		f.failAt(f.sizeLine, sparse.ErrSymmetry, "the matrix is not symmetric: it is %d × %d", f.rows, f.cols)
		return
	}
	for k := range f.i {
		i, j := int(f.i[k]), int(f.j[k])
		if v, mirror := a.At(i, j), a.At(j, i); v != mirror {
			hint := ""
			if _, stored := a.Pattern().Find(j, i); !stored && !f.array {
				hint = "; if the file holds one triangle, its banner must say symmetric"
			}
			f.failAt(f.lineOf(k), sparse.ErrSymmetry, "the matrix is not symmetric: (%d, %d) is %v and (%d, %d) is %v%s",
				i+1, j+1, v, j+1, i+1, mirror, hint)
			return
		}
	}
}
