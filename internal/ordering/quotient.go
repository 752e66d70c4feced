package ordering

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
)

// Eliminating a vertex joins its neighbours into a clique. A quotient graph keeps
// that clique as one node, an element, and so never outgrows the original graph.
// Each remaining vertex, a variable i, has a list of elements Eᵢ and a list of
// variables Aᵢ. Each element e has a list of variables Lₑ. The pivot p becomes the element
//
//	Lₚ = (Aₚ ∪ ⋃ Lₑ for e in Eₚ) \ {p},
//
// which absorbs the elements of Eₚ. Only the variables of Lₚ change their degree.
// Its exact value is the size of a union, which is slow to find, but
//
//	dᵢ ≤ |Lₚ \ {i}| + |Aᵢ \ Lₚ| + Σ |Lₑ \ Lₚ| for e in Eᵢ
//
// is exact for up to two elements and close for more, and one pass over the
// lists Eᵢ of Lₚ yields every |Lₑ \ Lₚ|. Three things follow from the same pass:
//
//   - an element with Lₑ ⊆ Lₚ says nothing new, and is absorbed;
//   - a variable with no neighbour outside Lₚ causes no fill, and goes with p;
//   - variables with equal lists stay equal, and merge into one of greater weight.
//
// All sizes are sums of weights.
type quotient struct {
	rule rule
	free int32 // vertices from this one on are a halo: they count in degrees, but are never pivots

	nodes       []node
	pool, spare []int32 // the nodes' lists, and where to compact them
	member      []int32 // links the vertices of each merged variable in a ring
	remaining   int32   // the weight of all variables
	stamp       int32   // above every mark of the earlier pivots
	largest     int32   // the greatest size of an element so far
	work        int     // list entries read since the last look at the context

	queue  []int32 // the first variable of each rank
	lowest int32   // no variable has a lower rank
	table  []int32 // the first variable of Lₚ with each hash

	hubs hubs
}

// A node is a variable until it is eliminated, and then an element.
type node struct {
	start    int32 // the list is pool[start:start+length]
	length   int32
	elements int32 // a variable's list holds this many elements, then its variables
	weight   int32 // negated while in Lₚ; zero once it is no longer a variable
	degree   int32 // a variable's degree bound, or an element's size
	mark     int32 // stamp + |Lₑ \ Lₚ| for an element that meets Lₚ, or absorbed

	// Links in the queue, where the first of rank r has the previous ^r.
	// In Lₚ, next links the table's chains and previous is the hash.
	next, previous int32
}

const (
	absorbed = 0
	pollWork = 1 << 16
)

// order fills pivots with an order of the first len(pivots) vertices of g.
func (q *quotient) order(ctx context.Context, pivots []int32, g *Graph) error {
	q.load(g, len(pivots))
	for done := 0; done < len(pivots); {
		if q.work >= pollWork {
			if err := ctx.Err(); err != nil {
				return err
			}
			q.work = 0
		}
		p := q.pop()
		q.eliminate(p)
		for v := p; ; {
			pivots[done] = v
			done++
			v = q.member[v]
			if v == p {
				break
			}
		}
	}
	return nil
}

func (q *quotient) load(g *Graph, free int) {
	n := g.Size()
	q.free, q.stamp, q.largest, q.remaining, q.work = int32(free), 2, 0, g.totalWeight(), pollWork
	q.nodes, q.member = vector.Resize(q.nodes, n), vector.Resize(q.member, n)
	q.pool = append(vector.Resize(q.pool, len(g.adjacent)*3/2+3*n)[:0], g.adjacent...)
	q.queue = filled(q.queue, int(q.rule.rank(q.remaining, 0, 1))+1, none)
	q.lowest = 0
	q.hubs.reset()
	for v, w := range g.weight {
		list := g.Neighbours(int32(v))
		degree := int32(len(list))
		if int(q.remaining) > n {
			degree = 0
			for _, u := range list {
				degree += g.weight[u]
			}
		}
		q.nodes[v] = node{start: g.start[v], length: int32(len(list)), weight: w, degree: degree, mark: 1}
		q.member[v] = int32(v)
		if v < free {
			q.push(int32(v), q.rule.rank(degree, 0, w))
		}
	}
}

