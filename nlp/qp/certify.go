package qp

// A certificate is a vector whose products with the data have certain signs. Where a product
// should vanish, it must do so beside its own terms. The verdict is then exact for a problem whose
// entries differ from the user's in the tenth digit, whatever their units.

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	vanishing = 1e-10 // a sum over its terms, at which it counts as zero
	flat      = 1e-14 // the same for a curvature, whose outcome is of second order in the direction's
)

// noiseLevels are tried in turn: a candidate's entries below one, beside its largest, are taken for zeros.
var noiseLevels = [...]float64{1e-15, 1e-11, 1e-7}

// seekFlatRay returns unbounded if descent's last step holds a ray. One inverse iteration
// with the same factors strips the step of its parts that have curvature.
func (w *Workspace) seekFlatRay(ctx context.Context) outcome {
	d, s := &w.descent, &w.system
	clear(s.rhs)
	for j, h := range w.stiffness {
		s.rhs[j] = d.rho * h * s.step[j]
	}
	if end := s.solveWith(ctx, &s.backEnd, kkt.Accuracy{}); end != succeeded {
		return end
	}
	if w.holdsRay(&d.point, s.step[:w.n]) {
		return unbounded
	}
	return succeeded
}

// seekCurvedRay returns unbounded if descent's direction dx, or its part along the working set, is a ray.
// The penalty lets a step stray from the working set by δ, and each solve takes all but δ of that back.
func (w *Workspace) seekCurvedRay(ctx context.Context, dx []float64) outcome {
	const corrections = 3
	d, s := &w.descent, &w.system
	along := append(w.tangent[:0], dx...)
	w.tangent = along
	for round := 0; !w.holdsRay(&d.point, along); round++ {
		if round == corrections {
			return succeeded
		}
		misses := s.rhs[w.n:]
		clear(misses)
		for k, a := range d.activity {
			switch {
			case !a.held():
			case k < w.n:
				along[k] = 0
			default:
				misses[k-w.n], _ = w.rowTimes(k-w.n, along)
			}
		}
		_, err := kkt.Correction(ctx, &s.backEnd, s.step[:w.n], s.step[w.n:], misses, s.rhs[:w.n], kkt.Accuracy{Unrefined: true})
		if err != nil {
			return s.outcomeOf(err)
		}
		simd.Axpy(along, 1, s.step[:w.n])
	}
	return unbounded
}

// holdsRay reports whether dx, less its noise, is a ray from the weighed point p. If so it is left
// in w.ray, and the x of p in w.origin.
func (w *Workspace) holdsRay(p *point, dx []float64) bool {
	largest := w.relative(dx)
	w.direction = resize(w.direction, w.n)
	for _, level := range noiseLevels {
		for j, v := range dx {
			w.direction[j] = v / largest
			if !(math.Abs(w.direction[j]) > level*w.length[j]) {
				w.direction[j] = 0
			}
		}
		if w.isRay(p, w.direction) {
			w.ray, w.origin = append(w.ray[:0], w.direction...), append(w.origin[:0], p.v[:w.n]...)
			return true
		}
	}
	return false
}

// isRay reports whether the objective falls without end from the weighed point p along the ray,
// while no hard constraint is in its way.
func (w *Workspace) isRay(p *point, ray []float64) bool {
	var slope, doubt, bendTerms float64
	for j, move := range ray {
		if move != 0 && !math.IsInf(w.boundFacing(j, -move), 0) {
			return false
		}
		slope += p.gradient[j] * move
		doubt += (roundoff*p.forces[j] + vanishing*math.Abs(p.gradient[j])) * math.Abs(move)
		bendTerms += w.curvature[j] * move * move
	}
	for i := range w.m {
		move, terms := w.rowTimes(i, ray)
		switch k := w.n + i; {
		case math.IsInf(w.boundFacing(k, -move), 0) || math.Abs(move) <= vanishing*terms:
		case w.isHard(k):
			return false
		default:
			slope += w.penalty[k] * math.Abs(move)
		}
	}
	turn := w.work[:w.n]
	w.mulH(turn, ray)
	stray := w.tolerance * max(1, w.relative(p.v[:w.n])) // of x from a feasible point, in lengths
	for k, v := range p.v {
		if w.isHard(k) {
			stray = max(stray, 2*w.violation(k, v)/w.length[k])
		}
	}
	for j, h := range turn { // so far, the slope there may differ
		doubt += stray * math.Abs(h) * w.length[j]
	}
	bend := simd.Dot(turn, ray)
	return bend < -vanishing*bendTerms || bend <= flat*bendTerms && slope < -doubt
}

