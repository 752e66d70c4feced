package amg

import (
	"context"
	"slices"
	"sync"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/sparse"
)

// An accumulator is a sparse row in the making.
type accumulator struct {
	cells []cell
	index []int32
	stamp int32
}

// A cell is in the row if it bears the row's stamp.
type cell struct {
	value float64
	stamp int32
}

func newAccumulator(cols int) *accumulator { return &accumulator{cells: make([]cell, cols)} }

func (a *accumulator) reset()           { a.index, a.stamp = a.index[:0], a.stamp+1 }
func (a *accumulator) has(j int32) bool { return a.cells[j].stamp == a.stamp }

func (a *accumulator) add(j int32, v float64) {
	if c := &a.cells[j]; c.stamp == a.stamp {
		c.value += v
	} else {
		*c, a.index = cell{v, a.stamp}, append(a.index, j)
	}
}

// addRow adds a multiple of row i of m. It is most of the work of a level's set-up.
func (a *accumulator) addRow(m *entries, i int32, by float64) {
	cells, index, stamp := a.cells, a.index, a.stamp
	cols := m.of(i)
	values := m.values[m.start[i]:][:len(cols)]
	for k, j := range cols {
		if c := &cells[j]; c.stamp == stamp {
			c.value += by * values[k]
		} else {
			*c, index = cell{by * values[k], stamp}, append(index, j)
		}
	}
	a.index = index
}

// entries are the rows of a sparse matrix.
type entries struct {
	graph
	values []float64
}

func entriesOf(a *sparse.CSR) *entries {
	start, index := a.Pattern().Raw()
	return &entries{graph{start, index}, a.Values()}
}

// pieceRows is the number of rows that a thread makes at a time.
const pieceRows = 1024

// A rowMaker sets an empty accumulator to row i.
type rowMaker = func(i int32, row *accumulator)

// An assembly is a matrix that threads make piece by piece.
type assembly struct {
	ctx      context.Context
	cols     int
	newMaker func() rowMaker
	start    []int32 // the length of each row, until all are known
	index    [][]int32
	values   [][]float64

	lock sync.Mutex
	idle []*worker
}

type worker struct {
	make   rowMaker
	row    *accumulator
	index  []int32
	values []float64
}

// byRows returns the matrix whose rows the makers give. Each thread has a maker of its own.
func byRows(ctx context.Context, team *parallel.Team, rows, cols int, newMaker func() rowMaker) (*sparse.CSR, error) {
	pieces := (rows + pieceRows - 1) / pieceRows
	a := &assembly{ctx: ctx, cols: cols, newMaker: newMaker, start: make([]int32, rows+1), index: make([][]int32, pieces), values: make([][]float64, pieces)}
	team.Do(a, pieces)
	made := struct {
		start  []int32
		index  [][]int32
		values [][]float64
	}{a.start, a.index, a.values}
	a.start, a.index, a.values, a.idle, a.newMaker = nil, nil, nil, nil, nil // the team remembers its last task
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for i := range rows {
		made.start[i+1] += made.start[i]
	}
	var values []float64
	var p *sparse.Pattern
	var err error
	Together(func() { values = slices.Concat(made.values...) },
		func() { p, err = sparse.AdoptPattern(rows, cols, made.start, slices.Concat(made.index...)) })
	if err != nil {
		return nil, err
	}
	return sparse.NewCSR(p, values)
}

// Together runs two steps of a set-up that each can use only one thread.
func Together(first, second func()) {
	var done sync.WaitGroup
	done.Add(1)
	go func() {
		defer done.Done()
		first()
	}()
	second()
	done.Wait()
}

func (a *assembly) Run(piece int) {
	if a.ctx.Err() != nil {
		return
	}
	w := a.hire()
	w.index, w.values = w.index[:0], w.values[:0]
	for i := piece * pieceRows; i < min((piece+1)*pieceRows, len(a.start)-1); i++ {
		w.row.reset()
		w.make(int32(i), w.row)
		slices.Sort(w.row.index)
		for _, j := range w.row.index {
			w.values = append(w.values, w.row.cells[j].value)
		}
		w.index, a.start[i+1] = append(w.index, w.row.index...), int32(len(w.row.index))
	}
	a.index[piece], a.values[piece] = slices.Clone(w.index), slices.Clone(w.values)
	a.lock.Lock()
	defer a.lock.Unlock()
	a.idle = append(a.idle, w)
}

func (a *assembly) hire() *worker {
	a.lock.Lock()
	defer a.lock.Unlock()
	if last := len(a.idle) - 1; last >= 0 {
		w := a.idle[last]
		a.idle = a.idle[:last]
		return w
	}
	return &worker{make: a.newMaker(), row: newAccumulator(a.cols)}
}

// galerkin returns RAP. It forms each row of RA as it needs it, since that matrix is larger than any level.
func galerkin(ctx context.Context, team *parallel.Team, r, a, p *sparse.CSR) (*sparse.CSR, error) {
	coarse, _ := r.Dims()
	return byRows(ctx, team, coarse, coarse, func() rowMaker { return galerkinRows(r, a, p) })
}

func galerkinRows(r, a, p *sparse.CSR) rowMaker {
	n, _ := a.Dims()
	ra, ofA, ofP := newAccumulator(n), entriesOf(a), entriesOf(p)
	return func(i int32, row *accumulator) {
		ra.reset()
		cols, weights := r.Row(int(i))
		for k, j := range cols {
			ra.addRow(ofA, j, weights[k])
		}
		for _, j := range ra.index {
			row.addRow(ofP, j, ra.cells[j].value)
		}
	}
}

// sampleGalerkin estimates the entries of RAP from a few of its rows.
func sampleGalerkin(r, a, p *sparse.CSR) float64 {
	const samples, goldenSection = 200, 0.6180339887498949 // the latter spaces the samples so that they fall in step with no mesh
	coarse, _ := r.Dims()
	makeRow, row := galerkinRows(r, a, p), newAccumulator(coarse)
	count, total := min(samples, coarse), 0
	for k := range count {
		row.reset()
		makeRow(int32(int64(float64(k)*goldenSection*float64(coarse))%int64(coarse)), row)
		total += len(row.index)
	}
	return float64(total) / float64(count) * float64(coarse)
}
