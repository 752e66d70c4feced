package kkt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

var backends = map[string]func() kkt.Solver{
	"LDL":      func() kkt.Solver { return kkt.NewLDL(nil) },
	"Bordered": func() kkt.Solver { return kkt.NewBordered(nil) },
	"LSMR":     func() kkt.Solver { return kkt.NewLSMR(nil) },
	"LSQR":     func() kkt.Solver { return kkt.NewLSQR(nil) },
	"MINRES":   func() kkt.Solver { return new(kkt.Iterative) },
}

var iterativeBackends = map[string]func(*kkt.IterativeSettings) *kkt.Iterative{"LSMR": kkt.NewLSMR, "LSQR": kkt.NewLSQR, "MINRES": kkt.NewMINRES}

func TestConformance(t *testing.T) {
	for name, newSolver := range backends {
		t.Run(name, func(t *testing.T) { kkttest.Run(t, newSolver) })
	}
	for name, build := range iterativeBackends {
		for p := kkt.Jacobi; p <= kkt.Constraint; p++ {
			t.Run(name+" "+p.String(), func(t *testing.T) {
				kkttest.Run(t, func() kkt.Solver { return build(&kkt.IterativeSettings{Preconditioner: p}) })
			})
		}
	}
}

func gaussian(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// chainSystem returns a system with an L-BFGS H, and a J of differences that is ill-conditioned for large m.
func chainSystem(t testing.TB, rng *rand.Rand, m int, delta float64) *kkt.System {
	n := 2*m + 1
	b := sparse.NewBuilder(m, n)
	for i := range m {
		b.Add(i, i, -1)
		b.Add(i, i+1, 1)
		b.Add(i, m+1+i, 0.05)
	}
	j, err := b.CSR()
	if err != nil {
		t.Fatal(err)
	}
	h, err := qn.NewLBFGS(n, nil)
	if err != nil {
		t.Fatal(err)
	}
	for range 6 {
		s := gaussian(rng, n)
		h.Update(s, floats.MulTo(make([]float64, n), s, floats.Span(make([]float64, n), 1, 5)))
	}
	return &kkt.System{H: h, J: j, Delta: delta}
}

func solveOnce(t testing.TB, s kkt.Solver, sys *kkt.System, rhs []float64, acc kkt.Accuracy) ([]float64, kkt.Stats) {
	t.Helper()
	n, _ := sys.Dims()
	x := make([]float64, len(rhs))
	if err := s.Prepare(t.Context(), sys); err != nil {
		t.Fatal(err)
	}
	stats, err := s.Solve(t.Context(), x[:n], x[n:], rhs[:n], rhs[n:], acc)
	if err != nil {
		t.Fatal(err)
	}
	return x, stats
}

// factored is a compact H of the test's own making.
type factored struct {
	krylov.Operator
	terms qn.Factors
}

func (f factored) Factors() qn.Factors { return f.terms }

// H has full rank however small its diagonal part, of either sign, so K is well conditioned and K₀ is not.
func TestLowRankLDLWithANearlySingularDiagonal(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const n, m, k = 9, 3, 7
	s := kkt.NewLDL(nil)
	for trial := range 400 {
		small := []float64{1, 1e-3, 1e-6, 1e-8, 1e-10, 1e-13, 1e-200, 0}[trial%8]
		terms := qn.Factors{Diagonal: gaussian(rng, n), Vectors: gaussian(rng, n*k)}
		floats.Scale(small, terms.Diagonal[:1+trial%n])
		h := mat.NewSymDense(n, nil)
		for j, d := range terms.Diagonal {
			h.SetSym(j, j, d)
		}
		for j := range k {
			terms.Signs = append(terms.Signs, math.Copysign(1, rng.NormFloat64()))
			h.SymRankOne(h, terms.Signs[j], mat.NewVecDense(n, terms.Vectors[j*n:][:n]))
		}
		whole, jacobian := h.GrowSym(m).(*mat.SymDense), sparse.NewBuilder(m, n)
		for e, v := range gaussian(rng, m*n) {
			whole.SetSym(n+e/n, e%n, v)
			jacobian.Add(e/n, e%n, v)
		}
		j, err := jacobian.CSR()
		var eigen mat.EigenSym
		if err != nil || !eigen.Factorize(whole, false) {
			t.Fatal(err)
		}
		negative, _ := slices.BinarySearch(eigen.Values(nil), 0)

		rhs := gaussian(rng, n+m)
		x, _ := solveOnce(t, s, &kkt.System{H: factored{krylov.FromMatrix(h), terms}, J: j}, rhs, kkt.Accuracy{})
		if got, want := s.Inertia(), (kkt.Inertia{Positive: n + m - negative, Negative: negative}); got != want {
			t.Fatalf("trial %d: inertia %v, want %v", trial, got, want)
		}
		back := make([]float64, n+m)
		krylov.FromMatrix(whole).MulVecTo(back, x)
		if floats.Distance(back, rhs, 2) > 1e-7 {
			t.Fatalf("trial %d: residual %g", trial, floats.Distance(back, rhs, 2))
		}
	}
}

func TestLowRankLDLSeesASingularSum(t *testing.T) {
	h := factored{krylov.Diagonal{0, 1}, qn.Factors{Diagonal: []float64{4, 1}, Vectors: []float64{2, 0}, Signs: []float64{-1}}}
	s := kkt.NewLDL(nil)
	if err := s.Prepare(t.Context(), &kkt.System{H: h}); err != nil || s.Inertia() != (kkt.Inertia{Positive: 1, Zero: 1}) {
		t.Errorf("inertia %v, error %v", s.Inertia(), err)
	}
}

// The tests are computed here as the paper states them, with its shifted unknown.
func TestLeastSquaresMeetsThePapersTests(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for _, name := range []string{"LSMR", "LSQR"} {
		for _, delta := range []float64{1, 1e-2, 1e-6} {
			sys := chainSystem(t, rng, 200, delta)
			n, m := sys.Dims()
			inverseNorm2 := func(x []float64) float64 {
				y := make([]float64, n)
				sys.H.(kkt.Invertible).InverseMulVecTo(y, x)
				return floats.Dot(x, y)
			}
			rhs, tau := gaussian(rng, n+m), 0.2*math.Sqrt(delta)
			x, _ := solveOnce(t, backends[name](), sys, rhs, kkt.Accuracy{Tolerance: tau, Descent: true})
			shifted, b, r, top := floats.AddScaledTo(make([]float64, m), x[n:], 1/delta, rhs[n:]), make([]float64, n), make([]float64, m), make([]float64, n)
			sys.J.MulTransVecTo(b, rhs[n:])
			floats.AddScaledTo(b, rhs[:n], 1/delta, b)
			sys.J.MulVecTo(r, x[:n])
			floats.AddScaled(r, -delta, shifted)
			sys.J.MulTransVecTo(top, shifted)
			floats.SubTo(top, b, top)

			rr, objective := floats.Dot(r, r)/delta, inverseNorm2(top)+delta*floats.Dot(shifted, shifted)
			if rr > objective/2 || rr > tau*tau*inverseNorm2(b) {
				t.Errorf("%s, δ = %g: ‖r‖² = %g, against %g for Test 1 and %g for Test 2", name, delta, rr, objective, tau*tau*inverseNorm2(b))
			}
		}
	}
}

// With the natural preconditioner, MINRES stagnates at every other step.
func TestLSMRTakesHalfOfMINRESsIterations(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	natural := &kkt.IterativeSettings{Dual: func(sys *kkt.System) (krylov.Operator, error) {
		_, m := sys.Dims()
		return krylov.Diagonal(slices.Repeat([]float64{1 / sys.Delta}, m)), nil
	}}
	for _, delta := range []float64{1e-1, 1e-2, 1e-4} {
		sys := chainSystem(t, rng, 1000, delta)
		n, m := sys.Dims()
		rhs, acc := append(gaussian(rng, n), make([]float64, m)...), kkt.Accuracy{Tolerance: 1e-6}
		_, lsmr := solveOnce(t, kkt.NewLSMR(natural), sys, rhs, acc)
		_, minres := solveOnce(t, kkt.NewMINRES(natural), sys, rhs, acc)
		t.Logf("δ = %g: LSMR %d, MINRES %d", delta, lsmr.Iterations, minres.Iterations)
		if ratio := float64(lsmr.Iterations) / float64(minres.Iterations); ratio < 0.45 || ratio > 0.55 {
			t.Errorf("δ = %g: the ratio is %.2f", delta, ratio)
		}
	}
}

func TestAnExactDualPreconditionerEndsTheSolveAtOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	sys := chainSystem(t, rng, 100, 1e-6)
	n, m := sys.Dims()
	exact := &kkt.IterativeSettings{Dual: func(sys *kkt.System) (krylov.Operator, error) {
		direct := kkt.NewLDL(nil)
		return krylov.Func(m, func(dst, x []float64) {
			if _, err := direct.Solve(t.Context(), make([]float64, n), dst, make([]float64, n), x, kkt.Accuracy{}); err != nil {
				t.Error(err)
			}
			floats.Scale(-1, dst)
		}), direct.Prepare(t.Context(), sys)
	}}
	if _, stats := solveOnce(t, kkt.NewLSMR(exact), sys, gaussian(rng, n+m), kkt.Accuracy{Tolerance: 1e-6}); stats.Iterations != 1 {
		t.Errorf("%d iterations", stats.Iterations)
	}
}

