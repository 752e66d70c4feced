package kkt_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
)

// A loose solve meets each termination test that it is asked to, and not always one that it is not.
func TestTerminationTests(t *testing.T) {
	const n, m, tolerance, gamma = 30, 20, 0.9, 0.5
	rng := rand.New(rand.NewPCG(21, 1))
	normal := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		return x
	}
	var unaskedDescent, unaskedMargin int
	for trial := range 120 {
		delta := math.Pow(10, -float64(trial%4))
		sys := &kkt.System{J: krylov.FromMatrix(mat.NewDense(m, n, normal(m*n))), Rho: 1, Delta: delta}
		a, b, s := normal(n), normal(m), kkt.NewLSMR(nil)
		floats.Scale(float64(trial%3)*delta/10, b)
		if err := s.Prepare(t.Context(), sys); err != nil {
			t.Fatal(err)
		}
		gradient := make([]float64, n)
		sys.J.MulTransVecTo(gradient, b)
		gg := math.Pow(floats.Norm(floats.AddScaledTo(gradient, a, 1/delta, gradient), 2), 2)
		// solve returns qᵀD⁻¹q and the energy.
		solve := func(acc kkt.Accuracy) (qq, energy float64) {
			u, v, q := make([]float64, n), make([]float64, m), make([]float64, m)
			if _, err := s.Solve(t.Context(), u, v, a, b, acc); err != nil {
				t.Fatal(err)
			}
			sys.J.MulVecTo(q, u)
			w := floats.AddScaledTo(v, b, delta, v)
			qq = math.Pow(floats.Distance(w, q, 2), 2) / delta
			if qq > tolerance*tolerance*gg {
				t.Errorf("trial %d: Test 2 fails", trial)
			}
			return qq, floats.Dot(u, u) + floats.Dot(w, w)/delta
		}
		if qq, energy := solve(kkt.Accuracy{Tolerance: tolerance}); qq > energy/2 {
			unaskedDescent++
		}
		qq, energy := solve(kkt.Accuracy{Tolerance: tolerance, Descent: true})
		if qq > energy/2 {
			t.Errorf("trial %d: Test 1 fails", trial)
		}
		if qq+gamma*gg > energy && qq > 1e-20 {
			unaskedMargin++
		}
		if qq, energy = solve(kkt.Accuracy{Tolerance: tolerance, Descent: true, Margin: gamma}); qq+gamma*gg > energy && qq > 1e-20 {
			t.Errorf("trial %d: the published Test 1 fails", trial)
		}
	}
	if unaskedDescent == 0 || unaskedMargin == 0 {
		t.Errorf("only %d and %d systems tell the tests apart", unaskedDescent, unaskedMargin)
	}
}