// refutes reports whether the change in the multipliers of the hard rows, less its noise, proves
// them inconsistent with the bounds. If so it is left in w.farkas.
func (w *Workspace) refutes() bool {
	d, n := &w.descent, w.n
	change, largest := w.system.step[n:], 0.0
	for i := range change {
		k := n + i
		change[i] = d.y[k] - d.estimate[k]
		if !w.isHard(k) || math.IsInf(w.boundFacing(k, change[i]), 0) {
			change[i] = 0
		}
		largest = max(largest, math.Abs(change[i])*w.length[k])
	}
	w.farkas = resize(w.farkas, w.m)
	for _, level := range noiseLevels {
		for i, y := range change {
			w.farkas[i] = y / largest
			if !(math.Abs(w.farkas[i])*w.length[n+i] > level) {
				w.farkas[i] = 0
			}
		}
		if w.isFarkas(&d.point) {
			return true
		}
	}
	w.farkas = w.farkas[:0]
	return false
}

// isFarkas reports whether y = w.farkas proves the rows inconsistent by more than the tolerance.
// With z = −Aᵀy, any x has Σ yᵢ(Ax)ᵢ + Σ zⱼxⱼ = 0. A feasible one makes that at least the same sum
// over the bounds, which must therefore not be positive. It is summed round the weighed point p.
func (w *Workspace) isFarkas(p *point) bool {
	z, terms := w.work[:w.n], w.system.rhs[:w.n]
	clear(z)
	clear(terms)
	var gap, allowance float64
	for i, y := range w.farkas {
		if k := w.n + i; y != 0 {
			gap += y * (w.boundFacing(k, y) - p.v[k])
			allowance += math.Abs(y) * (w.tolerance*p.unit[k] + roundoff*p.terms[k])
			cols, values := w.a.Row(i)
			for t, j := range cols {
				z[j] -= y * values[t]
				terms[j] += math.Abs(y * values[t])
			}
		}
	}
	for j, r := range z {
		switch bound := w.boundFacing(j, r); {
		case math.Abs(r) <= vanishing*terms[j]:
			allowance += math.Abs(r * p.v[j])
		case math.IsInf(bound, 0):
			return false
		default:
			gap += r * (bound - p.v[j])
		}
	}
	return gap > allowance
}

// confirmUnbounded ends a solve that has found a ray, by finding a feasible point for it: near the
// start, or else near where it was found, since an indefinite H makes its slope depend on that.
func (w *Workspace) confirmUnbounded(ctx context.Context) outcome {
	for range 2 {
		if end := w.project(ctx); end != succeeded {
			return end
		}
		if len(w.ray) == 0 || w.isRay(&w.best, w.ray) {
			return unbounded
		}
		copy(w.start.v, w.origin)
	}
	return stalled
}

// project makes the best point the feasible one that is nearest to the start.
func (w *Workspace) project(ctx context.Context) outcome {
	start := &w.start
	clear(start.y)
	for k := range start.activity {
		start.activity[k] = w.activityOf(k, 0)
	}
	w.keep(start)
	if w.feasible(&w.best) {
		return succeeded
	}
	h, shift, g := w.h, w.shift, w.g
	w.metric, w.pull = resize(w.metric, w.n), resize(w.pull, w.n)
	for j, length := range w.length[:w.n] {
		w.metric[j] = 1 / (length * length)
		w.pull[j] = -w.metric[j] * start.v[j]
	}
	w.h, w.system.H, w.shift, w.g = nil, nil, w.metric, w.pull
	w.findUnits()
	w.keep(start)
	end := w.descend(ctx, math.MaxInt)
	w.h, w.shift, w.g = h, shift, g
	w.findUnits()
	clear(w.best.y)
	w.keep(&w.best)
	return end
}

// boundFacing returns the bound of constraint k that a multiplier of the sign of y belongs to.
func (q *program) boundFacing(k int, y float64) float64 {
	if y > 0 {
		return q.lower[k]
	}
	return q.upper[k]
}
