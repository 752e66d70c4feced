package krylov_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

func scaled(a krylov.Transposable, factor float64) krylov.Transposable {
	m, n := a.Dims()
	return krylov.Funcs(m, n,
		func(dst, x []float64) { a.MulVecTo(dst, x); floats.Scale(factor, dst) },
		func(dst, x []float64) { a.MulTransVecTo(dst, x); floats.Scale(factor, dst) })
}

func relativeResidual(a krylov.Operator, x, b []float64) float64 {
	return floats.Distance(times(a, x), b, 2) / floats.Norm(b, 2)
}

func TestSolvedMeansASmallResidualAtFullRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 1))
	for trial := range 520 {
		n, condition := 2+rng.IntN(25), math.Pow(10, float64(2+trial%13))
		spectrum := span(n, 0.1, 1)
		spectrum[0] = 1 / condition
		if trial%2 == 0 {
			floats.LogSpan(spectrum, 1/condition, 1)
		}
		for i := range spectrum {
			spectrum[i] *= float64(1 - 2*rng.IntN(2))
		}
		a := scaled(withSpectrum(rng, spectrum), math.Pow(10, float64(50*(rng.IntN(11)-5))))
		b, tolerance := random(rng, n), math.Pow(10, -float64(2+rng.IntN(11)))
		for _, method := range methods[1:] {
			x, r := solve(t, method, a, b, &krylov.Settings{Tolerance: tolerance})
			reachable := trial%2 == 1 && condition*1e-14 < tolerance
			if residual := relativeResidual(a, x, b); r.Status.Solved() && residual > 1.01*tolerance || reachable && r.Status != krylov.Converged {
				t.Errorf("%s at order %d, condition %g and tolerance %g: %v with a residual of %g", method, n, condition, tolerance, r.Status, residual)
			}
		}
	}
}

// Beyond a condition of 1/ε, the lengths of the columns still show the rank.
func TestShortColumnsAreNotTakenForZero(t *testing.T) {
	for _, small := range []float64{1e-8, 1e-15, 1e-20, 1e-100, 1e-300} {
		a, b := krylov.Diagonal{1, -2, 3, small}, []float64{1, 1, 1, 1}
		for _, method := range methods[1:] {
			x, r := solve(t, method, a, b, &krylov.Settings{Tolerance: 1e-14})
			if r.Status.Solved() && relativeResidual(a, x, b) > 1e-14 || small == 1e-8 && r.Status != krylov.Converged {
				t.Errorf("%s with the entry %g: %v at %g", method, small, r.Status, x)
			}
		}
	}
}

func TestAnyMagnitudeOfA(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 1))
	const n = 12
	unit, b := withSpectrum(rng, span(n, 1, 9)), random(rng, n)
	for _, method := range methods {
		variants := []func(size float64) *krylov.Settings{func(float64) *krylov.Settings { return nil }}
		if method == "CG" || method == "MINRES" {
			variants = append(variants, func(size float64) *krylov.Settings {
				return &krylov.Settings{Preconditioner: scaled(krylov.Diagonal(span(n, 1, 2)), 1/size)}
			})
		} else {
			variants = append(variants, func(size float64) *krylov.Settings { return &krylov.Settings{Damping: size} })
		}
		for _, settings := range variants {
			want, plain := solve(t, method, unit, b, settings(1))
			for _, size := range []float64{1e-280, 1e-160, 1e-80, 1e80, 1e160, 1e280} {
				x, r := solve(t, method, scaled(unit, size), b, settings(size))
				assertStatus(t, fmt.Sprint(method, " at ", size), r, plain.Status)
				floats.Scale(size, x)
				assertClose(t, method, x, want, 1e-7)
			}
		}
	}
}

func TestShortestLeastSquaresSolution(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 1))
	for trial := range 150 {
		n := 2 + trial%50
		spectrum := span(n, 1, 10)
		for i := range spectrum {
			spectrum[i] *= float64(1 - 2*rng.IntN(1+trial%2))
		}
		clear(spectrum[:1+rng.IntN(n/2)])
		a, b := withSpectrum(rng, spectrum), random(rng, n)
		// With P = S², the solution is S times the shortest one for SAS and Sb.
		root := span(n, 1, float64(1+trial%3))
		balanced := mat.NewDense(n, n, nil)
		for j := range n {
			column := make([]float64, n)
			column[j] = root[j]
			balanced.SetRow(j, floats.MulTo(column, root, times(a, column)))
		}
		var svd mat.SVD
		var shortest mat.VecDense
		svd.Factorize(balanced, mat.SVDThin)
		svd.SolveVecTo(&shortest, mat.NewVecDense(n, times(krylov.Diagonal(root), b)), svd.Rank(1e-10))
		want, p := times(krylov.Diagonal(root), shortest.RawVector().Data), krylov.Diagonal(times(krylov.Diagonal(root), root))
		for _, method := range methods[1:] {
			s := krylov.Settings{Preconditioner: p}
			if method != "MINRES" {
				s.Weight = p
			}
			x, r := solve(t, method, a, b, &s)
			assertStatus(t, fmt.Sprint(method, " in trial ", trial), r, krylov.LeastSquares)
			assertClose(t, fmt.Sprint(method, " in trial ", trial), x, want, 1e-6)
		}
	}
}

func TestSingularSystemBeyondReach(t *testing.T) {
	rng := rand.New(rand.NewPCG(12, 1))
	for n := 4; n < 60; n += 5 {
		spectrum := span(n, 1e-5, 1)
		clear(spectrum[n-1-rng.IntN(n/2):])
		a, b := withSpectrum(rng, spectrum), random(rng, n)
		want, r := solve(t, "MINRES", a, b, &krylov.Settings{Tolerance: 1e-10})
		assertStatus(t, "MINRES", r, krylov.LeastSquares)
		x, r := solve(t, "MINRES", a, b, &krylov.Settings{Tolerance: 1e-17, MaxIterations: 5000})
		assertStatus(t, "MINRES", r, krylov.Stalled)
		assertClose(t, "the last iterate", x, want, 1e-5)
	}
}

// A path's Laplacian has the constants for its null space, and eigenvalues all the way down to them.
// The error grows with the part of b that is out of range.
func TestNeumannProblem(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 1))
	for _, n := range []int{10, 100, 1000} {
		a := krylov.Func(n, func(dst, x []float64) {
			for i := range x {
				dst[i] = 2*x[i] - x[max(i-1, 0)] - x[min(i+1, n-1)]
			}
		})
		for _, mean := range []float64{1e-6, 1e-3, 1, 1e3} {
			want := random(rng, n)
			floats.AddConst(-floats.Sum(want)/float64(n), want)
			b := times(a, want)
			floats.AddConst(mean, b)
			x, r := solve(t, "MINRES", a, b, &krylov.Settings{Tolerance: 1e-12})
			assertStatus(t, fmt.Sprint("order ", n, " and mean ", mean), r, krylov.LeastSquares)
			assertClose(t, fmt.Sprint("order ", n, " and mean ", mean), x, want, 1e-5*max(1, mean))
			if r.Indefinite {
				t.Errorf("order %d: a semidefinite matrix was called indefinite", n)
			}
		}
	}
}
