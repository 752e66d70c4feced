package kkt

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/sparse"
)

// A blocked is an assembled matrix with its number of variables. Each row ends with its diagonal entry.
type blocked struct {
	*sparse.Symmetric
	n int
}

// An alignment pairs rows of a matrix K with rows of K₀, in order, so that
// the two agree off the diagonal wherever both the row and the column are paired.
type alignment struct {
	// source holds the row of K₀ for each of K, or ^k for added[k]. target holds the row of K for each of K₀, or −1.
	source, target []int32
	// added are the rows of K without a pair, and dropped those of K₀. shifted are paired rows of K with a new diagonal entry.
	added, dropped, shifted []int32

	k, base lowerTriangle
}

// A lowerTriangle is the raw form of an assembled matrix.
type lowerTriangle struct {
	start, index []int32
	values       []float64
}

func lowerTriangleOf(k *sparse.Symmetric) lowerTriangle {
	start, index := k.Pattern().Raw()
	return lowerTriangle{start, index, k.Values()}
}

func (a *alignment) changes() int { return len(a.added) + len(a.dropped) + len(a.shifted) }

// find reports whether it has aligned the two with at most limit changes. Variables are paired by
// their numbers: a diagonal H would not tell them apart. Rows are paired by their entries.
func (a *alignment) find(k, base blocked, limit int) bool {
	order, baseOrder := k.SymmetricDim(), base.SymmetricDim()
	a.k, a.base = lowerTriangleOf(k.Symmetric), lowerTriangleOf(base.Symmetric)
	a.added, a.dropped, a.shifted = a.added[:0], a.dropped[:0], a.shifted[:0]
	a.source, a.target = unpaired(a.source, order), unpaired(a.target, baseOrder)

	shared := min(k.n, base.n)
	for j := 0; j < shared && a.changes() <= limit; j++ {
		if a.agree(j, j) {
			a.pair(j, j)
		} else {
			a.skip(j, j+1, j, j+1)
		}
	}
	a.skip(shared, k.n, shared, base.n)

	i, p := k.n, base.n
	for i < order && p < baseOrder && a.changes() <= limit {
		if !a.agree(i, p) {
			next, baseNext := a.nextAgreement(i, p, limit-a.changes())
			if next == order {
				break
			}
			a.skip(i, next, p, baseNext)
			i, p = next, baseNext
		}
		a.pair(i, p)
		i, p = i+1, p+1
	}
	if a.changes()+(order-i)+(baseOrder-p) > limit {
		return false
	}
	a.skip(i, order, p, baseOrder)
	return true
}

func unpaired(pairs []int32, n int) []int32 {
	pairs = vector.Resize(pairs, n)
	for i := range pairs {
		pairs[i] = -1
	}
	return pairs
}

// nextAgreement returns the nearest rows from i and p on that agree, skipping at most limit. Without any, it returns the two orders.
func (a *alignment) nextAgreement(i, p, limit int) (next, baseNext int) {
	for skipped := 1; skipped <= limit; skipped++ {
		for added := 0; added <= skipped; added++ {
			next, baseNext = i+added, p+skipped-added
			if next < len(a.source) && baseNext < len(a.target) && a.agree(next, baseNext) {
				return next, baseNext
			}
		}
	}
	return len(a.source), len(a.target)
}

// agree reports whether row i of K and row p of K₀ have the same entries in the columns that are paired so far.
func (a *alignment) agree(i, p int) bool {
	at, end := a.k.start[i], a.k.start[i+1]-1
	baseAt, baseEnd := a.base.start[p], a.base.start[p+1]-1
	for at < end || baseAt < baseEnd {
		// An exhausted row rests on its diagonal entry, whose column is not yet paired.
		source, baseColumn := a.source[a.k.index[at]], a.base.index[baseAt]
		switch {
		case source == baseColumn && a.k.values[at] == a.base.values[baseAt]:
			at, baseAt = at+1, baseAt+1
		case at < end && source < 0:
			at++
		case baseAt < baseEnd && a.target[baseColumn] < 0:
			baseAt++
		default:
			return false
		}
	}
	return true
}

func (a *alignment) pair(i, p int) {
	a.source[i], a.target[p] = int32(p), int32(i)
	if a.k.values[a.k.start[i+1]-1] != a.base.values[a.base.start[p+1]-1] {
		a.shifted = append(a.shifted, int32(i))
	}
}

// skip leaves the rows [from, to) of K and [baseFrom, baseTo) of K₀ without a pair.
func (a *alignment) skip(from, to, baseFrom, baseTo int) {
	for i := from; i < to; i++ {
		a.source[i] = ^int32(len(a.added))
		a.added = append(a.added, int32(i))
	}
	for p := baseFrom; p < baseTo; p++ {
		a.dropped = append(a.dropped, int32(p))
	}
}
