package krylov_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

var methods = []string{"CG", "MINRES", "LSQR", "LSMR"}

func call(ctx context.Context, w *krylov.Workspace, method string, x []float64, a krylov.Transposable, b []float64, s *krylov.Settings) (krylov.Result, error) {
	switch method {
	case "CG":
		return w.CG(ctx, x, a, b, s)
	case "MINRES":
		return w.MINRES(ctx, x, a, b, s)
	case "GMRES":
		return w.GMRES(ctx, x, a, b, s)
	case "LSQR":
		return w.LSQR(ctx, x, a, b, s)
	}
	return w.LSMR(ctx, x, a, b, s)
}

// solve also checks what holds for every solve: no error, and a finite x.
func solve(t *testing.T, method string, a krylov.Transposable, b []float64, s *krylov.Settings) ([]float64, krylov.Result) {
	t.Helper()
	_, n := a.Dims()
	x := slices.Repeat([]float64{math.NaN()}, n)
	result, err := call(t.Context(), new(krylov.Workspace), method, x, a, b, s)
	if err != nil || !(floats.Norm(x, 1) < math.Inf(1)) {
		t.Fatalf("%s: x = %v, %v, error %v", method, x, result.Status, err)
	}
	return x, result
}

// tabulate returns f(1), …, f(n).
func tabulate(n int, f func(float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i + 1))
	}
	return x
}

func random(rng *rand.Rand, n int) []float64 {
	return tabulate(n, func(float64) float64 { return rng.NormFloat64() })
}

// withSpectrum returns a random symmetric matrix with those eigenvalues.
func withSpectrum(rng *rand.Rand, eigenvalues []float64) krylov.Transposable {
	n := len(eigenvalues)
	var qr mat.QR
	var q, a mat.Dense
	qr.Factorize(mat.NewDense(n, n, random(rng, n*n)))
	qr.QTo(&q)
	a.Product(&q, mat.NewDiagDense(n, eigenvalues), q.T())
	return krylov.FromMatrix(&a)
}

func span(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }

func times(a krylov.Operator, x []float64) []float64 {
	m, _ := a.Dims()
	y := make([]float64, m)
	a.MulVecTo(y, x)
	return y
}

func minus(x, y []float64) []float64 { return floats.SubTo(make([]float64, len(x)), x, y) }

func assertClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if e, size := floats.Distance(got, want, math.Inf(1)), floats.Norm(want, math.Inf(1)); !(e <= tolerance*size) {
		t.Fatalf("%s: off by %g in %g", what, e, size)
	}
}

func assertStatus(t *testing.T, what string, r krylov.Result, want krylov.Status) {
	t.Helper()
	if r.Status != want {
		t.Fatalf("%s: %v after %d iterations, want %v", what, r.Status, r.Iterations, want)
	}
}

func TestSolvesFromAnyStartAtAnyScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const n = 30
	a := withSpectrum(rng, span(n, 1, 20))
	for _, method := range methods {
		for _, scale := range []float64{1e-200, 1, 1e200} {
			for _, startScale := range []float64{0, 1, 1e14, 1e60} {
				for _, p := range []krylov.Operator{nil, krylov.Diagonal(span(n, 1, 3))} {
					want, s := random(rng, n), krylov.Settings{Tolerance: 1e-12, Preconditioner: p, MaxIterations: 1000}
					floats.Scale(scale, want)
					if startScale > 0 {
						s.Start = random(rng, n)
						floats.Scale(scale*startScale, s.Start)
					}
					x, r := solve(t, method, a, times(a, want), &s)
					assertStatus(t, method, r, krylov.Converged)
					assertClose(t, method, x, want, 1e-10)
				}
			}
		}
	}
}

func TestWeightedDampedLeastSquares(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for _, shape := range [][2]int{{20, 7}, {7, 20}, {1, 1}} {
		m, n := shape[0], shape[1]
		a, b := krylov.FromMatrix(mat.NewDense(m, n, random(rng, m*n))), random(rng, m)
		positive := func(n int) krylov.Operator { return withSpectrum(rng, tabulate(n, math.Sqrt)) }
		for _, method := range methods[2:] {
			s := krylov.Settings{
				Tolerance: 1e-12, Damping: 0.5, Weight: positive(m), Penalty: positive(n), Preconditioner: positive(n),
				Center: random(rng, n), Start: random(rng, n),
			}
			for _, s.MaxIterations = range []int{1, 2, 3, 0} {
				x, result := solve(t, method, a, b, &s)
				r, offset, g := minus(b, times(a, x)), minus(s.Center, x), make([]float64, n)
				a.MulTransVecTo(g, times(s.Weight, r))
				floats.AddScaled(g, 0.25, times(s.Penalty, offset))
				want := []float64{
					math.Sqrt(floats.Dot(r, times(s.Weight, r)) + 0.25*floats.Dot(offset, times(s.Penalty, offset))),
					math.Sqrt(floats.Dot(g, times(s.Preconditioner, g))),
				}
				assertClose(t, method+"'s residuals", []float64{result.Residual, result.NormalResidual}, want, 1e-12)
				if s.MaxIterations == 0 && (result.Status != krylov.LeastSquares || want[1] > 1e-9) {
					t.Errorf("%s: %v with a gradient of %g", method, result.Status, want[1])
				}
			}
		}
	}
}

