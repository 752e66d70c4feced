// Package homogeneous is Mehrotra's predictor-corrector method on the homogeneous embedding of a convex quadratic program.
// One run of it comes to a solution, to Farkas's weights, or to a ray. Its callers decide when it has.
//
// Every inequality is a pair (t, z) > 0 whose product is driven to zero. With σ = ±1, a side of
// constraint k has the gap t = σ(ṽₖ − bound) and adds σz to yₖ. An elastic has the stretch t, which adds
// σt to ṽₖ = (Kx)ₖ + Σσt, and z = penalty − σyₖ. These equations, the equalities and stationarity have residuals r.
//
// The embedding multiplies all data but the matrices by a τ > 0. Its partner κ is the excess of the dual objective over
// the primal one. Where a solution exists, κ vanishes. Elsewhere τ does, and what is left of (x, y) is the proof.
//
// Here each iterate w is divided by its τ, and a step is written as w·dτ + d. Newton's equations
// for lowering r by the share η, and for aiming each product at a target, then become the usual ones,
//
//	r′·d = −(η + dτ)·r,    z·dt + t·dz = target − (1 + 2dτ)·tz.
//
// So d = d₀ + dτ·d₁, from two solves with the same factors. Their right-hand sides shrink with the
// errors, and so does their rounding. With P = Σtz + κ, the equation of κ gives
//
//	dτ = (Σ targets − (1 − η)·P + rᵀd₀) / (P − rᵀd₁).
//
// The embedding with a quadratic objective is that of Goulart and Chen (2024), and the last corrector is Gondzio's.
package homogeneous

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
)

const (
	stepMargin   = 1e-4 // of each pair, which a step leaves, so that the next system is much like the last
	trustedStep  = 0.1  // of a predictor, from which its second-order term counts in full
	shortStep    = 1e-2 // of Newton's step
	nearSolution = 1e-4 // a [Step.Error] that no run without a solution comes down to
)

// A pair says what one of [boundary.Pairs] stands for.
type pair struct {
	k           int
	sign, bound float64
}

// A Method is the state of one run. It reuses its memory for the next, and the zero value is ready for [Method.Start].
type Method struct {
	// V is Kx and Y is (z, y), as in [quadratic.Program]. The variables may be outside their bounds.
	V, Y []float64
	// Last describes the last step.
	Last Step
	// Convex says that the objective is known to be, so that only rounding can make a system need a shift.
	Convex bool

	q *quadratic.Program
	system

	pairs  []pair // the sides, and then the elastics
	sides  int
	gap, z []float64 // of the pairs, and last τ = 1 and κ

	gradient []float64
	residual residuals

	now, trial, tilt direction // the step, a candidate for it, and d₁
	resistance       float64   // P − rᵀd₁
	drift            direction
	driftResidual    residuals
	target           []float64
	held             []bool // the constraints of the face on which the iterate is projected

	firstMu           float64
	tau               float64 // that the embedding would have, had it never been divided by it
	nextProjection    float64 // the τ at which one is due
	shifted           bool    // some step has been
	infeasibility     float64 // what is left of the first residuals
	steps, shortSteps int
}

// A Step describes one iteration.
type Step struct {
	// Length is the part of Newton's step that was taken, and Norm the largest change of a variable in that step.
	Length, Norm float64
	// Mu is the mean of the products after it.
	Mu float64
	// Error is μ over that of the start, or what is left of the residuals if that is more.
	Error float64
	// Shift is what the Hessian needed to be convex, in the program's units.
	Shift float64
}

// Iterate takes one step. Where there seems to be no solution, it first shows candidates to
// proves, and takes no step if that accepts one. Its errors are those of package kkt and of the back end.
func (m *Method) Iterate(ctx context.Context, proves Judge) error {
	m.linearize()
	if proved, err := m.projectProof(ctx, proves); proved || err != nil {
		return err
	}
	m.pose()
	if err := m.predict(ctx); err != nil {
		return err
	}
	if proved, err := m.seekProof(ctx, proves); proved || err != nil {
		return err
	}
	pairs := m.along(&m.now)
	prediction := pairs.Predict()

	// After a short predictor its second-order term is a poor guess, and counts for less.
	reach := min(prediction.Primal, prediction.Dual)
	centering, share := min(1, prediction.Centering()), min(1, reach/trustedStep)
	if !m.linear {
		centering = math.Pow(1-reach, 3) // both kinds of member take the shorter step
	}
	fraction := boundary.Fraction(prediction.Ratio, stepMargin)
	if m.Last.Shift > 0 {
		// A shifted step does not reach the path, and μ must wait for it.
		centering, share, fraction = max(centering, 1-m.Last.Length/2), 0, boundary.Fraction(1, stepMargin)
	}
	mu, eta := centering*prediction.Mean, 1-centering
	if m.Last.Shift > 0 {
		eta = 1 // the residuals need not wait with μ
	}
	pairs.Aim(m.target, mu, share)
	if err := m.aim(ctx, &m.now, eta); err != nil {
		return err
	}
	if err := m.recenter(ctx, eta, mu); err != nil {
		return err
	}
	m.advance(fraction, eta)
	return nil
}

