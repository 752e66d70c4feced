package symbolic

import (
	"context"
)

// Build returns the tree of fronts for an elimination. The result does not depend on the number of threads.
func Build(ctx context.Context, e *Elimination, threads int) (*Tree, error) {
	t := new(Tree)
	groups := amalgamate(e)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return t, t.fill(ctx, e, t.number(e, groups), threads)
}

// number lays the fronts out in postorder, with room for their rows and entries, and returns each pivot's name.
// It leaves to fill all rows of a front but the first, and t.Order with positions in e in place of rows.
func (t *Tree) number(e *Elimination, groups []group) (name []int32) {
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
		k := *end - 1
		*end -= span[j]
		f.First = *end
		front[j], free[k], t.Fronts[k] = k, k, f
	}
	for j, f := range front {
		t.Fronts[f].endEntry += int32(len(e.Column(int32(j))))
	}
	nextName, names, rows, entries := free, int32(0), 0, int32(0)
	for k := range t.Fronts {
		f := &t.Fronts[k]
		nextName[k], f.firstRow, f.firstEntry = names, rows, entries
		names, rows, entries = names+f.Pivots, rows+int(f.Size), entries+f.endEntry
		f.endEntry = entries
	}
	t.Order, t.entries = make([]int32, n), make([]Entry, entries)
	t.rows, t.places = make([]int32, rows), make([]int32, rows)
	for k := range t.Fronts {
		t.rows[t.Fronts[k].firstRow] = nextName[k]
	}
	name = front
	for j, f := range front {
		name[j], t.Order[nextName[f]] = nextName[f], int32(j)
		nextName[f]++
	}
	return name
}
