package krylov_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

// unsymmetric returns a random matrix whose eigenvalues fill a disc of radius scale about scale·center.
func unsymmetric(rng *rand.Rand, n int, center, scale float64) krylov.Transposable {
	a := mat.NewDense(n, n, random(rng, n*n))
	a.Scale(scale/math.Sqrt(float64(n)), a)
	for i := range n {
		a.Set(i, i, a.At(i, i)+scale*center)
	}
	return krylov.FromMatrix(a)
}

func TestGMRESAgainstDenseSolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 1))
	for _, n := range []int{1, 2, 7, 70} {
		for _, scale := range []float64{1e-200, 1, 1e200} {
			a, want := unsymmetric(rng, n, 1.5, scale), random(rng, n)
			for _, s := range []krylov.Settings{
				{}, {Restart: 3}, {Restart: math.MaxInt}, {Start: span(max(n, 2), 1e9, 1e12)[:n]},
				{Preconditioner: unsymmetric(rng, n, -8, 1/scale), Restart: 5},
			} {
				s.Tolerance, s.MaxIterations = 1e-12, 2000
				b := times(a, want)
				x, result := solve(t, "GMRES", a, b, &s)
				assertStatus(t, "GMRES", result, krylov.Converged)
				assertClose(t, "GMRES", x, solveDense(t, a, b), 1e-10)
			}
		}
	}
}

// Iterate k must have the least residual in the span of Pb, PAPb, …, which dense least squares finds.
func TestGMRESMinimizesOverTheKrylovSpace(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 1))
	const n, steps = 20, 6
	a, p, b := unsymmetric(rng, n, 0.5, 1), unsymmetric(rng, n, 1, 1), random(rng, n)
	x := make([]float64, n)
	var iterates [][]float64
	result, err := krylov.GMRES(t.Context(), x, a, b, &krylov.Settings{Preconditioner: p, History: true, Stop: func(krylov.Progress) bool {
		iterates = append(iterates, slices.Clone(x))
		return len(iterates) == steps
	}})
	if err != nil || result.Status != krylov.Stopped {
		t.Fatal(result.Status, err)
	}
	basis, images := mat.NewDense(n, steps, nil), mat.NewDense(n, steps, nil)
	for k, v := 0, b; k < steps; k++ {
		basis.SetCol(k, times(p, v))
		v = times(a, times(p, v))
		images.SetCol(k, v)
		y := solveDense(t, krylov.FromMatrix(images.Slice(0, n, 0, k+1)), b)
		want := times(krylov.FromMatrix(basis.Slice(0, n, 0, k+1)), y)
		assertClose(t, "the iterate", iterates[k], want, 1e-10)
		assertClose(t, "the residual", []float64{result.History[k+1].Residual}, []float64{floats.Distance(times(a, want), b, 2)}, 1e-10)
	}
}

func TestGMRESTakesAnInnerIteration(t *testing.T) {
	rng := rand.New(rand.NewPCG(12, 1))
	const n = 80
	a, b := withSpectrum(rng, span(n, 1, 500)), random(rng, n)
	inner := krylov.Func(n, func(dst, r []float64) {
		if _, err := krylov.CG(t.Context(), dst, a, r, &krylov.Settings{MaxIterations: 5 + rng.IntN(10)}); err != nil {
			t.Error(err)
		}
	})
	x, result := solve(t, "GMRES", a, b, &krylov.Settings{Preconditioner: inner, Tolerance: 1e-12})
	assertStatus(t, "GMRES", result, krylov.Converged)
	assertClose(t, "GMRES", x, solveDense(t, a, b), 1e-9)
	if _, plain := solve(t, "GMRES", a, b, &krylov.Settings{Tolerance: 1e-12}); 4*result.Iterations > plain.Iterations {
		t.Errorf("%d iterations, and %d without the preconditioner", result.Iterations, plain.Iterations)
	}
}