func TestSingularSystems(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	for trial := range 60 {
		n := 2 + trial
		spectrum := span(n, 1, 10)
		clear(spectrum[:1+trial/8])
		a := withSpectrum(rng, spectrum)
		shortest := times(a, random(rng, n))
		outside := random(rng, n)
		for _, method := range methods {
			x, r := solve(t, method, a, times(a, shortest), nil)
			assertStatus(t, method, r, krylov.Converged)
			assertClose(t, method, x, shortest, 1e-6)

			x, r = solve(t, method, a, outside, nil)
			null, status := minus(outside, times(a, x)), krylov.LeastSquares
			if method == "CG" {
				null, status = r.Direction, krylov.Singular
			}
			assertStatus(t, method, r, status)
			if ratio := floats.Norm(times(a, null), 2) / floats.Norm(null, 2); ratio > 2e-6 {
				t.Errorf("%s: ‖Ad‖/‖d‖ = %g", method, ratio)
			}
		}
	}
}

func TestTrivialSystems(t *testing.T) {
	a := krylov.Diagonal{1, 2}
	for _, method := range methods {
		x, r := solve(t, method, a, []float64{0, 0}, &krylov.Settings{Start: []float64{3, 4}})
		if r.Status != krylov.Converged || r.Iterations != 0 || x[0] != 0 || x[1] != 0 {
			t.Errorf("%s with b = 0: %v, %+v", method, x, r)
		}
		x, r = solve(t, method, a, []float64{3, 8}, &krylov.Settings{Start: []float64{3, 4}})
		if r.Status != krylov.Converged || r.Iterations != 0 || x[0] != 3 || x[1] != 4 {
			t.Errorf("%s from the solution: %v, %+v", method, x, r)
		}
		_, r = solve(t, method, a, []float64{1, 0}, &krylov.Settings{Tolerance: -1})
		assertStatus(t, method+" on an eigenvector", r, krylov.Converged)
		_, r = solve(t, method, krylov.Diagonal{}, nil, nil)
		assertStatus(t, method+" of order 0", r, krylov.Converged)
		_, r = solve(t, method, krylov.Diagonal{0, 0}, []float64{1, 1}, nil)
		if r.Status != krylov.LeastSquares && r.Status != krylov.Singular {
			t.Errorf("%s with A = 0: %v", method, r.Status)
		}
	}
}

func TestNegativeCurvature(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	const n = 20
	for _, least := range []float64{-5, -0.1, 0.1} {
		a, b := withSpectrum(rng, span(n, least, 10)), random(rng, n)
		for _, method := range methods[:2] {
			_, r := solve(t, method, a, b, &krylov.Settings{StopAtCurvature: true, Preconditioner: krylov.Diagonal(span(n, 1, 2))})
			if r.Indefinite != (least < 0) || r.Indefinite != (r.Status == krylov.NegativeCurvature) {
				t.Fatalf("%s with the eigenvalue %v: %+v", method, least, r)
			}
			if r.Indefinite && floats.Dot(r.Direction, times(a, r.Direction)) >= 0 {
				t.Errorf("%s: the direction's curvature is not negative", method)
			}
		}
		x, r := solve(t, "MINRES", a, b, nil)
		assertClose(t, "Ax", times(a, x), b, 1e-7)
		if r.Indefinite != (least < 0) {
			t.Errorf("MINRES with the eigenvalue %v: %+v", least, r)
		}
	}
}

func TestOtherEndings(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	const n = 20
	a, b := withSpectrum(rng, span(n, 1, 100)), random(rng, n)
	for _, method := range methods {
		for _, c := range []struct {
			settings krylov.Settings
			want     krylov.Status
		}{
			{krylov.Settings{Preconditioner: krylov.Diagonal(span(n, -1, 2))}, krylov.IndefinitePreconditioner},
			{krylov.Settings{Preconditioner: make(krylov.Diagonal, n)}, krylov.IndefinitePreconditioner},
			{krylov.Settings{MaxIterations: 3}, krylov.IterationLimit},
			{krylov.Settings{Tolerance: 1e-30, MaxIterations: 1000}, krylov.Stalled},
			{krylov.Settings{Stop: func(p krylov.Progress) bool { return p.Iterations == 2 }}, krylov.Stopped},
		} {
			_, r := solve(t, method, a, b, &c.settings)
			assertStatus(t, method, r, c.want)
		}

		for breakAt := range 5 {
			products := 0
			_, r := solve(t, method, krylov.Func(n, func(dst, x []float64) {
				a.MulVecTo(dst, x)
				if products >= breakAt {
					dst[3] = math.NaN()
				}
				products++
			}), b, nil)
			assertStatus(t, method, r, krylov.NotFinite)
		}

		ctx, cancel := context.WithCancel(t.Context())
		r, err := call(ctx, new(krylov.Workspace), method, make([]float64, n), a, b, &krylov.Settings{
			Stop: func(krylov.Progress) bool { cancel(); return false },
		})
		assertStatus(t, method, r, krylov.Interrupted)
		if !errors.Is(err, context.Canceled) || r.Iterations != 1 {
			t.Errorf("%s: %v after %d iterations", method, err, r.Iterations)
		}
	}
}

