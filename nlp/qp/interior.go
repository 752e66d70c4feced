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
	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/simd"
)

const (
	maxInteriorSteps = 150   // several times what any convex problem has needed
	interiorDelta    = 1e-13 // δ, in the program's units
	leastMu          = 1e-30 // in the program's units, for a start that has no residuals
	secondMu         = 1e4   // times the first, whose steps were short
	trustedStep      = 0.1   // of a predictor, from which its second-order term counts in full
	stepMargin       = 1e-4  // of each pair, which a step leaves, so that the next system is much like the last

	maxShortSteps = 5    // in a row, before the phase gives up
	shortStep     = 0.05 // a fraction of the Newton step
	runaway       = 1e15 // in lengths: an iterate beyond this has lost the problem's data in its rounding
)

// Progress is what is left of μ and of the residuals, whichever is more.
const (
	firstCrossover, lastCrossover = 1e-7, 1e-24 // between these, the active set is guessed
	crossoverStep                 = 1e-3        // from one guess to the next
	lastChance                    = 1e-4        // below this, a phase that gives up still guesses
	settled                       = 1e-8        // residuals so small are not what shortens the steps
	lost                          = 1e10        // no iterate returns from there

	crossoverExchanges = 3 // a guess that needs more is better mended by further steps
)

// A pair says what one of [boundary.Pairs] stands for. Its t is the gap.
type pair struct {
	k        int
	sign     float64
	residual float64 // of the equation that defines a side's t, or an elastic's z
}

type interior struct {
	point
	boundary.Pairs
	pairs     []pair // the sides, and then the elastics
	sides     int
	target    []float64 // of each t·z
	corrector kkt.Corrector
	shifted   bool    // the last Newton matrix had negative curvature
	alpha     float64 // the last step length

	stretched     []float64 // ṽ
	spring, give  []float64 // S and E
	force, offset []float64
	move          []float64 // dṽ
}

// followPath runs the interior method until an active set that it suggests is the solution's.
func (w *Workspace) followPath(ctx context.Context) outcome {
	// The steps are short if μ starts below the products at the solution. That is so when
	// elastic rows end up violated, and then their penalties give the right size.
	mu, elastic := w.firstMu()
	if !slices.ContainsFunc(w.start.activity, Activity.violated) {
		if end := w.followPathFrom(ctx, mu, mu); end != shortSteps {
			return end
		}
	}
	if end := w.followPathFrom(ctx, mu, max(secondMu*mu, elastic)); end != shortSteps {
		return end
	}
	return stalled
}

// firstMu returns a μ as large as the residuals at the start, and the largest cost of an elastic row or a penalty there.
func (w *Workspace) firstMu() (mu, elastic float64) {
	mu = leastMu * w.Energy
	for k, v := range w.start.v {
		violation := w.Violation(k, v)
		mu = max(mu, violation*min(violation/w.Compliance[k], w.Penalty[k]))
		switch {
		case k < w.N && w.restsOnPenalty(&w.start, k):
			elastic = max(elastic, math.Abs(w.G[k])*w.Length[k])
		case k < w.N:
			mu = max(mu, w.start.gradient[k]*w.start.gradient[k]*w.Compliance[k])
		case !w.IsHard(k):
			elastic = max(elastic, violation*w.Penalty[k])
		}
	}
	return mu, elastic
}

func (w *Workspace) followPathFrom(ctx context.Context, natural, mu float64) outcome {
	in := &w.interior
	w.beginPath(natural, mu)
	if len(in.pairs) == 0 {
		return stalled
	}
	first, infeasibility, crossover, short := in.Mean(), 1.0, firstCrossover, 0
	for range maxInteriorSteps {
		alpha, end := w.predictAndCorrect(ctx)
		if end != succeeded {
			return end
		}
		short++
		if alpha > shortStep || in.shifted {
			short = 0
		}
		infeasibility *= 1 - alpha
		progress := max(in.Mean()/first, infeasibility)
		if progress <= crossover && !in.shifted || short == maxShortSteps && progress < lastChance {
			w.guessActiveSet()
			if end := w.exchange(ctx, &in.point, crossoverExchanges); !end.isSetback() {
				return end
			}
			if w.offer(&in.point) {
				return w.checkDescent()
			}
			crossover = progress * crossoverStep
		}
		if short == maxShortSteps && infeasibility > settled {
			return shortSteps
		}
		if short == maxShortSteps || progress < lastCrossover || !(progress < lost) || w.Relative(in.v[:w.N]) > runaway {
			break
		}
	}
	return stalled
}

