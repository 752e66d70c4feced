package ldl_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

func TestZeroDiagonalsAreNotDelayed(t *testing.T) {
	a := control(40)
	aware := must(ldl.Factorize(a, nil)).Stats()
	if aware.Delayed > 16 || aware.FactorNNZ > aware.PredictedNNZ*101/100 {
		t.Errorf("stats %+v", aware)
	}
	perm := must(order.MinimumFill(context.Background(), a.Pattern(), nil))
	blind := must(ldl.Factorize(a, &ldl.Settings{Permutation: perm})).Stats()
	if blind.Delayed < 100 || blind.FactorNNZ < aware.FactorNNZ {
		t.Errorf("the matrix is too easy: %+v", blind)
	}
	// Merging fronts may add some zeros, and no more.
	if exact := must(order.Predict(context.Background(), a.Pattern(), perm, nil)).NNZ; blind.PredictedNNZ < exact || blind.PredictedNNZ > exact*5/4 {
		t.Errorf("%d entries planned for a factor of %d", blind.PredictedNNZ, exact)
	}
}

func TestAutoOrderingKeepsTheBetter(t *testing.T) {
	const side = 20
	b := sparse.NewBuilder(side*side*side, side*side*side)
	for i := range side * side * side {
		b.Add(i, i, 6)
		for _, step := range []int{1, side, side * side} {
			if i/step%side > 0 {
				b.Add(i, i-step, -1)
			}
		}
	}
	cube := must(b.Symmetric())
	analyze := func(a *sparse.Symmetric, o ldl.Ordering) ldl.Stats {
		return must(ldl.Analyze(context.Background(), a, &ldl.Settings{Ordering: o})).Stats()
	}
	if auto, greedy := analyze(cube, ldl.AutoOrdering), analyze(cube, ldl.MinimumFill); auto.Ordering != ldl.NestedDissection || auto.Flops >= greedy.Flops {
		t.Errorf("on a cube: %+v, against %+v", auto, greedy)
	}
	if auto := analyze(control(8), ldl.AutoOrdering); auto.Ordering != ldl.MinimumFill {
		t.Errorf("on a small matrix: %+v", auto)
	}
}

// Each matrix is that of the least Σu² with x′ = Ax + Bu, which is convex. Where A is unstable, it is singular to
// working precision, and may show zero pivots. But a wrong sign would make an optimizer take it for nonconvex.
func TestDynamicsWithoutACostOnTheState(t *testing.T) {
	const steps = 400
	rng := rand.New(rand.NewPCG(7, 8))
	for trial := range 12 {
		states := 1 + trial%3
		stage := 2*states + 1 // x, u and the multipliers
		b := sparse.NewBuilder(stage*steps, stage*steps)
		for i := range states {
			for j := range states + 1 {
				gain := 0.1 * rng.NormFloat64()
				if j == i || j == states {
					gain++
				}
				for x := stage; x < stage*steps; x += stage {
					b.Add(x+states+1+i, x-stage+j, gain)
				}
			}
		}
		for x := 0; x < stage*steps; x += stage {
			b.Add(x+states, x+states, 1)
			for i := range states {
				b.Add(x+states+1+i, x+i, -1)
			}
		}
		a := must(b.Symmetric())
		f := must(ldl.Factorize(a, nil))
		if got := f.Inertia(); got.Positive > (states+1)*steps || got.Negative > states*steps {
			t.Errorf("trial %d: the inertia is %v", trial, got)
		}
	}
}

// arrow has a diagonal with the given value, and two dense rows.
func arrow(n int, diagonal float64) *sparse.Symmetric {
	b := sparse.NewBuilder(n, n)
	b.Add(0, 0, 1)
	b.Add(1, 1, 1)
	for i := 2; i < n; i++ {
		b.Add(i, i, -diagonal)
		b.Add(i, 0, 1)
		b.Add(i, 1, float64(i)/float64(n))
	}
	return must(b.Symmetric())
}

