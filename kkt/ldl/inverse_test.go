package ldl_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// eachPivotingCase runs a test on saddle-point matrices in mixed units. A random order
// and a strict threshold give them 2×2 and delayed pivots, and the largest have fronts of several panels.
func eachPivotingCase(t *testing.T, test func(t *testing.T, rng *rand.Rand, a *mat.SymDense, s *ldl.Settings)) {
	var pairs, delayed int
	for seed, n := range []int{1, 2, 7, 20, 45, 60, 90, 150, 230, 420} {
		for _, shuffled := range []bool{false, true} {
			rng := rand.New(rand.NewPCG(uint64(seed), 13))
			a, s := badlyScaled(rng, saddlePoint(rng, n, 1+seed%3), 1), &ldl.Settings{Threshold: 0.3}
			if shuffled {
				s.Permutation = rng.Perm(n)
			}
			f := must(ldl.Factorize(fromDense(a), s))
			pairs, delayed = pairs+must(f.Factors()).D.NNZ()-n, delayed+f.Stats().Delayed
			t.Run(fmt.Sprint(n, shuffled), func(t *testing.T) { test(t, rng, a, s) })
		}
	}
	if pairs < 100 || delayed < 100 {
		t.Errorf("only %d pairs and %d delays were tested", pairs, delayed)
	}
}

func denseInverse(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var z mat.Dense
	if err := z.Inverse(a); err != nil {
		t.Fatal(err)
	}
	return &z
}

func checkNear(t *testing.T, what string, got, want, size float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-10*size) {
		t.Fatalf("%s is %v, not %v", what, got, want)
	}
}

func TestSelectedInverse(t *testing.T) {
	eachPivotingCase(t, func(t *testing.T, _ *rand.Rand, dense *mat.SymDense, s *ldl.Settings) {
		a, z := fromDense(dense), denseInverse(t, dense)
		diagonal, entries, size := make([]float64, a.SymmetricDim()), must(sparse.NewSymmetric(a.Pattern(), nil)), mat.Norm(z, 1)
		if err := must(ldl.Factorize(a, s)).SelectedInverseTo(t.Context(), diagonal, entries); err != nil {
			t.Fatal(err)
		}
		for i, d := range diagonal {
			checkNear(t, "the diagonal", d, z.At(i, i), size)
			cols, values := entries.Row(i)
			for k, j := range cols {
				checkNear(t, "an entry", values[k], z.At(i, int(j)), size)
			}
		}
	})
}

func TestSelectedInverseOnThreads(t *testing.T) {
	a := control(70)
	n := a.SymmetricDim()
	var first []float64
	for threads := 1; threads <= 3; threads++ {
		f, diagonal := must(ldl.Factorize(a, &ldl.Settings{Threads: threads})), make([]float64, n)
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		if err := f.SelectedInverseTo(ended, diagonal, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancellation: %v", err)
		}
		if err := f.SelectedInverseTo(t.Context(), diagonal, nil); err != nil {
			t.Fatal(err)
		}
		if threads > 1 {
			if !slices.Equal(diagonal, first) {
				t.Errorf("%d threads change the result", threads)
			}
			continue
		}
		first = diagonal
		for i := 0; i < n; i += 997 {
			x := make([]float64, n)
			x[i] = 1
			if err := f.SolveTo(x, x); err != nil {
				t.Fatal(err)
			}
			checkNear(t, "the diagonal", diagonal[i], x[i], math.Abs(x[i]))
		}
	}
}

func TestSparseRightHandSides(t *testing.T) {
	eachPivotingCase(t, func(t *testing.T, rng *rand.Rand, a *mat.SymDense, s *ldl.Settings) {
		f, z, n := must(ldl.Factorize(fromDense(a), s)), denseInverse(t, a), a.SymmetricDim()
		size := mat.Norm(z, 1)
		for round := range 20 {
			x, wanted := make([]float64, round%5), make([]int, round%5)
			b, given := make([]float64, round%4), make([]int, round%4)
			for k := range wanted {
				wanted[k] = rng.IntN(n)
			}
			for k := range given {
				b[k], given[k] = rng.NormFloat64(), rng.IntN(n)
			}
			if err := f.SolveSparseTo(x, wanted, b, given); err != nil {
				t.Fatal(err)
			}
			for k, i := range wanted {
				want := 0.0
				for l, j := range given {
					want += z.At(i, j) * b[l]
				}
				checkNear(t, "an unknown", x[k], want, size)
			}
		}
	})
}

func TestOperators(t *testing.T) {
	eachPivotingCase(t, func(t *testing.T, _ *rand.Rand, a *mat.SymDense, s *ldl.Settings) {
		f, n := must(ldl.Factorize(fromDense(a), s)), a.SymmetricDim()
		entries := func(op krylov.Operator) *mat.Dense {
			m := mat.NewDense(n, n, nil)
			for i := range n {
				unit := make([]float64, n)
				unit[i] = 1
				op.MulVecTo(m.RawRowView(i), unit)
			}
			return m
		}
		z := denseInverse(t, a)
		if !mat.EqualApprox(entries(must(f.Inverse())), z, 1e-10*mat.Norm(z, 1)) {
			t.Error("Inverse is not the inverse")
		}
		// M·A·M = A⁻¹ makes ±1 the only eigenvalues of M·A.
		m := entries(must(f.AbsInverse()))
		var product mat.Dense
		product.Product(m, a, m)
		if !mat.EqualApprox(&product, z, 1e-8*mat.Norm(m, 1)) {
			t.Error("AbsInverse leaves other eigenvalues than ±1")
		}
		if !mat.EqualApprox(m, m.T(), 1e-10*mat.Norm(m, 1)) || !new(mat.Cholesky).Factorize(mat.NewSymDense(n, m.RawMatrix().Data)) {
			t.Error("AbsInverse is not positive definite")
		}
	})
}

