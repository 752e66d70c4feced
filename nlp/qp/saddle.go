package qp

// A stationary point is a minimizer if H has no negative curvature along the constraints whose
// multipliers hold it, which the inertia of that working set shows. If it has, the point is moved
// a little, and descent leads away. Constraints that only touch the point may bar every such way.
// To decide that is NP-hard, so a few moves are tried, and the result says what was verified.

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	flatCurvature = 1e-6  // of a variable's own: a factorization under the usual δ may round away so much
	clearFall     = 1e-10 // of the objective's terms: a fall that no solve's error explains
	maxNudges     = 4     // from one point: two directions, each both ways
	nudgeSize     = 0.01  // of a variable's size: far above the tolerance, and still near
)

// leaveSaddles goes on from the best point, which is stationary, until no way down is found.
func (w *solver) leaveSaddles(ctx context.Context) outcome {
	for nudges := 0; nudges < maxNudges; nudges++ {
		if end := w.checkCurvature(ctx); end != nonconvex {
			if end.isSetback() {
				return succeeded
			}
			return end
		}
		w.saddle.resize(w.N, w.M)
		w.saddle.copyFrom(&w.best)
		w.ceiling = w.objective(&w.best)
		w.nudge(nudges)
		end := w.search(ctx)
		if end == succeeded && w.isLower() && w.oppositeIsRay() {
			end = unbounded
		}
		switch {
		case end == unbounded:
			w.start.copyFrom(&w.saddle)
			return end
		case end == succeeded && w.isLower():
			nudges = -1
		case end == succeeded || end.isSetback():
			w.keep(&w.saddle)
		default:
			w.keep(&w.saddle)
			return end
		}
	}
	return succeeded
}

// oppositeIsRay reports whether a ray leads from the saddle directly away from the best point.
// Negative curvature leads down both ways, and a nudge may have taken the one that a constraint stops.
func (w *solver) oppositeIsRay() bool {
	w.evaluate(&w.saddle)
	w.weigh(&w.saddle)
	away := w.system.step[:w.N]
	copy(away, w.saddle.v)
	simd.Axpy(away, -1, w.best.v[:w.N])
	return w.holdsRay(&w.saddle, away)
}

// checkCurvature returns nonconvex if the best point may be a saddle, and sets w.minimizer if it is none.
// It leaves that point in w.start, with the constraints that hold it as the working set.
func (w *solver) checkCurvature(ctx context.Context) outcome {
	s := &w.system
	w.minimizer = w.Convex()
	if w.minimizer {
		return succeeded
	}
	w.start.copyFrom(&w.best)
	inertia := kkt.AbilitiesOf(&s.backEnd).InertiaReporter != nil
	if released := w.releaseIdle(&w.start, w.weighedBest()); inertia && w.factorized && !released {
		w.minimizer = true
		return succeeded
	}
	w.holdWorkingSet(&w.start, flatCurvature, usualProximity)
	end := s.prepareHeld(ctx)
	if end == succeeded && !inertia { // an iterative back end meets negative curvature only in a solve
		clear(s.rhs)
		vector.Scatter(s.rhs[:w.N], 0)
		end = s.solveHeld(ctx)
	}
	w.minimizer = end == succeeded && inertia
	return end
}

// releaseIdle takes the inequalities with slight multipliers out of the working set of p, and reports
// whether there were any. They are judged by the units of the weighed point at.
func (q *program) releaseIdle(p, at *point) (released bool) {
	for k, a := range p.activity {
		if (a == AtLower || a == AtUpper) && q.slight(at, k, negligible*p.y[k]) {
			p.activity[k], p.y[k], released = Inactive, 0, true
		}
	}
	return released
}

// nudge moves the free variables of the start, within their bounds, and makes it the best point.
func (w *solver) nudge(attempt int) {
	start, moves := &w.start, w.work[:w.N]
	vector.Scatter(moves, uint64(attempt/2))
	for j, move := range moves {
		if start.activity[j].held() {
			continue
		}
		x := start.v[j]
		move *= nudgeSize * min(max(math.Abs(x), w.Length[j]), w.Upper[j]-w.Lower[j])
		if attempt%2 == 1 {
			move = -move
		}
		if w.Violation(j, x+move) > 0 {
			move = -move
		}
		start.v[j] += move
	}
	w.evaluate(start)
	w.keep(start)
}

// isLower reports whether the best point is below the ceiling, by more than its errors explain.
func (w *solver) isLower() bool {
	doubt := 0.0
	for j, forces := range w.best.forces {
		doubt += forces * math.Abs(w.best.v[j])
	}
	return w.objective(&w.best) < w.ceiling-min(w.tolerance, clearFall)*doubt
}
