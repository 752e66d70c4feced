package kkt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
	"github.com/saddle/saddle/sparse"
)

// jumps returns the matrix that penalizes differences between neighbours. It is singular.
func (g mesh) jumps(weight float64) *sparse.Symmetric {
	b := sparse.NewBuilder(g.points(), g.points())
	g.eachArc(func(from, to, _ int) {
		b.Add(from, from, weight)
		b.Add(to, to, weight)
		b.Add(to, from, -weight)
	})
	c, _ := b.Symmetric()
	return c
}

func symmetricOf(rows ...[]float64) *sparse.Symmetric {
	b := sparse.NewBuilder(len(rows), len(rows))
	for i, row := range rows {
		for j, v := range row {
			b.Add(i, j, v)
		}
	}
	c, _ := b.Symmetric()
	return c
}

// denseBlocks writes out [H Jᵀ; J −C].
func denseBlocks(h, j, c mat.Matrix) *mat.Dense {
	var negated, top, bottom, whole mat.Dense
	negated.Scale(-1, c)
	top.Augment(h, j.T())
	bottom.Augment(j, &negated)
	whole.Stack(&top, &bottom)
	return &whole
}

func checkAgainstDense(t *testing.T, what string, k *mat.Dense, x, rhs []float64) {
	t.Helper()
	var want mat.VecDense
	if err := want.SolveVec(k, mat.NewVecDense(len(rhs), rhs)); err != nil {
		t.Fatal(err)
	}
	if !floats.EqualApprox(x, want.RawVector().Data, 1e-8) {
		t.Errorf("%s: off by %g", what, floats.Distance(x, want.RawVector().Data, 2))
	}
}

func TestStabilizedStokesNeedsFewIterationsOnAnyMesh(t *testing.T) {
	for name, build := range iterativeBackends {
		for _, g := range []mesh{20, 50} {
			sys := g.stokes()
			sys.C = g.jumps(0.1)
			n, m := sys.Dims()
			s, x, rhs := build(nil), make([]float64, n+m), gaussian(rand.New(rand.NewPCG(25, 3)), n+m)
			acc := kkt.Accuracy{Tolerance: 1e-8}
			_, stats := solveOnce(t, s, sys, rhs, acc)
			t.Logf("%s, side %d: %d iterations with %v", name, g, stats.Iterations, s.Preconditioner())
			allocs := testing.AllocsPerRun(4, func() { _, _ = s.Solve(context.Background(), x[:n], x[n:], rhs[:n], rhs[n:], acc) })
			if stats.Iterations > 120 || allocs != 0 {
				t.Errorf("%s, side %d: %d iterations, and %v allocations", name, g, stats.Iterations, allocs)
			}
		}
	}
}

func TestLowerBlockWithALiftedHessian(t *testing.T) {
	const g mesh = 3
	rng := rand.New(rand.NewPCG(25, 4))
	for name, s := range map[string]kkt.Solver{"LDL": kkt.NewLDL(nil), "Lift": kkt.Lift(new(denseEigen))} {
		for _, links := range []int{3, 3, 5} {
			h, dense := liftedHessian(rng, 2*g.points(), links)
			sys := &kkt.System{H: h, J: g.flow().J, C: g.jumps(rng.Float64())}
			rhs := gaussian(rng, 3*g.points())
			x, _ := solveOnce(t, s, sys, rhs, kkt.Accuracy{})
			checkAgainstDense(t, name, denseBlocks(dense, sys.J.(*sparse.CSR), sys.C), x, rhs)
		}
	}
}

func TestLowerBlockWithoutJ(t *testing.T) {
	sys := &kkt.System{SigmaX: []float64{2}, C: symmetricOf([]float64{2}, []float64{1, 2})}
	for name, newSolver := range backends {
		x, _ := solveOnce(t, newSolver(), sys, []float64{2, -4, -5}, kkt.Accuracy{})
		if !floats.EqualApprox(x, []float64{1, 1, 2}, 1e-12) {
			t.Errorf("%s: %v", name, x)
		}
	}
}

