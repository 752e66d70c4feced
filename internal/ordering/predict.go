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

	start   []int32 // column k of the matrix is entries[start[k]:start[k+1]]
	entries []Entry
}

// An Entry is one of the reordered matrix, with the place of its value.
type Entry struct{ Row, Source int32 }

// Column returns the matrix's entries on and below the diagonal of column k.
func (f *Factor) Column(k int32) []Entry { return f.entries[f.start[k]:f.start[k+1]] }

// Predict returns the factor that an order gives, in time close to the number of edges.
func (s *Structure) Predict(ctx context.Context, order []int32) (f Factor, err error) {
	if err := ctx.Err(); err != nil {
		return f, err
	}
	f.reorder(s, order)
	if err := ctx.Err(); err != nil {
		return Factor{}, err
	}
	weight := s.weight
	if int(s.totalWeight()) > len(order) {
		weight = make([]int32, len(order))
		for k, v := range order {
			weight[k] = s.weight[v]
		}
	}
	f.countColumns(weight)
	for k, count := range f.Count {
		// The vertex's w columns have from count down to count − w + 1 entries.
		w, c := int64(weight[k]), int64(count)
		mean := float64(c) - float64(w-1)/2
		f.NNZ += w*c - w*(w-1)/2
		f.Flops += float64(w) * (mean*mean + float64(w*w-1)/12)
	}
	return f, nil
}

// batch is the number of rows that are fetched together.
const batch = 64

// reorder reads each row once, in the order. The entries after the diagonal make its column. Those
// before it give the elimination tree, in which a column's parent is its first row below the diagonal in L.
func (f *Factor) reorder(s *Structure, order []int32) {
	n := int32(len(order))
	position := make([]int32, n)
	for k, v := range order {
		position[v] = int32(k)
	}
	parent, top := make([]int32, n), make([]int32, n)
	start, entries := make([]int32, n+1), make([]Entry, 0, s.Bulk())
	var rows []Entry
	var ends [batch]int
	for first := int32(0); first < n; first += batch {
		vertices := order[first:min(first+batch, n)]
		rows = s.fetch(rows[:0], ends[:], vertices, position)
		from := 0
		for i, end := range ends[:len(vertices)] {
			k := first + int32(i)
			parent[k], top[k] = none, k
			for _, e := range rows[from:end] {
				if e.Row >= k {
					entries = append(entries, e)
				}
				for j := e.Row; j < k; {
					up := top[j]
					top[j] = k
					if up == j {
						parent[j] = k
						break
					}
					j = up
				}
			}
			start[k+1], from = int32(len(entries)), end
		}
	}
	f.Parent, f.start, f.entries = parent, start, entries
}

// fetch appends the whole rows of some vertices to dst, under their new numbers, and notes where each ends.
// An order jumps about, so nearly every read here misses the cache. In these short loops, which
// never branch on what they read, the misses overlap.
func (s *Structure) fetch(dst []Entry, ends []int, vertices, position []int32) []Entry {
	var heads [batch]struct{ from, to, diagonal, neighbour, source int32 }
	for i, v := range vertices {
		h := &heads[i]
		h.from, h.to, h.diagonal = s.start[v], s.start[v+1], s.Diagonal[v]
	}
	if last := int32(len(s.adjacent) - 1); last >= 0 {
		for i := range vertices {
			h := &heads[i]
			h.neighbour, h.source = s.adjacent[min(h.from, last)], s.source[min(h.from, last)]
		}
	}
	for i, v := range vertices {
		h := &heads[i]
		if h.diagonal != none {
			dst = append(dst, Entry{v, h.diagonal})
		}
		if h.from < h.to {
			dst = append(dst, Entry{h.neighbour, h.source})
		}
		for k := h.from + 1; k < h.to; k++ {
			dst = append(dst, Entry{s.adjacent[k], s.source[k]})
		}
		ends[i] = len(dst)
	}
	for k := range dst {
		dst[k].Row = position[dst[k].Row]
	}
	return dst
}

// countColumns sets the counts, after Gilbert, Ng and Peyton.
//
// Row i of L is the union of the tree paths from its entries in A up to i. Put the
// row's weight at each entry, and take it away at the common ancestor of each two
// entries that are consecutive in postorder, and at the parent of i. The sum over
// the subtree of j is then that weight if L has the entry (i, j), and zero if not.
func (f *Factor) countColumns(weight []int32) {
	list, ancestor := postorder(f.Parent)
	count, latest := make([]int32, len(list)), filled(nil, len(list), none)
	for j := range ancestor {
		ancestor[j] = int32(j)
	}
	for _, j := range list {
		sum := int32(0)
		if latest[j] == none { // otherwise the diagonal lies on the row's paths already
			sum = weight[j]
		}
		for _, e := range f.Column(j) {
			i := e.Row
			if i == j {
				continue
			}
			sum += weight[i]
			if a := latest[i]; a != none {
				for ancestor[a] != a {
					ancestor[a] = ancestor[ancestor[a]]
					a = ancestor[a]
				}
				count[a] -= weight[i]
			}
			latest[i] = j
		}
		count[j] += sum
		if up := f.Parent[j]; up != none {
			count[up] += count[j] - weight[j]
			ancestor[j] = up
		}
	}
	f.Count = count
}

// postorder lists the nodes of a forest whose parents follow their children, so
// that each subtree is contiguous and ends with its root. It also hands on its workspace, of the same length.
func postorder(parent []int32) (list, spare []int32) {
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
	return list, size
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