func TestGMRESEndings(t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 1))
	const n = 12
	// A cyclic shift gains nothing on e₁ before step n.
	shift := krylov.Func(n, func(dst, x []float64) { dst[0] = x[copy(dst[1:], x)] })
	first := append([]float64{1}, make([]float64, n-1)...)
	a, b := unsymmetric(rng, n, 2, 1), random(rng, n)
	for _, c := range []struct {
		name     string
		a        krylov.Transposable
		b        []float64
		settings krylov.Settings
		want     krylov.Status
	}{
		{"a short cycle", shift, first, krylov.Settings{Restart: n - 1}, krylov.Stalled},
		{"a full cycle", shift, first, krylov.Settings{Restart: n}, krylov.Converged},
		{"no solution", withSpectrum(rng, span(n, 0, 5)), b, krylov.Settings{}, krylov.Stalled},
		{"a zero matrix", make(krylov.Diagonal, n), b, krylov.Settings{}, krylov.Stalled},
		{"a zero preconditioner", a, b, krylov.Settings{Preconditioner: make(krylov.Diagonal, n)}, krylov.Stalled},
		{"a tolerance below rounding", a, b, krylov.Settings{Tolerance: 1e-30, MaxIterations: 1000}, krylov.Stalled},
		{"a limit", a, b, krylov.Settings{MaxIterations: 3, Restart: 2}, krylov.IterationLimit},
		{"a NaN", a, b, krylov.Settings{Preconditioner: krylov.Diagonal(slices.Repeat([]float64{math.NaN()}, n))}, krylov.NotFinite},
		{"b = 0", a, make([]float64, n), krylov.Settings{Start: b}, krylov.Converged},
		{"order 0", krylov.Diagonal{}, nil, krylov.Settings{}, krylov.Converged},
	} {
		x, result := solve(t, "GMRES", c.a, c.b, &c.settings)
		assertStatus(t, c.name, result, c.want)
		if residual := floats.Distance(times(c.a, x), c.b, 2); residual > floats.Norm(c.b, 2) {
			t.Errorf("%s: the residual has grown to %v", c.name, residual)
		}
	}
	for _, s := range []krylov.Settings{{Restart: -1}, {Damping: 1}, {Preconditioner: krylov.Diagonal{1}}} {
		if _, err := krylov.GMRES(t.Context(), make([]float64, n), a, b, &s); !errors.Is(err, krylov.ErrInvalid) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := krylov.GMRES(ctx, make([]float64, n), a, b, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

func TestGMRESAllocatesNothing(t *testing.T) {
	var a, p krylov.Operator = krylov.Diagonal(span(200, 1, 900)), krylov.Diagonal(span(200, 1, 2))
	x, b := make([]float64, 200), span(200, -1, 1)
	var w krylov.Workspace
	allocs := testing.AllocsPerRun(5, func() {
		result, _ := w.GMRES(context.Background(), x, a, b, &krylov.Settings{Preconditioner: p, Restart: 50, History: true})
		assertStatus(t, "GMRES", result, krylov.Converged)
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// The guard against a singular matrix must not end the solve of a regular one.
func TestGMRESOnIllConditionedSystems(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 1))
	const n = 24
	for _, least := range []float64{1e-4, 1e-8, 1e-11} {
		spectrum := floats.LogSpan(make([]float64, n), least, 1)
		floats.Scale(-1, spectrum[:n/2])
		a, b := withSpectrum(rng, spectrum), random(rng, n)
		tolerance := 1e-14 / least
		x, result := solve(t, "GMRES", a, b, &krylov.Settings{Tolerance: tolerance})
		assertStatus(t, "GMRES", result, krylov.Converged)
		if residual := floats.Distance(times(a, x), b, 2); residual > tolerance*floats.Norm(b, 2) {
			t.Errorf("least eigenvalue %g: the residual is %g", least, residual)
		}
	}
}