func TestLowerBlockInTheHelpers(t *testing.T) {
	const g mesh = 3
	rng, sys := rand.New(rand.NewPCG(25, 5)), g.stokes()
	sys.C = g.jumps(0.7)
	n, m := sys.Dims()
	whole := denseBlocks(sys.H.(*sparse.Symmetric), sys.J.(*sparse.CSR), sys.C)

	// The multipliers are the v of the system whose b is −C·guess.
	y, guess, rhs := make([]float64, m), gaussian(rng, m), gaussian(rng, n+m)
	if err := kkt.Multipliers(t.Context(), kkt.NewLDL(nil), sys, y, rhs[:n], guess, kkt.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	sys.C.MulVecTo(rhs[n:], guess)
	floats.Scale(-1, rhs[n:])
	x, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
	checkAgainstDense(t, "Multipliers", whole, append(x[:n], y...), rhs)

	// A row that is not held becomes the equation vᵢ = 0.
	const free = 4
	held := &kkt.Held{Rows: slices.Repeat([]bool{true}, m)}
	held.Rows[free], rhs[n+free] = false, 0
	if err := held.Prepare(t.Context(), sys); err != nil {
		t.Fatal(err)
	}
	if _, err := held.Solve(t.Context(), x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	whole.SetRow(n+free, make([]float64, n+m))
	whole.Set(n+free, n+free, 1)
	checkAgainstDense(t, "Held", whole, x, rhs)
}

// With H = −I and J = I, the curvature is that of C⁻¹ − I. The eigenvalues of C are its diagonal ± 0.4.
func TestLowerBlockDecidesTheCurvature(t *testing.T) {
	identity := sparse.NewBuilder(2, 2)
	identity.Add(0, 0, 1)
	identity.Add(1, 1, 1)
	j, _ := identity.CSR()
	for diagonal, convex := range map[float64]bool{0.5: true, 0.8: false} {
		given := kkt.System{SigmaX: []float64{-1, -1}, J: j, C: symmetricOf([]float64{diagonal}, []float64{0.4, diagonal})}
		for _, name := range []string{"LDL", "MINRES"} {
			sys, x := given, make([]float64, 4)
			_, err := new(kkt.Corrector).Solve(t.Context(), backends[name](), &sys, x[:2], x[2:], []float64{1, 1}, []float64{3, -1}, kkt.Accuracy{})
			if err != nil || (sys.Rho == 0) != convex {
				t.Errorf("%s, diagonal %v: ρ = %v, error %v", name, diagonal, sys.Rho, err)
			}
		}
		curvature, verified, err := kkt.NegativeCurvature(t.Context(), kkt.NewLDL(nil), &given, []float64{1, 0.3}, nil)
		if err != nil || verified != convex || (curvature < 0) == convex {
			t.Errorf("diagonal %v: the curvature %v, convex: %v, error %v", diagonal, curvature, verified, err)
		}
	}
}

// older is a back end that knows only the fields that a system had in release 0.2.0.
type older struct{ kkt.Solver }

func (o older) Prepare(ctx context.Context, s *kkt.System) error {
	return o.Solver.Prepare(ctx, &kkt.System{H: s.H, J: s.J, SigmaX: s.SigmaX, SigmaY: s.SigmaY, Rho: s.Rho, Delta: s.Delta})
}

func TestOlderBackEndStillConformsAndGetsNoLowerBlock(t *testing.T) {
	kkttest.Run(t, func() kkt.Solver { return older{kkt.NewMINRES(nil)} })

	ctx, s, sys := t.Context(), older{kkt.NewLDL(nil)}, mesh(2).flow()
	sys.C = mesh(2).jumps(1)
	u, v, a, b := make([]float64, 8), make([]float64, 4), make([]float64, 8), make([]float64, 4)
	capture, err := kkt.Capture(s, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	_, corrected := new(kkt.Corrector).Solve(ctx, s, sys, u, v, a, b, kkt.Accuracy{})
	_, exact := new(kkt.Corrector).SolveExact(ctx, s, sys, u, v, a, b, kkt.Accuracy{})
	_, _, curved := kkt.NegativeCurvature(ctx, s, sys, u, mesh(2).laplacian(2))
	for name, err := range map[string]error{
		"Corrector": corrected, "SolveExact": exact, "NegativeCurvature": curved,
		"Multipliers": kkt.Multipliers(ctx, s, sys, v, a, nil, kkt.Accuracy{}),
		"Capture":     capture.Prepare(ctx, sys),
		"Lift":        kkt.Lift(s).Prepare(ctx, sys),
		"Held":        (&kkt.Held{Backend: s}).Prepare(ctx, sys),
	} {
		if !errors.Is(err, kkt.ErrUnsupported) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestInvalidLowerBlocks(t *testing.T) {
	infinite := symmetricOf([]float64{1}, []float64{0, 1})
	infinite.Values()[0] = math.Inf(1)
	for cause, c := range map[string]*sparse.Symmetric{
		"C has order 1, not 2": symmetricOf([]float64{1}),
		"C[1, 1] is -1":        symmetricOf([]float64{1}, []float64{0, -1}),
		"C[1, 0] = 3":          symmetricOf([]float64{1}, []float64{3, 4}),
		"C: sparse":            infinite,
		"C is an empty":        new(sparse.Symmetric),
	} {
		j, _ := sparse.NewBuilder(2, 1).CSR()
		sys := kkt.System{J: j, C: c}
		if err := sys.Validate(); !errors.Is(err, kkt.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
