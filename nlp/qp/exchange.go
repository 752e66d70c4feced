package qp

// The primal-dual active-set method. On a working set W, with r the residuals of
// stationarity and of the constraints in W, the proximal step
//
//	[ H + ρ   Aᵂᵀ ] [  dx ]      [ r_dual   ]
//	[  Aᵂ     −δ  ] [ −dy ] = −  [ r_primal ]
//
// exists however dependent the rows or singular H. Repeated with the same factors, it
// converges to the exact solution on W that is nearest to where it began. Then every
// violated constraint enters W, and every multiplier of the wrong sign leaves it.

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/verdict"
)

const (
	coldExchanges = 25   // working sets tried from the start, while they keep improving
	improvement   = 0.7  // the factor by which the number of changes must fall
	solvable      = 1e-4 // a larger residual shows a working set without a solution
	manyChanges   = 200  // more are a wholesale change
	patience      = 2    // working sets in a row that may fail to improve

	// ρ and δ, in the program's units.
	usualProximity, leastProximity = 1e-10, 1e-22
	roughProximity                 = 1e-7
	tightProximity                 = 1e-16
	proximityStep                  = 1e3

	noticeableGain = 1e-6 // a missed gain that is worth a factorization
	maxRefinements = 10
	contraction    = 0.25 // the least gain that earns another refinement
	negligible     = 1e-3 // the fraction of the tolerance that is as good as zero
)

type exchanger struct {
	point
	rho, delta float64 // kept from solve to solve
}

// exchange tries up to rounds working sets, of which that of from is the first.
func (w *solver) exchange(ctx context.Context, from *point, rounds int) outcome {
	e := &w.exchanger
	e.resize(w.N, w.M)
	e.copyFrom(from)
	if e.rho == 0 {
		e.reset()
	}
	mayRefine, fewest, misses := true, math.MaxInt, 0
	for changes := 0; rounds > 0; {
		// A set that has just changed wholesale may hold many dependent rows. Under a tiny δ
		// their pivots would all be delayed, and fill the factors.
		rough := changes > manyChanges && e.delta < roughProximity
		delta := e.delta
		if rough {
			delta = roughProximity
		}
		residual, end := w.solveOnWorkingSet(ctx, delta, w.tolerance)
		switch {
		case end != succeeded && e.raise(end):
			mayRefine = false
			continue
		case end != succeeded:
			e.reset()
			return end
		case w.offer(&e.point):
			w.polish(ctx, delta)
			w.factorized = true
			return w.checkDescent()
		}
		changes = w.revise(&e.point)
		switch {
		case changes == 0 && rough:
			continue
		case changes == 0 && w.holdsRay(&e.point, w.system.step[:w.N]):
			return unbounded
		case changes == 0:
			if !mayRefine || !e.lessen(residual, w.tolerance) {
				e.reset()
				return stalled
			}
			continue
		case w.overdetermined(&e.point):
			return stalled
		case float64(changes) <= improvement*float64(fewest) && residual.Max() <= solvable:
			fewest, misses = changes, 0
		default:
			misses++
			if misses > patience {
				return stalled
			}
		}
		rounds--
		// A wrong working set may have sent x or y far along a null direction. The next starts afresh.
		copy(e.v, from.v)
		for k, a := range e.activity {
			e.y[k] = w.admissible(k, a, from.y[k])
		}
	}
	return stalled
}

// polish goes on from a solution under ever smaller δ, while its rows' misses still show in the objective.
// They do under the huge multipliers of nearly dependent rows. Whatever fails, the last solution stands.
func (w *solver) polish(ctx context.Context, delta float64) {
	for w.missedGain(&w.best) > max(w.tolerance, noticeableGain) && delta > leastProximity {
		delta /= proximityStep
		if _, end := w.solveOnWorkingSet(ctx, delta, 0); end != succeeded || !w.offer(&w.exchanger.point) {
			return
		}
	}
}

func (e *exchanger) reset() { e.rho, e.delta = usualProximity, usualProximity }

