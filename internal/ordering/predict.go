package ordering

import (
	"context"
	"errors"
	"fmt"
)

// A Factor is the size and shape of the L that an order gives. Its slices go by position in the order.
type Factor struct {
	NNZ   int64   // entries of L, with its diagonal
	Flops float64 // the sum of the squares of L's column counts

	Parent []int32 // in the elimination tree, or −1
	Count  []int32 // the weight of the column's rows, with its diagonal
	Later  []int32 // the vertex's neighbours in the graph that follow it
}

// Predict returns the factor that an order gives, in time close to the number of edges.
func Predict(ctx context.Context, g *Graph, order []int32) (f Factor, err error) {
	rows := make([]row, len(order))
	for k, v := range order {
		rows[v] = row{position: int32(k), latest: none}
	}
	if err := ctx.Err(); err != nil {
		return f, err
	}
	f.Parent = eliminationTree(g, order, rows)
	if err := ctx.Err(); err != nil {
		return Factor{}, err
	}
	f.countColumns(g, order, rows)
	for k, count := range f.Count {
		// The vertex's w columns have from count down to count − w + 1 entries.
		w, c := int64(g.weight[order[k]]), int64(count)
		mean := float64(c) - float64(w-1)/2
		f.NNZ += w*c - w*(w-1)/2
		f.Flops += float64(w) * (mean*mean + float64(w*w-1)/12)
	}
	return f, nil
}

// A row is what is known of a vertex: its position, and the last column that had an entry in it.
type row struct{ position, latest int32 }

// eliminationTree returns the parent of each column: the first row below its diagonal in L.
func eliminationTree(g *Graph, order []int32, rows []row) []int32 {
	parent, top := make([]int32, len(order)), make([]int32, len(order))
	for k := range int32(len(order)) {
		parent[k], top[k] = none, k
		for _, u := range g.Neighbours(order[k]) {
			for j := rows[u].position; j < k; {
				up := top[j]
				if top[j] = k; up == j {
					parent[j] = k
					break
				}
				j = up
			}
		}
	}
	return parent
}

// countColumns sets the counts, after Gilbert, Ng and Peyton.
//
// Row i of L is the union of the tree paths from its entries in A up to i. Put the
// row's weight at each entry, and take it away at the common ancestor of each two
// entries that are consecutive in postorder, and at the parent of i. The sum over
// the subtree of j is then that weight if L has the entry (i, j), and zero if not.
func (f *Factor) countColumns(g *Graph, order []int32, rows []row) {
	n := len(order)
	count, later, ancestor := make([]int32, n), make([]int32, n), make([]int32, n)
	for j := range ancestor {
		ancestor[j] = int32(j)
	}
	for _, j := range postorder(f.Parent) {
		v, sum, entries := order[j], int32(0), int32(0)
		if rows[v].latest == none { // otherwise the diagonal lies on the row's paths already
			sum = g.weight[v]
		}
		for _, u := range g.Neighbours(v) {
			r := &rows[u]
			if r.position < j {
				continue
			}
			sum, entries = sum+g.weight[u], entries+1
			if a := r.latest; a != none {
				for ancestor[a] != a {
					ancestor[a] = ancestor[ancestor[a]]
					a = ancestor[a]
				}
				count[a] -= g.weight[u]
			}
			r.latest = j
		}
		count[j], later[j] = count[j]+sum, entries
		if up := f.Parent[j]; up != none {
			count[up] += count[j] - g.weight[v]
			ancestor[j] = up
		}
	}
	f.Count, f.Later = count, later
}

// postorder lists the nodes of a forest whose parents follow their children, so
// that each subtree is contiguous and ends with its root.
func postorder(parent []int32) []int32 {
	n := len(parent)
	size := filled(nil, n, 1)
	for j, up := range parent {
		if up != none {
			size[up] += size[j]
		}
	}
	list, rootsEnd := make([]int32, n), int32(n)
	childrenEnd := size // overwritten from the top down
	for j := n - 1; j >= 0; j-- {
		end := &rootsEnd
		if parent[j] != none {
			end = &childrenEnd[parent[j]]
		}
		place := *end - 1
		*end -= size[j]
		list[place], childrenEnd[j] = int32(j), place
	}
	return list
}

// ErrPermutation reports an order that does not list every vertex once.
var ErrPermutation = errors.New("order: not a permutation")

// Order checks a user's permutation of the vertices, and returns it as an order.
func (g *Graph) Order(perm []int) ([]int32, error) {
	n := g.Size()
	if len(perm) != n {
		return nil, fmt.Errorf("%w: %d pivots for %d rows", ErrPermutation, len(perm), n)
	}
	order, listed := make([]int32, n), make([]bool, n)
	for k, v := range perm {
		if v < 0 || v >= n || listed[v] {
			return nil, fmt.Errorf("%w: pivot %d is row %d, which is repeated or out of range", ErrPermutation, k, v)
		}
		order[k], listed[v] = int32(v), true
	}
	return order, nil
}