func (q *quotient) list(v *node) []int32 { return q.pool[v.start : v.start+v.length] }

func (q *quotient) push(i, rank int32) {
	first := q.queue[rank]
	v := &q.nodes[i]
	v.next, v.previous = first, ^rank
	if first != none {
		q.nodes[first].previous = i
	}
	q.queue[rank], q.lowest = i, min(q.lowest, rank)
}

func (q *quotient) unlink(v *node) {
	if v.next != none {
		q.nodes[v.next].previous = v.previous
	}
	if v.previous < 0 {
		q.queue[^v.previous] = v.next
	} else {
		q.nodes[v.previous].next = v.next
	}
}

func (q *quotient) pop() int32 {
	rank := q.lowest
	for q.queue[rank] == none {
		rank++
	}
	p := q.queue[rank]
	q.lowest = rank
	q.unlink(&q.nodes[p])
	return p
}

func (q *quotient) eliminate(p int32) {
	q.applyDeferred(p)
	clique := q.formElement(p)
	updated := q.deferHubs(p, clique)
	q.measureElements(updated)
	candidates := q.updateVariables(p, updated)
	q.largest = max(q.largest, q.nodes[p].degree)
	q.stamp += q.largest + 1
	if candidates > 1 {
		q.mergeEqual(updated)
	}
	q.requeue(p, clique)
	if q.stamp > math.MaxInt32-2*MaxWeight-2 {
		for i := range q.nodes {
			q.nodes[i].mark = min(q.nodes[i].mark, 1)
		}
		q.stamp = 2
	}
}

// formElement turns p into an element, and returns Lₚ with its weights negated.
func (q *quotient) formElement(p int32) []int32 {
	nodes := q.nodes
	pivot := &nodes[p]
	if pivot.elements > 0 && cap(q.pool)-len(q.pool) < min(int(pivot.degree), len(nodes)) {
		q.compact()
	}
	q.remaining -= pivot.weight
	pivot.weight, pivot.degree = 0, 0
	list := q.list(pivot)
	var clique []int32
	if pivot.elements == 0 { // Lₚ ⊆ Aₚ fits where Aₚ was
		clique = q.gather(list[:0], list, pivot)
	} else {
		end := len(q.pool)
		clique = q.pool[end:end]
		for _, e := range list[:pivot.elements] {
			if element := &nodes[e]; element.mark != absorbed {
				clique = q.gather(clique, q.list(element), pivot)
				element.mark, element.length = absorbed, 0
			}
		}
		clique = q.gather(clique, list[pivot.elements:], pivot)
		pivot.start, q.pool = int32(end), q.pool[:end+len(clique)]
	}
	pivot.mark = 1
	return clique
}

// gather appends to Lₚ the variables of list that it lacks, and takes them off the queue.
func (q *quotient) gather(clique, list []int32, pivot *node) []int32 {
	nodes := q.nodes
	for _, i := range list {
		if v := &nodes[i]; v.weight > 0 {
			pivot.degree += v.weight
			v.weight = -v.weight
			clique = append(clique, i)
			if i < q.free {
				q.unlink(v)
			}
		}
	}
	return clique
}

// measureElements sets the mark of each element that meets Lₚ to stamp + |Lₑ \ Lₚ|.
func (q *quotient) measureElements(clique []int32) {
	nodes, pool, stamp := q.nodes, q.pool, q.stamp
	work := 1
	for _, i := range clique {
		v := &nodes[i]
		weight := v.weight
		work += int(v.length)
		for _, e := range pool[v.start : v.start+v.elements] {
			element := &nodes[e]
			mark := element.mark
			if mark == absorbed {
				continue
			}
			if mark < stamp {
				mark = stamp + element.degree
			}
			element.mark = mark + weight
		}
	}
	q.work += work
}

