package sparse

// A product with the transpose scatters each row over dst, which threads cannot
// share. So a large matrix keeps an index of its columns, made at the first such
// product, and threads gather through that. Both ways add the same terms in the
// same order, so the result does not depend on which is taken. The conversions
// to float64 keep a compiler from fusing the multiplications in only one of them.

import (
	"runtime"
	"sync"

	"github.com/saddle/saddle/internal/parallel"
)

const (
	badLength = "sparse: vector length does not match the matrix"
	// largeProduct is the number of entries from which threads pay. BenchmarkProduct set it.
	largeProduct = 200_000
	// productPiece is the number of entries, on average, that a thread takes at a time.
	productPiece = 1 << 14
)

// MulVecTo sets dst ← Ax. Like every product here it uses up to GOMAXPROCS
// threads on a large matrix, and gives the same bits on any number.
func (a *CSR) MulVecTo(dst, x []float64) {
	if len(dst) != a.pattern.rows || len(x) != a.pattern.cols {
		panic(badLength)
	}
	if !a.team.multiply(&a.storage, byRows, dst, x) {
		a.gatherRows(dst, 0, x)
	}
}

// MulTransVecTo sets dst ← Aᵀx.
func (a *CSR) MulTransVecTo(dst, x []float64) {
	if len(dst) != a.pattern.cols || len(x) != a.pattern.rows {
		panic(badLength)
	}
	if a.team.multiply(&a.storage, byColumns, dst, x) {
		return
	}
	clear(dst)
	index := a.pattern.index
	values, k := a.values[:len(index)], uint(0)
	for i, end := range a.pattern.start[1:] {
		for xi := x[i]; k < uint(end); k++ {
			dst[index[k]] += float64(values[k] * xi)
		}
	}
}

// MulVecTo sets dst ← Ax.
func (a *Symmetric) MulVecTo(dst, x []float64) {
	if len(dst) != a.pattern.rows || len(x) != a.pattern.rows {
		panic(badLength)
	}
	if a.team.multiply(&a.storage, byBoth, dst, x) {
		return
	}
	// Row i scatters only to earlier rows, which are already set, and to dst[i], which is set last.
	index := a.pattern.index
	values, k := a.values[:len(index)], uint(0)
	for i, end := range a.pattern.start[1:] {
		sum := 0.0
		for xi := x[i]; k < uint(end); k++ {
			j, v := index[k], values[k]
			sum += float64(v * x[j])
			dst[j] += float64(v * xi)
		}
		dst[i] = sum
	}
}

// MulTransVecTo sets dst ← Aᵀx, which is Ax.
func (a *Symmetric) MulTransVecTo(dst, x []float64) { a.MulVecTo(dst, x) }

// gatherRows sets dst to the stored rows from first on, times x.
func (s *storage) gatherRows(dst []float64, first int, x []float64) {
	index := s.pattern.index
	values, k := s.values[:len(index)], uint(s.pattern.start[first])
	for i, end := range s.pattern.start[first+1:][:len(dst)] {
		sum := 0.0
		for ; k < uint(end); k++ {
			sum += float64(values[k] * x[index[k]])
		}
		dst[i] = sum
	}
}

// A columnIndex lists a pattern's entries column by column.
type columnIndex struct {
	start   []int32
	entries []columnEntry
}

type columnEntry struct{ row, place int32 }

func newColumnIndex(p *Pattern, skipDiagonal bool) columnIndex {
	t, source := p.Transpose()
	c := columnIndex{start: make([]int32, p.cols+1), entries: make([]columnEntry, 0, len(source))}
	for j := range p.cols {
		for k := t.start[j]; k < t.start[j+1]; k++ {
			if !skipDiagonal || int(t.index[k]) != j {
				c.entries = append(c.entries, columnEntry{t.index[k], source[k]})
			}
		}
		c.start[j+1] = int32(len(c.entries))
	}
	return c
}

// addColumns adds to dst the columns from first on, times x.
func (c *columnIndex) addColumns(dst []float64, first int, values, x []float64) {
	entries, k := c.entries, uint(c.start[first])
	for j, end := range c.start[first+1:][:len(dst)] {
		sum := dst[j]
		for ; k < uint(end); k++ {
			e := entries[k]
			sum += float64(values[e.place] * x[e.row])
		}
		dst[j] = sum
	}
}

// A traversal says which of the stored rows and columns a product sums.
type traversal uint8

const (
	byRows traversal = 1 << iota
	byColumns
	byBoth = byRows | byColumns
)

// A productTeam runs one matrix's products on several threads.
type productTeam struct {
	busy    sync.Mutex
	threads parallel.Team
	columns columnIndex

	matrix *storage
	how    traversal
	dst, x []float64
	length int // of a piece of dst
}

// multiply does the product and reports true, unless the matrix is small, there
// is one thread, or another goroutine has the team.
func (t *productTeam) multiply(s *storage, how traversal, dst, x []float64) bool {
	if len(s.values) < largeProduct || runtime.GOMAXPROCS(0) == 1 || !t.busy.TryLock() {
		return false
	}
	defer t.busy.Unlock()
	if how&byColumns != 0 && t.columns.start == nil {
		t.columns = newColumnIndex(s.pattern, how == byBoth)
	}
	t.matrix, t.how, t.dst, t.x = s, how, dst, x
	t.length = len(dst)/(len(s.values)/productPiece) + 1
	t.threads.Do(t, (len(dst)-1)/t.length+1)
	t.dst, t.x = nil, nil
	return true
}

func (t *productTeam) Run(piece int) {
	first := piece * t.length
	dst := t.dst[first:min(first+t.length, len(t.dst))]
	if t.how&byRows != 0 {
		t.matrix.gatherRows(dst, first, t.x)
	} else {
		clear(dst)
	}
	if t.how&byColumns != 0 {
		t.columns.addColumns(dst, first, t.matrix.values, t.x)
	}
}
