package krylov_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

func sines(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(float64(i + 1))
	}
	return x
}

// banded returns one of each of gonum's kinds of band matrix, and of their transposes.
func banded(n int) map[string]mat.Matrix {
	band, triangle := mat.NewBandDense(n, n, 1, 2, sines(4*n)), mat.NewTriBandDense(n, 2, mat.Upper, sines(3*n))
	diagonal, tridiagonal := mat.NewDiagDense(n, sines(n)), mat.NewTridiag(n, sines(n-1), sines(n), sines(n)[1:])
	return map[string]mat.Matrix{
		"diagonal": diagonal, "diagonal, TBand": diagonal.TBand(), "diagonal, TTri": diagonal.TTri(),
		"band": band, "band, T": band.T(), "band, TBand": band.TBand(), "symmetric band": mat.NewSymBandDense(n, 1, sines(2*n)),
		"triangle, TTri": triangle.TTri(), "triangle, TTriBand": triangle.TTriBand(), "tridiagonal, TBand": tridiagonal.TBand(),
	}
}

func TestBandMatricesCostOnlyTheirBands(t *testing.T) {
	// At this order, a product that read every entry would never end.
	const small, huge = 9, 500_000
	for name, a := range banded(small) {
		x, got := sines(small), make([]float64, small)
		var want mat.VecDense
		krylov.FromMatrix(a).MulVecTo(got, x)
		want.MulVec(mat.DenseCopyOf(a), mat.NewVecDense(small, x))
		if !floats.EqualApprox(got, want.RawVector().Data, 1e-14) {
			t.Errorf("%s: got %v, want %v", name, got, want.RawVector().Data)
		}
	}
	x, got := sines(huge), make([]float64, huge)
	for name, a := range banded(huge) {
		krylov.FromMatrix(a).MulTransVecTo(got, x)
		if want := a.At(0, 0)*x[0] + a.At(1, 0)*x[1] + a.At(2, 0)*x[2]; math.Abs(got[0]-want) > 1e-14 {
			t.Errorf("%s: got %v, want %v", name, got[0], want)
		}
	}
}

func TestProductsMayOverwriteTheirSources(t *testing.T) {
	const n = 12
	dense := mat.NewDense(n, n, sines(n*n))
	general, err := sparse.FromMatrix(dense)
	if err != nil {
		t.Fatal(err)
	}
	symmetric, err := sparse.SymmetricBlocks([][]mat.Matrix{{mat.NewSymDense(n, sines(n*n))}})
	if err != nil {
		t.Fatal(err)
	}
	limited, errLimited := qn.NewLBFGS(n, nil)
	full, errFull := qn.NewBFGS(n, nil)
	if err := errors.Join(errLimited, errFull); err != nil {
		t.Fatal(err)
	}
	s, y := sines(n), sines(n)
	y[0] += 1
	limited.Update(s, y)
	full.Update(s, y)
	for name, multiply := range map[string]func(dst, x []float64){
		"dense": krylov.FromMatrix(dense).MulVecTo, "band": krylov.FromMatrix(banded(n)["band"]).MulVecTo,
		"sparse": general.MulVecTo, "transposed": general.MulTransVecTo, "symmetric": symmetric.MulVecTo,
		"L-BFGS": limited.MulVecTo, "inverse L-BFGS": limited.InverseMulVecTo, "BFGS": full.MulVecTo, "inverse BFGS": full.InverseMulVecTo,
	} {
		for _, shift := range []int{0, 3} {
			memory, want := sines(n+shift), make([]float64, n)
			multiply(want, slices.Clone(memory[:n]))
			multiply(memory[shift:], memory[:n])
			if !slices.Equal(memory[shift:], want) {
				t.Errorf("%s, shifted by %d: got %v, want %v", name, shift, memory[shift:], want)
			}
		}
	}
	memory := sines(n + 1)
	if _, err := krylov.MINRES(t.Context(), memory[1:], symmetric, memory[:n], nil); !errors.Is(err, krylov.ErrInvalid) {
		t.Errorf("an x that overlaps b gives %v", err)
	}
}
