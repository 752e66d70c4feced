package sparse_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// integers returns a matrix of small whole numbers, some of them stored zeros, on which algebra is exact.
func integers(rng *rand.Rand, rows, cols int) *sparse.CSR {
	b := sparse.NewBuilder(rows, cols)
	for range rng.IntN(rows*cols/2 + 2) {
		b.Add(rng.IntN(rows), rng.IntN(cols), 0)
	}
	a := must(b.CSR())
	redraw(rng, a.Values())
	return a
}

func redraw(rng *rand.Rand, values []float64) []float64 {
	for k := range values {
		values[k] = float64(rng.IntN(9) - 4)
	}
	return values
}

func symmetricIntegers(rng *rand.Rand, n int) *sparse.Symmetric {
	return must(integers(rng, n, n).SymmetricWithin(math.Inf(1)))
}

func fromRows(cols int, values ...float64) *sparse.CSR {
	return must(sparse.FromMatrix(mat.NewDense(len(values)/cols, cols, values)))
}

type patterned interface {
	mat.Matrix
	Pattern() *sparse.Pattern
}

// expect compares a result with dense algebra's, and checks that its pattern is a valid one.
func expect(t *testing.T, got patterned, want mat.Matrix) {
	t.Helper()
	rows, cols := got.Dims()
	start, index := got.Pattern().Raw()
	if _, err := sparse.AdoptPattern(rows, cols, start, index); err != nil {
		t.Fatal(err)
	}
	if !mat.Equal(got, want) {
		t.Fatalf("got\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(want))
	}
}

func eachShape(test func(rng *rand.Rand, m, k, n int)) {
	rng := rand.New(rand.NewPCG(13, 1))
	for range 200 {
		test(rng, 1+rng.IntN(12), 1+rng.IntN(12), 1+rng.IntN(12))
	}
}

func TestProductAgreesWithDenseAlgebra(t *testing.T) {
	eachShape(func(rng *rand.Rand, m, k, n int) {
		a, b := integers(rng, m, k), integers(rng, k, n)
		c := must(sparse.Product(a, b))
		var want mat.Dense
		want.Mul(a, b)
		expect(t, c, &want)

		for _, values := range [][]float64{a.Values(), b.Values()} {
			for k := range values {
				values[k] = 1 + float64(rng.IntN(4))
			}
		}
		if err := sparse.ProductTo(c, a, b); err != nil {
			t.Fatal(err)
		}
		want.Mul(a, b)
		expect(t, c, &want)
		if !c.Pattern().Equal(must(sparse.FromMatrix(&want)).Pattern()) {
			t.Fatal("the product of positive matrices stores a zero")
		}
	})
}

func denseSum(alpha float64, a mat.Matrix, beta float64, b mat.Matrix) *mat.Dense {
	var x, y mat.Dense
	x.Scale(alpha, a)
	y.Scale(beta, b)
	x.Add(&x, &y)
	return &x
}

func TestSumAgreesWithDenseAlgebra(t *testing.T) {
	eachShape(func(rng *rand.Rand, m, _, n int) {
		a, b := integers(rng, m, n), integers(rng, m, n)
		c := must(sparse.Sum(2, a, -3, b))
		expect(t, c, denseSum(2, a, -3, b))

		redraw(rng, b.Values())
		want := denseSum(5, b, 7, c)
		if err := sparse.SumTo(c, 5, b, 7, c); err != nil {
			t.Fatal(err)
		}
		expect(t, c, want)

		s, u := symmetricIntegers(rng, n), symmetricIntegers(rng, n)
		expect(t, must(sparse.Sum(-1, s, 4, u)), denseSum(-1, s, 4, u))
	})
}

func TestGramAgreesWithDenseAlgebra(t *testing.T) {
	eachShape(func(rng *rand.Rand, m, _, n int) {
		a := integers(rng, m, n)
		g := must(sparse.NewGram(a.Pattern()))
		var want mat.Dense
		want.Mul(a, a.T())
		first := must(g.Compute(a, nil))
		expect(t, first, &want)
		for i := range m {
			if _, ok := first.Pattern().Find(i, i); !ok {
				t.Fatalf("row %d has no diagonal entry", i)
			}
		}

		redraw(rng, a.Values())
		d := redraw(rng, make([]float64, n))
		want.Product(a, mat.NewDiagDense(n, d), a.T())
		if must(g.Compute(a, d)) != first {
			t.Fatal("the result moved")
		}
		expect(t, first, &want)
	})
}

func TestBlocksAgreeWithDenseAlgebra(t *testing.T) {
	eachShape(func(rng *rand.Rand, m, k, n int) {
		h, j, c := symmetricIntegers(rng, n), integers(rng, m, n), integers(rng, m, k)
		d := mat.NewDiagDense(m, redraw(rng, make([]float64, m)))
		want := mat.NewDense(n+m+k, n+m+k, nil)
		put := func(i, j int, block mat.Matrix) {
			r, c := block.Dims()
			want.Slice(i, i+r, j, j+c).(*mat.Dense).Copy(block)
		}
		put(0, 0, h)
		put(0, n, j.T())
		put(n, 0, j)
		put(n, n, d)
		put(n, n+m, c)
		put(n+m, n, c.T())
		var absent *sparse.CSR
		expect(t, must(sparse.Blocks([][]mat.Matrix{{h, j.T()}, {j, d, c}, {absent, c.T(), nil}})), want)
		expect(t, must(sparse.SymmetricBlocks([][]mat.Matrix{{h}, {j, d, nil}, {nil, c.T()}})), want)
	})
}

func TestSymmetricWithinAcceptsRoundingInAnyUnits(t *testing.T) {
	eachShape(func(rng *rand.Rand, m, _, n int) {
		a := integers(rng, n, n)
		expect(t, must(a.SymmetricWithin(math.Inf(1))), denseSum(0.5, a, 0.5, a.T()))

		j, scaled := integers(rng, m, n), sparse.NewBuilder(n, n)
		for i := range m {
			_, values := j.Row(i)
			unit := math.Pow(10, 20*rng.Float64()-10)
			for k := range values {
				values[k] *= unit
			}
		}
		for k := range n {
			scaled.Add(k, k, 0.1)
		}
		product := must(sparse.Product(must(sparse.Product(j, must(scaled.CSR()))), j.Transpose()))
		expect(t, must(product.SymmetricWithin(1e-14)), denseSum(0.5, product, 0.5, product.T()))
	})
	expect(t, must(fromRows(2, 1, 2e-17, 0, -1).SymmetricWithin(1e-14)), fromRows(2, 1, 1e-17, 1e-17, -1))
}

func TestAlgebraOnEmptyMatrices(t *testing.T) {
	tall := must(sparse.NewBuilder(3, 0).CSR())
	zero := mat.NewDense(3, 3, nil)
	expect(t, must(sparse.Product(tall, tall.Transpose())), zero)
	expect(t, must(must(sparse.NewGram(tall.Pattern())).Compute(tall, nil)), zero)
	expect(t, must(sparse.SymmetricBlocks([][]mat.Matrix{{zero}, {tall.T()}})), zero)
	if r, c := must(sparse.Blocks(nil)).Dims(); r != 0 || c != 0 {
		t.Errorf("no blocks make %d × %d", r, c)
	}
}

func TestRefillsAllocateNothing(t *testing.T) {
	a := integers(rand.New(rand.NewPCG(13, 2)), 30, 30)
	product, g := must(sparse.Product(a, a)), must(sparse.NewGram(a.Pattern()))
	sum := must(sparse.Sum(1, a, 1, product))
	if n := testing.AllocsPerRun(3, func() {
		must(g.Compute(a, nil))
		if err := errors.Join(sparse.ProductTo(product, a, a), sparse.SumTo(sum, 1, a, 2, product)); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAlgebraNamesWhatIsWrong(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	identity, full, wide := fromRows(2, 1, 0, 0, 1), fromRows(2, 1, 2, 3, 4), fromRows(3, 1, 2, 3)
	huge, gram := fromRows(1, 1e200), must(sparse.NewGram(full.Pattern()))
	ones := sparse.NewBuilder(100_000, 1)
	for i := range 100_000 {
		ones.Add(i, 0, 1)
	}
	column := must(ones.CSR())
	for _, c := range []struct {
		err, kind error
		words     string
	}{
		{failure(sparse.Product(full, wide)), sparse.ErrShape, "2 × 2 times 1 × 3"},
		{failure(sparse.Product(nil, wide)), sparse.ErrShape, "nil"},
		{failure(sparse.Product(huge, huge)), sparse.ErrNotFinite, "(0, 0)"},
		{failure(sparse.Product(column, column.Transpose())), sparse.ErrTooLarge, "product"},
		{sparse.ProductTo(fromRows(2, 1, 1, 0, 1), full, full), sparse.ErrIndex, "(1, 0)"},
		{sparse.ProductTo(full, identity, full), sparse.ErrShape, "overwrite"},
		{sparse.ProductTo(wide, full, full), sparse.ErrShape, "1 × 3"},
		{failure(sparse.Sum(1, full, 1, wide)), sparse.ErrShape, "1 × 3"},
		{failure(sparse.Sum(1, new(sparse.Symmetric), 1, nil)), sparse.ErrShape, "zero value"},
		{failure(sparse.Sum(math.NaN(), full, 1, full)), sparse.ErrNotFinite, "NaN"},
		{sparse.SumTo(fromRows(2, 1, 0, 0, 1), 1, identity, 1, full), sparse.ErrIndex, "(0, 1)"},
		{failure(sparse.NewGram(nil)), sparse.ErrShape, "nil"},
		{failure(sparse.NewGram(column.Pattern())), sparse.ErrTooLarge, "product"},
		{failure(gram.Compute(identity, nil)), sparse.ErrShape, "pattern"},
		{failure(gram.Compute(full, []float64{1})), sparse.ErrShape, "1 diagonal entries for 2"},
		{failure(gram.Compute(full, []float64{1, math.Inf(1)})), sparse.ErrNotFinite, "Inf"},
		{failure(sparse.Blocks([][]mat.Matrix{{full}, {wide}})), sparse.ErrShape, "block (1, 0) is 1 × 3, and its place is 1 × 2"},
		{failure(sparse.Blocks([][]mat.Matrix{{full, nil}})), sparse.ErrShape, "block column 1"},
		{failure(sparse.Blocks([][]mat.Matrix{{wide, mat.NewDense(1, 1, []float64{math.NaN()})}})), sparse.ErrNotFinite, "block (0, 1)"},
		{failure(sparse.SymmetricBlocks([][]mat.Matrix{{full}})), sparse.ErrSymmetry, "block (0, 0)"},
		{failure(sparse.SymmetricBlocks([][]mat.Matrix{{wide}})), sparse.ErrShape, "block (0, 0)"},
		{failure(sparse.SymmetricBlocks([][]mat.Matrix{{identity, full}, {full}})), sparse.ErrIndex, "above the diagonal"},
		{failure(fromRows(2, 1, 1, 1+1e-9, 1).SymmetricWithin(1e-12)), sparse.ErrSymmetry, "(1, 0) is 1.000000001"},
		{failure(fromRows(2, 1e40, 0, 1, 0).SymmetricWithin(1e-12)), sparse.ErrSymmetry, "(0, 1) is 0"},
		{failure(identity.SymmetricWithin(math.NaN())), sparse.ErrSymmetry, "tolerance"},
	} {
		if !errors.Is(c.err, c.kind) || !strings.Contains(c.err.Error(), c.words) {
			t.Errorf("got %v, want %v with %q", c.err, c.kind, c.words)
		}
	}
}
