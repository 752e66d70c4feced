package ldl_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// RᵀAR = I says that RRᵀ = A⁻¹, in a form that does not depend on the units.
func TestInverseSqrtAgainstDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(25, 1))
	for _, n := range []int{1, 2, 9, 40, 150} {
		for _, decades := range []float64{0, 6} {
			// The square of a sparse matrix is far from diagonally dominant, which makes the pivoting choose.
			root := randomMatrix(rng, n, 2, func(int) float64 { return rng.NormFloat64() })
			var square mat.SymDense
			square.SymOuterK(1, root)
			for i := range n {
				square.SetSym(i, i, square.At(i, i)+1e-3)
			}
			a := badlyScaled(rng, &square, decades)
			for _, s := range []*ldl.Settings{nil, {Scaling: ldl.NoScaling}, {Scaling: ldl.Matching, Threshold: 0.5}} {
				f := must(ldl.Factorize(fromDense(a), s))
				r := mat.NewDense(n, n, nil)
				for j := range n {
					column := make([]float64, n)
					column[j] = 1
					if err := f.InverseSqrtTo(column, column); err != nil {
						t.Fatal(err)
					}
					r.SetCol(j, column)
				}
				var product mat.Dense
				product.Product(r.T(), a, r)
				for i := range n {
					product.Set(i, i, product.At(i, i)-1)
				}
				if miss := mat.Norm(&product, 1); !(miss <= 1e-9) {
					t.Errorf("order %d, %v decades, %+v: RᵀAR is off the identity by %g", n, decades, s, miss)
				}
			}
		}
	}
}

// A mesh of this size has its solves divided among threads.
func TestInverseSqrtOnAMesh(t *testing.T) {
	const side, n = 200, 200 * 200
	b := sparse.NewBuilder(n, n)
	for i := range n {
		b.Add(i, i, 4.01)
		if i%side > 0 {
			b.Add(i, i-1, -1)
		}
		if i >= side {
			b.Add(i, i-side, -1)
		}
	}
	a := must(b.Symmetric())
	f := must(ldl.Factorize(a, &ldl.Settings{Threads: 2}))
	z, x, ax := consistent(a), make([]float64, n), make([]float64, n)
	allocs := testing.AllocsPerRun(3, func() {
		if err := f.InverseSqrtTo(x, z); err != nil {
			t.Fatal(err)
		}
	})
	a.MulVecTo(ax, x)
	if ratio := floats.Dot(x, ax) / floats.Dot(z, z); !(math.Abs(ratio-1) <= 1e-12) || allocs != 0 {
		t.Errorf("xᵀAx/zᵀz = %v, with %v allocations", ratio, allocs)
	}
}

func TestInverseSqrtRefusals(t *testing.T) {
	for _, c := range []struct {
		a, z []float64
		want error
	}{
		{[]float64{1, 2, 2, 1}, []float64{1, 1}, ldl.ErrTooManyNegative},
		{[]float64{1, 1, 1, 1}, []float64{1, 1}, ldl.ErrSingular},
		{[]float64{2, 1, 1, 2}, []float64{1}, sparse.ErrShape},
		{[]float64{2, 1, 1, 2}, []float64{1, math.NaN()}, sparse.ErrNotFinite},
		{[]float64{1e-100, 0, 0, 1}, []float64{1e300, 1}, ldl.ErrOverflow},
	} {
		f := must(ldl.Factorize(fromDense(mat.NewSymDense(2, c.a)), nil))
		if err := f.InverseSqrtTo(make([]float64, 2), c.z); !errors.Is(err, c.want) {
			t.Errorf("%v and %v: got %v, want %v", c.a, c.z, err, c.want)
		}
	}
	if err := new(ldl.Factorization).InverseSqrtTo(nil, nil); !errors.Is(err, ldl.ErrNotFactorized) {
		t.Errorf("without factors: %v", err)
	}
}
