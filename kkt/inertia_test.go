package kkt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// indefiniteSystem returns a system with a random symmetric H, whose last row of J repeats its first if dependent.
func indefiniteSystem(t *testing.T, random *rand.Rand, n, m int, dependent bool) *kkt.System {
	hb, jb := sparse.NewBuilder(n, n), sparse.NewBuilder(m, n)
	for col := range n {
		for row := col; row < n; row++ {
			if random.IntN(2) == 0 {
				hb.Add(row, col, random.NormFloat64())
			}
		}
		first := random.NormFloat64()
		for row := range m {
			if row == 0 || dependent && row == m-1 {
				jb.Add(row, col, first)
			} else {
				jb.Add(row, col, random.NormFloat64())
			}
		}
	}
	h, errH := hb.Symmetric()
	j, errJ := jb.CSR()
	if err := errors.Join(errH, errJ); err != nil {
		t.Fatal(err)
	}
	return &kkt.System{H: h, J: j}
}

func TestCorrectorReachesAMinimizersInertia(t *testing.T) {
	var corrector kkt.Corrector
	backend := kkt.NewLDL(nil)
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		m := 2 + random.IntN(4)
		n, dependent := m+random.IntN(6), seed%2 == 0
		sys := indefiniteSystem(t, random, n, m, dependent)
		x, rhs := make([]float64, n+m), make([]float64, n+m)
		for i := range rhs {
			rhs[i] = random.NormFloat64()
		}
		if _, err := corrector.Solve(context.Background(), backend, sys, x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if dependent != (sys.Delta > 0) {
			t.Errorf("seed %d: δ is %g, and dependent is %v", seed, sys.Delta, dependent)
		}

		k, _, err := new(kkt.Assembler).Assemble(sys)
		var eigen mat.EigenSym
		if err != nil || !eigen.Factorize(k, false) {
			t.Fatal(err)
		}
		if negative := floats.Count(func(v float64) bool { return v < 0 }, eigen.Values(nil)); negative != m {
			t.Errorf("seed %d: %d negative eigenvalues with ρ = %g, want %d", seed, negative, sys.Rho, m)
		}
		product := make([]float64, n+m)
		sys.MulTo(product[:n], product[n:], x[:n], x[n:], make([]float64, n))
		if !floats.EqualApprox(product, rhs, 1e-12*(1+floats.Norm(x, 1))) {
			t.Errorf("seed %d: the residual is %g", seed, floats.Distance(product, rhs, 2))
		}
	}
}

func TestCorrectorShiftSchedule(t *testing.T) {
	var corrector kkt.Corrector
	backend := kkt.NewLDL(nil)
	for _, step := range []struct {
		curvature, rho float64
		err            error
	}{
		{1, 0, nil},
		{-0.5, 1, nil},        // 1e-4, and then 100 times as much
		{-0.25, 1.0 / 3, nil}, // a third of the last
		{1, 0, nil},
		{-0.5, 8.0 / 9, nil}, // a third of the last, and then 8 times as much
		{-1e21, 1e20, kkt.ErrInertia},
	} {
		sys := &kkt.System{SigmaX: []float64{step.curvature}}
		_, err := corrector.Solve(context.Background(), backend, sys, []float64{0}, nil, []float64{1}, nil, kkt.Accuracy{})
		if !errors.Is(err, step.err) || !floats.EqualApprox([]float64{sys.Rho}, []float64{step.rho}, 1e-14) {
			t.Errorf("curvature %g: ρ = %g with %v, want %g with %v", step.curvature, sys.Rho, err, step.rho, step.err)
		}
	}
}

// On the null space of J the curvature is negative in every direction, so any step that descends there needs ρ > 1.
func TestCorrectorNeverStepsTowardsAMaximizer(t *testing.T) {
	const n, m = 9, 3
	for name, backend := range map[string]kkt.Solver{"LDL": kkt.NewLDL(nil), "LSMR": kkt.NewLSMR(nil), "MINRES": kkt.NewMINRES(nil)} {
		for seed := range uint64(24) {
			random := rand.New(rand.NewPCG(seed, 4))
			rows := sparse.NewBuilder(m, n)
			sys := &kkt.System{SigmaX: make([]float64, n), Delta: []float64{0, 1e-12, 1e-6}[seed%3]}
			for j := range n {
				sys.SigmaX[j] = -1.5 - random.Float64()
				if j < m {
					rows.Add(j, j, 1+random.Float64())
					sys.SigmaX[j] = 50
				}
			}
			sys.J, _ = rows.CSR()
			x, a, b := make([]float64, n+m), gaussian(random, n), gaussian(random, m)
			floats.Scale([]float64{1e-12, 1e-3, 1, 1e3}[seed%4], b)
			_, err := new(kkt.Corrector).Solve(t.Context(), backend, sys, x[:n], x[n:], a, b, kkt.Accuracy{Tolerance: 1e-8, Descent: true})
			if err != nil || floats.Dot(a[m:], x[m:n]) <= 0 {
				t.Errorf("%s, seed %d: ρ = %g, with the error %v", name, seed, sys.Rho, err)
			}
		}
	}
}

func TestNoCurvatureIsReportedInAConvexSystem(t *testing.T) {
	// H = 2wwᵀ − diag(1, −1, −1) at w = e₁ is the identity, although its lifted form is indefinite.
	outer, links := sparse.NewBuilder(4, 4), sparse.NewBuilder(1, 4)
	for i, v := range []float64{-1, 1, 1, 2} {
		outer.Add(i, i, v)
	}
	links.Add(0, 0, 1)
	var h kkt.Lifted
	h.Outer, _ = outer.Symmetric()
	h.Links, _ = links.CSR()
	for name, build := range iterativeBackends {
		for _, s := range []kkt.Solver{build(nil), kkt.Lift(build(nil))} {
			if x, _ := solveOnce(t, s, &kkt.System{H: &h}, []float64{1, 2, 3}, kkt.Accuracy{}); !floats.EqualApprox(x, []float64{1, 2, 3}, 1e-12) {
				t.Errorf("%s: %v", name, x)
			}
		}
		s := build(&kkt.IterativeSettings{Dual: func(sys *kkt.System) (krylov.Operator, error) { return krylov.Diagonal{-100}, nil }})
		if err := s.Prepare(t.Context(), &kkt.System{SigmaX: []float64{1, 1, 1, 1}, J: h.Links}); err != nil {
			t.Fatal(err)
		}
		if _, err := s.Solve(t.Context(), make([]float64, 4), []float64{0}, make([]float64, 4), []float64{1}, kkt.Accuracy{}); !errors.Is(err, kkt.ErrInvalid) {
			t.Errorf("%s with a negative preconditioner: %v", name, err)
		}
	}
}

func TestNaNInTheAccuracyIsRefused(t *testing.T) {
	for _, s := range []kkt.Solver{kkt.NewLDL(nil), kkt.NewLSMR(nil), kkt.NewMINRES(nil)} {
		if err := s.Prepare(t.Context(), &kkt.System{SigmaX: []float64{2}}); err != nil {
			t.Fatal(err)
		}
		for _, acc := range []kkt.Accuracy{{Tolerance: math.NaN()}, {Margin: math.NaN()}} {
			if _, err := s.Solve(t.Context(), []float64{0}, nil, []float64{1}, nil, acc); !errors.Is(err, kkt.ErrInvalid) {
				t.Errorf("%T with %+v: %v", s, acc, err)
			}
		}
	}
}
