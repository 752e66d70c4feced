package kkt_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
)

// An inexactSolution holds the terms of the termination tests, for G = ±I and D = δI.
type inexactSolution struct {
	pp, pu, qq, energy, descent float64 // pᵀp, |pᵀu|, qᵀq/δ, E and āᵀu
	gradient                    float64 // āᵀā
	residual                    float64 // relative
}

func measure(sys *kkt.System, u, v, a, b []float64) (s inexactSolution) {
	p, q, gradient := make([]float64, len(u)), make([]float64, len(v)), make([]float64, len(u))
	sys.J.MulTransVecTo(gradient, b)
	floats.AddScaledTo(gradient, a, 1/sys.Delta, gradient)
	sys.J.MulTransVecTo(p, v)
	sign := sys.Rho
	if sys.SigmaX != nil {
		sign = sys.SigmaX[0]
	}
	floats.AddScaled(p, sign, u)
	floats.SubTo(p, a, p)
	w := floats.AddScaledTo(make([]float64, len(v)), b, sys.Delta, v)
	sys.J.MulVecTo(q, u)
	floats.SubTo(q, w, q)
	return inexactSolution{
		pp: floats.Dot(p, p), pu: math.Abs(floats.Dot(p, u)), qq: floats.Dot(q, q) / sys.Delta,
		energy: sign*floats.Dot(u, u) + floats.Dot(w, w)/sys.Delta, descent: floats.Dot(gradient, u), gradient: floats.Dot(gradient, gradient),
		residual: math.Hypot(floats.Norm(p, 2), floats.Norm(q, 2)) / math.Hypot(floats.Norm(a, 2), floats.Norm(b, 2)),
	}
}

// slack returns the factor by which the solution passes the tests that acc asks for. Below 1, it fails them.
func (s inexactSolution) slack(acc kkt.Accuracy) float64 {
	slack := min(acc.Tolerance/s.residual, acc.Tolerance*acc.Tolerance*s.gradient/(s.pp+s.qq))
	switch {
	case acc.Descent && acc.Margin > 0:
		return min(slack, (s.energy-acc.Margin*s.gradient)/(s.qq+2*s.pu))
	case acc.Descent:
		return min(slack, s.energy/2/(s.qq+2*s.pu), s.descent/(s.energy/4))
	}
	return slack
}

// A loose solve meets each termination test that it is asked to, and not always one that it is not.
// Nor does it ask for more: some solves end with little to spare.
func TestTerminationTests(t *testing.T) {
	const n, m, tolerance = 30, 20, 0.9
	loose := kkt.Accuracy{Tolerance: tolerance}
	for name, build := range iterativeBackends {
		for _, acc := range []kkt.Accuracy{{Tolerance: tolerance, Descent: true}, {Tolerance: tolerance, Descent: true, Margin: 0.02}} {
			rng := rand.New(rand.NewPCG(21, 1))
			var unasked, narrow int
			for trial := range 300 {
				delta := math.Pow(10, float64(1-trial%4))
				sys := &kkt.System{J: krylov.FromMatrix(mat.NewDense(m, n, gaussian(rng, m*n))), Rho: 1, Delta: delta}
				a, b, s := gaussian(rng, n), gaussian(rng, m), build(nil)
				floats.Scale(float64(trial%3)*delta/10, b)
				if err := s.Prepare(t.Context(), sys); err != nil {
					t.Fatal(err)
				}
				solve := func(acc kkt.Accuracy) inexactSolution {
					u, v := make([]float64, n), make([]float64, m)
					if _, err := s.Solve(t.Context(), u, v, a, b, acc); err != nil {
						t.Fatal(err)
					}
					solution := measure(sys, u, v, a, b)
					// The published Test 1 may be beyond even the exact solution.
					if solution.slack(acc) < 1-1e-9 && (acc.Margin == 0 || solution.residual > 1e-12) {
						t.Errorf("%s, trial %d: %+v fails %+v", name, trial, solution, acc)
					}
					return solution
				}
				if solve(loose).slack(acc) < 1 {
					unasked++
					if slack := solve(acc).slack(acc); 1 <= slack && slack < 1.3 {
						narrow++
					}
				}
			}
			if unasked == 0 || narrow == 0 {
				t.Errorf("%s, %+v: %d systems need Test 1, and %d of them end near its bound", name, acc, unasked, narrow)
			}
		}
	}
}

// With a definite G, the first part of Test 1 implies the second. Here G = −I, and only the constraints make E positive.
func TestTerminationAsksForDescentUnderNegativeCurvature(t *testing.T) {
	const n, m = 2, 6
	rng, s := rand.New(rand.NewPCG(22, 1)), kkt.NewMINRES(nil)
	acc, u, v := kkt.Accuracy{Tolerance: 0.99, Descent: true}, make([]float64, n), make([]float64, m)
	for trial := range 5000 {
		sys := &kkt.System{J: krylov.FromMatrix(mat.NewDense(m, n, gaussian(rng, m*n))), SigmaX: []float64{-1, -1}, Delta: 1 + 5*rng.Float64()}
		a, b := gaussian(rng, n), gaussian(rng, m)
		if err := s.Prepare(t.Context(), sys); err != nil {
			t.Fatal(err)
		}
		if _, err := s.Solve(t.Context(), u, v, a, b, acc); errors.Is(err, kkt.ErrCurvature) {
			continue
		} else if solution := measure(sys, u, v, a, b); err != nil || solution.slack(acc) < 1-1e-9 {
			t.Fatalf("trial %d: %+v, error %v", trial, solution, err)
		}
	}
}