// beginPath centres every pair at the start, on μ. Its gaps are no smaller than they would
// be for the natural μ.
func (w *Workspace) beginPath(natural, mu float64) {
	in, size := &w.interior, w.N+w.M
	in.resize(w.N, w.M)
	for _, v := range [...]*[]float64{&in.stretched, &in.spring, &in.give, &in.force, &in.offset, &in.move} {
		*v = resize(*v, size)
	}
	in.copyFrom(&w.start)
	clear(in.y)
	in.shifted, in.alpha = false, 0
	in.corrector.Reset()
	most := 2*w.N + 4*w.M
	in.pairs, in.Gap, in.Z = resize(in.pairs, most)[:0], resize(in.Gap, most)[:0], resize(in.Z, most)[:0]
	for k, v := range in.v {
		for _, sign := range [...]float64{1, -1} {
			if b := w.BoundFacing(k, sign); !math.IsInf(b, 0) && !w.IsEquality(k) {
				t := max(sign*(v-b), math.Sqrt(natural*w.Compliance[k]), 2*mu/w.Penalty[k])
				if k < w.N && v == b && w.restsOnPenalty(&w.start, k) {
					t = min(t, mu/math.Abs(w.G[k]))
				}
				in.add(k, sign, t, mu/t)
				in.y[k] += sign * mu / t
			}
		}
	}
	in.sides = len(in.pairs)
	for k := w.N; k < size; k++ {
		for _, sign := range [...]float64{1, -1} {
			if !w.IsHard(k) && !math.IsInf(w.BoundFacing(k, sign), 0) {
				in.add(k, sign, mu/w.Penalty[k], w.Penalty[k])
			}
		}
	}
	for _, v := range [...]*[]float64{&in.DGap, &in.DZ, &in.target} {
		*v = resize(*v, len(in.pairs))
	}
}

func (in *interior) add(k int, sign, t, z float64) {
	in.pairs, in.Gap, in.Z = append(in.pairs, pair{k: k, sign: sign}), append(in.Gap, t), append(in.Z, z)
}

// predictAndCorrect takes one step, and returns its length.
func (w *Workspace) predictAndCorrect(ctx context.Context) (float64, outcome) {
	in := &w.interior
	w.linearize()
	clear(in.target)
	if end := w.pathDirection(ctx, true); end != succeeded {
		return 0, end
	}
	prediction := in.Predict()
	// After a short predictor its second-order term is a poor guess, and counts for less.
	centering, share := min(1, prediction.Centering()), min(1, min(prediction.Primal, prediction.Dual)/trustedStep)
	tau := boundary.Fraction(prediction.Ratio, stepMargin)
	if in.shifted {
		// A shifted step does not reach the path, and μ must wait for it.
		centering, share, tau = max(centering, 1-in.alpha/2), 0, boundary.Fraction(1, stepMargin)
	}
	in.Aim(in.target, centering*prediction.Mean, share)
	if end := w.pathDirection(ctx, false); end != succeeded {
		return 0, end
	}
	alpha := boundary.Longest(in.Z, in.DZ, tau, boundary.Longest(in.Gap, in.DGap, tau, 1))
	in.alpha = alpha
	simd.Axpy(in.v[:w.N], alpha, w.system.step[:w.N])
	for k := range in.y {
		switch {
		case !w.IsEquality(k):
			in.y[k] = 0
		case k < w.N:
			in.y[k] += alpha * (in.force[k] - in.spring[k]*in.move[k])
		default:
			in.y[k] += alpha * w.system.step[k]
		}
	}
	simd.Axpy(in.Gap, alpha, in.DGap)
	simd.Axpy(in.Z, alpha, in.DZ)
	for i, p := range in.pairs[:in.sides] {
		in.y[p.k] += p.sign * in.Z[i]
	}
	return alpha, succeeded
}