func TestIterationLimitLeavesTheBestPoint(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	sys := chainSystem(t, rng, 100, 1e-6)
	n, m := sys.Dims()
	for _, build := range []func(*kkt.IterativeSettings) *kkt.Iterative{kkt.NewLSMR, kkt.NewMINRES} {
		s := build(&kkt.IterativeSettings{MaxIterations: 20, Preconditioner: kkt.Jacobi})
		if err := s.Prepare(t.Context(), sys); err != nil {
			t.Fatal(err)
		}
		stats, err := s.Solve(t.Context(), make([]float64, n), make([]float64, m), gaussian(rng, n), gaussian(rng, m), kkt.Accuracy{})
		if !errors.Is(err, kkt.ErrInaccurate) || stats.Iterations != 20 || !(stats.Residual < 0.5) {
			t.Errorf("%+v, %v", stats, err)
		}
	}
}

func TestBackendsAllocateNothingOnceWarm(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 1))
	sys := chainSystem(t, rng, 20, 1e-3)
	n, m := sys.Dims()
	u, v, a, b := make([]float64, n), make([]float64, m), gaussian(rng, n), gaussian(rng, m)
	for name, newSolver := range backends {
		s := newSolver()
		for _, sys.Rho = range []float64{0, 1} {
			if allocs := testing.AllocsPerRun(5, func() {
				if _, err := new(kkt.Corrector).Solve(context.Background(), s, sys, u, v, a, b, kkt.Accuracy{Descent: true}); err != nil {
					t.Fatal(err)
				}
			}); allocs != 0 {
				t.Errorf("%s with ρ = %g: %v allocations", name, sys.Rho, allocs)
			}
		}
	}
}

func TestCorrectorRefusesANilSystem(t *testing.T) {
	if _, err := new(kkt.Corrector).Solve(t.Context(), kkt.NewLDL(nil), nil, nil, nil, nil, nil, kkt.Accuracy{}); !errors.Is(err, kkt.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
