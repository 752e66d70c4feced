package sqp

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// A Lagrangian is the merit function of Gill, Murray, Saunders and Wright,
//
//	L = f − λᵀ(c − s) + ½ρ‖c − s‖² + weight·‖violation of s‖₁,
//
// along a step (p, ξ, q) in x, the multipliers λ and the slacks s. The last term is zero unless
// the subproblem is elastic. The kept rows are no part of L. Equation numbers are the paper's.
type Lagrangian struct {
	rows
	step             *Step
	lambda, xi, s, q []float64
	fresh            bool    // λ is to start from the next step's μ
	stretch          float64 // ‖violation of s‖₁
	rho              float64
	floor            float64 // ρ falls only while it is well above this, which doubles each time
	y, gradient      []float64
}

const (
	firstPenaltyFloor = 1e-6 // far below the ρ that a scaled problem needs
	penaltyExcess     = 4    // ρ is kept up to so many times what is enough; (4.16) itself may give twice
)

// NewLagrangian returns the merit function along the stepper's steps.
func (s *Stepper) NewLagrangian() *Lagrangian { return newLagrangian(s.rows, &s.Step) }

func newLagrangian(r rows, step *Step) *Lagrangian {
	vector := func() []float64 { return make([]float64, len(step.Y)) }
	return &Lagrangian{
		rows: r, step: step, lambda: vector(), xi: vector(), s: vector(), q: vector(), y: vector(),
		gradient: make([]float64, len(step.D)), floor: firstPenaltyFloor, fresh: true,
	}
}

// Restart makes λ start afresh from the next step's μ.
func (l *Lagrangian) Restart() { l.fresh = true }

// Begin sets ξ, s, q and ρ for a new step from the point now, and returns φ(0) and φ′(0).
func (l *Lagrangian) Begin(now *problem.Point) Sample {
	if l.fresh {
		copy(l.lambda, l.step.Y)
		l.fresh = false
	}
	simd.Axpby(l.xi, 1, l.step.Y, -1, l.lambda) // ξ ← μ − λ
	l.resetSlacks(now.C)
	return l.updatePenalty(now)
}

// Advance moves λ by the step length α, and returns it.
func (l *Lagrangian) Advance(alpha float64) []float64 {
	simd.Axpy(l.lambda, alpha, l.xi)
	return l.lambda
}

// resetSlacks minimizes L over s, as in (2.8), and sets q from (2.9).
func (l *Lagrangian) resetSlacks(c []float64) {
	l.stretch = 0
	give := l.step.Weight / l.rho // how far the penalty may push a slack, before that leaves its bounds
	for i, s := range c {
		if l.rho > 0 {
			s -= l.lambda[i] / l.rho
		}
		excess := l.violation(i, s)
		s -= max(-give, min(excess, give))
		l.s[i], l.q[i] = s, l.step.C[i]-s
		if !l.kept[i] {
			l.stretch += max(0, math.Abs(excess)-give)
		}
	}
}

// updatePenalty makes φ′(0) ≤ −½pᵀHp by (4.15) and (4.16), and returns the sample at 0.
func (l *Lagrangian) updatePenalty(now *problem.Point) Sample {
	// With r = c − s, φ(0) = value + ½ρrᵀr and φ′(0) = slope − ρrᵀr.
	value, slope := now.F+l.step.Weight*l.stretch, l.step.Slope+l.elasticRate()
	var rr, xixi float64
	for i, c := range now.C {
		if l.kept[i] {
			slope -= l.keptRate(i, now)
			continue
		}
		r := c - l.s[i]
		value -= l.lambda[i] * r
		slope += (l.lambda[i] - l.xi[i]) * r
		rr, xixi = rr+r*r, xixi+l.xi[i]*l.xi[i]
	}
	if rr > 0 {
		lack, enough := slope+l.step.Curvature/2, 0.0
		if lack > 0 {
			enough = 2 * math.Sqrt(xixi/rr) // ρ̂
		}
		if l.rho*rr < lack {
			l.rho = max(enough, 2*l.rho)
		} else if l.rho > penaltyExcess*(enough+l.floor) {
			l.rho, l.floor = enough+l.floor, 2*l.floor
		}
	}
	return Sample{Value: value + l.rho*rr/2, Slope: slope - l.rho*rr}
}

// elasticRate returns the slope of the chord that bounds L's last term, which is convex along the step.
func (l *Lagrangian) elasticRate() float64 { return l.step.Weight * (l.step.Infeasibility - l.stretch) }

// keptRate returns μᵢ(Jp)ᵢ for a kept row. Taking it out of φ′ keeps the step's correction
// of that row's rounding from passing for a change in f.
func (l *Lagrangian) keptRate(i int, now *problem.Point) float64 {
	return l.step.Y[i] * (l.step.C[i] - now.C[i])
}

// At returns φ(α) and φ′(α), given the differentiated point trial = now + αp.
func (l *Lagrangian) At(alpha float64, now, trial *problem.Point) Sample {
	slope := l.elasticRate()
	value := trial.F + l.step.Weight*l.stretch + alpha*slope
	for i, c := range trial.C {
		if l.kept[i] {
			l.y[i] = l.step.Y[i]
			value -= alpha * l.keptRate(i, now)
			continue
		}
		r, q := c-(l.s[i]+alpha*l.q[i]), l.q[i]
		if l.lambda[i] == 0 && l.xi[i] == 0 && l.violation(i, l.s[i]) == 0 {
			// The slack of an inactive row follows c, whose curvature would otherwise shorten the step.
			r, q = l.violation(i, c), 0
		}
		lambda := l.lambda[i] + alpha*l.xi[i]
		l.y[i] = lambda - l.rho*r
		value += r * (l.rho*r/2 - lambda)
		slope += l.y[i]*q - l.xi[i]*r
	}
	trial.LagrangianGradient(l.gradient, l.y)
	return Sample{Step: alpha, Value: value, Slope: slope + simd.Dot(l.gradient, l.step.D)}
}
