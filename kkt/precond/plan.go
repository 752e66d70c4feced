package precond

import (
	"context"
	"math"
	"sort"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// A plan is what an incomplete factorization knows from the pattern: the order of the pivots, and the room of each column.
type plan struct {
	pattern  *sparse.Pattern
	positive int
	limit    int64

	perm    []int32 // the k-th pivot is row perm[k]
	first   []int32 // where each column of the reordered lower triangle begins in entries
	entries []entry
	// A column of L keeps as many entries as that of the matrix, and extra more. They need room in all.
	extra, room int
	complete    bool
}

// An entry is in that row after reordering, and at that place among the matrix's values.
type entry struct{ row, place int32 }

// The operations of a factorization are held to workPerEntry for each entry that memory allows
// L. That is the cost of some 100 products with it.
const workPerEntry = 400

// overhead returns the bytes that an Incomplete needs besides those of L.
func overhead(rows, entries int) int64 { return 72*int64(rows) + 8*int64(entries) }

// newPlan orders by minimum degree. A negative row is apt to have a tiny diagonal until its positive neighbours are
// eliminated, and as a pivot would make entries too large to drop. So it waits for them, unless only the plain order lets all fit.
func newPlan(ctx context.Context, pattern *sparse.Pattern, positive int, limit int64) (plan, error) {
	n, _ := pattern.Dims()
	fixed := overhead(n, pattern.NNZ())
	room := min((limit-fixed)/entryBytes, sparse.MaxSize)
	if room < 0 {
		return plan{}, tooLittle("an incomplete factorization", fixed, limit)
	}
	plain, err := order.MinimumDegree(ctx, pattern, nil)
	if err != nil {
		return plan{}, err
	}
	perm := plain
	if 0 < positive && positive < n {
		perm = postpone(pattern, plain, positive)
	}
	p, err := planOrder(ctx, pattern, perm, room)
	if err == nil && !p.complete && 0 < positive && positive < n {
		var other plan
		other, err = planOrder(ctx, pattern, plain, room)
		if other.complete {
			p = other
		}
	}
	if err != nil {
		return plan{}, err
	}
	p.pattern, p.positive, p.limit = pattern, positive, limit
	return p, nil
}

func planOrder(ctx context.Context, pattern *sparse.Pattern, perm []int, room int64) (plan, error) {
	cost, err := order.Predict(ctx, pattern, perm, nil)
	if err != nil {
		return plan{}, err
	}
	var p plan
	p.reorder(pattern, perm)
	n := len(perm)
	// spend returns the entries of L, and the work, with that many extra in a column.
	spend := func(extra int) (entries int64, work float64) {
		for k, count := range cost.Count {
			kept := max(0, min(int(count)-1, int(p.first[k+1]-p.first[k])+extra))
			entries, work = entries+int64(kept), work+float64(kept)*float64(kept)
		}
		return entries, work
	}
	p.extra = sort.Search(2*n+1, func(k int) bool {
		entries, work := spend(k - n + 1)
		return entries > room || work > workPerEntry*float64(room)
	}) - n
	entries, _ := spend(p.extra)
	p.room, p.complete = int(entries), entries == cost.NNZ-int64(n)
	return p, nil
}

// reorder lists the entries by the columns that perm puts them in.
func (p *plan) reorder(pattern *sparse.Pattern, perm []int) {
	n := len(perm)
	position := make([]int32, n)
	p.perm, p.first, p.entries = make([]int32, n), make([]int32, n+2), make([]entry, pattern.NNZ())
	for k, i := range perm {
		p.perm[k], position[i] = int32(i), int32(k)
	}
	start, index := pattern.Raw()
	for i := range n {
		for _, j := range pattern.Row(i) {
			p.first[min(position[i], position[j])+2]++
		}
	}
	for k := range n {
		p.first[k+2] += p.first[k+1]
	}
	for i := range n {
		for place := start[i]; place < start[i+1]; place++ {
			a, b := position[i], position[index[place]]
			next := &p.first[min(a, b)+1]
			p.entries[*next] = entry{max(a, b), place}
			*next++
		}
	}
	p.first = p.first[:n+1]
}

// postpone moves each negative row to just after the last of its positive neighbours. It does
// not wait for a dense one, which comes last and would fill all that waited.
func postpone(pattern *sparse.Pattern, perm []int, positive int) []int {
	n := len(perm)
	position, degree := make([]int, n), make([]int, n)
	for k, i := range perm {
		position[i] = k
	}
	for i := positive; i < n; i++ {
		for _, j := range pattern.Row(i) {
			degree[j]++
		}
	}
	after, dense := make([]int, n), denseLength(n-positive)
	for i := range after {
		after[i] = 2 * position[i]
		if i < positive {
			continue
		}
		for _, j := range pattern.Row(i) {
			if int(j) < positive && degree[j] <= dense {
				after[i] = max(after[i], 2*position[j]+1)
			}
		}
	}
	moved := append([]int(nil), perm...)
	sort.SliceStable(moved, func(a, b int) bool { return after[moved[a]] < after[moved[b]] })
	return moved
}

// denseLength is the length of a column of J, with that many rows, beyond which its block of JJᵀ
// has more entries than 8 whole vectors.
func denseLength(rows int) int { return max(16, int(4*math.Sqrt(float64(rows)))) }

// fillZeros gives the sizes that are zero, and so say nothing of their rows, about the geometric mean of the others.
func fillZeros(sizes []float64) {
	var logs, count float64
	for _, size := range sizes {
		if _, exponent := math.Frexp(size); size > 0 {
			logs, count = logs+float64(exponent)-0.5, count+1
		}
	}
	typical := math.Exp2(logs / max(count, 1))
	for i, size := range sizes {
		if size == 0 {
			sizes[i] = typical
		}
	}
}
