package qp

// The method of multipliers. For estimates ȳ and a parameter δ, the augmented Lagrangian
//
//	φ(x) = ½xᵀHx + gᵀx + Σₖ (piecewise quadratic in (Kx)ₖ)
//
// has the gradient Hx + g − Kᵀy(x), where yₖ(x) is the nearest admissible multiplier to
//
//	pullₖ = ȳₖ + (bound − (Kx)ₖ)/δₖ.
//
// Newton's method with an exact line search minimizes φ in finitely many steps; then
// ȳ ← y(x), and δ falls. Under a large δ many constraints change in one step, and under
// a small one the working set is exact. Because φ falls at every step, negative
// curvature needs only a shift of the Newton matrix.

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
)

const (
	firstDelta, leastDelta = 1e-2, 1e-14
	penaltyCut             = 1e-4 // of δ, where it cannot hold x against negative curvature
	farReach               = 1e12 // times the size of x: negative curvature that leads so far, along no ray, has broken through a constraint
	maxUpdates             = 40   // of the multipliers
	maxIdleSteps           = 30   // Newton steps in a row that leave the working set as it is
)

type descent struct {
	point     // y holds ȳ on the working set
	delta     float64
	rho       float64 // keeps the Newton matrix regular
	shift     float64 // that the last Newton matrix needed beyond ρ, to be convex
	corrector kkt.Corrector
	drifting  bool // only ρ kept the last direction finite
	budget    int  // the Newton steps that are left

	direction            []float64 // dx, which outlasts further solves
	origin               []float64 // where this minimization began
	estimate             []float64 // ȳ
	pullLower, pullUpper []float64
	// An elastic row counts as hard until its multiplier first reaches its penalty. Until
	// then its limit is infinite, so that Newton's method sees it from an infeasible start.
	limit []float64
	rate  []float64  // how fast each pull falls along the direction
	tried []Activity // the last working set that was handed to exchange
	kinks kinkHeap
}

func (d *descent) begin(q *program, from *point) {
	size := q.N + q.M
	d.resize(q.N, q.M)
	for _, v := range [...]*[]float64{&d.origin, &d.direction, &d.estimate, &d.pullLower, &d.pullUpper, &d.limit, &d.rate} {
		*v = resize(*v, size)
	}
	d.tried, d.kinks = resize(d.tried, size), resize(d.kinks, 4*size)
	d.copyFrom(from)
	copy(d.estimate, d.y)
	fill(d.limit, math.Inf(1))
	fill(d.tried, -1)
	d.delta, d.rho, d.shift = firstDelta, usualProximity, 0
	d.corrector.Reset()
}

// shifted reports whether the last Newton matrix had negative curvature.
func (d *descent) shifted() bool { return d.shift > 0 }

// descend runs the method of multipliers from the start, for at most so many Newton steps.
func (w *solver) descend(ctx context.Context, budget int) outcome {
	d := &w.descent
	d.begin(&w.program, &w.start)
	d.budget = budget
	for range maxUpdates {
		copy(d.origin, d.v)
		steps, end := w.minimize(ctx)
		if end == weakPenalty {
			if d.delta == leastDelta {
				break
			}
			copy(d.v, d.origin)
			d.delta = max(d.delta*penaltyCut, leastDelta)
			continue
		}
		if end != succeeded {
			return end
		}
		change := w.system.step[w.N:]
		simd.Axpby(change, 1, d.y[w.N:], -1, d.estimate[w.N:])
		if w.refutes(&d.point, change) {
			w.keep(&d.point)
			return infeasible
		}
		w.updateEstimates()
		if !slices.Equal(d.activity, d.tried) && (steps <= 2 || w.N+w.M <= smallProblem) {
			copy(d.tried, d.activity)
			if end := w.exchange(ctx, &d.point, 1); !end.isSetback() {
				return end
			}
		}
		if w.offer(&d.point) {
			return succeeded
		}
		d.delta /= 10
		if steps <= 3 {
			d.delta /= 10
		}
		d.delta = max(d.delta, leastDelta)
	}
	return stalled
}

// updateEstimates sets ȳ ← y(x), and releases the elastic rows that have reached their penalties.
func (w *solver) updateEstimates() {
	d := &w.descent
	for k, y := range d.y {
		if math.Abs(y) >= w.Penalty[k] {
			d.activity[k] = w.activityOf(k, y)
			d.y[k] = w.admissible(k, d.activity[k], y)
		}
	}
	copy(d.estimate, d.y)
}

