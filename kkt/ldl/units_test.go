package ldl_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
)

func TestInertiaInAnyUnits(t *testing.T) {
	for _, family := range families {
		for seed := range uint64(seeds) {
			rng := rand.New(rand.NewPCG(seed, 11))
			dense := family.make(rng, 1+rng.IntN(1+int(seed)%50), 1+rng.IntN(3))
			want, plain := spectrum(t, dense)
			if !plain {
				continue
			}
			// One factorization serves all, so that what it confirmed in some units is tried in the next.
			f := must(ldl.Factorize(fromDense(dense), nil))
			for _, decades := range []float64{8, 16, 40, 70} {
				if err := f.Factorize(context.Background(), fromDense(badlyScaled(rng, dense, decades))); err != nil || f.Inertia() != want {
					t.Errorf("%s, seed %d, %g decades: inertia %v, %v; want %v", family.name, seed, decades, f.Inertia(), err, want)
				}
			}
		}
	}
}

// With a positive diagonal H and a J of full rank, the inertia is (n, m, 0).
func TestDiagonalOfManyDecades(t *testing.T) {
	for seed := range uint64(4 * seeds) {
		rng := rand.New(rand.NewPCG(seed, 12))
		n := 2 + rng.IntN(20)
		m := 1 + rng.IntN(n-1)
		a, decades := mat.NewSymDense(n+m, nil), []float64{20, 40, 100}[seed%3]
		for j := range n {
			a.SetSym(j, j, math.Pow(10, decades*(rng.Float64()-0.5)))
		}
		for i := range m {
			a.SetSym(n+i, rng.IntN(n), 2*rng.Float64()-1)
			a.SetSym(n+i, rng.IntN(n), 2*rng.Float64()-1)
			a.SetSym(n+i, i, 3)
		}
		f := must(ldl.Factorize(fromDense(badlyScaled(rng, a, float64(seed%2*10))), nil))
		if want := (ldl.Inertia{Positive: n, Negative: m}); f.Inertia() != want {
			t.Errorf("seed %d: inertia %v, want %v", seed, f.Inertia(), want)
		}
	}
}
