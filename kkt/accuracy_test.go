package kkt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
)

var jacobiOnly = &kkt.IterativeSettings{Preconditioner: kkt.Jacobi}

func TestPlainTestDoesNotDependOnATinyDelta(t *testing.T) {
	for name, build := range iterativeBackends {
		sys := mesh(30).flow()
		n, m := sys.Dims()
		rhs := append(gaussian(rand.New(rand.NewPCG(25, 1)), n), make([]float64, m)...)
		_, without := solveOnce(t, build(jacobiOnly), sys, rhs, kkt.Accuracy{Tolerance: 1e-2})
		sys.Delta = 1e-12
		_, strict := solveOnce(t, build(jacobiOnly), sys, rhs, kkt.Accuracy{Tolerance: 1e-2})
		_, plain := solveOnce(t, build(jacobiOnly), sys, rhs, kkt.Accuracy{Tolerance: 1e-2, Plain: true})
		t.Logf("%s: %d iterations without δ; with it %d, and %d by the plain test", name, without.Iterations, strict.Iterations, plain.Iterations)
		if plain.Iterations != without.Iterations || strict.Iterations < 2*plain.Iterations {
			t.Errorf("%s: the plain test should take as many as without δ, and the default far more", name)
		}
	}
}

func TestWarmStartSavesIterations(t *testing.T) {
	for name, build := range iterativeBackends {
		rng, sys, s := rand.New(rand.NewPCG(25, 2)), mesh(30).flow(), build(jacobiOnly)
		sys.OnlyIfConvex = true
		n, m := sys.Dims()
		acc := kkt.Accuracy{Tolerance: 1e-6, Plain: true, Warm: true}
		x, rhs := make([]float64, n+m), gaussian(rng, n+m)
		floats.Scale(1e40, rhs)
		if err := s.Prepare(t.Context(), sys); err != nil {
			t.Fatal(err)
		}
		iterations := func() int {
			stats, err := s.Solve(context.Background(), x[:n], x[n:], rhs[:n], rhs[n:], acc)
			if err != nil {
				t.Fatal(err)
			}
			return stats.Iterations
		}
		cold, again := iterations(), iterations()
		floats.AddScaled(rhs, 1e35, gaussian(rng, n+m))
		near := iterations()
		want, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
		if again != 0 || 2*near > cold || floats.Distance(x, want, 2) > 1e-4*floats.Norm(want, 2) {
			t.Errorf("%s: %d iterations from zero, %d from the solution, and %d from near it", name, cold, again, near)
		}
		if allocs := testing.AllocsPerRun(2, func() { floats.Scale(1.01, x); iterations() }); allocs != 0 {
			t.Errorf("%s: %v allocations", name, allocs)
		}
		x[n] = math.NaN()
		if _, err := s.Solve(t.Context(), x[:n], x[n:], rhs[:n], rhs[n:], acc); !errors.Is(err, kkt.ErrInvalid) {
			t.Errorf("%s: a guess with a NaN gave %v", name, err)
		}
	}
}
