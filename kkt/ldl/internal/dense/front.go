// Package dense eliminates the fully summed columns of a frontal matrix.
//
// A front is symmetric, and only its lower triangle has meaning:
//
//	[ F₁₁     ]     Panel holds the columns [F₁₁; F₂₁], which are fully summed,
//	[ F₂₁ F₂₂ ]     and Schur holds F₂₂.
//
// Pivots are 1×1 or 2×2 blocks of F₁₁ that put no entry above 1/u in L, for a threshold u ≤ ½
// (Duff and Reid). They move to the front of Panel, and their columns become those of L, with a
// zero inside each 2×2 block. Columns that offer no pivot stay behind them, updated like F₂₂.
// If F₂₂ is empty none stays: the largest entry off the diagonal lies in an acceptable 2×2
// block unless one of the block's diagonal entries is acceptable itself.
//
// With W = L·D, elimination subtracts L·Wᵀ from what remains. It is put off in three stages:
//
//   - a column is brought up to date only when it is tried as a pivot, in W, so
//     a failure costs one matrix-vector product and leaves nothing to undo;
//   - every panelWidth pivots, the window of columns on trial is updated;
//   - when the window is exhausted, the rest of the front is, and the window moves on.
//
// A small front lies in a [small.Tile] instead, where each pivot is applied at once.
package dense