// raise raises the proximal terms if end may come of their being lost in rounding, and reports whether it did.
func (e *exchanger) raise(end outcome) bool {
	switch least := min(e.rho, e.delta); {
	case end == nonconvex && e.rho < usualProximity:
		e.rho = usualProximity
	case end == singular && least <= usualProximity:
		floor := max(usualProximity, least*proximityStep)
		e.rho, e.delta = max(e.rho, floor), max(e.delta, floor)
	default:
		return false
	}
	return true
}

// overdetermined reports whether far more inequality rows are held than there are
// variables. Such a guess is wrong, and slow to factorize.
func (q *program) overdetermined(p *point) bool {
	held := 0
	for _, a := range p.activity[q.N:] {
		if a == AtLower || a == AtUpper {
			held++
		}
	}
	return held > 2*q.N+smallProblem
}

// lessen lowers the proximal term that keeps a residual from converging, and reports whether it could.
func (e *exchanger) lessen(residual verdict.Residuals, tolerance float64) bool {
	lowered := false
	if residual.Primal > negligible*tolerance && e.delta > leastProximity {
		e.delta, lowered = e.delta/proximityStep, true
	}
	if residual.Dual > negligible*tolerance && e.rho > leastProximity {
		e.rho, lowered = e.rho/proximityStep, true
	}
	return lowered
}

// checkDescent rejects a stationary point that is worse than a feasible start, to which
// exchanges can jump on a nonconvex problem.
func (w *solver) checkDescent() outcome {
	rise := w.objective(&w.best) - w.ceiling
	if !(rise > 0) {
		return succeeded
	}
	// A convex objective is above its tangent at a stationary point. Only negative
	// curvature between the two points can make that point the worse one.
	bend, size := 0.0, 0.0
	for j, g := range w.best.gradient {
		dx := w.best.v[j] - w.start.v[j]
		bend += dx * (g - w.start.gradient[j])
		size += roundoff * math.Abs(dx) * (w.best.forces[j] + w.start.forces[j])
	}
	if bend >= -size || rise <= w.tolerance*math.Abs(w.ceiling) {
		return succeeded
	}
	w.keep(&w.start)
	return nonconvex
}

// solveOnWorkingSet factorizes once, and takes proximal steps while they pay. It returns
// the residuals that remain beyond rounding.
func (w *solver) solveOnWorkingSet(ctx context.Context, delta, tolerance float64) (verdict.Residuals, outcome) {
	e, s := &w.exchanger, &w.system
	w.holdWorkingSet(&e.point, e.rho, delta)
	if end := s.prepareHeld(ctx); end != succeeded {
		return verdict.Residuals{}, end
	}
	w.loadResiduals(&e.point)
	var residual verdict.Residuals
	slow := false
	for round := range maxRefinements {
		if end := s.solveHeld(ctx); end != succeeded {
			return residual, end
		}
		before, t := residual.Max(), 1.0
		if slow {
			t = w.extrapolation()
		}
		copy(w.work, s.step)
		w.advance(t)
		if round == 0 { // later steps are too short to change the units
			w.pose(&e.point)
			w.takeUnits(&e.point)
		}
		residual = w.residualSizes(&e.point)
		stagnant := round > 0 && t == 1 && !(residual.Max() < contraction*before)
		if residual.Max() <= negligible*tolerance || stagnant && (slow || residual.Primal <= tolerance || residual.Primal > solvable) {
			break
		}
		slow = stagnant
	}
	return residual, succeeded
}

// advance moves by t times the system's step, within the working set, and loads the new residuals.
func (w *solver) advance(t float64) {
	e := &w.exchanger
	for k, a := range e.activity {
		switch {
		case k < w.N && !a.held():
			e.v[k] += t * w.system.step[k]
		case k >= w.N && a.held():
			e.y[k] += t * w.system.step[k]
		}
	}
	w.loadResiduals(&e.point)
}

