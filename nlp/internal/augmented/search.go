package augmented

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// Merit describes a line search on
//
//	f − λᵀc + ‖c‖²/2σ + ν‖c + σ(y − λ)‖²/2σ + ρ‖x − xₖ‖²/2.
type Merit struct {
	// Nu is ν. With ν = 0 the function is the primal augmented Lagrangian.
	Nu float64
	// Proximal includes the last term, with the ρ of the direction.
	Proximal bool
	// Decrease is the constant of Armijo's condition.
	Decrease float64
	// Wolfe also asks that the slope rise to 0.9 of its first value.
	Wolfe bool
}

const (
	wolfeSlope   = 0.9   // c₂, in Wolfe's condition
	maxTrials    = 60    // each at least halves the interval, so these take it below rounding
	arcAttempts  = 3     // a correction that is too long for one trial may suit a shorter one
	residualFall = 0.9   // of ‖Φ‖∞, which vouches for a step that moves only y
	straightRows = 1e-12 // a relative departure of c from its tangent that is only rounding
)

// Search sets Trial to a point along the direction that meets the merit's conditions.
//
// A small σ makes the merit function a narrow valley round c = 0, which a straight
// step soon leaves. So a rejected step is first brought back into the valley by a
// second-order correction, and the search goes on along that arc.
//
// Near a solution the rounding of a long sum hides the change in the merit function, but not its slopes. There a
// trial that seems to fail is judged by the trapezoidal rule, which is Hager and Zhang's approximate Wolfe condition.
func (s *Stepper) Search(ctx context.Context, m Merit) error {
	before, slope := s.merit(m, s.Now, 0), s.slope(m, s.Now, 0)
	slope = min(slope, 0) // rounding, at a minimizer of the merit function
	s.rate = -slope
	noise := s.noise(before)
	alpha, low, high, corrections := 1.0, 0.0, math.Inf(1), 0
	for trial := range maxTrials {
		after := math.NaN()
		if s.evaluate(alpha) {
			after = s.merit(m, s.Trial, alpha)
		}
		rise, enough := after-before, run.Armijo(before, after, m.Decrease*alpha*slope+s.env.Monitor.Slack())
		if !enough && !s.curved && max(rise, -slope) < noise && s.differentiate() {
			rise = alpha * (slope + s.slope(m, s.Trial, alpha)) / 2
			enough, s.blurred = rise <= m.Decrease*alpha*slope, true
		}
		if enough && s.differentiate() {
			if run.Negligible(alpha, s.dx, s.Now.X) && !s.residualFalls() {
				break
			}
			if !m.Wolfe || s.curved || trial > maxTrials/2 || s.slope(m, s.Trial, alpha) >= wolfeSlope*slope {
				return nil
			}
			low = alpha
			alpha = min(2*alpha, (low+high)/2)
			continue
		}
		if !s.published && s.defined && !s.curved && !s.blurred && low == 0 && corrections < arcAttempts && s.env.M > 0 {
			corrections++
			if err := s.correct(ctx, alpha); err != nil {
				return err
			}
			if s.curved {
				continue
			}
		}
		high = alpha
		if !s.defined {
			s.reach = alpha / 2
		}
		alpha = (low + high) / 2
		if low == 0 {
			alpha = run.Backtrack(high, slope, rise)
		}
		if run.Negligible(alpha, s.dx, s.Now.X) {
			break
		}
	}
	return run.ErrNoStep
}

// noise bounds the rounding error in a value of the merit function, if f is a plain sum of a term for
// each variable. Those may cancel, so their sizes are taken from the gradient. As published, there is none.
func (s *Stepper) noise(value float64) float64 {
	if s.published {
		return 0
	}
	terms := math.Abs(value)
	for j, g := range s.Now.G {
		terms += math.Abs(g * s.Now.X[j])
	}
	return run.Roundoff * float64(s.env.N) * terms
}

func (s *Stepper) residualFalls() bool { return s.PhiInf(s.Trial) <= residualFall*s.PhiInf(s.Now) }

// correct makes the search follow x + αΔx + α²v, where v cancels the curvature of c that the
// trial at α showed, unless the correction is longer than the step or changes nothing.
func (s *Stepper) correct(ctx context.Context, alpha float64) error {
	for i, c := range s.Trial.C {
		s.b[i] = (c - s.Now.C[i] - alpha*s.jdx[i]) / (alpha * alpha)
	}
	step := simd.Norm2(s.dx)
	if size := alpha * alpha * simd.Norm2(s.b); !(size > straightRows*simd.Norm2(s.Trial.C) && size < math.MaxFloat64) {
		return nil
	}
	accurate, err := kkt.Correction(ctx, s.env.Backend, s.arc, s.arcY, s.b, s.a, s.accuracy())
	if accurate && alpha*simd.Norm2(s.arc) <= step {
		s.curved, s.length = true, math.NaN()
	}
	return err
}

// merit returns the function's value at it, which lies at the step length α.
func (s *Stepper) merit(m Merit, it *Iterate, alpha float64) float64 {
	var linear, square float64
	for i, c := range it.C {
		gap := s.gap(it, i)
		linear += s.lambda[i] * c
		square += c*c + m.Nu*gap*gap
	}
	value := it.F - linear + square/(2*s.sigma)
	if m.Proximal {
		value += s.system.Rho * alpha * alpha * simd.Dot(s.dx, s.dx) / 2
	}
	return value
}

// slope returns the function's derivative along the direction, and leaves JΔx in s.jdx.
func (s *Stepper) slope(m Merit, it *Iterate, alpha float64) float64 {
	it.J.MulVecTo(s.jdx, s.dx)
	// Written round g − Jᵀy and the gap, which are small near a solution, it cancels least.
	slope := simd.Dot(it.GradL, s.dx)
	for i, jdx := range s.jdx {
		slope += s.gap(it, i) / s.sigma * (jdx + m.Nu*(jdx+s.sigma*s.dy[i]))
	}
	if m.Proximal {
		slope += s.system.Rho * alpha * simd.Dot(s.dx, s.dx)
	}
	return slope
}
