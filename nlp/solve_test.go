package nlp_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func TestLimitsKeepTheBestPoint(t *testing.T) {
	cancelled, cancel := context.WithCancel(context.Background())
	defer cancel()
	for _, test := range []struct {
		ctx        context.Context
		settings   nlp.Settings
		at3        func() bool
		status     nlp.Status
		iterations int
	}{
		{context.Background(), nlp.Settings{MaxIterations: 3}, nil, nlp.IterationLimit, 3},
		{context.Background(), nlp.Settings{MaxIterations: -1}, nil, nlp.IterationLimit, 0},
		{context.Background(), nlp.Settings{MaxTime: time.Nanosecond}, nil, nlp.TimeLimit, 0},
		{context.Background(), nlp.Settings{}, func() bool { return false }, nlp.Interrupted, 3},
		{cancelled, nlp.Settings{}, func() bool { cancel(); return true }, nlp.Interrupted, 3},
		{cancelled, nlp.Settings{}, nil, nlp.Interrupted, 0},
	} {
		least := math.Inf(1)
		test.settings.Progress = func(it nlp.Iteration) bool {
			least = min(least, it.PrimalError)
			return it.Number < 3 || test.at3 == nil || test.at3()
		}
		p := hockSchittkowski71()
		res, err := nlp.Solve(test.ctx, p, &test.settings)
		if err != nil || res.Status != test.status || res.Iterations != test.iterations {
			t.Fatalf("got %+v and %v, want %v after %d iterations", res, err, test.status, test.iterations)
		}
		primal, dual := firstOrderErrors(p, res)
		wantNear(t, "the primal error", res.PrimalError, primal, 1e-12)
		wantNear(t, "the dual error", res.DualError, dual, 1e-12)
		wantNear(t, "the objective", res.Objective, p.Objective(res.X), 1e-15)
		if res.PrimalError > least {
			t.Errorf("%v: the result's violation is %g, and %g was seen", res.Status, res.PrimalError, least)
		}
	}
}

func TestALooseToleranceIsMetEarly(t *testing.T) {
	p := hockSchittkowski71()
	res, err := nlp.Solve(t.Context(), p, &nlp.Settings{Tolerance: 1e-2})
	if err != nil || res.Status != nlp.Optimal {
		t.Fatal(res, err)
	}
	if worst := max(res.PrimalError, res.DualError); worst > 1e-2 || res.Iterations >= solveTo(t, nlp.Optimal, p, nil).Iterations {
		t.Errorf("the error is %g after %d iterations", worst, res.Iterations)
	}
}

func TestRefusals(t *testing.T) {
	for _, test := range []struct {
		change   func(*nlp.Problem)
		settings nlp.Settings
		want     error
		names    string
	}{
		{func(p *nlp.Problem) { p.Lower = p.Lower[:2] }, nlp.Settings{}, nlp.ErrProblem, "Lower has length 2"},
		{func(p *nlp.Problem) { p.Start[1] = math.NaN() }, nlp.Settings{}, nlp.ErrProblem, "Start[1] is NaN"},
		{func(p *nlp.Problem) { p.Upper[0] = math.Inf(-1) }, nlp.Settings{}, nlp.ErrProblem, "Upper[0]"},
		{func(p *nlp.Problem) { p.Constraints = nil }, nlp.Settings{}, nlp.ErrProblem, "no Constraints"},
		{func(p *nlp.Problem) { p.HessianPattern = p.JacobianPattern }, nlp.Settings{}, nlp.ErrProblem, "HessianPattern is 2 × 4"},
		{func(p *nlp.Problem) { p.JacobianProduct = nil }, nlp.Settings{}, nlp.ErrProblem, "only one of"},
		{nil, nlp.Settings{Tolerance: math.NaN()}, nlp.ErrSettings, "Tolerance"},
		{nil, nlp.Settings{Method: 99}, nlp.ErrSettings, "method"},
		{nil, nlp.Settings{Method: nlp.RegSQP}, nlp.ErrUnsupported, "c[0] is an inequality"},
		{func(p *nlp.Problem) { p.ConstraintUpper[0] = 25 }, nlp.Settings{Method: nlp.PDAL}, nlp.ErrUnsupported, "x[0] has a bound"},
		{func(p *nlp.Problem) { p.Hessian, p.HessianProduct = nil, nil }, nlp.Settings{Hessian: nlp.Exact}, nlp.ErrUnsupported, "neither Hessian"},
		{func(p *nlp.Problem) { p.Jacobian = nil }, nlp.Settings{KKT: kkt.NewLDL(nil)}, nlp.ErrUnsupported, "entries of J"},
	} {
		p := hockSchittkowski71()
		if test.change != nil {
			test.change(p)
		}
		if _, err := nlp.Solve(context.Background(), p, &test.settings); !errors.Is(err, test.want) || !strings.Contains(err.Error(), test.names) {
			t.Errorf("got %v, want %v with %q", err, test.want, test.names)
		}
	}
}