func TestInverseOfBadData(t *testing.T) {
	a := fromDense(mat.NewDense(2, 2, []float64{1, 1, 1, 2}))
	f, one := must(ldl.Factorize(a, nil)), []float64{1}
	inverse := must(f.Inverse())
	check := func(err, want error) {
		t.Helper()
		if !errors.Is(err, want) {
			t.Errorf("got %v, not %v", err, want)
		}
	}
	check(f.SelectedInverseTo(t.Context(), one, nil), sparse.ErrShape)
	check(f.SelectedInverseTo(t.Context(), nil, control(2)), ldl.ErrPattern)
	check(f.SolveSparseTo(one, []int{2}, one, []int{0}), sparse.ErrIndex)
	check(f.SolveSparseTo(one, []int{0}, one, []int{-1}), sparse.ErrIndex)
	check(f.SolveSparseTo(one, nil, one, []int{0}), sparse.ErrShape)
	check(f.SolveSparseTo(one, []int{0}, []float64{math.NaN()}, []int{0}), sparse.ErrNotFinite)

	a.Values()[2] = 1
	check(f.Factorize(t.Context(), a), nil)
	check(f.SelectedInverseTo(t.Context(), make([]float64, 2), nil), ldl.ErrSingular)
	check(f.SolveSparseTo(one, []int{0}, one, []int{0}), ldl.ErrSingular)
	_, err := f.AbsInverse()
	check(err, ldl.ErrSingular)
	_, err = new(ldl.Factorization).Inverse()
	check(err, ldl.ErrNotFactorized)
	x := make([]float64, 2)
	inverse.MulVecTo(x, []float64{1, 1})
	if !math.IsNaN(x[0]) {
		t.Errorf("the inverse of a singular matrix gives %v", x)
	}
}

func TestPartsOfTheInverseAllocateNothing(t *testing.T) {
	a := control(20)
	n, ctx, rows := a.SymmetricDim(), t.Context(), []int{3, 500, 900}
	f, c := must(ldl.Factorize(a, nil)), must(ldl.NewSchur(ctx, a, rows[2:], nil))
	x, b, inverse := make([]float64, n), consistent(a), must(f.AbsInverse())
	if count := testing.AllocsPerRun(3, func() {
		inverse.MulVecTo(x, b)
		if err := errors.Join(f.SelectedInverseTo(ctx, x, nil), f.SolveSparseTo(x[:3], rows, b[:3], rows),
			c.Factorize(ctx, a), c.CondenseTo(x[:1], b), c.ExpandTo(x, x[:1], b)); err != nil {
			t.Fatal(err)
		}
	}); count > 0 {
		t.Errorf("%v allocations", count)
	}
}

// BenchmarkInverse sets each part of the inverse beside the factorization and a solve, at order 90,000.
func BenchmarkInverse(b *testing.B) {
	const side = 173
	a, ctx := control(side), b.Context()
	n, line := a.SymmetricDim(), make([]int, 0, 2*side)
	for i := side * (side / 2); len(line) < cap(line); i++ {
		line = append(line, i, 2*side*side+i)
	}
	f, c := must(ldl.Factorize(a, nil)), must(ldl.NewSchur(ctx, a, line, nil))
	x, rhs, entries := make([]float64, n), consistent(a), must(sparse.NewSymmetric(a.Pattern(), nil))
	run := func(name string, call func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := call(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("Factorize", func() error { return f.Factorize(ctx, a) })
	run("SelectedInverse", func() error { return f.SelectedInverseTo(ctx, x, entries) })
	run("Schur", func() error { return c.Factorize(ctx, a) })
	run("ApplyInverse", func() error { return f.ApplyInverseTo(x, rhs) })
	run("SolveSparse", func() error { return f.SolveSparseTo(x[:1], []int{0}, rhs[:1], []int{n - 1}) })
}

// A countdown is a context that ends after it has been asked a number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

// The matrix is two dense blocks, each of which is one front.
func TestSelectedInverseIsCancelledWithinAFront(t *testing.T) {
	const order = 700
	block := mat.NewSymDense(order, nil)
	for i := range order {
		for j := range i + 1 {
			block.SetSym(i, j, math.Exp(-float64(i-j)/order))
		}
	}
	f := must(ldl.Factorize(must(sparse.SymmetricBlocks([][]mat.Matrix{{block}, {nil, block}})), &ldl.Settings{Threads: 1}))
	diagonal, whole := make([]float64, 2*order), &countdown{t.Context(), math.MaxInt}
	if err := f.SelectedInverseTo(whole, diagonal, nil); err != nil {
		t.Fatal(err)
	}
	polls := math.MaxInt - whole.left
	if polls < 50 {
		t.Errorf("only %d looks at the context", polls)
	}
	for left := 0; left < polls; left += 7 {
		if err := f.SelectedInverseTo(&countdown{t.Context(), left}, diagonal, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled after %d looks of %d: %v", left, polls, err)
		}
	}
}
