package qp

// Mehrotra's predictor-corrector method, with the proximal terms of the other phases.
//
// Every inequality is a pair (t, z) > 0 whose product is driven to zero. With σ = ±1, a
// side of constraint k has the gap t = σ(ṽₖ − bound) and adds σz to yₖ. An elastic has
// the stretch t, which adds σt to ṽₖ = (Kx)ₖ + Σσt, and z = penalty − σyₖ. Eliminating
// the pairs leaves, for each constraint, two springs in series:
//
//	dy = force − S·dṽ          S = Σ z/t over its sides
//	dṽ = K·dx + E·dy + offset  E = Σ t/z over its elastics
//
// So a bound adds S to Σx, and a row has Σy = 1/S + E. An equality has S = ∞.

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	maxInteriorSteps = 150
	maxShortSteps    = 5     // in a row, before the phase gives up
	shortStep        = 0.05  // a fraction of the Newton step
	interiorDelta    = 1e-13 // δ, in the program's units
	firstCrossover   = 1e-7  // the fall in μ and in the residuals at which the active set is first guessed
	lastCrossover    = 1e-24
)

type pair struct {
	k        int
	sign     float64
	t, z     float64
	dt, dz   float64
	residual float64 // of the equation that defines a side's t, or an elastic's z
	change   float64 // that the step should make in t·z
}

type interior struct {
	point
	pairs           []pair
	sides, elastics []pair // the two halves of pairs
	rho, delta      float64
	convexifier
	alpha float64 // the last step length

	stretched     []float64 // ṽ
	spring, give  []float64 // S and E
	force, offset []float64
	move          []float64 // dṽ
}

// followPath runs the interior method until an active set that it suggests is the solution's.
func (w *Workspace) followPath(ctx context.Context) error {
	// The steps are short if μ starts below the products at the solution. That is so when
	// elastic rows end up violated, and then their penalties give the right size.
	mu, elastic := w.firstMu()
	if !slices.ContainsFunc(w.start.activity, Activity.violated) {
		if err := w.followPathFrom(ctx, mu, mu); err != errShortSteps {
			return err
		}
	}
	if err := w.followPathFrom(ctx, mu, max(1e4*mu, elastic)); err != errShortSteps {
		return err
	}
	return errStalled
}

// firstMu returns a μ as large as the residuals at the start, and the largest cost of an elastic row there.
func (w *Workspace) firstMu() (mu, elastic float64) {
	mu = 1e-30
	for k, v := range w.start.v {
		violation := w.violation(k, v)
		if mu = max(mu, violation*min(violation/w.compliance[k], w.penalty[k])); k < w.n {
			mu = max(mu, w.start.gradient[k]*w.start.gradient[k]*w.compliance[k])
		} else if !w.isHard(k) {
			elastic = max(elastic, violation*w.penalty[k])
		}
	}
	return mu, elastic
}

func (w *Workspace) followPathFrom(ctx context.Context, natural, mu float64) error {
	in := &w.interior
	w.beginPath(natural, mu)
	if len(in.pairs) == 0 {
		return errStalled
	}
	first, infeasibility, crossover, short := in.gap(0, 0), 1.0, firstCrossover, 0
	for range maxInteriorSteps {
		alpha, err := w.predictAndCorrect(ctx)
		if err != nil {
			return err
		}
		if short++; alpha > shortStep || in.bent() {
			short = 0
		}
		infeasibility *= 1 - alpha
		progress := max(in.gap(0, 0)/first, infeasibility)
		if progress <= crossover && !in.bent() || short == maxShortSteps && progress < 1e-4 {
			w.guessActiveSet()
			if err := w.exchange(ctx, &in.point, 3); !setback(err) {
				return err
			}
			if w.offer(&in.point) {
				return w.checkDescent()
			}
			crossover = progress * 1e-3
		}
		if short == maxShortSteps && infeasibility > 1e-8 {
			return errShortSteps
		}
		if short == maxShortSteps || progress < lastCrossover || !(progress < 1e10) || simd.NormInf(in.v) > 1e15 {
			break
		}
	}
	return errStalled
}

