package ordering

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
)

// These were set by the flops and times of BenchmarkOrder, and of public KKT matrices.
const (
	maxSkew     = 0.5 // one side may weigh three times the other
	maxPasses   = 4   // refinement makes at most this many passes on one level
	maxPatience = 300 // a pass makes at most this many moves after its best state
	minPatience = 10
	maxSetback  = 1.2 // a pass gives up sooner once its cost is this many times the best
)

// A side says where a vertex lies. No edge joins left to right.
type side uint8

const (
	left side = iota
	right
	border
)

// A separator divides the vertices of a graph.
type separator struct {
	sides  []side
	border []int32 // the vertices on the border
	weight sizes
}

// sizes holds the weight of each side.
type sizes [3]int32

// cost is low for a light border between two heavy sides. A lopsided division
// costs more than any other, which also bounds the depth of the dissection.
func (w sizes) cost() float64 {
	a, b, s := float64(w[left]), float64(w[right]), float64(w[border])
	if a == 0 || b == 0 {
		return math.MaxFloat64
	}
	skew := math.Abs(a-b) / (a + b)
	cost := s * (1 + skew*skew)
	if skew > maxSkew {
		cost += (a + b + s) * skew
	}
	return cost
}

// advance returns the sizes after the border has joined the left side, and a part of the right side
// with the given weight has become the new border.
func (w sizes) advance(next int32) sizes {
	return sizes{left: w[left] + w[border], right: w[right] - next, border: next}
}

// tally finds the border and the weights from the sides.
func (s *separator) tally(g *Graph) {
	s.border, s.weight = s.border[:0], sizes{}
	for v, where := range s.sides {
		s.weight[where] += g.weight[v]
		if where == border {
			s.border = append(s.border, int32(v))
		}
	}
}

// A refiner improves a separator by moves in the manner of Fiduccia and Mattheyses.
//
// When a vertex leaves the border for one side, its neighbours on the other side
// must join the border, so the move gains its own weight less theirs. A pass moves
// vertices to one side only, best gain first, goes on for a while through losses in
// the hope of a deeper minimum, and then returns to the best state it saw.
type refiner struct {
	queue  gainQueue
	moved  []int32 // from the border, in this pass
	pulled []int32 // into the border, in this pass
}

// refine alternates the direction of its passes until both fail.
func (r *refiner) refine(g *Graph, s *separator) {
	r.queue.place = vector.Resize(r.queue.place, g.Size())
	to := left
	if s.weight[right] < s.weight[left] {
		to = right
	}
	for pass, failures := 0, 0; pass < maxPasses && failures < 2; pass++ {
		failures++
		if r.pass(g, s, to) {
			failures = 0
		}
		to ^= 1
	}
}

// pass moves border vertices to one side, and reports whether that lowered the cost.
func (r *refiner) pass(g *Graph, s *separator, to side) bool {
	from, sides, queue := to^1, s.sides, &r.queue
	queue.reset()
	for _, v := range s.border {
		gain := g.weight[v]
		for _, u := range g.Neighbours(v) {
			if sides[u] == from {
				gain -= g.weight[u]
			}
		}
		queue.push(v, gain)
	}

	moved, pulled, weight := r.moved[:0], r.pulled[:0], s.weight
	best, bestMoved, bestPulled := weight.cost(), 0, 0
	patience := min(3*len(s.border), maxPatience)
	for len(queue.heap) > 0 && len(moved)-bestMoved <= patience {
		v := queue.pop()
		sides[v], moved = to, append(moved, v)
		weight[border] -= g.weight[v]
		weight[to] += g.weight[v]
		for _, u := range g.Neighbours(v) {
			if sides[u] == from {
				r.addToBorder(g, sides, u, from)
				pulled = append(pulled, u)
				weight[from] -= g.weight[u]
				weight[border] += g.weight[u]
			}
		}
		if cost := weight.cost(); cost < best {
			best, bestMoved, bestPulled, s.weight = cost, len(moved), len(pulled), weight
		} else if cost > maxSetback*best && len(moved)-bestMoved > minPatience {
			break
		}
	}

	for _, v := range moved[bestMoved:] {
		sides[v] = border
	}
	for _, u := range pulled[bestPulled:] {
		sides[u] = from
	}
	candidates := append(s.border, pulled[:bestPulled]...)
	s.border = candidates[:0]
	for _, v := range candidates {
		if sides[v] == border {
			s.border = append(s.border, v)
		}
	}
	r.moved, r.pulled = moved, pulled
	return bestMoved > 0
}

// addToBorder brings u into the border, which makes its neighbours there cheaper to move.
func (r *refiner) addToBorder(g *Graph, sides []side, u int32, from side) {
	sides[u] = border
	gain := g.weight[u]
	for _, v := range g.Neighbours(u) {
		switch sides[v] {
		case from:
			gain -= g.weight[v]
		case border:
			r.queue.raise(v, g.weight[u])
		}
	}
	r.queue.push(u, gain)
}

// A gainQueue is a heap of vertices. Among equal gains the latest to change comes
// first, which keeps a run of moves in one neighbourhood.
type gainQueue struct {
	heap  []gainEntry
	place []int32 // of each vertex in the heap
	clock int64
}

type gainEntry struct {
	key    int64 // the gain above 32 bits of clock
	vertex int32
}

func (q *gainQueue) reset() { q.heap, q.clock = q.heap[:0], 0 }

func (q *gainQueue) push(v, gain int32) {
	q.heap = append(q.heap, gainEntry{})
	q.rise(len(q.heap)-1, v, gain)
}

func (q *gainQueue) raise(v, by int32) {
	at := int(q.place[v])
	q.rise(at, v, int32(q.heap[at].key>>32)+by)
}

// rise stores v at the place at, or as far above it as its gain deserves.
func (q *gainQueue) rise(at int, v, gain int32) {
	q.clock++
	heap, key := q.heap, int64(gain)<<32+q.clock
	for at > 0 {
		up := (at - 1) / 2
		if heap[up].key > key {
			break
		}
		heap[at], q.place[heap[up].vertex] = heap[up], int32(at)
		at = up
	}
	heap[at], q.place[v] = gainEntry{key, v}, int32(at)
}

func (q *gainQueue) pop() int32 {
	heap, n := q.heap, len(q.heap)-1
	top, last := heap[0].vertex, heap[n]
	at := 0
	for child := 1; child < n; child = 2*at + 1 {
		if heap[child+1].key > heap[child].key { // heap[n] is last, which stops the descent
			child++
		}
		if heap[child].key <= last.key {
			break
		}
		heap[at], q.place[heap[child].vertex] = heap[child], int32(at)
		at = child
	}
	heap[at], q.place[last.vertex] = last, int32(at)
	q.heap = heap[:n]
	return top
}
