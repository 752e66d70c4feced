package ldl_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

func TestSchur(t *testing.T) {
	eachPivotingCase(t, func(t *testing.T, rng *rand.Rand, dense *mat.SymDense, s *ldl.Settings) {
		// A constraint's own variable is kept only along with it, so that the rest stays nonsingular.
		n := dense.SymmetricDim()
		kept := rng.Perm(n)[:1+n/6]
		for _, i := range kept {
			if row := n - n/3 + i; row < n && !slices.Contains(kept, row) {
				kept = append(kept, row)
			}
		}
		a := fromDense(dense)
		c := must(ldl.NewSchur(t.Context(), a, kept, s))
		checkSchur(t, c, a, kept)
		for k := range a.Values() {
			a.Values()[k] *= 0.5 + rng.Float64()
		}
		if err := c.Factorize(t.Context(), a); err != nil {
			t.Fatal(err)
		}
		checkSchur(t, c, a, kept)
	})
}

func checkSchur(t *testing.T, c *ldl.Schur, a *sparse.Symmetric, kept []int) {
	t.Helper()
	n, k, dense := a.SymmetricDim(), len(kept), toDense(a)
	// The complement's inverse is the kept block of A⁻¹.
	var block, got mat.SymDense
	block.SubsetSym(mat.NewSymDense(n, denseInverse(t, dense).RawMatrix().Data), kept)
	if err := c.ComplementTo(&got); err != nil {
		t.Fatal(err)
	}
	if want := denseInverse(t, &block); !mat.EqualApprox(&got, want, 1e-8*mat.Norm(want, 1)) {
		t.Fatal("wrong complement")
	}
	whole, rest := must(ldl.Factorize(a, nil)).Inertia(), must(ldl.Factorize(fromDense(&got), nil)).Inertia()
	if own := c.Inertia(); own.Positive+rest.Positive != whole.Positive || own.Negative+rest.Negative != whole.Negative {
		t.Errorf("inertias (%v) and (%v) do not add up to (%v)", own, rest, whole)
	}
	b, g, x := consistent(a), mat.NewVecDense(k, nil), make([]float64, n)
	if err := errors.Join(c.CondenseTo(g.RawVector().Data, b), g.SolveVec(&got, g), c.ExpandTo(x, g.RawVector().Data, b)); err != nil {
		t.Fatal(err)
	}
	if e := backwardError(a, x, b); !(e <= 1e-11) {
		t.Errorf("backward error %g", e)
	}
}

func TestSchurOfBadData(t *testing.T) {
	a, ctx := fromDense(mat.NewDense(3, 3, []float64{2, 0, 1, 0, 2, 1, 1, 1, 0})), t.Context()
	for _, c := range []struct {
		kept     []int
		settings ldl.Settings
		want     error
	}{
		{kept: nil},
		{kept: []int{2, 0, 1}},
		{kept: []int{0, 1}, want: ldl.ErrSingular},
		{kept: []int{3}, want: sparse.ErrIndex},
		{kept: []int{1, 1}, want: sparse.ErrIndex},
		{[]int{2}, ldl.Settings{Permutation: []int{0, 1}}, ldl.ErrSettings},
		{[]int{2}, ldl.Settings{Permutation: []int{0, 1, 7}}, ldl.ErrSettings},
		{[]int{2}, ldl.Settings{MemoryLimit: 8}, ldl.ErrMemoryLimit},
	} {
		if _, err := ldl.NewSchur(ctx, a, c.kept, &c.settings); !errors.Is(err, c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
	c, g, b := must(ldl.NewSchur(ctx, a, []int{2}, nil)), []float64{0}, []float64{1, 2, 3}
	check := func(err, want error) {
		t.Helper()
		if !errors.Is(err, want) {
			t.Errorf("got %v, not %v", err, want)
		}
	}
	check(c.ComplementTo(mat.NewSymDense(2, nil)), sparse.ErrShape)
	check(c.CondenseTo(b, b), sparse.ErrShape)
	check(c.ExpandTo(g, g, b), sparse.ErrShape)
	check(c.CondenseTo(g, []float64{0, 0, math.NaN()}), sparse.ErrNotFinite)
	check(c.ExpandTo(b, []float64{math.Inf(1)}, b), sparse.ErrNotFinite)
	check(c.Factorize(ctx, control(2)), ldl.ErrPattern)
	a.Values()[0] = 0
	check(c.Factorize(ctx, a), ldl.ErrSingular)
	check(c.CondenseTo(g, b), ldl.ErrNotFactorized)
	a.Values()[3] = math.NaN()
	check(c.Factorize(ctx, a), sparse.ErrNotFinite)
}
