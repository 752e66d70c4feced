package interior

import (
	"context"
	"math"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// withStepper calls test with a stepper that has its first direction on
//
//	minimize eˣ + x·y  subject to  x² + y² ≤ 4,  x ≥ −1,  0 ≤ y ≤ 3.
func withStepper(t *testing.T, test func(s *Stepper)) {
	t.Helper()
	inf := math.Inf(1)
	source, err := problem.NewSource(problem.Definition{
		Start: []float64{-0.5, 0.25}, Lower: []float64{-1, 0}, Upper: []float64{inf, 3}, ConstraintUpper: []float64{4},
		Objective:   func(x []float64) float64 { return math.Exp(x[0]) + x[0]*x[1] },
		Gradient:    func(g, x []float64) { g[0], g[1] = math.Exp(x[0])+x[1], x[0] },
		Constraints: func(c, x []float64) { c[0] = simd.Dot(x, x) },
		Jacobian:    func(values, x []float64) { simd.ScaleTo(values, 2, x) },
		Hessian: func(values, x []float64, weight float64, y []float64) {
			values[0], values[1], values[2] = weight*math.Exp(x[0])-2*y[0], weight, -2*y[0]
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	ran := false
	algorithm := run.Algorithm{Interior: true, Driver: newtonDriver(func(ctx context.Context, env *run.Env) error {
		s, err := Start(ctx, env, 0)
		if err == nil {
			err = s.direction(ctx, s.mu)
		}
		if err != nil {
			return err
		}
		test(s)
		ran = true
		return run.End{Outcome: run.Stopped}
	})}
	settings := run.Settings{Limits: run.Limits{Tolerance: 1e-8, MaxIterations: 10}}
	end := run.New(source, &run.Counter{Backend: kkt.NewLDL(nil)}, settings).Solve(t.Context(), []run.Plan{{Algorithm: algorithm}})
	if !ran {
		t.Fatal(end)
	}
}

func TestSlopeIsTheDerivativeOfTheBarrierFunction(t *testing.T) {
	withStepper(t, func(s *Stepper) {
		phiAt := func(alpha float64) float64 {
			simd.Axpby(s.trial.w, 1, s.now.w, alpha, s.dw)
			s.env.Evaluate(s.trial.Point)
			s.trial.measure(s.bounds)
			return s.trial.phi(s.mu)
		}
		const h = 1e-5
		if got, want := s.slope(), (phiAt(h)-phiAt(-h))/(2*h); math.Abs(got-want) > 1e-7*math.Abs(want) {
			t.Errorf("the slope is %g, and its central difference %g", got, want)
		}
	})
}

// Wächter and Biegler's (16), on which their proof of convergence rests.
func TestProductsStayWithinAFactorOfMu(t *testing.T) {
	for _, z := range []float64{1e-30, 1e30} {
		withStepper(t, func(s *Stepper) {
			for k := range s.now.z {
				s.now.z[k], s.dz[k] = z, 0
			}
			if alpha := s.primalLimit(s.dgap); !s.evaluate(s.dw, alpha, alpha) || !s.complete(alpha) {
				t.Fatal("the trial point is undefined")
			}
			for k, gap := range s.trial.gap {
				if ratio := gap * s.trial.z[k] / s.mu; max(ratio, 1/ratio) > 1.01*centralityLimit {
					t.Errorf("from z = %g, product %d is %g times μ", z, k, ratio)
				}
			}
		})
	}
}

func TestShortStepsRaiseMuAFiniteNumberOfTimes(t *testing.T) {
	withStepper(t, func(s *Stepper) {
		const small = 1e-8
		schedule, rises := NewSchedule(s, true), 0
		schedule.trialStart = false
		for step := 1; step <= 200; step++ {
			s.mu, s.length = small, shortStep/2
			if _, err := schedule.Direction(t.Context()); err != nil {
				t.Fatal(err)
			}
			if s.mu <= small {
				continue
			}
			rises++
			if step%maxShortSteps != 0 || step > 100 {
				t.Errorf("μ rises to %g after %d short steps", s.mu, step)
			}
		}
		if rises == 0 {
			t.Error("μ never rises")
		}
	})
}

// A newtonDriver is a function that takes the exact Hessian.
type newtonDriver func(context.Context, *run.Env) error

func (d newtonDriver) Solve(ctx context.Context, env *run.Env) error { return d(ctx, env) }

func (newtonDriver) Hessian(p *problem.Program) (hessian.Source, error) { return hessian.Exact(p), nil }
