package symbolic

import (
	"context"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// An Elimination is an order of the pivots, with the shape of its factor. Slices are indexed by position in the order.
type Elimination struct {
	Perm     []int
	Joined   []bool // the pivot must share a front with its parent; nil for none
	Stranded int    // weak rows that found no neighbour of their own
	order.Cost
}

// Build returns the tree of fronts for an elimination of the lower triangle p.
func Build(ctx context.Context, p *sparse.Pattern, e *Elimination) (*Tree, error) {
	t := new(Tree)
	groups := amalgamate(e)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	name, frontOf := t.number(e, groups)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	start, entries := t.renamed(p, name, frontOf)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t.fill(ctx, start, entries, frontOf)
	return t, ctx.Err()
}

// A group is a pivot with the descendants that were merged into its front.
type group struct {
	pivots int32
	merged bool // into its parent's group
	zeros  int64
}

// amalgamate merges each front into its parent where that saves more in overhead and
// assembly than the zeros that it adds to L will cost. The child with the most rows goes
// first, as it adds the fewest. Merging never changes the parent's border.
func amalgamate(e *Elimination) []group {
	n := len(e.Perm)
	groups := make([]group, n)
	head, next := filled(n, none), make([]int32, n)
	for j := range int32(n) {
		g := group{pivots: 1}
		for c := head[j]; c != none; c = next[c] {
			child, border := &groups[c], e.Count[c]-1
			size := g.pivots + e.Count[j] - 1
			added := int64(child.pivots) * int64(size-border)
			if added == 0 || e.Joined != nil && e.Joined[c] || worthMerging(added, child, border, size) {
				child.merged = true
				g.pivots += child.pivots
				g.zeros += child.zeros + added
			}
		}
		groups[j] = g
		if up := e.Parent[j]; up != none {
			if first := head[up]; first == none || e.Count[j] >= e.Count[first] {
				head[up], next[j] = j, first
			} else {
				next[first], next[j] = j, next[first]
			}
		}
	}
	return groups
}

// worthMerging weighs a front against zeros, in units of the cost of storing one and solving with it.
// A front has a fixed cost, and one that grows with its Schur complement once that is past the first
// few rows. A zero costs more in a larger front, where it takes part in more products.
func worthMerging(added int64, child *group, border, size int32) bool {
	b := float64(border)
	return float64(added+child.zeros)*(1+0.01*float64(size)) <= 3+0.3*b*b*b/(b+15)
}

// number lays the fronts out in postorder, and returns each row's name and each name's front.
func (t *Tree) number(e *Elimination, groups []group) (name, frontOf []int32) {
	n := len(groups)
	span, total := make([]int32, n), int32(0) // the fronts in each pivot's subtree
	for j, up := range e.Parent {
		if !groups[j].merged {
			span[j]++
			total++
		}
		if up != none {
			span[up] += span[j]
		}
	}
	// From the roots down, each subtree takes the last free places in its parent's range.
	t.Fronts = make([]Front, total)
	front, free := make([]int32, n), make([]int32, total)
	for j := n - 1; j >= 0; j-- {
		if groups[j].merged {
			front[j] = front[e.Parent[j]]
			continue
		}
		f, end := Front{Pivots: groups[j].pivots, Size: groups[j].pivots + e.Count[j] - 1, Parent: none}, &total
		if up := e.Parent[j]; up != none {
			f.Parent = front[up]
			f.Parity, end = 1-t.Fronts[f.Parent].Parity, &free[f.Parent]
		}
		s := *end - 1
		*end -= span[j]
		f.First = *end
		front[j], free[s], t.Fronts[s] = s, s, f
	}
	nextName, names, rows := free, int32(0), 0
	for s := range t.Fronts {
		f := &t.Fronts[s]
		nextName[s], f.firstRow = names, rows
		names, rows = names+f.Pivots, rows+int(f.Size)
	}
	t.Order, t.rows, t.places = make([]int32, n), make([]int32, rows), make([]int32, rows)
	name, frontOf = make([]int32, n), span
	for j, s := range front {
		k := nextName[s]
		nextName[s]++
		name[e.Perm[j]], t.Order[k], frontOf[k] = k, int32(e.Perm[j]), s
	}
	return name, frontOf
}

// fill lists the rows and entries of every front, unless the context ends first.
//
// Row i belongs to the fronts on the paths from its entries up to its own front. Taking
// the rows in order leaves every list sorted, and a row's place in a front is known at once.
func (t *Tree) fill(ctx context.Context, start []int32, entries []renamedEntry, frontOf []int32) {
	type cursor struct{ row, place, firstName int32 } // the last row added, and where
	cursors, firstName := make([]cursor, len(t.Fronts)), int32(0)
	for s := range cursors {
		cursors[s] = cursor{none, none, firstName}
		firstName += t.Fronts[s].Pivots
	}
	add := func(s, row int32) {
		c := &cursors[s]
		c.row, c.place = row, c.place+1
		t.rows[t.Fronts[s].firstRow+int(c.place)] = row
	}
	t.entries = make([]Entry, len(entries))
	for i := range int32(len(frontOf)) {
		if i%(1<<14) == 0 && ctx.Err() != nil {
			return
		}
		add(frontOf[i], i)
		for _, entry := range entries[start[i]:start[i+1]] {
			s := frontOf[entry.col]
			for c, fresh := s, cursors[s].row != i; fresh; c = t.Fronts[c].Parent {
				if c == s {
					add(c, i)
				}
				up := t.Fronts[c].Parent
				if fresh = cursors[up].row != i; fresh {
					add(up, i)
				}
				t.places[t.Fronts[c].firstRow+int(cursors[c].place)] = cursors[up].place
			}
			f := &t.Fronts[s]
			t.entries[f.endEntry] = Entry{entry.source, cursors[s].place, entry.col - cursors[s].firstName}
			f.endEntry++
		}
	}
}

type renamedEntry struct{ source, col int32 }

// renamed returns the lower triangle under the new names, by rows, and reserves each front's entries.
func (t *Tree) renamed(p *sparse.Pattern, name, frontOf []int32) ([]int32, []renamedEntry) {
	from, index := p.Raw()
	start := make([]int32, len(name)+2)
	for i, a := range name {
		for _, j := range index[from[i]:from[i+1]] {
			b := name[j]
			start[max(a, b)+2]++
			t.Fronts[frontOf[min(a, b)]].endEntry++
		}
	}
	for i := range name {
		start[i+2] += start[i+1]
	}
	used := int32(0)
	for s := range t.Fronts {
		f := &t.Fronts[s]
		f.firstEntry, f.endEntry, used = used, used, used+f.endEntry
	}
	entries := make([]renamedEntry, len(index))
	for i, a := range name {
		for k := from[i]; k < from[i+1]; k++ {
			b := name[index[k]]
			next := &start[max(a, b)+1]
			entries[*next] = renamedEntry{k, min(a, b)}
			*next++
		}
	}
	return start, entries
}
