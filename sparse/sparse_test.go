package sparse_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/saddle/saddle/sparse"
)

var _ mat.Symmetric = (*sparse.Symmetric)(nil)

// Small integers keep every sum exact, whatever its order.
var smallInteger = rapid.Map(rapid.IntRange(-9, 9), func(v int) float64 { return float64(v) })

func checkProduct(t *rapid.T, multiply func(dst, x []float64), dense mat.Matrix) {
	r, c := dense.Dims()
	x := rapid.SliceOfN(smallInteger, c, c).Draw(t, "x")
	got, want := make([]float64, r), mat.NewVecDense(r, nil)
	floats.AddConst(math.NaN(), got)
	multiply(got, x)
	want.MulVec(dense, mat.NewVecDense(c, x))
	if !floats.Equal(got, want.RawVector().Data) {
		t.Fatalf("product is %v, want %v", got, want.RawVector().Data)
	}
}

func TestCSRMatchesDense(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, c := rapid.IntRange(1, 9).Draw(t, "rows"), rapid.IntRange(1, 9).Draw(t, "cols")
		b, dense := sparse.NewBuilder(r, c), mat.NewDense(r, c, nil)
		for range rapid.IntRange(0, 60).Draw(t, "entries") {
			i, j, v := rapid.IntRange(0, r-1).Draw(t, "i"), rapid.IntRange(0, c-1).Draw(t, "j"), smallInteger.Draw(t, "v")
			b.Add(i, j, v)
			dense.Set(i, j, dense.At(i, j)+v)
		}
		a, err := b.CSR()
		if err != nil {
			t.Fatal(err)
		}
		if !mat.Equal(a, dense) || !mat.Equal(a.T(), dense.T()) || !mat.Equal(a.Transpose(), dense.T()) {
			t.Fatalf("got\n%v\nwant\n%v", mat.Formatted(a), mat.Formatted(dense))
		}
		start, index := a.Pattern().Raw()
		if p, err := sparse.AdoptPattern(r, c, start, index); err != nil || !p.Equal(a.Transpose().Transpose().Pattern()) {
			t.Fatalf("pattern does not survive validation and two transposes: %v", err)
		}
		checkProduct(t, a.MulVecTo, dense)
		checkProduct(t, a.MulTransVecTo, dense.T())
	})
}

func TestSymmetricMatchesDense(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 9).Draw(t, "n")
		side := rapid.IntRange(0, 2).Draw(t, "side") // lower, upper, or by parity
		b, full, dense := sparse.NewBuilder(n, n), sparse.NewBuilder(n, n), mat.NewSymDense(n, nil)
		for range rapid.IntRange(0, 60).Draw(t, "entries") {
			i := rapid.IntRange(0, n-1).Draw(t, "i")
			j, v := rapid.IntRange(0, i).Draw(t, "j"), smallInteger.Draw(t, "v")
			if side == 1 || side == 2 && (i+j)%2 == 0 {
				i, j = j, i
			}
			b.Add(i, j, v)
			dense.SetSym(i, j, dense.At(i, j)+v)
			full.Add(i, j, v)
			if i != j {
				full.Add(j, i, v)
			}
		}
		a, err := b.Symmetric()
		if err != nil || !mat.Equal(a, dense) {
			t.Fatalf("from one triangle: %v", err)
		}
		checkProduct(t, a.MulVecTo, dense)
		general, _ := full.CSR()
		a, err = general.Symmetric()
		if err != nil || !mat.Equal(a, dense) {
			t.Fatalf("from both triangles: %v", err)
		}
	})
}

func TestBadInputIsNamed(t *testing.T) {
	type entry struct {
		i, j int
		v    float64
	}
	build := func(r, c int, entries ...entry) *sparse.Builder {
		b := sparse.NewBuilder(r, c)
		for _, e := range entries {
			b.Add(e.i, e.j, e.v)
		}
		return b
	}
	upper, _ := build(2, 2, entry{0, 1, 1}).CSR()
	for name, test := range map[string]struct{ got, want error }{
		"negative size":    {errorOf(build(-1, 2).CSR()), sparse.ErrShape},
		"huge size":        {errorOf(build(math.MaxInt32, 2).CSR()), sparse.ErrTooLarge},
		"outside":          {errorOf(build(2, 2, entry{2, 0, 1}).CSR()), sparse.ErrIndex},
		"NaN":              {errorOf(build(2, 2, entry{1, 0, math.NaN()}).CSR()), sparse.ErrNotFinite},
		"overflowing sum":  {errorOf(build(1, 1, entry{0, 0, 1e308}, entry{0, 0, 1e308}).CSR()), sparse.ErrNotFinite},
		"both triangles":   {errorOf(build(2, 2, entry{1, 0, 1}, entry{0, 1, 1}).Symmetric()), sparse.ErrSymmetry},
		"not square":       {errorOf(build(2, 3).Symmetric()), sparse.ErrShape},
		"unsymmetric":      {errorOf(upper.Symmetric()), sparse.ErrSymmetry},
		"upper pattern":    {errorOf(sparse.NewSymmetric(upper.Pattern(), nil)), sparse.ErrIndex},
		"too many values":  {errorOf(sparse.NewCSR(upper.Pattern(), []float64{1, 2})), sparse.ErrShape},
		"unsorted row":     {errorOf(sparse.NewPattern(1, 2, []int{0, 2}, []int{1, 0})), sparse.ErrIndex},
		"repeated column":  {errorOf(sparse.NewPattern(1, 2, []int{0, 2}, []int{1, 1})), sparse.ErrIndex},
		"start past index": {errorOf(sparse.NewPattern(2, 2, []int{0, 3, 1}, []int{1})), sparse.ErrIndex},
		"short starts":     {errorOf(sparse.NewPattern(2, 2, []int{0}, nil)), sparse.ErrShape},
	} {
		if !errors.Is(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.got, test.want)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestZeroPatternIsRefused(t *testing.T) {
	if _, err := sparse.NewCSR(new(sparse.Pattern), nil); !errors.Is(err, sparse.ErrShape) {
		t.Errorf("got %v", err)
	}
}
