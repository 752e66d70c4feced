package dense

import (
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/small"
)

// EliminateTile takes every pivot that it can from a front in e.Tile, applying each at once, and returns their number.
// It leaves the array of e.Rows alone: to permute them it first moves them to e.Names.
func (e *Eliminator) EliminateTile() int {
	t, first := e.Tile, small.Order-len(e.Rows)
	end, wanted := first+e.Summed, max(e.threshold, goodPivotRatio)
	k, untried, firstFailure := first, end, end // the columns from untried on have failed
	for k < end {
		if k >= untried {
			if !worthRetrying(k-firstFailure, end-k, end == small.Order) {
				break
			}
			untried, firstFailure = end, end
		}
		last := wanted
		if untried == end { // it will have no partner
			last = e.threshold
		}
		next, x, y := t.TakeSingles(k, untried, wanted, last)
		for ; k < next; k++ {
			e.recordSingle(k-first, t.Inverse[k])
		}
		if k == untried {
			continue
		}
		taken := e.tryTilePivot(k, end, x, y)
		k += taken
		if taken == 0 {
			untried, firstFailure = untried-1, min(firstFailure, k)
			e.swapInTile(k, untried)
		}
	}
	return k - first
}

// tryTilePivot is tryPivot for column k of the tile, which is no good pivot alone, and returns the columns
// that it took. The largest entries past row k + 1 are xBelow in that column and yBelow in the next.
func (e *Eliminator) tryTilePivot(k, end int, xBelow, yBelow float64) int {
	t, u := e.Tile, e.threshold
	x := t.Column(k)[k:]
	first := candidate{x[0], xBelow}
	// The analysis puts likely partners side by side.
	if k+1 < end && pairQuality(first, candidate{t.Column(k + 1)[k+1], yBelow}, x[1]) >= max(u, goodPivotRatio) {
		return e.takeTilePair(k)
	}
	first.largest = max(xBelow, small.Largest(x[:min(2, len(x))]))
	alone := first.quality()
	if alone < u && first.isNoise() {
		clear(x)
		e.recordSingle(k+len(e.Rows)-small.Order, 0)
		return 1
	}
	var together, itsAlone float64
	r := partner(x[:end-k], first.largest)
	if r > 0 && math.Abs(x[r]) >= u/2*first.largest { // else no pair can pass
		y := t.Column(k + r)[k+r:]
		second := candidate{y[0], small.Largest(y[1:])}
		for c := k + 1; c < k+r; c++ { // the part above the diagonal is stored as a row
			second.largest = max(second.largest, math.Abs(t.Column(c)[k+r]))
		}
		together = pairQuality(candidate{x[0], max(small.Largest(x[1:r]), small.Largest(x[r+1:]))}, second, x[r])
		itsAlone = candidate{y[0], max(second.largest, math.Abs(y[0]), math.Abs(x[r]))}.quality()
	}
	switch choose(u, alone, itsAlone, together) {
	case neither:
		return 0
	case both:
		e.swapInTile(k+1, k+r)
		return e.takeTilePair(k)
	case itsPartner:
		e.swapInTile(k, k+r)
	}
	t.TakeSingles(k, k+1, 0, 0)
	e.recordSingle(k+len(e.Rows)-small.Order, t.Inverse[k])
	return 1
}

func (e *Eliminator) takeTilePair(k int) int {
	x := e.Tile.Column(k)
	a, off, b := InvertPair(x[k], x[k+1], e.Tile.Column(k + 1)[k+1])
	e.Tile.TakePair(k, a, off, b)
	e.recordPair(k+len(e.Rows)-small.Order, a, off, b)
	return 2
}

// swapInTile exchanges the tile's rows and columns i ≤ j.
func (e *Eliminator) swapInTile(i, j int) {
	if i == j {
		return
	}
	if &e.Rows[0] != &e.Names[0] {
		e.Rows = append(e.Names[:0], e.Rows...)
	}
	first := small.Order - len(e.Rows)
	e.Rows[i-first], e.Rows[j-first] = e.Rows[j-first], e.Rows[i-first]
	e.Tile.Swap(first, i, j)
}
