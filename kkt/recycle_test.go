package kkt_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// pathSystem returns the flow on a path of m nodes that is open at both ends, whose Schur complement has a condition
// near m². With closed ends the rows are dependent. Row i is multiplied by scale(i).
func pathSystem(t *testing.T, m int, closed bool, scale func(i int) float64) *kkt.System {
	b := sparse.NewBuilder(m, m+1)
	for i := range m {
		if i > 0 || !closed {
			b.Add(i, i, scale(i))
		}
		if i < m-1 || !closed {
			b.Add(i, i+1, -scale(i))
		}
	}
	j, err := b.CSR()
	if err != nil {
		t.Fatal(err)
	}
	return &kkt.System{J: j, Rho: 1, Delta: 1e-12}
}

func unscaled(int) float64 { return 1 }

// byProducts returns the system with a J that has only products, and counts them.
func byProducts(sys *kkt.System, count *int) *kkt.System {
	hidden, j := *sys, sys.J
	m, n := j.Dims()
	hidden.J = krylov.Funcs(m, n,
		func(dst, x []float64) { *count++; j.MulVecTo(dst, x) },
		func(dst, x []float64) { *count++; j.MulTransVecTo(dst, x) })
	return &hidden
}

// productsOfASequence solves changing systems with new right-hand sides, checks u against LDL's, and returns the products of each.
func productsOfASequence(t *testing.T, s kkt.Solver, sys *kkt.System) (products [6]int) {
	rng := rand.New(rand.NewPCG(24, 1))
	n, m := sys.Dims()
	for k := range products {
		sys.Rho = 1 + 10*rng.Float64()
		rhs := append(gaussian(rng, n), make([]float64, m)...)
		got, _ := solveOnce(t, s, byProducts(sys, &products[k]), rhs, kkt.Accuracy{Tolerance: 1e-8, Plain: true})
		want, _ := solveOnce(t, kkt.NewLDL(nil), sys, rhs, kkt.Accuracy{})
		if miss := floats.Distance(got[:n], want[:n], 2) / floats.Norm(want[:n], 2); !(miss < 1e-3) {
			t.Errorf("system %d: u is off by %g", k, miss)
		}
	}
	return products
}

func TestLaterSolvesRecycleWhatLongOnesLearnt(t *testing.T) {
	for name, s := range map[string]kkt.Solver{"lsmr": kkt.NewLSMR(nil), "lsqr": kkt.NewLSQR(nil)} {
		// One back end takes all three, so each also meets the pairs of another system, or of another size.
		for _, sys := range []*kkt.System{pathSystem(t, 1000, false, unscaled), pathSystem(t, 1000, true, unscaled), pathSystem(t, 800, false, unscaled)} {
			_, m := sys.Dims()
			products := productsOfASequence(t, s, sys)
			if last := products[len(products)-1]; last > m { // with a diagonal alone, a solve takes m iterations of two
				t.Errorf("%s: %d rows take the products %v", name, m, products)
			}
		}
	}
}

func TestRecyclingKeepsToTheMemoryLimit(t *testing.T) {
	const m = 500
	products := productsOfASequence(t, kkt.NewLSMR(&kkt.IterativeSettings{MemoryLimit: 8 * m}), pathSystem(t, m, false, unscaled))
	if products[len(products)-1] < 2*m {
		t.Errorf("the products are %v, which are too few for a diagonal alone", products)
	}
}

func TestJacobiProbesAgainOnlyIfTheRowsHaveChanged(t *testing.T) {
	s := kkt.NewLSMR(nil)
	for k, c := range []struct {
		scale func(i int) float64
		want  int
	}{
		{unscaled, 4},
		{func(int) float64 { return 1e3 }, 1},
		{func(i int) float64 { return float64(1 + 999*(i%2)) }, 4},
	} {
		products := 0
		if err := s.Prepare(t.Context(), byProducts(pathSystem(t, 100, false, c.scale), &products)); err != nil || products != c.want {
			t.Errorf("system %d takes %d products, want %d; the error is %v", k, products, c.want, err)
		}
	}
}

// Chance would explain most of this spread, but no probe of a diagonal disagrees with another.
func TestMINRESFindsADiagonalFromProducts(t *testing.T) {
	const m = 200
	rng := rand.New(rand.NewPCG(24, 2))
	sys, diagonal := pathSystem(t, m, false, unscaled), make([]float64, m+1)
	for j := range diagonal {
		diagonal[j] = math.Exp(rng.NormFloat64())
	}
	rhs := gaussian(rng, 2*m+1)
	var products [2]int
	for k, form := range []kkt.System{{SigmaX: diagonal}, {H: krylov.Func(m+1, krylov.Diagonal(diagonal).MulVecTo)}} {
		form.J, form.Delta = sys.J, 1
		solveOnce(t, kkt.NewMINRES(nil), byProducts(&form, &products[k]), rhs, kkt.Accuracy{Tolerance: 1e-8, Plain: true})
	}
	if known, found := products[0], products[1]; 10*found > 11*known {
		t.Errorf("%d products, and %d if the diagonal is given", found, known)
	}
}
