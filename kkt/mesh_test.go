package kkt_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// irregularStokes has a Laplacian with rough weights for each velocity. Its divergence has
// a pressure fixed in one cell, which leaves one eigenvalue of the Schur complement far below the others.
func irregularStokes(g mesh) *kkt.System {
	rng, m := rand.New(rand.NewPCG(21, 1)), g.points()
	var arcs [][3]int
	g.eachArc(func(from, to, axis int) { arcs = append(arcs, [3]int{from, to, axis}) })
	number := make(map[[2]int]int) // of the velocity on the arc from a cell along an axis
	for k, at := range rng.Perm(len(arcs)) {
		number[[2]int{arcs[at][0], arcs[at][2]}] = k
	}
	h, j := sparse.NewBuilder(len(arcs), len(arcs)), sparse.NewBuilder(m-1, len(arcs))
	for _, arc := range arcs {
		own, width := number[[2]int{arc[0], arc[2]}], 0.9+rng.Float64()/5
		if arc[0] > 0 {
			j.Add(arc[0]-1, own, width)
		}
		j.Add(arc[1]-1, own, -width)
		for _, step := range []int{1, int(g)} {
			weight := 0.3 + 2*rng.Float64()
			h.Add(own, own, weight)
			if other, ok := number[[2]int{arc[0] + step, arc[2]}]; ok && (step > 1 || (arc[0]+1)%int(g) > 0) {
				h.Add(other, other, weight)
				h.Add(max(own, other), min(own, other), -weight)
			}
		}
	}
	hessian, _ := h.Symmetric()
	jacobian, _ := j.CSR()
	return &kkt.System{H: hessian, J: jacobian}
}

func TestStokesGetsMultigridOnG(t *testing.T) {
	for _, named := range []kkt.Preconditioner{kkt.AutoPreconditioner, kkt.Multigrid} {
		for _, g := range []mesh{40, 80} {
			s := kkt.NewMINRES(&kkt.IterativeSettings{Preconditioner: named})
			if count := solveToTolerance(t, s, irregularStokes(g)); count > 180 || s.Preconditioner() != kkt.Multigrid {
				t.Errorf("%v on a mesh of %d: %d iterations with %v", named, g, count, s.Preconditioner())
			}
		}
	}
}

func TestControlThatIsObservedInPart(t *testing.T) {
	for _, unobserved := range []float64{1e-3, 1e-8, 1e-20} {
		sys := mesh(60).control()
		for k := range mesh(60).points() {
			sys.SigmaX[k] = unobserved
			if k%60 < 20 {
				sys.SigmaX[k] = 1
			}
		}
		s := kkt.NewMINRES(nil)
		if count := solveToTolerance(t, s, sys); count > 150 || s.Preconditioner() != kkt.Multigrid {
			t.Errorf("weight %g: %d iterations with %v", unobserved, count, s.Preconditioner())
		}
	}
}

// A square J with a recirculating flow makes entries grow under the loose threshold that the back end starts from.
func TestLDLSolvesInSpiteOfGrowth(t *testing.T) {
	const g = mesh(300)
	b := sparse.NewBuilder(g.points(), g.points())
	g.eachArc(func(from, to, axis int) {
		x, y := 2*float64(from%int(g))/float64(g)-1, 2*float64(from/int(g))/float64(g)-1
		wind := 10 * []float64{y * (1 - x*x), -x * (1 - y*y)}[axis]
		b.Add(to, from, -1-math.Max(wind, 0))
		b.Add(from, to, -1-math.Max(-wind, 0))
		b.Add(to, to, math.Max(wind, 0))
		b.Add(from, from, math.Max(-wind, 0))
	})
	for k := range g.points() {
		b.Add(k, k, 4)
	}
	j, _ := b.CSR()
	s := kkt.NewLDL(nil)
	solveToTolerance(t, s, &kkt.System{J: j})
	if want := (kkt.Inertia{Positive: g.points(), Negative: g.points()}); s.Inertia() != want {
		t.Errorf("inertia %v", s.Inertia())
	}
}

// The given order takes the tiny pivots of δ first, and the threshold lets it. A trial does not factorize again by itself.
func TestLDLTightensBeforeItGivesUp(t *testing.T) {
	const n, m = 400, 200
	rng, b := rand.New(rand.NewPCG(21, 2)), sparse.NewBuilder(m, n)
	sys, rowsFirst := &kkt.System{Delta: 1e-12, OnlyIfConvex: true}, make([]int, n+m)
	for k := range rowsFirst {
		rowsFirst[k] = n + m - 1 - k
	}
	for range n {
		sys.SigmaX = append(sys.SigmaX, math.Pow(10, -4*rng.Float64()))
	}
	for i := range m {
		b.Add(i, 2*i, 2)
		for range 3 {
			b.Add(i, rng.IntN(n), rng.NormFloat64())
		}
	}
	sys.J, _ = b.CSR()
	s := kkt.NewLDL(&ldl.Settings{Threshold: 1e-15, Permutation: rowsFirst})
	solveToTolerance(t, s, sys)
	if s.Factorization().Threshold() == 1e-15 || s.Inertia() != (kkt.Inertia{Positive: n, Negative: m}) {
		t.Errorf("the threshold is %g, and the inertia %v", s.Factorization().Threshold(), s.Inertia())
	}
}
