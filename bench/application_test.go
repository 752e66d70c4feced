package bench_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp"
)

func application(t *testing.T, a bench.Application, unknowns int) *bench.Problem {
	p, err := a.Problem(unknowns)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestApplicationsHaveTheRightDerivatives(t *testing.T) {
	for _, a := range bench.Applications() {
		p := application(t, a, 50).Callbacks
		for j := range p.Start {
			p.Start[j] += 0.1 * float64(j%7)
		}
		if faults, err := nlp.CheckDerivatives(t.Context(), p, nil); err != nil || len(faults) > 0 {
			t.Errorf("%v: %v, %v", a, faults, err)
		}
	}
}

func TestRegSQPBeatsItsPublishedFormOnTheApplications(t *testing.T) {
	var solvers []bench.Solver
	for _, published := range []bool{false, true} {
		solvers = append(solvers, bench.Solver{Settings: func() *nlp.Settings {
			return &nlp.Settings{Method: nlp.RegSQP, Tolerance: 1e-7, RegSQP: nlp.RegSQPSettings{Published: published}}
		}})
	}
	for _, a := range bench.Applications() {
		results, err := bench.NLP(t.Context(), application(t, a, 900), solvers, &bench.Settings{Budget: time.Nanosecond})
		if err != nil {
			t.Fatal(err)
		}
		if ours, published := results[0], results[1]; ours.Outcome != bench.Solved || ours.Iterations > published.Iterations {
			t.Errorf("%v: %v in %d iterations, and as published %v in %d", a, ours.Outcome, ours.Iterations, published.Outcome, published.Iterations)
		}
	}
}

// inUnits returns the problem with its f and its x multiplied by those factors.
func inUnits(own *nlp.Problem, objective, variable float64) *nlp.Problem {
	times := func(factor float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), factor, v) }
	back := func(x []float64) []float64 { return times(1/variable, x) }
	p := *own
	p.Start = times(variable, own.Start)
	p.Objective = func(x []float64) float64 { return objective * own.Objective(back(x)) }
	p.Gradient = func(g, x []float64) { own.Gradient(g, back(x)); floats.Scale(objective/variable, g) }
	p.Constraints = func(c, x []float64) { own.Constraints(c, back(x)) }
	p.JacobianProduct = func(dst, x, v []float64) { own.JacobianProduct(dst, back(x), back(v)) }
	p.JacobianTransProduct = func(dst, x, w []float64) { own.JacobianTransProduct(dst, back(x), back(w)) }
	return &p
}

func TestApplicationsTakeAFewMoreIterationsInOtherUnits(t *testing.T) {
	for _, a := range []bench.Application{bench.Imaging, bench.Transport, bench.Weather} {
		own := application(t, a, 400).Callbacks
		want, err := nlp.Solve(t.Context(), own, nil)
		if err != nil || want.Status != nlp.Optimal {
			t.Fatalf("%v: %v, %v", a, want, err)
		}
		for _, units := range [][2]float64{{1e6, 1}, {1, 1e4}, {1, 1e-4}} {
			got, err := nlp.Solve(t.Context(), inUnits(own, units[0], units[1]), &nlp.Settings{MaxIterations: 3 * want.Iterations})
			if err != nil {
				t.Fatal(err)
			}
			if got.Status != nlp.Optimal || math.Abs(got.Objective/units[0]/want.Objective-1) > 1e-7 {
				t.Errorf("%v in the units %v: %v at %g after %d iterations, want %g", a, units, got.Status, got.Objective, got.Iterations, want.Objective)
			}
		}
	}
}

// A preconditioner keeps the problem from being scaled, so δ must take the unit of f by itself.
func TestHeatingWithASteepObjective(t *testing.T) {
	const factor = 1e12
	p := application(t, bench.Heating, 800)
	var objectives []float64
	for _, unit := range []float64{1, factor} {
		lsmr := kkt.NewLSMR(&kkt.IterativeSettings{Dual: func(*kkt.System) (krylov.Operator, error) { return p.Dual, nil }})
		res, err := nlp.Solve(t.Context(), inUnits(p.Callbacks, unit, 1), &nlp.Settings{KKT: lsmr, MaxIterations: 60})
		if err != nil {
			t.Fatal(err)
		}
		if res.Status != nlp.Optimal {
			t.Fatalf("in the unit %g: %v", unit, res.Reason)
		}
		objectives = append(objectives, res.Objective/unit)
	}
	if math.Abs(objectives[1]/objectives[0]-1) > 1e-7 {
		t.Errorf("the minima are %v", objectives)
	}
}

func TestApplicationsRefuseWhatTheyCannotDo(t *testing.T) {
	for a, unknowns := range map[bench.Application]int{bench.Heating: 49, bench.Weather: 1e8, -1: 100} {
		if _, err := a.Problem(unknowns); !errors.Is(err, bench.ErrSettings) {
			t.Errorf("%v of size %d: %v", a, unknowns, err)
		}
	}
	p := application(t, bench.Transport, 100)
	results, err := bench.NLP(t.Context(), p, []bench.Solver{{Name: "other", Command: []string{"unused"}}}, nil)
	if err != nil || results[0].Outcome != bench.Unsupported {
		t.Errorf("another program: %v, %v", results, err)
	}
	p.Callbacks.Gradient = nil
	if _, err := bench.NLP(t.Context(), p, nil, nil); !errors.Is(err, bench.ErrSettings) {
		t.Errorf("without a gradient: %v", err)
	}
}
