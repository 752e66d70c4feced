package ldl_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
)

func TestSolutionsMayShareMemoryWithTheirRightHandSides(t *testing.T) {
	const n = 30
	rng := rand.New(rand.NewPCG(1, 24))
	f := must(ldl.Factorize(fromDense(saddlePoint(rng, n, 3)), nil))
	for name, views := range map[string]func(whole *mat.Dense) (*mat.Dense, mat.Matrix){
		"the same":  func(whole *mat.Dense) (*mat.Dense, mat.Matrix) { return whole, whole },
		"transpose": func(whole *mat.Dense) (*mat.Dense, mat.Matrix) { return whole, whole.T() },
		"shifted": func(whole *mat.Dense) (*mat.Dense, mat.Matrix) {
			return whole.Slice(0, n, 3, n).(*mat.Dense), whole.Slice(0, n, 0, n-3)
		},
		"symmetric": func(whole *mat.Dense) (*mat.Dense, mat.Matrix) {
			return whole, mat.NewSymDense(n, whole.RawMatrix().Data)
		},
	} {
		whole := mat.NewDense(n, n, nil)
		whole.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, whole)
		x, b := views(whole)
		var want mat.Dense
		if err := f.SolveMatrixTo(&want, mat.DenseCopyOf(b)); err != nil {
			t.Fatal(err)
		}
		if err := f.SolveMatrixTo(x, b); err != nil || !mat.Equal(x, &want) {
			t.Errorf("%s: another solution, with the error %v", name, err)
		}
	}
}