// linearize evaluates the iterate, and sets the pairs' residuals and the springs.
func (w *Workspace) linearize() {
	in := &w.interior
	w.evaluate(&in.point)
	copy(in.stretched, in.v)
	clear(in.spring)
	clear(in.give)
	for i := len(in.pairs) - 1; i >= 0; i-- { // the sides need ṽ
		if p, t, z := &in.pairs[i], in.Gap[i], in.Z[i]; i >= in.sides {
			in.stretched[p.k] += p.sign * t
			in.give[p.k] += t / z
			p.residual = w.Penalty[p.k] - p.sign*in.y[p.k] - z
		} else {
			in.spring[p.k] += z / t
			p.residual = p.sign*(in.stretched[p.k]-w.BoundFacing(p.k, p.sign)) - t
		}
	}
	for k, c := range w.Compliance {
		if w.IsEquality(k) {
			in.spring[k] = rigid / c
		}
		in.spring[k] = max(in.spring[k], 1/(rigid*c))
	}
}

// solvePath solves the Newton system, which it factorizes for the first direction of a step.
func (w *Workspace) solvePath(ctx context.Context, first bool) outcome {
	in, s := &w.interior, &w.system
	if !first {
		return s.solveWith(ctx, &s.backEnd, kkt.Accuracy{})
	}
	for k, spring := range in.spring {
		if k < w.N {
			s.sigma[k] = w.Shift[k] + spring
		} else {
			s.sigma[k] = 1/spring + in.give[k]
		}
	}
	copy(s.weights, w.Stiffness)
	copy(s.weights[w.N:], w.Compliance[w.N:])
	s.Rho, s.Delta = usualProximity, interiorDelta
	end := s.solveShifted(ctx, &in.corrector)
	in.shifted = s.Rho > usualProximity
	return end
}

// pathDirection solves for the step that aims each pair at its target.
func (w *Workspace) pathDirection(ctx context.Context, first bool) outcome {
	in, s, n := &w.interior, &w.system, w.N
	clear(in.force)
	clear(in.offset)
	for i, p := range in.pairs {
		if i < in.sides {
			in.force[p.k] += p.sign * boundary.Partner(in.target[i], in.Gap[i], in.Z[i], p.residual)
		} else {
			in.offset[p.k] += p.sign * boundary.Partner(in.target[i], in.Z[i], in.Gap[i], p.residual)
		}
	}
	for k, spring := range in.spring {
		if w.IsEquality(k) {
			in.force[k] = spring * (w.Lower[k] - in.stretched[k])
		}
		if k < n {
			s.rhs[k] = in.y[k] - in.reduced[k] + in.force[k]
		} else {
			s.rhs[k] = in.force[k]/spring - in.offset[k]
		}
	}
	if end := w.solvePath(ctx, first); end != succeeded {
		return end
	}
	copy(in.move, s.step[:n])
	w.MulA(in.move)
	for k := n; k < len(in.move); k++ {
		// Of the two equations for dṽ, that of the stiffer spring has no cancellation.
		if in.spring[k]*w.Compliance[k] > 1 {
			in.move[k] = (in.force[k] - s.step[k]) / in.spring[k]
		} else {
			in.move[k] += in.give[k]*s.step[k] + in.offset[k]
		}
	}
	for i, p := range in.pairs {
		if i < in.sides {
			in.DGap[i] = p.sign*in.move[p.k] + p.residual
			in.DZ[i] = boundary.Partner(in.target[i], in.Gap[i], in.Z[i], in.DGap[i])
		} else {
			in.DZ[i] = p.residual - p.sign*s.step[p.k]
			in.DGap[i] = boundary.Partner(in.target[i], in.Z[i], in.Gap[i], in.DZ[i])
		}
	}
	return succeeded
}

// guessActiveSet sets the working set from the last step: of each pair, the member that
// fell by the larger fraction is taken to vanish (Tapia's indicator).
func (w *Workspace) guessActiveSet() {
	in := &w.interior
	for k := range in.activity {
		in.activity[k] = w.activityOf(k, 0)
	}
	for i, p := range in.pairs {
		switch closes := in.DGap[i]/in.Gap[i] < in.DZ[i]/in.Z[i]; {
		case i < in.sides && closes && p.sign*in.y[p.k] > 0:
			in.activity[p.k] = w.activityOf(p.k, p.sign*math.SmallestNonzeroFloat64)
		case i >= in.sides && !closes && in.Z[i] < w.Penalty[p.k]/2:
			in.activity[p.k] = w.activityOf(p.k, p.sign*w.Penalty[p.k])
		}
	}
}
