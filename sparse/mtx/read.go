package mtx

import (
	"errors"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

// Read returns the matrix in r, with both triangles if it is symmetric or
// skew-symmetric. A coordinate file's zeros are stored, and an array's are not.
func Read(r io.Reader, s *Settings) (*sparse.CSR, error) {
	f, err := parse(r, s, aMatrix)
	if err != nil {
		return nil, err
	}
	return f.full()
}

// ReadSymmetric returns the symmetric matrix in r. In a file that is not marked symmetric the triangles
// may differ by rounding, and their mean is taken. If they differ by more, the error is a [sparse.ErrSymmetry].
func ReadSymmetric(r io.Reader, s *Settings) (*sparse.Symmetric, error) {
	f, err := parse(r, s, aMatrix)
	if err != nil {
		return nil, err
	}
	return f.symmetric()
}

// ReadSystem is [ReadSymmetric], but also returns the right-hand sides that come with the matrix, a column each:
// those of a Harwell–Boeing file, or an archive's NAME_b.mtx. Without any, b is nil.
func ReadSystem(r io.Reader, s *Settings) (a *sparse.Symmetric, b *mat.Dense, err error) {
	f, err := parse(r, s, aSystem)
	if err != nil {
		return nil, nil, err
	}
	a, err = f.symmetric()
	if err != nil || f.rhs == nil {
		return a, nil, err
	}
	if f.rhs.rows != f.rows {
		f.rhs.failAt(f.rhs.sizeLine, sparse.ErrShape, "the right-hand sides have %d rows, and the matrix has %d", f.rhs.rows, f.rows)
		return nil, nil, f.rhs.err
	}
	b, err = f.rhs.denseMatrix()
	if err != nil {
		return nil, nil, err
	}
	return a, b, nil
}

// ReadVector returns the numbers in r, which holds a matrix of one column or
// one row, with or without a header.
func ReadVector(r io.Reader, s *Settings) ([]float64, error) {
	f, err := parse(r, s, aDenseMatrix)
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
// with no header has a row on each line.
func ReadDense(r io.Reader, s *Settings) (*mat.Dense, error) {
	f, err := parse(r, s, aDenseMatrix)
	if err != nil {
		return nil, err
	}
	return f.denseMatrix()
}

func (f *file) denseMatrix() (*mat.Dense, error) {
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
			both.Add(i, int(j), values[k])
			if int(j) != i {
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
			f.failAt(f.lineOf(k), ErrFormat, "entry (%d, %d) mirrors the one on line %d; give one triangle, or read both as a general matrix",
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
		values[place] += terms[k]
		if math.IsInf(values[place], 0) {
			f.failAt(f.lineOf(k), sparse.ErrNotFinite, "the sum of the entries at (%d, %d) overflows", f.i[k]+1, f.j[k]+1)
			return nil, nil, f.err
		}
	}
	a, err := sparse.NewCSR(p, values)
	return a, slot, err
}

// rounding is how far the triangles of a symmetric matrix may differ, on the scale of
// [sparse.CSR.SymmetricWithin]. It allows for sums of thousands of terms, printed to 13 digits or more.
const rounding = 1e-12

func (f *file) symmetric() (*sparse.Symmetric, error) {
	if f.rows != f.cols {
		f.failAt(f.sizeLine, sparse.ErrSymmetry, "the matrix is not symmetric: it is %d × %d", f.rows, f.cols)
		return nil, f.err
	}
	if f.symmetry == general && f.OneTriangle {
		f.symmetry = symmetric
	}
	if f.symmetry == symmetric {
		lower, err := f.lower()
		if err != nil {
			return nil, err
		}
		return sparse.NewSymmetric(lower.Pattern(), lower.Values())
	}
	a, err := f.full()
	if err != nil {
		return nil, err
	}
	mean, err := a.SymmetricWithin(rounding)
	if errors.Is(err, sparse.ErrSymmetry) {
		return nil, f.asymmetry(a)
	}
	return mean, err
}

// asymmetry returns an error at the entry that differs most from its mirror image, rounding aside.
func (f *file) asymmetry(a *sparse.CSR) error {
	worst, largest, below, above := 0, 0.0, false, false
	for k := range f.i {
		i, j := int(f.i[k]), int(f.j[k])
		below, above = below || i > j, above || i < j
		v := a.At(i, j)
		if gap := math.Abs(v - a.At(j, i)); gap > largest && gap > rounding*math.Abs(v) {
			worst, largest = k, gap
		}
	}
	hint := ""
	if below != above && f.symmetry == general {
		hint = "; the file holds one triangle, so mark it symmetric, or set OneTriangle (-triangle)"
	}
	i, j := int(f.i[worst]), int(f.j[worst])
	f.failAt(f.lineOf(worst), sparse.ErrSymmetry, "the matrix is not symmetric: (%d, %d) is %v and (%d, %d) is %v%s",
		i+1, j+1, a.At(i, j), j+1, i+1, a.At(j, i), hint)
	return f.err
}
