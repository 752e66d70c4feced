package ad

import (
	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/simd"
)

// Long work is cut into a fixed number of parts. Each adds up its own results, and those sums are
// added in order, so the bits are the same for any number of threads.
const (
	parts = 4
	// minShared is the work, in about nanoseconds, that outlasts the waking of a thread.
	minShared = 100_000
)

// A sweep adds the values, slopes or bends of some blocks' elements to an array.
type sweep struct {
	*Evaluator
	order  order
	blocks []block
	bounds [parts + 1]int
	sums   [parts][]float64 // the first is the destination
}

// A worker is the memory of one part.
type worker struct {
	machine
	sum   []float64
	dense []float64 // an accumulator over the variables, zero between uses
}

// split sets bounds so that each part has an equal share of the total cost of n items.
func split(bounds *[parts + 1]int, n, total int, cost func(int) int) {
	k, sum := 0, 0
	for part := 1; part < parts; part++ {
		for ; k < n && sum < total/parts*part; k++ {
			sum += cost(k)
		}
		bounds[part] = k
	}
	bounds[parts] = n
}

// share runs a task's parts, on several threads unless it has so little work that one part is all of it.
func share(team *parallel.Team, task parallel.Task, bounds *[parts + 1]int) {
	if bounds[1] == bounds[parts] {
		task.Run(0)
	} else {
		team.Do(task, parts)
	}
}

// whole returns the bounds that give all of n items to the first part.
func whole(n int) [parts + 1]int { return [...]int{0, n, n, n, n} }

// add runs a sweep.
func (e *Evaluator) add(dst []float64, o order, blocks []block) {
	s := &e.sweep
	s.Evaluator, s.order, s.blocks, s.bounds, s.sums[0] = e, o, blocks, whole(len(blocks)), dst
	total := 0
	for k := range blocks {
		total += blocks[k].cost(o)
	}
	// Each part has to clear its sum and add it, and a Func need not be safe for concurrent use.
	if total >= minShared+parts*len(dst)/2 && (o != values || len(e.funcs) == 0) {
		split(&s.bounds, len(blocks), total, func(k int) int { return blocks[k].cost(o) })
	}
	share(&e.team, s, &s.bounds)
	for part := 1; part < parts; part++ {
		if s.bounds[part] < s.bounds[part+1] {
			simd.Axpy(dst, 1, s.sums[part])
		}
	}
	s.sums[0] = nil
}

// Run implements [parallel.Task].
func (s *sweep) Run(part int) {
	w, blocks := &s.workers[part], s.blocks[s.bounds[part]:s.bounds[part+1]]
	if part > 0 && len(blocks) > 0 {
		w.sum = zeroed(w.sum, len(s.sums[0]))
		s.sums[part] = w.sum
	}
	for k := range blocks {
		b := &blocks[k]
		kernel := &b.shape.kernels[s.order]
		if len(kernel.outputs) == 0 {
			continue
		}
		w.run(kernel, b, s.Evaluator)
		switch s.order {
		case values:
			w.addValues(s.sums[part], kernel.outputs[0], b.rows)
		case slopes:
			w.scatter(s.sums[part], kernel.outputs, b.slopes)
		case bends:
			w.addBends(s.sums[part], kernel.outputs, b, s.Evaluator)
		case convexBends:
			w.addConvexBends(s.sums[part], kernel.outputs, b, s.Evaluator)
		}
	}
}

func (m *machine) addValues(dst []float64, out output, rows []int32) {
	if row := rows[0]; row == rows[len(rows)-1] && len(rows) >= minRun {
		dst[row] += out.k * simd.Dot(m.column(out.column), ones[:len(rows)])
	} else {
		m.scatter(dst, []output{out}, rows)
	}
}

var ones = func() (v [maxWidth]float64) {
	for l := range v {
		v[l] = 1
	}
	return v
}()

// scatter adds each output to its column of places.
func (m *machine) scatter(dst []float64, outputs []output, places []int32) {
	for k, out := range outputs {
		column := m.column(out.column)
		for l, at := range places[k*m.width:][:len(column)] {
			dst[at] += out.k * column[l]
		}
	}
}

// addBends is scatter with each element weighted by its row's adjoint. One with no weight may be undefined.
func (m *machine) addBends(dst []float64, outputs []output, b *block, e *Evaluator) {
	weights, adjoint, places := m.weights[:len(b.rows)], e.adjoint[b.first:], e.curvature.places[b.seconds:]
	for l, row := range b.rows {
		weights[l] = adjoint[row]
	}
	for k, out := range outputs {
		column := m.column(out.column)[:len(weights)]
		for l, at := range places[k*m.width:][:len(weights)] {
			if w := weights[l]; w != 0 {
				dst[at] += w * out.k * column[l]
			}
		}
	}
}
