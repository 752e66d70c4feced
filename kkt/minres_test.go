package kkt

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

// A wrong block factor is still positive definite, so it would only cost iterations.
func TestBlockFactorsInvertTheirProduct(t *testing.T) {
	const n, m = 7, 4
	rng := rand.New(rand.NewPCG(8, 1))
	positive := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = 0.5 + rng.Float64()
		}
		return x
	}
	g, inverseS, j := positive(n), positive(m), mat.NewDense(m, n, positive(m*n))
	s := NewMINRES(&IterativeSettings{Dual: func(*System) (krylov.Operator, error) { return krylov.Diagonal(inverseS), nil }})
	if err := s.Prepare(t.Context(), &System{SigmaX: g, J: krylov.FromMatrix(j), Delta: 1}); err != nil {
		t.Fatal(err)
	}
	l, d := mat.NewDense(n+m, n+m, nil), mat.NewDiagDense(n+m, nil)
	for k := range n {
		l.Set(k, k, 1)
		d.SetDiag(k, g[k])
	}
	for i := range m {
		l.Set(n+i, n+i, 1)
		d.SetDiag(n+i, 1/inverseS[i])
		for k := range n {
			l.Set(n+i, k, j.At(i, k)/g[k])
		}
	}
	want, got := positive(n+m), make([]float64, n+m)
	var product mat.Dense
	product.Product(l, d, l.T(), mat.NewVecDense(n+m, want))
	(&blockFactors{blockDiagonal{s.primal, s.dual}, s.system.J, s.judge.work}).MulVecTo(got, product.RawMatrix().Data)
	if !floats.EqualApprox(got, want, 1e-11) {
		t.Errorf("got %v, want %v", got, want)
	}
}
