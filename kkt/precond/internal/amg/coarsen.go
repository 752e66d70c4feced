package amg

import "github.com/saddle/saddle/sparse"

const (
	// strength is the part of a row's most negative entry from which another counts as strong.
	strength = 0.25
	// dominanceRatio is the part of the diagonal below which a row's negative entries, added up, need no coarse level.
	dominanceRatio = 0.1
)

// A graph lists for each unknown those on which it depends strongly.
type graph struct{ start, index []int32 }

func (g graph) of(i int32) []int32 { return g.index[g.start[i]:g.start[i+1]] }

func strongGraph(a *sparse.CSR) graph {
	n, _ := a.Dims()
	g := graph{make([]int32, n+1), make([]int32, 0, a.NNZ()-n)}
	for i := range n {
		cols, values := a.Row(i)
		var d, least, sum float64
		for k, v := range values {
			if int(cols[k]) == i {
				d = v
			} else if v < 0 {
				sum -= v
				if v < least {
					least = v
				}
			}
		}
		if d > 0 && sum > dominanceRatio*d {
			for k, v := range values {
				if v <= strength*least {
					g.index = append(g.index, cols[k])
				}
			}
		}
		g.start[i+1] = int32(len(g.index))
	}
	return g
}

func (g graph) transpose() graph {
	n := len(g.start) - 1
	start, index := make([]int32, n+2), make([]int32, len(g.index))
	for _, j := range g.index {
		start[j+2]++
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	for i := range int32(n) {
		for _, j := range g.of(i) {
			index[start[j+1]] = i
			start[j+1]++
		}
	}
	return graph{start[:n+1], index}
}

// These are the marks that split gives an unknown in place of a number on the next level.
const fine, undecided = -1, -2

// split chooses the coarse unknowns, and numbers them. It takes next the one on which most others
// depend, counting twice those that are already fine, and makes fine all that depend on it.
func split(g graph) (number []int32, coarse int) {
	n, dependents := int32(len(g.start)-1), g.transpose()
	number = make([]int32, n)
	q := buckets{nodes: make([]node, n)}
	for i := range n {
		number[i] = fine
		if len(g.of(i)) > 0 {
			number[i] = undecided
			q.push(i, int32(len(dependents.of(i))))
		}
	}
	reweigh := func(of, by int32) {
		for _, k := range g.of(of) {
			if number[k] == undecided {
				q.push(k, q.remove(k)+by)
			}
		}
	}
	for i := q.top(); i >= 0; i = q.top() {
		number[i] = 0
		if q.remove(i) == 0 {
			number[i] = fine // nothing needs it, and it will interpolate through its neighbours
			continue
		}
		for _, j := range dependents.of(i) {
			if number[j] == undecided {
				number[j] = fine
				q.remove(j)
				reweigh(j, 1)
			}
		}
		reweigh(i, -1)
	}
	for i := range number {
		if number[i] != fine {
			number[i] = int32(coarse)
			coarse++
		}
	}
	return number, coarse
}

// buckets is a priority queue of small whole weights. Each weight has a ring, served in the order of arrival,
// which spreads the choice as a front and so keeps a regular mesh regular.
type buckets struct {
	nodes []node
	heads []int32 // the first of each weight, or −1
}

type node struct{ weight, before, after int32 }

func (q *buckets) push(i, weight int32) {
	for int(weight) >= len(q.heads) {
		q.heads = append(q.heads, -1)
	}
	head := q.heads[weight]
	if head < 0 {
		q.heads[weight], q.nodes[i] = i, node{weight, i, i}
		return
	}
	last := q.nodes[head].before
	q.nodes[i] = node{weight, last, head}
	q.nodes[last].after, q.nodes[head].before = i, i
}

func (q *buckets) remove(i int32) (weight int32) {
	v := q.nodes[i]
	q.nodes[v.before].after, q.nodes[v.after].before = v.after, v.before
	if v.after == i {
		q.heads[v.weight] = -1
	} else if q.heads[v.weight] == i {
		q.heads[v.weight] = v.after
	}
	return v.weight
}

// top returns the first of the largest weight, or −1.
func (q *buckets) top() int32 {
	for len(q.heads) > 0 {
		if head := q.heads[len(q.heads)-1]; head >= 0 {
			return head
		}
		q.heads = q.heads[:len(q.heads)-1]
	}
	return -1
}
