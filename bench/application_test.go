package bench_test

import (
	"errors"
	"testing"
	"time"

	"github.com/saddle/saddle/bench"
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