// embedded reports whether τ takes part in the present step.
func (m *Method) embedded() bool { return m.Last.Shift == 0 && !m.nonconvex }

// along returns the pairs with a direction.
func (m *Method) along(d *direction) boundary.Pairs {
	return boundary.Pairs{Gap: m.gap, Z: m.z, DGap: d.gap, DZ: d.z}
}

// predict factorizes the system, and finds d₁ and the step for the target 0.
func (m *Method) predict(ctx context.Context) error {
	clear(m.target)
	if err := m.newton(ctx, &m.tilt, &m.residual, 1, 2); err != nil {
		return err
	}
	if err := m.newton(ctx, &m.now, &m.residual, 1, 1); err != nil {
		return err
	}
	simd.Axpby(m.drift.step, 1, m.now.step, -1, m.tilt.step)
	simd.Axpby(m.drift.gap, 1, m.now.gap, -1, m.tilt.gap)
	simd.Axpby(m.drift.z, 1, m.now.z, -1, m.tilt.z)
	kappa := m.z[len(m.pairs)]
	m.resistance = max(kappa, simd.Dot(m.gap, m.z)-m.work(&m.tilt))
	m.embed(&m.now, 1)
	return nil
}

// aim sets d to the step for the present targets.
func (m *Method) aim(ctx context.Context, d *direction, eta float64) error {
	err := m.newton(ctx, d, &m.residual, eta, 1)
	m.embed(d, eta)
	return err
}

// embed turns d₀ into the whole step. The pairs get their changes in the embedding, and (x, y) keep theirs beside w·dτ.
func (m *Method) embed(d *direction, eta float64) {
	last, dTau := len(m.pairs), 0.0
	if m.embedded() {
		targets := 0.0
		for _, target := range m.target {
			targets += target
		}
		dTau = (targets - (1-eta)*simd.Dot(m.gap, m.z) + m.work(d)) / m.resistance
	}
	simd.Axpy(d.step, dTau, m.tilt.step)
	for i := range last {
		d.gap[i] += dTau * (m.tilt.gap[i] + m.gap[i])
		d.z[i] += dTau * (m.tilt.z[i] + m.z[i])
	}
	d.gap[last], d.z[last] = dTau, boundary.Partner(m.target[last], 1, m.z[last], dTau)
}

// work returns rᵀd, where each residual meets the change in its own multiplier.
func (m *Method) work(d *direction) float64 {
	r, sides, last := &m.residual, m.sides, len(m.pairs)
	return simd.Dot(r.constraints, d.step) + simd.Dot(r.pairs[:sides], d.z[:sides]) + simd.Dot(r.pairs[sides:last], d.gap[sides:last])
}

// recenter tries to lengthen the step by Gondzio's corrector, which looks further along
// the step than it can go, and moves the targets of the products that are far from μ there.
func (m *Method) recenter(ctx context.Context, eta, mu float64) error {
	const (
		further = 0.3 // of Newton's step
		band    = 10  // the ratio to μ up to which a product is left alone
		enough  = 0.9 // a step that has too little to gain to be worth a solve
	)
	primal, dual := m.lengths(&m.now, 1)
	if min(primal, dual) >= enough || m.Last.Shift > 0 {
		return nil
	}
	farPrimal, farDual := min(1, primal+further), min(1, dual+further)
	for i, gap := range m.gap {
		switch product := (gap + farPrimal*m.now.gap[i]) * (m.z[i] + farDual*m.now.z[i]); {
		case product < mu/band:
			m.target[i] += mu/band - product
		case product > mu*band:
			m.target[i] -= min(product-mu*band, mu*band)
		}
	}
	if err := m.aim(ctx, &m.trial, eta); err != nil {
		return err
	}
	if newPrimal, newDual := m.lengths(&m.trial, 1); newPrimal+newDual > primal+dual {
		m.now, m.trial = m.trial, m.now
	}
	return nil
}

