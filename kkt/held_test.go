package kkt_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// denseOf returns the whole matrix of sys.
func denseOf(sys *kkt.System) *mat.Dense {
	n, m := sys.Dims()
	k, unit, column := mat.NewDense(n+m, n+m, nil), make([]float64, n+m), make([]float64, n+m)
	for j := range unit {
		unit[j] = 1
		sys.MulTo(column[:n], column[n:], unit[:n], unit[n:], make([]float64, n))
		k.SetCol(j, column)
		unit[j] = 0
	}
	return k
}

func TestHeldSolvesTheRestrictedEquations(t *testing.T) {
	const n, m = 12, 5
	for name, backend := range map[string]kkt.Solver{"ldl": nil, "minres": kkt.NewMINRES(nil)} {
		held := kkt.Held{Backend: backend, Variables: make([]bool, n), Rows: make([]bool, m)}
		for seed := range uint64(50) {
			random := rand.New(rand.NewPCG(seed, 5))
			sys := indefiniteSystem(t, random, n, m, false)
			sys.SigmaX = slices.Repeat([]float64{10}, n)
			k, rhs := denseOf(sys), gaussian(random, n+m)
			oracle := slices.Clone(rhs)
			for i := range n + m {
				out := random.IntN(4) == 0
				if i < n {
					held.Variables[i] = out
				} else {
					held.Rows[i-n] = !out
				}
				if out {
					k.SetRow(i, make([]float64, n+m))
					k.Set(i, i, 1)
				}
				if out && i >= n {
					oracle[i] = 0
				}
			}
			var want mat.VecDense
			if want.SolveVec(k, mat.NewVecDense(n+m, oracle)) != nil {
				continue // more rows are held than variables are free
			}
			sys.Rho, sys.Delta = 1e-6, 1e-6
			got, _ := solveOnce(t, &held, sys, rhs, kkt.Accuracy{})
			if !floats.EqualApprox(got, want.RawVector().Data, 1e-6) {
				t.Errorf("%s, seed %d: got %v, want %v", name, seed, got, want.RawVector().Data)
			}
		}
	}
}

// A row is given twice. The shortest solution shares its multiplier evenly, and none exists if the two disagree.
func TestHeldTakesDependentRows(t *testing.T) {
	j := sparse.NewBuilder(2, 2)
	for i := range 4 {
		j.Add(i/2, i%2, 1e3)
	}
	rows, _ := j.CSR()
	sys := &kkt.System{J: rows, SigmaX: []float64{1e-3, 1e-3}, Delta: 1e-8}
	held := kkt.Held{Units: []float64{1e-3, 1e-3, 1e9, 1e9}}
	got, _ := solveOnce(t, &held, sys, []float64{0, 0, 2e3, 2e3}, kkt.Accuracy{})
	if want := []float64{1, 1, -5e-7, -5e-7}; math.Abs(got[0]-1) > 1e-9 || math.Abs(got[2]/want[2]-1) > 1e-6 || math.Abs(got[3]/want[3]-1) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
	u, v, a, b := got[:2], got[2:], []float64{0, 0}, []float64{2e3, 3e3}
	if _, err := held.Solve(t.Context(), u, v, a, b, kkt.Accuracy{}); !errors.Is(err, kkt.ErrSingular) {
		t.Errorf("contradictory rows give %v", err)
	}
	b[1] = b[0]
	if allocations := testing.AllocsPerRun(5, func() {
		_ = held.Prepare(t.Context(), sys)
		_, _ = held.Solve(t.Context(), u, v, a, b, kkt.Accuracy{})
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
	held.Rows = []bool{true}
	if err := held.Prepare(t.Context(), sys); !errors.Is(err, kkt.ErrInvalid) {
		t.Errorf("too few Rows give %v", err)
	}
}

func TestMultipliersAndCorrectionAreLeastSquaresSolutions(t *testing.T) {
	const n, m = 9, 4
	random := rand.New(rand.NewPCG(1, 6))
	sys := &kkt.System{J: indefiniteSystem(t, random, n, m, false).J, Rho: 1}
	j := denseOf(sys).Slice(n, n+m, 0, n)
	g, r, backend := gaussian(random, n), gaussian(random, m), kkt.NewLDL(nil)

	y := make([]float64, m)
	var wantY, wantU mat.VecDense
	if err := errors.Join(kkt.Multipliers(t.Context(), backend, sys, y, g, nil, kkt.Accuracy{}), wantY.SolveVec(j.T(), mat.NewVecDense(n, g))); err != nil {
		t.Fatal(err)
	}
	if !floats.EqualApprox(y, wantY.RawVector().Data, 1e-10) {
		t.Errorf("y = %v, want %v", y, wantY.RawVector().Data)
	}

	u := make([]float64, n)
	accurate, err := kkt.Correction(t.Context(), backend, u, y, r, make([]float64, n), kkt.Accuracy{})
	if err := errors.Join(err, wantU.SolveVec(j, mat.NewVecDense(m, r))); err != nil || !accurate {
		t.Fatal(accurate, err)
	}
	wantU.ScaleVec(-1, &wantU)
	if !floats.EqualApprox(u, wantU.RawVector().Data, 1e-10) {
		t.Errorf("u = %v, want %v", u, wantU.RawVector().Data)
	}

	sys.SigmaY = slices.Repeat([]float64{1e12}, m)
	if err := kkt.Multipliers(t.Context(), backend, sys, y, g, r, kkt.Accuracy{}); err != nil || !floats.EqualApprox(y, r, 1e-9) {
		t.Errorf("under a heavy Σy, y = %v and the guess is %v: %v", y, r, err)
	}
}

func TestNegativeCurvatureAgreesWithTheEigenvalues(t *testing.T) {
	const n, m = 8, 3
	found := 0
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 7))
		sys := indefiniteSystem(t, random, n, m, false)
		sys.SigmaX, sys.Delta = slices.Repeat([]float64{4 * random.Float64()}, n), 1e-3
		k := denseOf(sys)
		var reduced mat.SymDense
		reduced.SymOuterK(1/sys.Delta, k.Slice(0, n, n, n+m))
		reduced.AddSym(&reduced, mat.NewSymDense(n, mat.DenseCopyOf(k.Slice(0, n, 0, n)).RawMatrix().Data))
		var eigen mat.EigenSym
		eigen.Factorize(&reduced, false)
		least := eigen.Values(nil)[0]

		products := *sys
		products.H = nil
		for _, route := range []struct {
			sys  *kkt.System
			rest krylov.Operator
		}{{sys, nil}, {&products, sys.H}} {
			d := gaussian(random, n)
			curvature, convex, err := kkt.NegativeCurvature(t.Context(), kkt.NewLDL(nil), route.sys, d, route.rest)
			if err != nil || convex != (least > 0 && route.rest == nil) || (curvature < 0) != (least < 0) {
				t.Fatalf("seed %d: least eigenvalue %g, curvature %g, convex %v: %v", seed, least, curvature, convex, err)
			}
			if curvature < 0 {
				found++
				direction := mat.NewVecDense(n, d)
				if want := mat.Inner(direction, &reduced, direction); math.Abs(curvature/want-1) > 1e-4 {
					t.Errorf("seed %d: curvature %g, and the direction has %g", seed, curvature, want)
				}
			}
		}
	}
	if found < 20 {
		t.Errorf("only %d systems were not convex", found)
	}
}
