package sparse

import (
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
)

// storage is what the two matrix types share: a pattern, and a value for each of its entries.
type storage struct {
	pattern *Pattern
	values  []float64
}

func newStorage(p *Pattern, values []float64) (storage, error) {
	if !p.exists() {
		return storage{}, errNoPattern
	}
	if values == nil {
		return zeros(p), nil
	}
	if len(values) != p.NNZ() {
		return storage{}, fmt.Errorf("%w: %d values for %d entries", ErrShape, len(values), p.NNZ())
	}
	s := storage{p, values}
	return s, s.CheckFinite()
}

func zeros(p *Pattern) storage { return storage{p, make([]float64, p.NNZ())} }

// stored returns the storage of m, or nil if m is nil or the zero value.
func stored[M CSR | Symmetric](m *M) *storage {
	if m == nil || storageOf(m).pattern == nil {
		return nil
	}
	return storageOf(m)
}

func storageOf[M CSR | Symmetric](m *M) *storage {
	if a, ok := any(m).(*CSR); ok {
		return &a.storage
	}
	return &any(m).(*Symmetric).storage
}

// overlaps reports whether two matrices were made on the same values.
func (s *storage) overlaps(t *storage) bool {
	return vector.Overlap(s.values, t.values)
}

// Pattern returns the positions of the stored entries.
func (s *storage) Pattern() *Pattern { return s.pattern }

// Values returns the stored entries in the pattern's order. Writing to them changes the matrix.
func (s *storage) Values() []float64 { return s.values }

// Dims returns the numbers of rows and columns.
func (s *storage) Dims() (r, c int) { return s.pattern.Dims() }

// NNZ returns the number of stored entries.
func (s *storage) NNZ() int { return len(s.values) }

// Row returns the stored columns and values of row i, without copying them.
func (s *storage) Row(i int) (cols []int32, values []float64) {
	from, to := s.pattern.start[i], s.pattern.start[i+1]
	return s.pattern.index[from:to:to], s.values[from:to:to]
}

// CheckFinite returns an [ErrNotFinite] that names the first NaN or infinite entry, if there is one.
func (s *storage) CheckFinite() error {
	for k, v := range s.values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			i := sort.Search(s.pattern.rows, func(i int) bool { return int(s.pattern.start[i+1]) > k })
			return notFinite(i, int(s.pattern.index[k]), v)
		}
	}
	return nil
}

func (s *storage) at(i, j int) float64 {
	if i < 0 || i >= s.pattern.rows || j < 0 || j >= s.pattern.cols {
		panic(mat.ErrIndexOutOfRange)
	}
	if k, ok := s.pattern.Find(i, j); ok {
		return s.values[k]
	}
	return 0
}

// CSR is a general matrix in compressed sparse row form. The zero value is not a matrix:
// use [NewCSR] or a [Builder].
type CSR struct {
	storage
	team  productTeam
	place []int32 // of each column in the row that [ProductTo] is filling
}

// NewCSR returns the matrix with the given pattern and values, which it does not
// copy. Nil values are zeros.
func NewCSR(p *Pattern, values []float64) (*CSR, error) {
	s, err := newStorage(p, values)
	if err != nil {
		return nil, err
	}
	return &CSR{storage: s}, nil
}

// At returns entry (i, j).
func (a *CSR) At(i, j int) float64 { return a.at(i, j) }

// T returns a view of the transpose.
func (a *CSR) T() mat.Matrix { return mat.Transpose{Matrix: a} }

// Transpose returns a transposed copy.
func (a *CSR) Transpose() *CSR {
	p, source := a.pattern.Transpose()
	values := make([]float64, len(source))
	for k, from := range source {
		values[k] = a.values[from]
	}
	return &CSR{storage: storage{p, values}}
}

// Symmetric is a symmetric matrix that stores its lower triangle by rows. The zero value is
// not a matrix: use [NewSymmetric] or a [Builder].
type Symmetric struct {
	storage
	team productTeam
}

// NewSymmetric returns the symmetric matrix whose lower triangle has the given
// pattern and values, which it does not copy. Nil values are zeros.
func NewSymmetric(p *Pattern, values []float64) (*Symmetric, error) {
	s, err := newStorage(p, values)
	if err == nil {
		err = p.checkLower()
	}
	if err != nil {
		return nil, err
	}
	return &Symmetric{storage: s}, nil
}

// At returns entry (i, j), from either triangle.
func (a *Symmetric) At(i, j int) float64 { return a.at(max(i, j), min(i, j)) }

// T returns a itself.
func (a *Symmetric) T() mat.Matrix { return a }

// SymmetricDim returns the order of the matrix.
func (a *Symmetric) SymmetricDim() int { return a.pattern.rows }