func TestOnlyAutoMakesAnotherAttempt(t *testing.T) {
	m := model.New()
	m.Equal(model.Square(m.Free(1)[0].Minus(1)), -4)
	if res := solveTo(t, nlp.Infeasible, m.Problem(), &nlp.Settings{Method: nlp.Barrier}); len(res.Attempts) != 1 {
		t.Errorf("a named method made the attempts %v", res.Attempts)
	}
	p, evaluations := m.Problem(), 0
	constraints := p.Constraints
	p.Constraints = func(c, x []float64) { evaluations++; constraints(c, x) }
	res := solveTo(t, nlp.Infeasible, p, nil)
	iterations := 0
	for _, attempt := range res.Attempts {
		iterations += attempt.Iterations
	}
	if len(res.Attempts) < 2 || iterations != res.Iterations || res.Counts.Functions != evaluations {
		t.Errorf("the attempts %v sum to %d iterations and %d evaluations, and there were %d", res.Attempts, res.Iterations, res.Counts.Functions, evaluations)
	}
}

func TestWarmStartSavesIterations(t *testing.T) {
	m, initial := pendulum(30)
	cold := solveTo(t, nlp.Optimal, m.Problem(), nil)
	m.SetParam(initial, 1.01)
	p := m.Problem()
	p.WarmStart(cold)
	if warm := solveTo(t, nlp.Optimal, p, nil); warm.Iterations >= cold.Iterations {
		t.Errorf("%d iterations warm, and %d cold", warm.Iterations, cold.Iterations)
	}
	m.SetParam(initial, -2) // the start is now far from warm
	solveTo(t, nlp.Optimal, p, nil)
}

// The count runs from one report to another, which leaves out the result: naming its violations
// draws on a sync.Pool, and the race detector empties those at random.
func TestIterationsAllocateNothing(t *testing.T) {
	const from, to = 2, 4
	m, _ := pendulum(20)
	p := m.Problem()
	for _, method := range generalMethods {
		var at [to + 1]runtime.MemStats
		solver, err := nlp.NewSolver(&nlp.Settings{Method: method, MaxIterations: to, Tolerance: 1e-30, Progress: func(it nlp.Iteration) bool {
			runtime.ReadMemStats(&at[it.Number])
			return true
		}})
		if err != nil {
			t.Fatal(err)
		}
		// An iteration's allocation shows in every solve, and one of the runtime's own only in some.
		least := uint64(math.MaxUint64)
		for range 10 {
			if res, err := solver.Solve(t.Context(), p); err != nil || res.Iterations != to {
				t.Fatal(res, err)
			}
			least = min(least, at[to].Mallocs-at[from].Mallocs)
		}
		if least != 0 {
			t.Errorf("%v: %d allocations between iterations %d and %d", method, least, from, to)
		}
	}
}

func TestSolverKeepsItsAnalysis(t *testing.T) {
	m, initial := pendulum(10)
	backend := kkt.NewLDL(nil)
	settings := &nlp.Settings{KKT: backend}
	solveTo(t, nlp.Optimal, m.Problem(), settings)
	first := backend.Factorization()
	m.SetParam(initial, 0.5)
	solveTo(t, nlp.Optimal, m.Problem(), settings)
	if backend.Factorization() != first {
		t.Error("the second solve analyzed the pattern again")
	}
}

func TestSolvesAreReproducibleAndIndependent(t *testing.T) {
	m, _ := pendulum(40)
	want := solveTo(t, nlp.Optimal, m.Problem(), nil)
	var group sync.WaitGroup
	for range 4 {
		p := m.Problem()
		group.Add(1)
		go func() {
			defer group.Done()
			if got, err := nlp.Solve(context.Background(), p, nil); err != nil || !slices.Equal(got.X, want.X) || !slices.Equal(got.Y, want.Y) {
				t.Errorf("a concurrent solve differs: %v", err)
			}
		}()
	}
	group.Wait()
}

func BenchmarkRepeatedSolve(b *testing.B) {
	m, initial := pendulum(20)
	p := m.Problem()
	solver, _ := nlp.NewSolver(nil)
	b.ReportAllocs()
	for k := 0; b.Loop(); k++ {
		m.SetParam(initial, 1+0.01*float64(k%2))
		res, err := solver.Solve(context.Background(), p)
		if err != nil || res.Status != nlp.Optimal {
			b.Fatal(res, err)
		}
		p.WarmStart(res)
	}
}