func TestHistory(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 1))
	a, b := withSpectrum(rng, span(20, 1, 100)), random(rng, 20)
	for _, method := range methods {
		_, full := solve(t, method, a, b, &krylov.Settings{History: true})
		if len(full.History) != full.Iterations+1 || full.History[full.Iterations] != full.Progress {
			t.Fatalf("%s: %+v", method, full)
		}
		for k := 1; k < 10; k++ {
			x, _ := solve(t, method, a, b, &krylov.Settings{MaxIterations: k})
			assertClose(t, method, []float64{full.History[k].Residual}, []float64{floats.Distance(times(a, x), b, 2)}, 1e-10)
		}
	}
}

func TestBadArguments(t *testing.T) {
	a, x, b := krylov.Diagonal{1, 2}, make([]float64, 2), []float64{1, 1}
	for _, method := range methods {
		check := func(x []float64, a krylov.Transposable, b []float64, s krylov.Settings) {
			t.Helper()
			if _, err := call(t.Context(), new(krylov.Workspace), method, x, a, b, &s); !errors.Is(err, krylov.ErrInvalid) {
				t.Errorf("%s: got %v", method, err)
			}
		}
		check(x[:1], a, b, krylov.Settings{})
		check(x, nil, b, krylov.Settings{})
		check(x, (*krylov.Diagonal)(nil), b, krylov.Settings{})
		check(x, krylov.Funcs(2, 2, a.MulVecTo, nil), b, krylov.Settings{})
		check(b, a, b, krylov.Settings{})
		check(x, a, []float64{1, math.NaN()}, krylov.Settings{})
		for _, s := range []krylov.Settings{
			{Start: b[:1]}, {Preconditioner: a[:1]}, {Weight: a[:1]}, {Tolerance: math.NaN()}, {MaxIterations: -1}, {Damping: -1}, {Center: x},
		} {
			check(x, a, b, s)
		}
	}
}

func TestWorkspaceAllocatesNothing(t *testing.T) {
	var a, p krylov.Transposable = krylov.Diagonal(span(50, 1, 9)), krylov.Diagonal(span(50, 1, 2))
	x, b := make([]float64, 50), span(50, -1, 1)
	var w krylov.Workspace
	for _, method := range methods {
		if allocs := testing.AllocsPerRun(5, func() {
			_, _ = call(context.Background(), &w, method, x, a, b, &krylov.Settings{History: true, Preconditioner: p, Start: b})
		}); allocs != 0 {
			t.Errorf("%s: %v allocations", method, allocs)
		}
	}
}

func TestLongVectorsGiveTheSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const n = 140001
	a, want := krylov.Diagonal(span(n, 1, 2)), tabulate(n, math.Sin)
	for _, method := range methods {
		runtime.GOMAXPROCS(1)
		serial, _ := solve(t, method, a, times(a, want), nil)
		assertClose(t, method, serial, want, 1e-6)
		runtime.GOMAXPROCS(3)
		if x, _ := solve(t, method, a, times(a, want), nil); !slices.Equal(x, serial) {
			t.Errorf("%s depends on the number of threads", method)
		}
	}
}

func TestFromMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 1))
	dense := mat.NewDense(4, 3, random(rng, 12))
	for _, a := range []mat.Matrix{dense, dense.T(), mat.NewSymDense(3, random(rng, 9)), mat.NewBandDense(4, 3, 1, 0, random(rng, 8))} {
		m, n := a.Dims()
		x, y, back := random(rng, n), random(rng, m), random(rng, n)
		row := func(i float64) float64 { return floats.Dot(mat.Row(nil, int(i)-1, a), x) }
		col := func(j float64) float64 { return floats.Dot(mat.Col(nil, int(j)-1, a), y) }
		op := krylov.FromMatrix(a)
		op.MulTransVecTo(back, y)
		assertClose(t, "Ax", times(op, x), tabulate(m, row), 1e-14)
		assertClose(t, "Aᵀy", back, tabulate(n, col), 1e-14)
	}
}
