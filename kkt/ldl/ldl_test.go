package ldl_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
)

var families = []struct {
	name string
	make func(rng *rand.Rand, n, perRow int) *mat.SymDense
}{
	{"indefinite", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return randomMatrix(rng, n, perRow, func(int) float64 { return rng.NormFloat64() })
	}},
	{"zero diagonal", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return randomMatrix(rng, n, perRow, func(int) float64 { return 0 })
	}},
	{"saddle point", saddlePoint},
	{"singular", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return withDependentRows(rng, saddlePoint(rng, n, perRow), 1+n/10)
	}},
}

func TestInertiaAndSolve(t *testing.T) {
	for _, family := range families {
		for seed := range uint64(150) {
			rng := rand.New(rand.NewPCG(seed, 1))
			dense := family.make(rng, 1+rng.IntN(1+int(seed)%100), 1+rng.IntN(4))
			want, plain := spectrum(t, dense)
			if !plain {
				continue
			}
			for _, decades := range []float64{0, 6} {
				a := fromDense(badlyScaled(rng, dense, decades))
				for _, u := range []float64{0.5, 0.01, 1e-8} {
					t.Run(fmt.Sprintf("%s/seed=%d/decades=%g/u=%g", family.name, seed, decades, u), func(t *testing.T) {
						f := must(ldl.Factorize(a, &ldl.Settings{Threshold: u}))
						if f.Inertia() != want {
							t.Fatalf("inertia %v, want %v", f.Inertia(), want)
						}
						checkSolve(t, f, a)
					})
				}
			}
		}
	}
}
