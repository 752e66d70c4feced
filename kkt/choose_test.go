package kkt_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// A mesh is a square grid of that side.
type mesh int

func (g mesh) points() int { return int(g * g) }

// eachArc visits the pairs of neighbours, and says along which axis they lie.
func (g mesh) eachArc(visit func(from, to, axis int)) {
	for k, side := 0, int(g); k < g.points(); k++ {
		if k%side > 0 {
			visit(k-1, k, 0)
		}
		if k >= side {
			visit(k-side, k, 1)
		}
	}
}

// laplacian returns the lower triangle of that many Laplacians, along a diagonal.
func (g mesh) laplacian(copies int) *sparse.Symmetric {
	n := copies * g.points()
	b := sparse.NewBuilder(n, n)
	for k := range n {
		b.Add(k, k, 4)
	}
	for first := 0; first < n; first += g.points() {
		g.eachArc(func(from, to, _ int) { b.Add(first+to, first+from, -1) })
	}
	h, _ := b.Symmetric()
	return h
}

// flow has a velocity along each axis at each point, and their divergence for J.
func (g mesh) flow() *kkt.System {
	m := g.points()
	b := sparse.NewBuilder(m, 2*m)
	for k := range 2 * m {
		b.Add(k%m, k, 1)
	}
	g.eachArc(func(from, to, axis int) { b.Add(to, axis*m+from, -1) })
	j, _ := b.CSR()
	return &kkt.System{J: j, SigmaX: floats.Span(make([]float64, 2*m), 1, 10)}
}

func (g mesh) stokes() *kkt.System { return &kkt.System{H: g.laplacian(2), J: g.flow().J} }

// control is −Δy = u, with a barrier on a part of y.
func (g mesh) control() *kkt.System {
	m, inverseH2 := g.points(), float64(g*g)
	b, sigma := sparse.NewBuilder(m, 2*m), make([]float64, 2*m)
	for k := range m {
		b.Add(k, k, 4*inverseH2)
		b.Add(k, m+k, -1)
		sigma[k], sigma[m+k] = 1, 1e-3
		if k < m/4 {
			sigma[k] = 1e4
		}
	}
	g.eachArc(func(from, to, _ int) {
		b.Add(from, to, -inverseH2)
		b.Add(to, from, -inverseH2)
	})
	j, _ := b.CSR()
	return &kkt.System{J: j, SigmaX: sigma}
}

// productsOnly hides the entries of a matrix.
type productsOnly struct{ krylov.Transposable }

// solveToTolerance checks a solve on its true residual, and returns its iterations.
func solveToTolerance(t *testing.T, s kkt.Solver, sys *kkt.System) int {
	t.Helper()
	const tolerance = 1e-8
	n, m := sys.Dims()
	rhs, back := gaussian(rand.New(rand.NewPCG(15, 1)), n+m), make([]float64, n+m)
	x, stats := solveOnce(t, s, sys, rhs, kkt.Accuracy{Tolerance: tolerance})
	sys.MulTo(back[:n], back[n:], x[:n], x[n:], make([]float64, n))
	if !(floats.Distance(back, rhs, 2) <= 1.01*tolerance*floats.Norm(rhs, 2)) {
		t.Errorf("the residual is %g", floats.Distance(back, rhs, 2))
	}
	return stats.Iterations
}

func TestDefaultPreconditionerFollowsTheBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 2))
	hidden := chainSystem(t, rng, 30, 1e-2)
	hidden.J = productsOnly{hidden.J}
	small := mesh(7).stokes()
	operator := mesh(12).control()
	operator.H = productsOnly{mesh(12).laplacian(2)}
	floats.AddConst(4, operator.SigmaX)
	for name, c := range map[string]struct {
		sys          *kkt.System
		minres, lsmr kkt.Preconditioner // zero if it does not take the system
		iterations   int
	}{
		"flow":              {mesh(50).flow(), kkt.Multigrid, kkt.Multigrid, 15},
		"control":           {mesh(50).control(), kkt.Multigrid, kkt.Multigrid, 60},
		"Stokes":            {mesh(50).stokes(), kkt.Multigrid, kkt.Jacobi, 60},
		"Laplacian":         {&kkt.System{H: mesh(50).laplacian(1)}, kkt.Multigrid, kkt.Jacobi, 15},
		"small":             {small, kkt.Incomplete, kkt.Incomplete, 6},
		"quasi-Newton H":    {chainSystem(t, rng, 500, 1e-8), kkt.Schur, kkt.Schur, 20},
		"products with H":   {operator, kkt.Constraint, 0, 80},
		"products with a J": {hidden, kkt.Jacobi, kkt.Jacobi, 120},
	} {
		for s, want := range map[*kkt.Iterative]kkt.Preconditioner{kkt.NewMINRES(nil): c.minres, kkt.NewLSMR(nil): c.lsmr} {
			if want == 0 {
				continue
			}
			for range 3 { // as refusals hold, and lapse
				if count := solveToTolerance(t, s, c.sys); s.Preconditioner() != want || count > c.iterations {
					t.Errorf("%s: %d iterations with %v, want at most %d with %v", name, count, s.Preconditioner(), c.iterations, want)
				}
			}
		}
	}
}

