package order

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	none     = -1      // the missing row or column
	pollWork = 1 << 16 // columns searched between two looks at the context
)

// An assignment gives rows distinct columns at the least total cost.
//
// It keeps potentials u and v with every reduced cost cᵢⱼ − uᵢ − vⱼ at least zero,
// and zero where i has the column j. By duality, such an assignment is optimal once
// it is complete. Each step finds, by Dijkstra's method on the reduced costs, the
// shortest path from a free row to a free column that alternates between unused and
// used entries. Moving the potentials by the distances makes that path free of
// cost, and exchanging its used and unused entries assigns one more row.
type assignment struct {
	*costMatrix
	longest int // of the rows that are not long
	size    int
	column  []int32 // of each row, or none
	u       []float64
	columns []columnState

	touched []int32 // the columns with a finite distance
	level   []int32 // those that wait at the current distance
	heap    distanceHeap
}

type columnState struct {
	v, distance float64
	row, from   int32 // the row that has it, and the row before it on its path
}

// assign matches as many rows as can be. Its column potentials start from v.
func assign(ctx context.Context, c *costMatrix, v []float64) (*assignment, error) {
	n := len(v)
	a := &assignment{costMatrix: c, column: slices.Repeat([]int32{none}, n), u: make([]float64, n), columns: make([]columnState, n)}
	for j := range v {
		a.columns[j] = columnState{v: v[j], distance: math.Inf(1), row: none}
	}
	a.longest = 8 * (4 + len(c.column)/(n+1))
	a.begin()
	work := 0
	for _, i := range a.freeRows() {
		if work >= pollWork {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			work = 0
		}
		a.augment(i)
		work += 1 + len(a.touched)
	}
	return a, ctx.Err()
}

// isLong reports whether row i is best left until the others are assigned. A search
// reads only assigned rows, and would otherwise read this one nearly every time.
func (a *assignment) isLong(i int32) bool { return int(a.start[i+1]-a.start[i]) > a.longest }

// freeRows lists the unassigned rows, shuffled, and then the long ones. A search tends to cover
// the searches next to it, so along a chain in order each would cover all before it.
func (a *assignment) freeRows() []int32 {
	var free, long []int32
	for i := range int32(len(a.column)) {
		if a.isLong(i) {
			long = append(long, i)
		} else if a.column[i] == none {
			free = append(free, i)
		}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	return append(free, long...)
}

// tighten gives the free row i the largest potential that its costs allow.
func (a *assignment) tighten(i int32) {
	cols, costs := a.row(i)
	least := math.Inf(1)
	for k, j := range cols {
		if c := costs[k] - a.columns[j].v; c < least {
			least = c
		}
	}
	a.u[i] = least
}

// begin raises the potentials until each short row, and each of their columns, has
// an entry of zero reduced cost, and assigns along those entries greedily.
func (a *assignment) begin() {
	n := int32(len(a.u))
	for i := range n {
		a.tighten(i)
		if a.isLong(i) {
			a.u[i] = math.Inf(-1)
		}
	}
	for j := range n {
		rows, costs := a.row(j) // the costs are symmetric
		least := math.Inf(1)
		for k, i := range rows {
			if c := costs[k] - a.u[i]; c < least {
				least = c
			}
		}
		if least <= math.MaxFloat64 {
			a.columns[j].v = least
		}
	}
	for i := range n {
		cols, costs := a.row(i)
		for k, j := range cols {
			if col := &a.columns[j]; col.row == none && costs[k]-a.u[i]-col.v <= tie {
				a.column[i], col.row = j, i
				a.size++
				break
			}
		}
	}
}

// tie is the reduced cost below which an entry counts as free. Matrices are full
// of equal entries, and without it rounding would send searches far afield among them.
const tie = 1e-12

// augment assigns the free row root, if some path allows it.
func (a *assignment) augment(root int32) {
	a.tighten(root)
	end, shortest := a.search(root)
	if end == none {
		// No path through these columns will ever reach a free one.
		for _, j := range a.touched {
			a.columns[j].distance = math.Inf(-1)
		}
		return
	}
	a.u[root] += shortest
	for _, j := range a.touched {
		col := &a.columns[j]
		if slack := shortest - col.distance; slack > 0 {
			col.v -= slack
			a.u[col.row] += slack
		}
		col.distance = math.Inf(1)
	}
	for j := end; j != none; {
		i := a.columns[j].from
		a.columns[j].row, a.column[i], j = i, j, a.column[i]
	}
	a.size++
}

// search returns the free column nearest to root, or none, and its distance.
func (a *assignment) search(root int32) (end int32, shortest float64) {
	a.touched, a.level, a.heap = a.touched[:0], a.level[:0], a.heap[:0]
	end, shortest = none, math.Inf(1)
	for i, here, next := root, 0.0, 0; here < shortest; {
		cols, costs := a.row(i)
		u := a.u[i]
		for k, j := range cols {
			col, distance := &a.columns[j], here
			if reduced := costs[k] - u - col.v; reduced > tie {
				distance += reduced
			}
			if distance >= shortest || distance >= col.distance {
				continue
			}
			if col.row == none {
				end, shortest, col.from = j, distance, i
				continue
			}
			if col.distance > math.MaxFloat64 {
				a.touched = append(a.touched, j)
			}
			col.distance, col.from = distance, i
			if distance == here {
				a.level = append(a.level, j)
			} else {
				a.heap.push(reach{distance, j})
			}
		}
		for next == len(a.level) {
			if len(a.heap) == 0 {
				return end, shortest
			}
			if r := a.heap.pop(); r.distance == a.columns[r.column].distance { // else it has come closer since
				a.level, here = append(a.level, r.column), r.distance
			}
		}
		i = a.columns[a.level[next]].row
		next++
	}
	return end, shortest
}

type reach struct {
	distance float64
	column   int32
}

type distanceHeap []reach

func (h *distanceHeap) push(r reach) {
	heap := append(*h, r)
	at := len(heap) - 1
	for ; at > 0 && heap[(at-1)/2].distance > r.distance; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at], *h = r, heap
}

func (h *distanceHeap) pop() reach {
	heap, n := *h, len(*h)-1
	top, last, at := heap[0], heap[n], 0
	for child := 1; child < n; at, child = child, 2*child+1 {
		if heap[child+1].distance < heap[child].distance {
			child++
		}
		if heap[child].distance >= last.distance {
			break
		}
		heap[at] = heap[child]
	}
	heap[at], *h = last, heap[:n]
	return top
}