// minimize takes Newton steps on φ, and leaves y(x) in y.
func (w *solver) minimize(ctx context.Context) (steps int, end outcome) {
	d := &w.descent
	w.MulA(d.v)
	for k, v := range d.v {
		if math.Abs(d.estimate[k]) >= w.Penalty[k] {
			d.limit[k] = w.Penalty[k]
		}
		// From here on the pulls follow the steps. To divide by δ again would magnify the rounding in Kx.
		delta := d.delta * w.Compliance[k]
		d.pullLower[k], d.pullUpper[k] = d.estimate[k]+(w.Lower[k]-v)/delta, d.estimate[k]+(w.Upper[k]-v)/delta
	}
	w.classify()
	dx, farthest := d.direction[:w.N], farReach*max(1, w.Relative(d.v[:w.N]))
	for idle := 0; idle < maxIdleSteps; {
		d.budget--
		if d.budget < 0 {
			return steps, stalled
		}
		if end := w.newtonDirection(ctx); end != succeeded {
			return steps, end
		}
		copy(dx, w.system.step)
		alpha := w.searchLine()
		if d.shifted() && w.unobstructed() {
			if end := w.seekCurvedRay(ctx, dx); end != succeeded {
				return steps, end
			}
		}
		if reach := w.Relative(d.v[:w.N]) + alpha*w.Relative(dx); d.shifted() && !(reach < farthest) {
			return steps, weakPenalty
		}
		steps++
		simd.Axpy(d.v[:w.N], alpha, dx)
		simd.Axpy(d.pullLower, -alpha, d.rate)
		simd.Axpy(d.pullUpper, -alpha, d.rate)
		if d.drifting && alpha > 0.1 {
			if end := w.seekFlatRay(ctx); end != succeeded {
				return steps, end
			}
		}
		changed := w.classify()
		if w.minimized() {
			break
		}
		idle++
		if changed {
			idle = 0
		}
		if d.drifting && alpha == 1 || !d.shifted() && idle > 1 { // ρ holds the steps back
			if d.rho > leastProximity {
				d.rho /= proximityStep
			} else if idle > 1 {
				break
			}
		}
	}
	return steps, succeeded
}

// unobstructed reports whether the direction leads towards no hard constraint, outside the working set.
func (w *solver) unobstructed() bool {
	d := &w.descent
	noise := verdict.NoisyEntry * w.Relative(w.system.step[:w.N])
	for k, rate := range d.rate {
		move := rate * d.delta * w.Compliance[k]
		if !d.activity[k].held() && w.IsHard(k) && math.Abs(move) > noise*w.Length[k] && !math.IsInf(w.BoundFacing(k, -move), 0) {
			return false
		}
	}
	return true
}

// classify sets the working set and y(x) from the pulls, and reports whether the working set changed.
func (w *solver) classify() (changed bool) {
	d := &w.descent
	for k, old := range d.activity {
		a, y := Inactive, 0.0
		switch lower, upper, limit := d.pullLower[k], d.pullUpper[k], d.limit[k]; {
		case lower > limit:
			a, y = Below, limit
		case upper < -limit:
			a, y = Above, -limit
		case w.IsEquality(k):
			a, y = Equality, lower
		case lower > 0:
			a, y = AtLower, lower
		case upper < 0:
			a, y = AtUpper, upper
		}
		d.activity[k], d.y[k], changed = a, y, changed || a != old
	}
	return changed
}

// minimized evaluates the iterate, and reports whether ∇φ is negligible, or small beside
// the violation that the next multipliers will correct.
func (w *solver) minimized() bool {
	d := &w.descent
	w.evaluate(&d.point)
	w.weigh(&d.point)
	var largest, scaled, violation float64
	for j, r := range d.reduced {
		slope := max(0, math.Abs(r-d.y[j])-roundoff*(d.forces[j]+math.Abs(d.y[j])))
		largest, scaled = max(largest, slope/d.unit[j]), max(scaled, slope*slope*w.Compliance[j])
	}
	for k, y := range d.y {
		move := d.delta * (y - d.estimate[k])
		violation = max(violation, move*move*w.Compliance[k])
	}
	return largest <= 0.1*w.tolerance || !d.shifted() && scaled <= 1e-4*violation
}

// newtonDirection solves for the step, and sets the rates. It works with ȳ, not y(x), on
// the rows of the working set, which keeps 1/δ out of their right-hand side.
func (w *solver) newtonDirection(ctx context.Context) outcome {
	d, s, n := &w.descent, &w.system, w.N
	for k := n; k < len(d.y); k++ {
		s.weights[k], s.rhs[k] = rigid*w.Compliance[k], 0
		if d.activity[k].held() {
			s.weights[k] = d.delta * w.Compliance[k]
			s.rhs[k], d.y[k] = s.weights[k]*(d.y[k]-d.estimate[k]), d.estimate[k]
		}
	}
	w.evaluate(&d.point)
	simd.Axpby(s.rhs[:n], 1, d.y[:n], -1, d.reduced)
	for j, h := range w.Stiffness {
		s.sigma[j] = w.Shift[j]
		if d.activity[j].held() {
			s.sigma[j] += h / d.delta
		}
	}
	// The penalty belongs to φ, so the corrector must not change it. It raises no δ as large as 1.
	clear(s.SigmaY)
	copy(s.weights, w.Stiffness)
	s.Rho, s.Delta = d.rho, 1
	end := s.solveShifted(ctx, &d.corrector)
	if end == succeeded && d.rho < usualProximity && s.Rho > d.rho {
		// The fault may be that of a ρ which was lowered into rounding, and no sign of negative curvature.
		d.rho = usualProximity
		d.corrector.Reset()
		s.Rho = d.rho
		end = s.solveShifted(ctx, &d.corrector)
	}
	if end == succeeded {
		end = s.solveWith(ctx, &s.backEnd, kkt.Accuracy{})
	}
	if end != succeeded {
		return end
	}
	d.shift = s.Rho - d.rho
	copy(d.rate, s.step[:n])
	w.MulA(d.rate)
	for k, a := range d.activity {
		if k >= n && a.held() {
			d.rate[k] = s.rhs[k]/s.weights[k] - s.step[k]
		} else {
			d.rate[k] /= d.delta * w.Compliance[k]
		}
	}
	return succeeded
}
