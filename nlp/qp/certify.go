package qp

// The phases find the candidates for proofs, and package verdict checks them.

import (
	"context"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
)

// seekFlatRay returns unbounded if descent's last step holds a ray. One inverse iteration
// with the same factors strips the step of its parts that have curvature.
func (w *solver) seekFlatRay(ctx context.Context) outcome {
	d, s := &w.descent, &w.system
	clear(s.rhs)
	for j, h := range w.Stiffness {
		s.rhs[j] = d.rho * h * s.step[j]
	}
	if end := s.solveWith(ctx, &s.backEnd, kkt.Accuracy{}); end != succeeded {
		return end
	}
	if w.holdsRay(&d.point, s.step[:w.N]) {
		return unbounded
	}
	return succeeded
}

// seekCurvedRay returns unbounded if descent's direction dx, or its part along the working set, is a ray.
// The penalty lets a step stray from the working set by δ, and each solve takes all but δ of that back.
func (w *solver) seekCurvedRay(ctx context.Context, dx []float64) outcome {
	const corrections = 3
	d, s := &w.descent, &w.system
	along := append(w.tangent[:0], dx...)
	w.tangent = along
	for round := 0; !w.holdsRay(&d.point, along); round++ {
		if round == corrections {
			return succeeded
		}
		misses := s.rhs[w.N:]
		clear(misses)
		for k, a := range d.activity {
			switch {
			case !a.held():
			case k < w.N:
				along[k] = 0
			default:
				misses[k-w.N], _ = w.RowTimes(k-w.N, along)
			}
		}
		_, err := kkt.Correction(ctx, &s.backEnd, s.step[:w.N], s.step[w.N:], misses, s.rhs[:w.N], kkt.Accuracy{Unrefined: true})
		if err != nil {
			return s.outcomeOf(err)
		}
		simd.Axpy(along, 1, s.step[:w.N])
	}
	return unbounded
}

// holdsRay reports whether dx, less its noise, is a ray from the weighed point p. If so it is left
// in w.ray, and the x of p in w.origin.
func (w *solver) holdsRay(p *point, dx []float64) bool {
	if !w.prover.Unbounded(&w.Program, w.site(p), dx, w.tolerance) {
		return false
	}
	w.ray, w.origin = append(w.ray[:0], w.prover.Ray...), append(w.origin[:0], p.v[:w.N]...)
	return true
}

// refutes reports whether the weights y prove the hard rows inconsistent with the bounds, at the weighed point p. If so they are left in w.farkas.
func (w *solver) refutes(p *point, y []float64) bool {
	if !w.prover.Infeasible(&w.Program, w.site(p), y) {
		return false
	}
	w.farkas = append(w.farkas[:0], w.prover.Farkas...)
	return true
}

// site returns the weighed point p as the place of a proof.
func (w *solver) site(p *point) verdict.Site {
	simd.ScaleTo(w.work, w.tolerance, p.unit)
	return verdict.Site{V: p.v, Allowed: w.work, Gradient: p.gradient, Forces: p.forces}
}

// confirmUnbounded ends a solve that has found a ray, by finding a feasible point for it: near the
// start, or else near where it was found, since an indefinite H makes its slope depend on that.
func (w *solver) confirmUnbounded(ctx context.Context) outcome {
	for range 2 {
		if end := w.project(ctx); end != succeeded {
			return end
		}
		if len(w.ray) == 0 || w.prover.IsRay(&w.Program, w.site(w.weighedBest()), w.ray, w.tolerance) {
			return unbounded
		}
		copy(w.start.v, w.origin)
	}
	return stalled
}

// project makes the best point the feasible one that is nearest to the start.
func (w *solver) project(ctx context.Context) outcome {
	start := &w.start
	clear(start.y)
	for k := range start.activity {
		start.activity[k] = w.activityOf(k, 0)
	}
	w.keep(start)
	if w.feasible(w.weighedBest()) {
		return succeeded
	}
	h, shift, g := w.H, w.Shift, w.G
	w.metric, w.pull = resize(w.metric, w.N), resize(w.pull, w.N)
	for j, length := range w.Length[:w.N] {
		w.metric[j] = 1 / (length * length)
		w.pull[j] = -w.metric[j] * start.v[j]
	}
	w.H, w.system.H, w.Shift, w.G = nil, nil, w.metric, w.pull
	w.FindUnits()
	w.judge.fitted = false
	w.keep(start)
	end := w.solveCold(ctx)
	w.H, w.Shift, w.G = h, shift, g
	w.FindUnits()
	w.judge.fitted = false
	clear(w.best.y)
	w.keep(&w.best)
	return end
}