// extrapolation returns the sum of the series that the system's step begins, over that step, given the one
// before in w.work (Aitken's process); or 1 if they show no such series. Nearly dependent rows may need a δ below
// what a factorization can resolve. Under a larger one the steps in y are too short, but all point the same way.
func (w *solver) extrapolation() float64 {
	var last, fall, change, noise float64
	for k := w.N; k < len(w.work); k++ {
		if e := &w.exchanger; e.activity[k].held() {
			c, before := w.Compliance[k], w.work[k]
			d, rounding := before-w.system.step[k], roundoff*e.terms[k]/(w.system.Delta*c)
			last, fall, change, noise = last+c*before*before, fall+c*before*d, change+c*d*d, max(noise, c*rounding*rounding)
		}
	}
	if fall > 0 && change > noise && fall*fall > (1-contraction*contraction)*last*change {
		return last / fall
	}
	return 1
}

// holdWorkingSet sets the system for the working set of p, and puts p on the bounds that it holds.
func (w *solver) holdWorkingSet(p *point, rho, delta float64) {
	s := &w.system
	s.Rho, s.Delta = rho, delta
	copy(s.SigmaX, w.Shift)
	clear(s.SigmaY)
	for j, a := range p.activity[:w.N] {
		s.held.Variables[j], s.weights[j] = a.held(), w.Stiffness[j]
		if a.held() {
			p.v[j] = w.bound(j, a)
		} else if w.Curvature[j] > 0 {
			// A variable's own curvature, however slight, must outweigh ρ.
			s.weights[j] = min(w.Stiffness[j], w.Curvature[j])
		}
	}
	for i, a := range p.activity[w.N:] {
		k := w.N + i
		s.held.Rows[i], s.weights[k] = a.held(), w.Compliance[k]
		if !a.held() {
			p.y[k] = w.admissible(k, a, 0)
		}
	}
}

// loadResiduals evaluates p, sets its z, and makes its residuals on the working set the
// system's right-hand side.
func (w *solver) loadResiduals(p *point) {
	w.evaluate(p)
	rhs := w.system.rhs
	for k, a := range p.activity {
		switch {
		case k < w.N && a.held():
			rhs[k], p.y[k] = 0, p.reduced[k]
		case k < w.N:
			rhs[k], p.y[k] = -p.reduced[k], 0
		case a.held():
			rhs[k] = w.bound(k, a) - p.v[k]
		default:
			rhs[k] = 0
		}
	}
}

// residualSizes returns those of the loaded residuals beyond rounding, in the units of p.
func (w *solver) residualSizes(p *point) (size verdict.Residuals) {
	for k, r := range w.system.rhs {
		switch {
		case r == 0:
		case k < w.N:
			size.Dual = max(size.Dual, p.beyondRounding(k, r))
		default:
			size.Primal = max(size.Primal, p.beyondRounding(k, r))
		}
	}
	return size
}

// revise corrects the working set of an evaluated point, and returns the number of changes.
func (w *solver) revise(p *point) (changes int) {
	dropped := false
	for k, a := range p.activity {
		if next := w.successor(p, k); next != a && !next.violated() {
			p.activity[k], dropped = next, dropped || next == Inactive
			changes++
		}
	}
	// An inconsistent working set has huge multipliers. While it can shed a constraint,
	// they are no sign that an elastic row must be given up.
	for k := w.N; k < len(p.y) && !dropped; k++ {
		if next := w.successor(p, k); next.violated() && p.activity[k].held() {
			p.activity[k] = next
			changes++
		}
	}
	return changes
}

// successor returns the activity that the value and the multiplier of constraint k call for.
func (q *program) successor(p *point, k int) Activity {
	a, v, y, noise := p.activity[k], p.v[k], p.y[k], roundoff*p.terms[k]
	switch {
	case a.held():
		if fit := q.admissible(k, a, y); y != fit && !q.slight(p, k, y-fit) || math.Abs(y) > 2*q.Penalty[k] {
			return q.activityOf(k, fit)
		}
	case a == Inactive && v < q.Lower[k]-noise, a == Below && v > q.Lower[k]+noise:
		return q.holding(k, AtLower)
	case a == Inactive && v > q.Upper[k]+noise, a == Above && v < q.Upper[k]-noise:
		return q.holding(k, AtUpper)
	}
	return a
}

// holding returns the activity of constraint k on the given side.
func (q *program) holding(k int, side Activity) Activity {
	if q.IsEquality(k) {
		return Equality
	}
	return side
}
