package ldl_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	for name, c := range map[string]struct {
		a         *sparse.Symmetric
		threshold float64
	}{"branches": {control(110), 0.01}, "large fronts with delays": {sparseSaddlePoint(1500), 0.3}} {
		var (
			want      []float64
			wantStats ldl.Stats
		)
		for _, threads := range []int{1, 2, 3, 8} {
			f := must(ldl.Factorize(c.a, &ldl.Settings{Threads: threads, Threshold: c.threshold}))
			x, stats := consistent(c.a), f.Stats()
			if err := f.ApplyInverseTo(x, x); err != nil {
				t.Fatal(err)
			}
			x, stats.Bytes = append(x, checkSolve(t, f, c.a)...), 0
			if threads == 1 {
				want, wantStats = x, stats
			}
			if !slices.Equal(x, want) || stats != wantStats {
				t.Errorf("%s: %d threads differ from one", name, threads)
			}
		}
	}
}

func TestManyRightHandSides(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	for _, a := range []*sparse.Symmetric{control(60), sparseSaddlePoint(700), fromDense(families[3].make(rng, 60, 3))} {
		n := a.SymmetricDim()
		f, b, column := must(ldl.Factorize(a, nil)), mat.NewDense(n, 11, nil), make([]float64, n)
		for k := range 10 { // the last column stays zero
			x := make([]float64, n)
			for i := range x {
				x[i] = rng.NormFloat64()
			}
			a.MulVecTo(column, x)
			b.SetCol(k, column)
		}
		var x mat.Dense
		if err := f.SolveMatrixTo(&x, b); err != nil {
			t.Fatal(err)
		}
		var solves sync.WaitGroup
		for k := range 11 {
			solves.Add(1)
			go func() {
				defer solves.Done()
				alone := mat.Col(nil, k, b)
				err := f.SolveTo(alone, alone)
				if err != nil || !slices.Equal(alone, mat.Col(nil, k, &x)) || backwardError(a, alone, mat.Col(nil, k, b)) > 1e-14 {
					t.Errorf("order %d: column %d differs or is inaccurate: %v", n, k, err)
				}
			}()
		}
		solves.Wait()
		if err := f.SolveMatrixTo(b, b); err != nil || !mat.Equal(b, &x) {
			t.Errorf("order %d: solving in place differs: %v", n, err)
		}
	}
}

func TestInconsistentSystemIsReported(t *testing.T) {
	f := must(ldl.Factorize(fromDense(mat.NewDense(2, 2, []float64{1, 1, 1, 1})), nil))
	if err := f.SolveTo(make([]float64, 2), []float64{1, 2}); !errors.Is(err, ldl.ErrInaccurate) {
		t.Errorf("SolveTo: %v", err)
	}
	if err := f.SolveMatrixTo(new(mat.Dense), mat.NewDense(2, 2, []float64{1, 1, 1, 2})); !errors.Is(err, ldl.ErrInaccurate) {
		t.Errorf("SolveMatrixTo: %v", err)
	}
}

func TestFactorsKeepTheirOwnValues(t *testing.T) {
	a := control(5)
	f := must(ldl.Factorize(a, nil))
	clear(a.Values())
	checkSolve(t, f, control(5))
}

func TestRefactorizationAndSolveAllocateNothing(t *testing.T) {
	singular := fromDense(families[3].make(rand.New(rand.NewPCG(9, 9)), 80, 3))
	for _, a := range []*sparse.Symmetric{control(2), control(60), sparseSaddlePoint(700), singular} {
		f, b := must(ldl.Factorize(a, &ldl.Settings{Threads: 1})), consistent(a)
		x := slices.Clone(b)
		allocations := testing.AllocsPerRun(3, func() {
			if err := errors.Join(f.Factorize(context.Background(), a), f.SolveTo(x, b), f.ApplyInverseTo(x, b)); err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("order %d: %g allocations", len(b), allocations)
		}
	}
}
