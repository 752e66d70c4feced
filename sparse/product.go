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
	"github.com/saddle/saddle/internal/vector"
)

const (
	badLength = "sparse: vector length does not match the matrix"
	// largeProduct is the number of entries from which threads pay. BenchmarkProduct set it.
	largeProduct = 200_000
	// plannedProduct is the number from which a matrix is searched for stencils.
	plannedProduct = 5_000
)

// MulVecTo sets dst ← Ax. Like every product here it uses up to GOMAXPROCS
// threads on a large matrix, and gives the same bits on any number.
func (a *CSR) MulVecTo(dst, x []float64) {
	if len(dst) != a.pattern.rows || len(x) != a.pattern.cols {
		panic(badLength)
	}
	x = vector.Apart(dst, x)
	if !a.team.multiply(&a.storage, byRows, dst, x) {
		a.gatherRows(dst, 0, x)
	}
}

// MulTransVecTo sets dst ← Aᵀx.
func (a *CSR) MulTransVecTo(dst, x []float64) {
	if len(dst) != a.pattern.cols || len(x) != a.pattern.rows {
		panic(badLength)
	}
	x = vector.Apart(dst, x)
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
	x = vector.Apart(dst, x)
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
	return indexColumns(t, source, skipDiagonal)
}

// indexColumns takes what a pattern's Transpose returns.
func indexColumns(t *Pattern, source []int32, skipDiagonal bool) columnIndex {
	c := columnIndex{start: make([]int32, t.rows+1), entries: make([]columnEntry, 0, len(source))}
	for j := range t.rows {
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

// A productTeam holds what speeds up one matrix's products: plans, and threads.
type productTeam struct {
	stencils [2]struct { // for the product with the matrix, and with its transpose
		once sync.Once
		plan stencilPlan
	}

	busy    sync.Mutex // guards the rest
	threads parallel.Team
	columns columnIndex
	job     productJob
}

// multiply does the product and reports true, unless it has no better way than the plain loop.
func (t *productTeam) multiply(s *storage, how traversal, dst, x []float64) bool {
	if len(s.values) < plannedProduct {
		return false
	}
	stencil := &t.stencils[0]
	if how == byColumns {
		stencil = &t.stencils[1]
	}
	stencil.once.Do(func() { stencil.plan = newStencilPlan(s.pattern, how, len(dst)) })
	if len(s.values) < largeProduct || runtime.GOMAXPROCS(0) == 1 || !t.busy.TryLock() {
		for piece := range stencil.plan {
			stencil.plan.multiply(piece, dst, s.values, x)
		}
		return stencil.plan != nil
	}
	defer t.busy.Unlock()
	if how&byColumns != 0 && stencil.plan == nil && t.columns.start == nil {
		t.columns = newColumnIndex(s.pattern, how == byBoth)
	}
	t.job = productJob{s, how, stencil.plan, &t.columns, dst, x, stencilPiece}
	if stencil.plan == nil { // pieces of some 16,000 entries
		t.job.length = len(dst)/(len(s.values)>>14) + 1
	}
	t.threads.Do(&t.job, (len(dst)-1)/t.job.length+1)
	t.job = productJob{}
	return true
}

type productJob struct {
	matrix  *storage
	how     traversal
	plan    stencilPlan
	columns *columnIndex
	dst, x  []float64
	length  int // of a piece of dst
}

func (j *productJob) Run(piece int) {
	first := piece * j.length
	part := j.dst[first:][:min(j.length, len(j.dst)-first)]
	switch {
	case j.plan != nil:
		j.plan.multiply(piece, j.dst, j.matrix.values, j.x)
		return
	case j.how&byRows != 0:
		j.matrix.gatherRows(part, first, j.x)
	default:
		clear(part)
	}
	if j.how&byColumns != 0 {
		j.columns.addColumns(part, first, j.matrix.values, j.x)
	}
}
