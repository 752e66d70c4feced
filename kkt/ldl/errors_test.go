package ldl_test

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

func expect(t *testing.T, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: error %v, want %v", what, err, want)
	}
}

func TestBadSettings(t *testing.T) {
	for name, s := range map[string]ldl.Settings{
		"threshold above ½": {Threshold: 0.6}, "NaN threshold": {Threshold: math.NaN()}, "threads": {Threads: -1},
		"ordering": {Ordering: 9}, "scaling": {Scaling: -1}, "tolerance": {Tolerance: -1}, "memory": {MemoryLimit: -1},
		"short permutation": {Permutation: []int{0}}, "repeated row": {Permutation: []int{0, 1, 1}},
	} {
		_, err := ldl.Factorize(control(1), &s)
		expect(t, name, err, ldl.ErrSettings)
	}
	f := must(ldl.Factorize(control(1), nil))
	expect(t, "SetThreshold(0)", f.SetThreshold(0), ldl.ErrSettings)
	if err := f.SetThreshold(0.25); err != nil || f.Threshold() != 0.25 {
		t.Errorf("threshold %g, %v", f.Threshold(), err)
	}
}

func TestBadData(t *testing.T) {
	ctx, x := context.Background(), make([]float64, 12)
	for scaling := range ldl.NoScaling + 1 {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			a, s := control(2), &ldl.Settings{Scaling: scaling}
			f := must(ldl.Factorize(a, s))
			a.Values()[9] = bad
			_, err := ldl.Analyze(ctx, a, s)
			expect(t, "Analyze", err, sparse.ErrNotFinite)
			expect(t, "Factorize", f.Factorize(ctx, a), sparse.ErrNotFinite)
			expect(t, "a solve after a failure", f.SolveTo(x, x), ldl.ErrNotFactorized)
		}
	}
	_, err := ldl.Factorize(nil, nil)
	expect(t, "no matrix", err, sparse.ErrShape)
	expect(t, "zero value", new(ldl.Factorization).Factorize(ctx, control(2)), ldl.ErrPattern)

	f := must(ldl.Factorize(control(2), nil))
	expect(t, "short vector", f.SolveTo(x[1:], x), sparse.ErrShape)
	expect(t, "short matrix", f.SolveMatrixTo(new(mat.Dense), mat.NewDense(3, 2, nil)), sparse.ErrShape)
	x[3] = math.NaN()
	expect(t, "NaN in a vector", f.ApplyInverseTo(x, x), sparse.ErrNotFinite)
	expect(t, "NaN in a column", f.SolveMatrixTo(new(mat.Dense), mat.NewDense(12, 1, x)), sparse.ErrNotFinite)
	expect(t, "another pattern", f.Factorize(ctx, control(3)), ldl.ErrPattern)

	steep := fromDense(mat.NewDense(3, 3, []float64{1e-150, 0, 1, 0, 1e-150, 1, 1, 1, 0}))
	got := must(ldl.Factorize(steep, &ldl.Settings{Threshold: 1e-200, Permutation: []int{0, 1, 2}})).Inertia()
	if got != (ldl.Inertia{Positive: 2, Negative: 1}) {
		t.Errorf("at the edge of overflow: inertia %v", got)
	}

	tiny := must(ldl.Factorize(fromDense(mat.NewDense(1, 1, []float64{1e-300})), nil))
	expect(t, "a solution out of range", tiny.SolveTo(x[:1], []float64{1e100}), ldl.ErrOverflow)
}

func TestMemoryLimit(t *testing.T) {
	_, err := ldl.Analyze(context.Background(), control(40), &ldl.Settings{MemoryLimit: 1e5})
	expect(t, "predicted", err, ldl.ErrMemoryLimit)

	easy := arrow(500, 1)
	f := must(ldl.Factorize(easy, &ldl.Settings{MemoryLimit: 5e5, Scaling: ldl.Equilibration}))
	expect(t, "through delays", f.Factorize(context.Background(), arrow(500, 1e-6)), ldl.ErrMemoryLimit)
	expect(t, "afterwards", f.Factorize(context.Background(), easy), nil)
	checkSolve(t, f, easy)
}

// A fuse is a context that ends after it has been asked a number of times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAnywhereLeavesItUsable(t *testing.T) {
	for _, a := range []*sparse.Symmetric{control(40), sparseSaddlePoint(900)} {
		for _, threads := range []int{1, 3} {
			f, ctx := must(ldl.Factorize(a, &ldl.Settings{Threads: threads})), &fuse{Context: context.Background()}
			expect(t, "ended already", f.Factorize(ctx, a), context.Canceled)
			ctx.left.Store(math.MaxInt32)
			expect(t, "counting", f.Factorize(ctx, a), nil)
			polls := math.MaxInt32 - ctx.left.Load()
			if polls < 20 {
				t.Errorf("only %d looks at the context", polls)
			}
			for part := range int64(6) {
				ctx.left.Store(polls * part / 6)
				expect(t, "cancelled", f.Factorize(ctx, a), context.Canceled)
			}
			expect(t, "afterwards", f.Factorize(context.Background(), a), nil)
			checkSolve(t, f, a)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_, err := ldl.Analyze(ctx, control(40), nil)
	expect(t, "Analyze", err, context.Canceled)
}