// beginPath centres every pair at the start, on μ. Its gaps are no smaller than they would
// be for the natural μ.
func (w *Workspace) beginPath(natural, mu float64) {
	in, size := &w.interior, w.n+w.m
	in.resize(w.n, w.m)
	for _, v := range [...]*[]float64{&in.stretched, &in.spring, &in.give, &in.force, &in.offset, &in.move} {
		*v = resize(*v, size)
	}
	in.copyFrom(&w.start)
	clear(in.y)
	in.rho, in.delta, in.convexifier, in.alpha = usualProximity, interiorDelta, convexifier{}, 0
	pairs := resize(in.pairs, 2*w.n+4*w.m)[:0]
	for k, v := range in.v {
		for _, sign := range [...]float64{1, -1} {
			if b := w.boundFacing(k, sign); !math.IsInf(b, 0) && !w.isEquality(k) {
				t := max(sign*(v-b), math.Sqrt(natural*w.compliance[k]), 2*mu/w.penalty[k])
				pairs = append(pairs, pair{k: k, sign: sign, t: t, z: mu / t})
			}
		}
	}
	sides := len(pairs)
	for k := w.n; k < size; k++ {
		for _, sign := range [...]float64{1, -1} {
			if !w.isHard(k) && !math.IsInf(w.boundFacing(k, sign), 0) {
				pairs = append(pairs, pair{k: k, sign: sign, t: mu / w.penalty[k], z: w.penalty[k]})
			}
		}
	}
	in.pairs, in.sides, in.elastics = pairs, pairs[:sides], pairs[sides:]
	for _, p := range in.sides {
		in.y[p.k] += p.sign * p.z
	}
}

// gap returns the mean product μ after steps of the given primal and dual lengths.
func (in *interior) gap(primal, dual float64) float64 {
	sum := 0.0
	for i := range in.pairs {
		p := &in.pairs[i]
		sum += (p.t + primal*p.dt) * (p.z + dual*p.dz)
	}
	return sum / float64(len(in.pairs))
}

// longestSteps returns the primal and dual step lengths, up to limit, at which a pair reaches zero.
func (in *interior) longestSteps(limit float64) (primal, dual float64) {
	primal, dual = limit, limit
	for i := range in.pairs {
		p := &in.pairs[i]
		if p.t+primal*p.dt < 0 {
			primal = -p.t / p.dt
		}
		if p.z+dual*p.dz < 0 {
			dual = -p.z / p.dz
		}
	}
	return primal, dual
}

// predictAndCorrect takes one step, and returns its length.
func (w *Workspace) predictAndCorrect(ctx context.Context) (float64, error) {
	in := &w.interior
	w.linearize()
	if err := w.preparePath(ctx); err != nil {
		return 0, err
	}
	for i := range in.pairs {
		p := &in.pairs[i]
		p.change = -p.t * p.z
	}
	if err := w.pathDirection(ctx, kkt.Accuracy{Unrefined: true}); err != nil {
		return 0, err
	}
	mu := in.gap(0, 0)
	primal, dual := in.longestSteps(1)
	ratio := min(1, in.gap(primal, dual)/mu)
	// After a short predictor its second-order term is a poor guess, and counts for less.
	trust := min(1, 10*min(primal, dual))
	centring := ratio * ratio * ratio
	if in.bent() {
		// A shifted step does not reach the path, and μ must wait for it.
		centring, trust, ratio = max(centring, 1-in.alpha/2), 0, 1
	}
	for i := range in.pairs {
		p := &in.pairs[i]
		p.change += centring*mu - trust*p.dt*p.dz
	}
	if err := w.pathDirection(ctx, kkt.Accuracy{}); err != nil {
		return 0, err
	}
	primal, dual = in.longestSteps(2)
	alpha := min(1, max(0.99, 1-ratio)*0.9999*min(primal, dual))
	in.alpha = alpha
	simd.Axpy(in.v[:w.n], alpha, w.system.step[:w.n])
	for k := range in.y {
		switch {
		case !w.isEquality(k):
			in.y[k] = 0
		case k < w.n:
			in.y[k] += alpha * (in.force[k] - in.spring[k]*in.move[k])
		default:
			in.y[k] += alpha * w.system.step[k]
		}
	}
	for i := range in.pairs {
		p := &in.pairs[i]
		if p.t, p.z = p.t+alpha*p.dt, p.z+alpha*p.dz; i < len(in.sides) {
			in.y[p.k] += p.sign * p.z
		}
	}
	return alpha, nil
}

