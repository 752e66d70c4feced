package kkt_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// indefiniteSystem returns a system with a random symmetric H, whose last row of J repeats its first if dependent.
func indefiniteSystem(t *testing.T, random *rand.Rand, n, m int, dependent bool) *kkt.System {
	hb, jb := sparse.NewBuilder(n, n), sparse.NewBuilder(m, n)
	for col := range n {
		for row := col; row < n; row++ {
			if random.IntN(2) == 0 {
				hb.Add(row, col, random.NormFloat64())
			}
		}
		first := random.NormFloat64()
		for row := range m {
			if row == 0 || dependent && row == m-1 {
				jb.Add(row, col, first)
			} else {
				jb.Add(row, col, random.NormFloat64())
			}
		}
	}
	h, errH := hb.Symmetric()
	j, errJ := jb.CSR()
	if err := errors.Join(errH, errJ); err != nil {
		t.Fatal(err)
	}
	return &kkt.System{H: h, J: j}
}

func TestCorrectorReachesAMinimizersInertia(t *testing.T) {
	var corrector kkt.Corrector
	backend := kkt.NewLDL(nil)
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		m := 2 + random.IntN(4)
		n, dependent := m+random.IntN(6), seed%2 == 0
		sys := indefiniteSystem(t, random, n, m, dependent)
		x, rhs := make([]float64, n+m), make([]float64, n+m)
		for i := range rhs {
			rhs[i] = random.NormFloat64()
		}
		if _, err := corrector.Solve(context.Background(), backend, sys, x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if dependent != (sys.Delta > 0) {
			t.Errorf("seed %d: δ is %g, and dependent is %v", seed, sys.Delta, dependent)
		}

		k, _, err := new(kkt.Assembler).Assemble(sys)
		var eigen mat.EigenSym
		if err != nil || !eigen.Factorize(k, false) {
			t.Fatal(err)
		}
		if negative := floats.Count(func(v float64) bool { return v < 0 }, eigen.Values(nil)); negative != m {
			t.Errorf("seed %d: %d negative eigenvalues with ρ = %g, want %d", seed, negative, sys.Rho, m)
		}
		product := make([]float64, n+m)
		sys.MulTo(product[:n], product[n:], x[:n], x[n:], make([]float64, n))
		if !floats.EqualApprox(product, rhs, 1e-12*(1+floats.Norm(x, 1))) {
			t.Errorf("seed %d: the residual is %g", seed, floats.Distance(product, rhs, 2))
		}
	}
}

func TestCorrectorShiftSchedule(t *testing.T) {
	var corrector kkt.Corrector
	backend := kkt.NewLDL(nil)
	for _, step := range []struct {
		curvature, rho float64
		err            error
	}{
		{1, 0, nil},
		{-0.5, 1, nil},        // 1e-4, and then 100 times as much
		{-0.25, 1.0 / 3, nil}, // a third of the last
		{1, 0, nil},
		{-0.5, 8.0 / 9, nil}, // a third of the last, and then 8 times as much
		{-1e21, 1e20, kkt.ErrInertia},
	} {
		sys := &kkt.System{SigmaX: []float64{step.curvature}}
		_, err := corrector.Solve(context.Background(), backend, sys, []float64{0}, nil, []float64{1}, nil, kkt.Accuracy{})
		if !errors.Is(err, step.err) || !floats.EqualApprox([]float64{sys.Rho}, []float64{step.rho}, 1e-14) {
			t.Errorf("curvature %g: ρ = %g with %v, want %g with %v", step.curvature, sys.Rho, err, step.rho, step.err)
		}
	}
}
