package krylov_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

var boundedMethods = []string{"CG", "LSQR", "LSMR"}

func denseOf(a krylov.Operator) *mat.Dense {
	m, n := a.Dims()
	d := mat.NewDense(m, n, nil)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		d.SetCol(j, times(a, unit))
	}
	return d
}

func solveDense(t *testing.T, a krylov.Operator, b []float64) []float64 {
	t.Helper()
	var x mat.VecDense
	if err := x.SolveVec(denseOf(a), mat.NewVecDense(len(b), b)); err != nil {
		t.Fatal(err)
	}
	return x.RawVector().Data
}

// regionNorm returns √(xᵀP⁻¹x).
func regionNorm(t *testing.T, p krylov.Operator, x []float64) float64 {
	if p == nil {
		return floats.Norm(x, 2)
	}
	return math.Sqrt(floats.Dot(x, solveDense(t, p, x)))
}

// The oracle joins the iterates of the solve without a region, and bisects for the point where that path leaves it.
func TestRadiusCutsThePathOfIterates(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 1))
	const n = 25
	a, b := withSpectrum(rng, span(n, 1, 30)), random(rng, n)
	for _, method := range boundedMethods {
		for _, p := range []krylov.Operator{nil, withSpectrum(rng, span(n, 1, 4))} {
			for _, part := range []float64{1e-3, 0.5, 0.9, 0.999} {
				radius := part * regionNorm(t, p, solveDense(t, a, b))
				x, result := solve(t, method, a, b, &krylov.Settings{Radius: radius, Preconditioner: p, History: true})
				assertStatus(t, method, result, krylov.Boundary)

				inside := make([]float64, n)
				if result.Iterations > 1 {
					inside, _ = solve(t, method, a, b, &krylov.Settings{MaxIterations: result.Iterations - 1, Preconditioner: p})
				}
				outside, _ := solve(t, method, a, b, &krylov.Settings{MaxIterations: result.Iterations, Preconditioner: p})
				for range 50 {
					middle := floats.AddScaledTo(make([]float64, n), inside, 0.5, minus(outside, inside))
					if regionNorm(t, p, middle) < radius {
						inside = middle
					} else {
						outside = middle
					}
				}
				assertClose(t, method, x, inside, 1e-9)
				assertClose(t, method+"'s norm", []float64{regionNorm(t, p, x)}, []float64{radius}, 1e-12)

				r := minus(b, times(a, x))
				residual := floats.Norm(r, 2)
				if method == "CG" && p != nil {
					residual = math.Sqrt(floats.Dot(r, times(p, r)))
				}
				assertClose(t, method+"'s residual", []float64{result.Residual}, []float64{residual}, 1e-9)
				if len(result.History) != result.Iterations+1 || result.History[result.Iterations] != result.Progress {
					t.Errorf("%s: the history does not end at the boundary: %+v", method, result)
				}
			}
		}
	}
}

func TestRadiusAtAnyScale(t *testing.T) {
	const n = 12
	for _, method := range boundedMethods {
		for _, scaleA := range []float64{1e-100, 1, 1e100} {
			for _, scaleX := range []float64{1e-200, 1, 1e200} {
				a := krylov.Diagonal(span(n, scaleA, 9*scaleA))
				want := span(n, scaleX, 2*scaleX)
				length := floats.Norm(want, 2)
				for _, radius := range []float64{1.01 * length, math.Inf(1)} {
					x, result := solve(t, method, a, times(a, want), &krylov.Settings{Radius: radius, Tolerance: 1e-12})
					assertStatus(t, method, result, krylov.Converged)
					assertClose(t, method, x, want, 1e-9)
				}
				x, result := solve(t, method, a, times(a, want), &krylov.Settings{Radius: 0.9 * length})
				assertStatus(t, method, result, krylov.Boundary)
				assertClose(t, method, []float64{floats.Norm(x, 2)}, []float64{0.9 * length}, 1e-12)
			}
		}
	}
}

// On an indefinite or singular matrix, the step must reach the boundary and gain as much as the Cauchy point does.
func TestTruncatedCGWithoutPositiveCurvature(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 1))
	const n, radius = 15, 1e3
	for _, spectrum := range [][]float64{span(n, -5, 10), span(n, -0.1, 10), span(n, -3, -1), span(n, 0, 10), make([]float64, n)} {
		a, b := withSpectrum(rng, spectrum), random(rng, n)
		model := func(x []float64) float64 { return floats.Dot(x, times(a, x))/2 - floats.Dot(b, x) }
		x, result := solve(t, "CG", a, b, &krylov.Settings{Radius: radius})
		assertStatus(t, "CG", result, krylov.Boundary)
		assertClose(t, "the norm", []float64{floats.Norm(x, 2)}, []float64{radius}, 1e-12)

		length := radius / floats.Norm(b, 2)
		if curvature := floats.Dot(b, times(a, b)); curvature > 0 {
			length = min(length, floats.Dot(b, b)/curvature)
		}
		cauchy := model(floats.ScaleTo(make([]float64, n), length, b))
		if model(x) > cauchy*(1-1e-12) {
			t.Errorf("least eigenvalue %v: the model is %v, and %v at the Cauchy point", spectrum[0], model(x), cauchy)
		}
		if spectrum[0] < 0 && !(result.Indefinite && floats.Dot(result.Direction, times(a, result.Direction)) < 0) {
			t.Errorf("least eigenvalue %v: no direction of negative curvature", spectrum[0])
		}
	}
}

func TestRadiusIsChecked(t *testing.T) {
	a, x, b := krylov.Diagonal{1, 2}, make([]float64, 2), []float64{1, 1}
	for method, s := range map[string]krylov.Settings{
		"CG": {Radius: -1}, "LSQR": {Radius: math.NaN()}, "LSMR": {Radius: 1, Start: b}, "MINRES": {Radius: 1}, "GMRES": {Radius: 1},
	} {
		if _, err := call(t.Context(), new(krylov.Workspace), method, x, a, b, &s); !errors.Is(err, krylov.ErrInvalid) {
			t.Errorf("%s: got %v", method, err)
		}
	}
}

func TestRadiusAllocatesNothing(t *testing.T) {
	var a, p krylov.Transposable = krylov.Diagonal(span(50, 1, 9)), krylov.Diagonal(span(50, 1, 2))
	x, b := make([]float64, 50), span(50, -1, 1)
	var w krylov.Workspace
	for _, method := range boundedMethods {
		allocs := testing.AllocsPerRun(5, func() {
			result, _ := call(context.Background(), &w, method, x, a, b, &krylov.Settings{Preconditioner: p, Radius: 1})
			assertStatus(t, method, result, krylov.Boundary)
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", method, allocs)
		}
	}
}