// updateVariables prunes the lists of Lₚ, adds p to them, and bounds the part of
// each degree that lies outside Lₚ. It returns the number of variables left to compare.
func (q *quotient) updateVariables(p int32, clique []int32) (candidates int) {
	nodes, stamp := q.nodes, q.stamp
	for _, i := range clique {
		v := &nodes[i]
		list := q.list(v)
		var outside int64
		var kept, hash int32
		for _, e := range list[:v.elements] {
			element := &nodes[e]
			if beyond := element.mark - stamp; beyond > 0 {
				outside += int64(beyond)
				list[kept] = e
				kept++
				hash += e
			} else {
				element.mark, element.length = absorbed, 0
			}
		}
		elements := kept
		for _, j := range list[v.elements:] {
			if w := nodes[j].weight; w > 0 {
				outside += int64(w)
				list[kept] = j
				kept++
				hash += j
			}
		}
		if kept == 0 && i < q.free {
			nodes[p].degree += v.weight
			q.remaining += v.weight
			q.merge(p, i)
			continue
		}
		// There is room for p, since the list has lost p itself or an element of Eₚ.
		list[kept] = list[elements]
		list[elements] = list[0]
		list[0] = p
		v.elements, v.length = elements+1, kept+1
		v.degree, v.previous = int32(min(int64(v.degree), outside)), hash
		candidates++
	}
	return candidates
}

// merge makes the vertices of variable j members of i.
func (q *quotient) merge(i, j int32) {
	q.member[i], q.member[j] = q.member[j], q.member[i]
	q.nodes[j].weight, q.nodes[j].length = 0, 0
}

// mergeEqual merges the variables of Lₚ that have equal lists.
func (q *quotient) mergeEqual(clique []int32) {
	size := 8
	for size < 2*len(clique) {
		size *= 2
	}
	q.table = filled(q.table, size, none)
	nodes, table := q.nodes, q.table
next:
	for _, j := range clique {
		v := &nodes[j]
		if v.weight == 0 || j >= q.free {
			continue
		}
		first := &table[int(v.previous)&(size-1)]
		for i := *first; i != none; i = nodes[i].next {
			if u := &nodes[i]; u.previous == v.previous && u.length == v.length && u.elements == v.elements && q.sameList(u, v) {
				u.weight += v.weight
				q.merge(i, j)
				continue next
			}
		}
		v.next, *first = *first, j
	}
}

// sameList compares two lists of equal length and hash, both of which start with p.
func (q *quotient) sameList(u, v *node) bool {
	if u.length <= 2 {
		return true // the hash is the other entry
	}
	nodes := q.nodes
	if q.stamp < math.MaxInt32-MaxWeight {
		q.stamp++
	} else {
		return false // out of marks until this pivot ends; a missed merge is harmless
	}
	for _, k := range q.list(u)[1:] {
		nodes[k].mark = q.stamp - 1
	}
	for _, k := range q.list(v)[1:] {
		if nodes[k].mark != q.stamp-1 {
			return false
		}
	}
	return true
}

// requeue completes the degrees of Lₚ, ranks its variables, and drops the merged ones.
func (q *quotient) requeue(p int32, clique []int32) {
	nodes := q.nodes
	size, kept := nodes[p].degree, int32(0)
	for _, i := range clique {
		v := &nodes[i]
		if v.weight == 0 {
			continue
		}
		v.weight = -v.weight
		v.degree = min(v.degree+size, q.remaining) - v.weight
		if i < q.free {
			q.push(i, q.rule.rank(v.degree, size-v.weight, v.weight))
		}
		clique[kept] = i
		kept++
	}
	nodes[p].length = kept
}

// compact copies the lists still in use to the front of the spare pool, and swaps the pools.
func (q *quotient) compact() {
	live := len(q.nodes)
	for i := range q.nodes {
		live += int(q.nodes[i].length)
	}
	fresh := vector.Resize(q.spare, live+live/2+len(q.nodes))[:0]
	for i := range q.nodes {
		v := &q.nodes[i]
		start := int32(len(fresh))
		fresh = append(fresh, q.list(v)...)
		v.start = start
	}
	q.pool, q.spare = fresh, q.pool
}