// lengths returns the longest primal and dual steps that take at most the given fraction of any pair. Only without curvature may they differ.
func (m *Method) lengths(d *direction, fraction float64) (primal, dual float64) {
	last := len(m.pairs)
	primal, dual = boundary.Longest(m.gap, d.gap, fraction, 1), boundary.Longest(m.z, d.z, fraction, 1)
	if !m.linear {
		return min(primal, dual), min(primal, dual)
	}
	return primal, boundary.Longest(m.gap[last:], d.gap[last:], fraction, dual)
}

// advance takes the step, and divides by the new τ.
func (m *Method) advance(fraction, eta float64) {
	q, d := m.q, &m.now
	primal, dual := m.lengths(d, fraction)
	primalTau, dualTau := 1+primal*d.dTau(), 1+dual*d.dTau()
	simd.Axpy(m.V[:q.N], primal/primalTau, d.step[:q.N])
	simd.Axpy(m.Y[q.N:], dual/dualTau, d.step[q.N:])
	simd.Axpby(m.gap, primal/primalTau, d.gap, 1/primalTau, m.gap)
	simd.Axpby(m.z, dual/dualTau, d.z, 1/dualTau, m.z)
	m.gap[len(m.pairs)] = 1
	m.evaluate()

	s := &m.Last
	s.Length, s.Norm = min(primal, dual), simd.NormInf(d.step[:q.N])
	s.Mu = simd.Dot(m.gap, m.z) / float64(len(m.z))
	m.tau *= 1 + s.Length*d.dTau()
	m.infeasibility *= max(math.Abs(1-primal*eta)/primalTau, math.Abs(1-dual*eta)/dualTau)
	s.Error = max(s.Mu/m.firstMu, m.infeasibility)
	m.steps++
	m.shortSteps++
	useful := s.Length > shortStep
	if s.Shift > 0 {
		useful = !m.Convex || s.Error < nearSolution // elsewhere the iterates have run off so far that rounding has taken over
	}
	if useful {
		m.shortSteps = 0
	}
}

// Stalled reports whether further steps are of no use.
func (m *Method) Stalled() bool {
	const (
		mostSteps      = 200   // several times what any convex problem has needed
		mostShortSteps = 5     // in a row
		leastMu        = 1e-32 // of the embedding, over its first: the square of rounding
	)
	return m.steps == mostSteps || m.shortSteps == mostShortSteps || !(m.Last.Mu*m.tau*m.tau > leastMu*m.firstMu)
}

// evaluate brings the rows, the multipliers of the inequalities and the gradient up to date.
func (m *Method) evaluate() {
	q := m.q
	q.MulA(m.V)
	m.sumSides(m.Y, m.z)
	q.MulH(m.gradient, m.V[:q.N])
	simd.Axpy(m.gradient, 1, q.G)
}

// sumSides sets the multiplier of each inequality in y from those of its sides.
func (m *Method) sumSides(y, z []float64) {
	for _, p := range m.pairs[:m.sides] {
		y[p.k] = 0
	}
	for i, p := range m.pairs[:m.sides] {
		y[p.k] += p.sign * z[i]
	}
}

// GuessMultipliers sets dst to Y, less those that are taken to vanish, and with the penalty in a row that is taken to be violated.
// Of each pair, the member that fell by the larger fraction in the last step is the one that vanishes (Tapia's indicator).
func (m *Method) GuessMultipliers(dst []float64) {
	copy(dst, m.Y)
	for _, p := range m.pairs[:m.sides] {
		dst[p.k] = 0
	}
	for i, p := range m.pairs {
		penalty := m.q.Penalty[p.k]
		switch closes := m.now.gap[i]/m.gap[i] < m.now.z[i]/m.z[i]; {
		case i < m.sides && closes && p.sign*m.Y[p.k] > 0:
			dst[p.k] = m.Y[p.k]
		case i < m.sides:
		case !closes && m.z[i] < penalty/2:
			dst[p.k] = p.sign * penalty
		case p.sign*dst[p.k] >= penalty:
			dst[p.k] = p.sign * math.Nextafter(penalty, 0)
		}
	}
}
