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
)

const (
	flatCurvature = 1e-6 // of a variable's own: a factorization under the usual δ may round away so much
	maxNudges     = 4    // from one point: two directions, each both ways
	nudgeSize     = 0.01 // of a variable's size: far above the tolerance, and still near
)

// leaveSaddles goes on from the best point, which is stationary, until no way down is found.
func (w *Workspace) leaveSaddles(ctx context.Context) error {
	for nudges := 0; nudges < maxNudges; nudges++ {
		if err := w.checkCurvature(ctx); err != errNonconvex {
			if setback(err) {
				return nil
			}
			return err
		}
		w.saddle.resize(w.n, w.m)
		w.saddle.copyFrom(&w.best)
		w.ceiling = w.objective(&w.best)
		w.nudge(nudges)
		switch err := w.search(ctx); {
		case err == errUnbounded:
			w.start.copyFrom(&w.saddle)
			return err
		case err == nil && w.isLower():
			nudges = -1
		case err == nil || setback(err):
			w.keep(&w.saddle)
		default:
			w.keep(&w.saddle)
			return err
		}
	}
	return nil
}

// checkCurvature returns errNonconvex if the best point may be a saddle, and sets w.minimizer if it is none.
// It leaves that point in w.start, with the constraints that hold it as the working set.
func (w *Workspace) checkCurvature(ctx context.Context) error {
	s := &w.system
	if w.minimizer = w.convex(); w.minimizer {
		return nil
	}
	w.start.copyFrom(&w.best)
	inertia := kkt.AbilitiesOf(s.backEnd).InertiaReporter != nil
	if released := w.releaseIdle(&w.start, &w.best); inertia && w.factorized && !released {
		w.minimizer = true
		return nil
	}
	w.holdWorkingSet(&w.start, flatCurvature, usualProximity)
	err := s.prepare(ctx)
	if err == nil && !inertia { // an iterative back end meets negative curvature only in a solve
		clear(s.rhs)
		vector.Scatter(s.rhs[:w.n], 0)
		err = s.solve(ctx, kkt.Accuracy{})
	}
	w.minimizer = err == nil && inertia
	return err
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
func (w *Workspace) nudge(attempt int) {
	start, moves := &w.start, w.work[:w.n]
	vector.Scatter(moves, uint64(attempt/2))
	for j, move := range moves {
		if start.activity[j].held() {
			continue
		}
		x := start.v[j]
		if move *= nudgeSize * min(max(math.Abs(x), w.length[j]), w.upper[j]-w.lower[j]); attempt%2 == 1 {
			move = -move
		}
		if w.violation(j, x+move) > 0 {
			move = -move
		}
		start.v[j] += move
	}
	w.evaluate(start)
	w.keep(start)
}

// isLower reports whether the best point is below the ceiling, by more than its errors explain.
func (w *Workspace) isLower() bool {
	doubt := 0.0
	for j, forces := range w.best.forces {
		doubt += forces * math.Abs(w.best.v[j])
	}
	return w.objective(&w.best) < w.ceiling-min(w.tolerance, vanishing)*doubt
}