// linearize evaluates the iterate, and sets the pairs' residuals and the springs.
func (w *Workspace) linearize() {
	in := &w.interior
	w.evaluate(&in.point)
	copy(in.stretched, in.v)
	clear(in.spring)
	clear(in.give)
	for i := range in.elastics {
		p := &in.elastics[i]
		in.stretched[p.k] += p.sign * p.t
		in.give[p.k] += p.t / p.z
		p.residual = w.penalty[p.k] - p.sign*in.y[p.k] - p.z
	}
	for i := range in.sides {
		p := &in.sides[i]
		in.spring[p.k] += p.z / p.t
		p.residual = p.sign*(in.stretched[p.k]-w.boundFacing(p.k, p.sign)) - p.t
	}
	for k, c := range w.compliance {
		if w.isEquality(k) {
			in.spring[k] = rigid / c
		}
		in.spring[k] = max(in.spring[k], 1/(rigid*c))
	}
}

// preparePath factorizes the Newton system, with larger proximal terms if it is singular.
func (w *Workspace) preparePath(ctx context.Context) error {
	in, s := &w.interior, &w.system
	for in.first(); ; {
		for k, spring := range in.spring {
			if k < w.n {
				s.sigma[k] = w.shift + (in.rho+in.shift)*w.stiffness[k] + spring
			} else {
				s.sigma[k] = in.delta*w.compliance[k] + 1/spring + in.give[k]
			}
		}
		switch err := s.prepare(ctx); {
		case err == errNonconvex && in.raise():
		case err == errSingular && in.delta < 1e-7:
			in.delta *= 100
			in.rho = max(in.rho, in.delta)
		default:
			return err
		}
	}
}

// pathDirection solves for the step that makes each pair's change.
func (w *Workspace) pathDirection(ctx context.Context, accuracy kkt.Accuracy) error {
	in, s, n := &w.interior, &w.system, w.n
	clear(in.force)
	clear(in.offset)
	for i := range in.sides {
		p := &in.sides[i]
		in.force[p.k] += p.sign * (p.change - p.z*p.residual) / p.t
	}
	for i := range in.elastics {
		p := &in.elastics[i]
		in.offset[p.k] += p.sign * (p.change - p.t*p.residual) / p.z
	}
	for k, spring := range in.spring {
		if w.isEquality(k) {
			in.force[k] = spring * (w.lower[k] - in.stretched[k])
		}
		if k < n {
			s.rhs[k] = in.y[k] - in.reduced[k] + in.force[k]
		} else {
			s.rhs[k] = in.force[k]/spring - in.offset[k]
		}
	}
	if err := s.solve(ctx, accuracy); err != nil {
		return err
	}
	copy(in.move, s.step[:n])
	w.mulA(in.move)
	for k := n; k < len(in.move); k++ {
		// Of the two equations for dṽ, that of the stiffer spring has no cancellation.
		if in.spring[k]*w.compliance[k] > 1 {
			in.move[k] = (in.force[k] - s.step[k]) / in.spring[k]
		} else {
			in.move[k] += in.give[k]*s.step[k] + in.offset[k]
		}
	}
	for i := range in.sides {
		p := &in.sides[i]
		p.dt = p.sign*in.move[p.k] + p.residual
		p.dz = (p.change - p.z*p.dt) / p.t
	}
	for i := range in.elastics {
		p := &in.elastics[i]
		p.dz = p.residual - p.sign*s.step[p.k]
		p.dt = (p.change - p.t*p.dz) / p.z
	}
	return nil
}

// guessActiveSet sets the working set from the last step: of each pair, the member that
// fell by the larger fraction is taken to vanish (Tapia's indicator).
func (w *Workspace) guessActiveSet() {
	in := &w.interior
	for k := range in.activity {
		in.activity[k] = w.activityOf(k, 0)
	}
	for _, p := range in.sides {
		if p.dt/p.t < p.dz/p.z && p.sign*in.y[p.k] > 0 {
			in.activity[p.k] = w.activityOf(p.k, p.sign*math.SmallestNonzeroFloat64)
		}
	}
	for _, p := range in.elastics {
		if p.dt/p.t > p.dz/p.z && p.z < w.penalty[p.k]/2 {
			in.activity[p.k] = w.activityOf(p.k, p.sign*w.penalty[p.k])
		}
	}
}