func TestMatchingRescuesEquilibration(t *testing.T) {
	const n = 300
	a := arrow(n, 1e-6)
	if s := must(ldl.Factorize(a, &ldl.Settings{Scaling: ldl.Equilibration})).Stats(); s.FactorNNZ < n*n/4 {
		t.Fatalf("the matrix is too easy: %+v", s)
	}
	f := must(ldl.Factorize(a, nil))
	if s := f.Stats(); s.Scaling != ldl.Matching || s.FactorNNZ > 4*n || f.Inertia() != (ldl.Inertia{Positive: 2, Negative: n - 2}) {
		t.Errorf("%+v, inertia %v", s, f.Inertia())
	}
	checkSolve(t, f, a)
}

func TestRuinousDelaysAreNotWaitedFor(t *testing.T) {
	const n = 3000
	f, later := must(ldl.Factorize(arrow(n, 1), nil)), arrow(n, 1e-6)
	if err := f.Factorize(context.Background(), later); err != nil || f.Stats().FactorNNZ > 4*n {
		t.Errorf("%+v, %v", f.Stats(), err)
	}
	checkSolve(t, f, later)
}

func TestHeavyDelaysBringARemedy(t *testing.T) {
	const n = 120 // so few that the first factorization is not abandoned
	f, later := must(ldl.Factorize(arrow(n, 1), nil)), arrow(n, 1e-6)
	var delays []int
	for range 4 {
		if err := f.Factorize(context.Background(), later); err != nil {
			t.Fatal(err)
		}
		checkSolve(t, f, later)
		delays = append(delays, f.Stats().Delayed)
	}
	if delays[0] < n/2 || delays[3] > n/10 {
		t.Errorf("delays %v", delays)
	}
}

func TestDriftIsMetWithANewScaling(t *testing.T) {
	const n = 3000
	f, later := must(ldl.Factorize(arrow(n, 1), nil)), arrow(n, 1e-6)
	before := f.Stats()
	if err := f.Factorize(t.Context(), later); err != nil {
		t.Fatal(err)
	}
	if s := f.Stats(); s.Scaling != ldl.Matching || s.PredictedNNZ != before.PredictedNNZ || s.Bytes > 4*before.Bytes {
		t.Errorf("%+v, after %+v", s, before)
	}
}

// Each arrow is a subtree of its own, so threads abandon them in any order.
func TestGivingUpDoesNotDependOnThreads(t *testing.T) {
	const arrows, n = 12, 2500
	forest := func(diagonals ...float64) *sparse.Symmetric {
		b := sparse.NewBuilder(arrows*n, arrows*n)
		for k := range arrows {
			a := arrow(n, diagonals[k%len(diagonals)])
			for i := range n {
				cols, values := a.Row(i)
				for l, j := range cols {
					b.Add(k*n+i, k*n+int(j), values[l])
				}
			}
		}
		return must(b.Symmetric())
	}
	regular, singular, drifted := forest(1), forest(1, 1e-6, 0), forest(1, 1e-6)
	var first []float64
	for threads := 1; threads <= 3; threads++ {
		f := must(ldl.Factorize(regular, &ldl.Settings{Threads: threads}))
		if err := f.FactorizeAtMost(t.Context(), singular, 3*n); !errors.Is(err, ldl.ErrTooManyNegative) {
			t.Errorf("%d threads, with too many negative pivots: %v", threads, err)
		}
		if err := f.FactorizeAtMost(t.Context(), singular, arrows*n); err != nil || f.Inertia().Zero != arrows/3*(n-4) {
			t.Errorf("%d threads, singular: %v, %v", threads, f.Inertia(), err)
		}
		if err := f.Factorize(t.Context(), drifted); err != nil {
			t.Fatal(err)
		}
		if x := checkSolve(t, f, drifted); first == nil {
			first = x
		} else if !slices.Equal(x, first) {
			t.Errorf("%d threads change the solution", threads)
		}
	}
}