// A random network is well conditioned, until a barrier spreads its weights.
func TestARandomNetworkIsQuickWithAnyWeights(t *testing.T) {
	const m = 2500
	rng, b := rand.New(rand.NewPCG(15, 3)), sparse.NewBuilder(m, 4*m)
	for j := range 4 * m {
		b.Add(j%m, j, 1)
		if j > 20 {
			b.Add((j+1+rng.IntN(m-1))%m, j, -1)
		}
	}
	j, _ := b.CSR()
	for name, build := range iterativeBackends {
		s, sys := build(nil), &kkt.System{J: j, SigmaX: slices.Repeat([]float64{1}, 4*m)}
		if count := solveToTolerance(t, s, sys); count > 30 {
			t.Errorf("%s with equal weights: %d iterations with %v", name, count, s.Preconditioner())
		}
		for k := range sys.SigmaX {
			sys.SigmaX[k] = math.Pow(10, 10*rng.Float64()-5)
		}
		if first, second := solveToTolerance(t, s, sys), solveToTolerance(t, s, sys); s.Preconditioner() == kkt.Jacobi || first > 300 || second > 100 {
			t.Errorf("%s with spread weights: %d iterations, then %d, with %v", name, first, second, s.Preconditioner())
		}
	}
}

func TestIterationsAndMemoryKeepInStepWithTheMesh(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	for name, build := range iterativeBackends {
		for _, system := range []func(mesh) *kkt.System{mesh.flow, mesh.control} {
			coarse, sys := solveToTolerance(t, build(nil), system(46)), system(92)
			n, m := sys.Dims()
			matrix, before, s := 12*(sys.J.(*sparse.CSR).NNZ()+n+m)+4*(n+m), heap(), build(nil)
			if fine, held := solveToTolerance(t, s, sys), heap()-before; 2*fine > 3*coarse || held > 8*matrix {
				t.Errorf("%s: %d iterations and then %d, in %d bytes for a matrix of %d", name, coarse, fine, held, matrix)
			}
			runtime.KeepAlive(s)
			runtime.KeepAlive(sys)
		}
	}
}

func TestNamedPreconditionerIsUsedOrSaysWhyNot(t *testing.T) {
	sys := mesh(12).control()
	hidden := *sys
	hidden.J = productsOnly{sys.J}
	for p := kkt.Incomplete; p <= kkt.Constraint; p++ {
		s := kkt.NewMINRES(&kkt.IterativeSettings{Preconditioner: p})
		if count := solveToTolerance(t, s, sys); s.Preconditioner() != p || count > 50 {
			t.Errorf("%v: %d iterations with %v", p, count, s.Preconditioner())
		}
		if err := s.Prepare(t.Context(), &hidden); !errors.Is(err, kkt.ErrUnsupported) || !strings.Contains(err.Error(), "entries of J") {
			t.Errorf("%v on products gave %v", p, err)
		}
		s = kkt.NewMINRES(&kkt.IterativeSettings{Preconditioner: p, MemoryLimit: 100})
		for range 3 {
			if err := s.Prepare(t.Context(), sys); !errors.Is(err, kkt.ErrUnsupported) || !strings.Contains(err.Error(), "memory") {
				t.Errorf("%v in 100 bytes gave %v", p, err)
			}
		}
	}
	s := kkt.NewMINRES(&kkt.IterativeSettings{MemoryLimit: 100})
	if err := s.Prepare(t.Context(), sys); err != nil || s.Preconditioner() != kkt.Jacobi {
		t.Errorf("the default in 100 bytes is %v, with error %v", s.Preconditioner(), err)
	}
}

func TestInvalidIterativeSettings(t *testing.T) {
	dual := func(*kkt.System) (krylov.Operator, error) { return krylov.Diagonal{1}, nil }
	for _, settings := range []kkt.IterativeSettings{
		{MaxIterations: -1}, {MemoryLimit: -1}, {Preconditioner: -1}, {Preconditioner: kkt.Constraint + 1}, {Preconditioner: kkt.Schur, Dual: dual},
	} {
		if err := kkt.NewLSMR(&settings).Prepare(t.Context(), mesh(1).flow()); !errors.Is(err, kkt.ErrInvalid) {
			t.Errorf("%+v gave %v", settings, err)
		}
	}
}

// Jacobi is the diagonal of J·diag(G)⁻¹·Jᵀ, which is all of it here, however G's diagonal varies.
func TestJacobiFollowsTheDiagonalOfG(t *testing.T) {
	const n = 40
	h, j := sparse.NewBuilder(n, n), sparse.NewBuilder(n, n)
	for k := range n {
		h.Add(k, k, math.Pow(1.5, float64(k)))
		h.Add(k, k/2, 1e-9)
		j.Add(k, k, 1)
	}
	hessian, _ := h.Symmetric()
	jacobian, _ := j.CSR()
	s := kkt.NewLSMR(&kkt.IterativeSettings{Preconditioner: kkt.Jacobi})
	if count := solveToTolerance(t, s, &kkt.System{H: hessian, J: jacobian, SigmaY: slices.Repeat([]float64{1e-12}, n)}); count > 3 {
		t.Errorf("%d iterations", count)
	}
}
