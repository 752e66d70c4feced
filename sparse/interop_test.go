package sparse_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"testing"

	bowman "github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

func TestFromGonum(t *testing.T) {
	six := []float64{1, 0, 3, 4, 5, 6}
	b := sparse.NewBuilder(3, 3)
	b.Add(2, 0, 7)
	b.Add(1, 1, 2)
	symmetric, _ := b.Symmetric()
	general, _ := b.CSR()
	dok := bowman.NewDOK(2, 3)
	dok.Set(1, 2, 5)
	for _, m := range []mat.Matrix{
		mat.NewDense(2, 3, six), mat.NewVecDense(6, six), mat.NewDiagDense(6, six), mat.NewSymDense(2, six[2:]),
		mat.NewTriDense(2, mat.Upper, six[2:]), mat.NewBandDense(3, 4, 0, 1, six), mat.NewSymBandDense(3, 1, six),
		mat.NewTriBandDense(3, 1, mat.Lower, six), mat.NewTridiag(3, six[:2], six[1:4], six[4:]),
		symmetric, general, dok, bowman.NewDIA(6, 6, six), bowman.NewVector(4, []int{1, 3}, six[2:4]),
	} {
		for _, m := range []mat.Matrix{m, m.T()} {
			if got, err := sparse.FromMatrix(m); err != nil || !mat.Equal(got, m) {
				t.Errorf("%T: got %v, %v", m, got, err)
			}
		}
	}
	if got, err := sparse.FromMatrix(mat.NewDiagDense(1<<20, nil)); err != nil || got.NNZ() != 0 {
		t.Errorf("a large zero diagonal: %v", err)
	}
}

func TestBowmanUnsortedAndRepeated(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		rows, cols := 1+rng.IntN(6), 1+rng.IntN(6)
		want, start := mat.NewDense(rows, cols, nil), []int{0}
		is, js, values := []int{}, []int{}, []float64{}
		for i := range rows {
			for range rng.IntN(8) {
				j, v := rng.IntN(cols), float64(rng.IntN(9)-4)
				is, js, values = append(is, i), append(js, j), append(values, v)
				want.Set(i, j, want.At(i, j)+v)
			}
			start = append(start, len(js))
		}
		for _, m := range []mat.Matrix{
			bowman.NewCOO(rows, cols, is, js, values), bowman.NewCSR(rows, cols, start, js, values),
			mat.Transpose{Matrix: bowman.NewCSC(cols, rows, start, js, values)},
		} {
			got, err := sparse.FromMatrix(m)
			if err != nil {
				t.Fatal(err)
			}
			out := got.Bowman()
			for _, copied := range []mat.Matrix{got, out, out.ToCSC(), out.ToCOO()} {
				if !mat.Equal(copied, want) {
					t.Fatalf("%T as %T:\n%v\nwant\n%v", m, copied, mat.Formatted(copied), mat.Formatted(want))
				}
			}
		}
	}
}

func TestFromMatrixRefusesBadArrays(t *testing.T) {
	one := []float64{1}
	for k, c := range []struct {
		m    mat.Matrix
		want error
	}{
		{nil, sparse.ErrShape},
		{(*sparse.CSR)(nil), sparse.ErrShape},
		{mat.NewDense(1, 1, []float64{math.NaN()}), sparse.ErrNotFinite},
		{bowman.NewCSR(1, 1, []int{0, 1}, []int{1}, one), sparse.ErrIndex},
		{bowman.NewCSR(2, 2, []int{0, 1}, []int{0}, one), sparse.ErrShape},
		{bowman.NewCSC(2, 2, []int{0, 5, 1}, []int{0}, one), sparse.ErrIndex},
		{bowman.NewCOO(2, 2, []int{-1}, []int{0}, one), sparse.ErrIndex},
		{bowman.NewCOO(2, 2, []int{0}, []int{}, one), sparse.ErrShape},
	} {
		if _, err := sparse.FromMatrix(c.m); !errors.Is(err, c.want) {
			t.Errorf("case %d: got %v, want %v", k, err, c.want)
		}
	}
}

func ExampleFromMatrix() {
	coo := bowman.NewCOO(2, 2, []int{0, 0, 1}, []int{0, 0, 1}, []float64{1, 2, 5})
	a, err := sparse.FromMatrix(coo)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(a.At(0, 0), a.Bowman().ToCSC().NNZ())
	// Output: 3 2
}