import (
	"math"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

// These, like the other sizes of this package, were set by timing KKT matrices on a Zen 5 core.
const (
	panelWidth = 16

	windowWidth = 254 // with a last 2×2 pivot, within one pass of simd's update
)

// An Eliminator holds the settings and workspace for one front at a time.
type Eliminator struct {
	Inverse   []Pivot // receives D⁻¹, by the names of the rows
	Team      *parallel.Team
	Allowance int // falls by one for each pivot that is surely negative
	Doubtful  int // rises by one for each that is zero or suspicious

	threshold   float64
	sureInverse float64 // a pivot whose inverse is smaller is not suspicious

	Tile  *small.Tile
	Names [small.Order]int32 // the rows of a front in Tile, if they are not the plan's

	Front
	m       int // the front's order
	done    int // pivots so far
	pending int // the first pivot not yet applied to the window
	base    int // the first pivot not yet applied beyond it; column 0 of W
	end     int // of the window
	w       []float64
	ldw     int
	update  update
}

// Begin starts a factorization with a pivot threshold, the size below which a pivot is suspicious, and an allowance of negative pivots.
func (e *Eliminator) Begin(threshold, suspicious float64, allowance int) {
	e.threshold, e.sureInverse = threshold, 1/suspicious
	e.Allowance, e.Doubtful = allowance, 0
}

// WorkSize returns the length of the workspace that Eliminate needs.
func WorkSize(order, summed int) int { return workStride(order) * (min(summed, windowWidth) + 2) }

// workStride is an odd number of cache lines, so that a row of W spreads over the cache's sets.
func workStride(order int) int { return (order+7)&^7 | 8 }

// Eliminate takes every pivot that it can, and returns their number.
// Its error is ErrNegative or that of the team's context.
func (e *Eliminator) Eliminate(work []float64) (int, error) {
	e.m, e.done, e.end = len(e.Rows), 0, 0
	e.w, e.ldw = work, workStride(e.m)
	for exhausted := false; ; {
		e.base, e.pending = e.done, e.done
		// The columns that failed stay in the window, with at least as many new ones.
		failed := 0
		if exhausted {
			failed = e.end - e.done
		}
		e.end = min(e.Summed, e.done+max(windowWidth, 2*failed))
		var err error
		exhausted, err = e.searchWindow()
		if err == nil {
			err = e.updateWindow()
		}
		if err == nil {
			err = e.updateRest()
		}
		if err != nil || exhausted && e.end == e.Summed {
			return e.done, err
		}
	}
}

// searchWindow takes pivots from the window until it has no more, or W is full.
func (e *Eliminator) searchWindow() (exhausted bool, err error) {
	untried, firstFailure := e.end, e.end // the columns from untried on have failed
	for e.done < e.end {
		if e.done >= untried {
			// A later window, if there is one, will try them again.
			if e.end < e.Summed || !worthRetrying(e.done-firstFailure, e.end-e.done, e.Summed == e.m) {
				break
			}
			untried, firstFailure = e.end, e.end
		}
		if e.done-e.base >= windowWidth {
			return false, nil
		}
		if e.Allowance < 0 {
			return false, ErrNegative
		}
		if e.done-e.pending >= max(panelWidth, (e.end-e.done)/panelWidth) {
			if err := e.updateWindow(); err != nil {
				return false, err
			}
		}
		if !e.tryPivot() {
			untried, firstFailure = untried-1, min(firstFailure, e.done)
			e.swap(e.done, untried)
			if untried%panelWidth == panelWidth-1 {
				if err := e.Team.Err(); err != nil {
					return false, err
				}
			}
		}
	}
	return true, nil
}

// tryPivot eliminates the next column alone, or with the partner that is its
// largest entry in the window, or that partner alone, whichever is the most stable.
func (e *Eliminator) tryPivot() bool {
	k, u := e.done, e.threshold
	x, first := e.current(k, 0)
	if first.atLeast(max(u, goodPivotRatio)) {
		e.takeSingle(x)
		return true
	}
	alone := first.quality()
	if alone < u && first.isNoise() {
		clear(x)
		e.takeSingle(x)
		return true
	}
	var (
		y                  []float64
		together, itsAlone float64
	)
	r := partner(x[:e.end-k], first.largest)
	if r > 0 && math.Abs(x[r]) >= u/2*first.largest { // else no pair can pass
		var second candidate
		y, second = e.current(k+r, 1)
		itsAlone, together = second.quality(), pairQuality(first, second, x[r])
		if together < max(u, goodPivotRatio) && together > 0 {
			// The block's own entries do not go into L, so the bound may have been too cautious.
			first.largest, second.largest = largestOutside(x, r), largestOutside(y, r)
			together = pairQuality(first, second, x[r])
		}
	}
	switch choose(u, alone, itsAlone, together) {
	case both:
		e.swap(k+1, k+r)
		x[1], x[r], y[1], y[r] = x[r], x[1], y[r], y[1]
		e.takePair(x, y)
	case itsPartner:
		e.swap(k, k+r)
		y[0], y[r] = y[r], y[0]
		copy(x, y)
		e.takeSingle(x)
	case itself:
		e.takeSingle(x)
	default:
		return false
	}
	return true
}

// partner returns the place of the largest entry after x[0], or 0 if all are zero.
// The analysis puts likely partners side by side, which often saves the search.
func partner(x []float64, largest float64) (place int) {
	if len(x) > 1 && math.Abs(x[1]) == largest {
		return 1
	}
	best := 0.0
	for i := 1; i < len(x); i++ {
		if v := math.Abs(x[i]); v > best {
			place, best = i, v
		}
	}
	return place
}

func largestOutside(x []float64, r int) float64 {
	return max(simd.NormInf(x[1:r]), simd.NormInf(x[r+1:]))
}

// current returns the uneliminated rows of column j, up to date, in a free column of W.
func (e *Eliminator) current(j, slot int) ([]float64, candidate) {
	k, m := e.done, e.m
	x := e.w[(k-e.base+slot)*e.ldw:][k:m]
	stored := e.Panel[j*m:][k:m]
	if j > k { // the part above the diagonal is stored as a row
		copy(x, stored)
		for i := k; i < j; i++ {
			x[i-k] = e.Panel[i*m+j]
		}
		stored = x
	}
	l := simd.Block{Rows: m - k, Cols: k - e.pending, Stride: m, Data: e.Panel[e.pending*m+k:]}
	largest := simd.SubMulVecTo(x, stored, &l, e.w[(e.pending-e.base)*e.ldw+j:], e.ldw)
	return x, candidate{x[j-k], largest}
}

// takeSingle makes the next column of L from x, the same column of W.
func (e *Eliminator) takeSingle(x []float64) {
	k, inverse := e.done, 0.0
	if x[0] != 0 {
		inverse = 1 / x[0]
	}
	simd.ScaleTo(e.Panel[k*e.m:][k:e.m], inverse, x)
	e.recordSingle(k, inverse)
	e.done++
}

func (e *Eliminator) takePair(x, y []float64) {
	k, m := e.done, e.m
	a, off, b := InvertPair(x[0], x[1], y[1])
	first, second := e.Panel[k*m:][k:m], e.Panel[(k+1)*m:][k:m]
	simd.Axpby(first, a, x, off, y)
	simd.Axpby(second, off, x, b, y)
	first[1] = 0
	e.recordPair(k, a, off, b)
	e.done += 2
}

// swap exchanges rows and columns i ≤ j of the window, and those rows of L and of W.
func (e *Eliminator) swap(i, j int) {
	if i == j {
		return
	}
	a, m := e.Panel, e.m
	e.Rows[i], e.Rows[j] = e.Rows[j], e.Rows[i]
	for c := 0; c < i*m; c += m {
		a[c+i], a[c+j] = a[c+j], a[c+i]
	}
	for c := (e.pending - e.base) * e.ldw; c < (e.done-e.base)*e.ldw; c += e.ldw {
		e.w[c+i], e.w[c+j] = e.w[c+j], e.w[c+i]
	}
	x, y := a[i*m:][:m], a[j*m:][:m]
	x[i], y[j] = y[j], x[i]
	for c := i + 1; c < j; c++ {
		x[c], a[c*m+j] = a[c*m+j], x[c]
	}
	for r := j + 1; r < m; r++ {
		x[r], y[r] = y[r], x[r]
	}
}
