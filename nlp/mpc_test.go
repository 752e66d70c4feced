package nlp_test

import (
	"math"
	"testing"

	"github.com/saddle/saddle/nlp"
)

// A loopCost is the work of a closed loop after its first solve, which is always cold.
type loopCost struct{ iterations, factorizations int }

// The ways in which a controller can start a solve.
const (
	cold    = "cold"    // from the measured state, held over the horizon
	warm    = "warm"    // from the last solution
	shifted = "shifted" // from the last solution, moved one stage on
)

// closedLoop balances a cart-pole from the given angle for so many periods.
func closedLoop(tb testing.TB, s *nlp.Settings, start string, horizon, periods int, angle float64) (cost loopCost) {
	c := newCartPole(horizon)
	solver, err := nlp.NewSolver(s)
	if err != nil {
		tb.Fatal(err)
	}
	p, state := c.model.Problem(), []float64{0, angle, 0, 0}
	for period := range periods {
		c.measure(state)
		if start == cold || period == 0 {
			for k := range horizon + 1 {
				copy(p.Start[k*stageVariables:], state)
			}
		}
		res, err := solver.Solve(tb.Context(), p)
		if err != nil {
			tb.Fatal(err)
		}
		if res.Status != nlp.Optimal {
			tb.Fatalf("%v, %s, period %d: %v", s.Method, start, period, res.Reason)
		}
		if period > 0 {
			cost.iterations += res.Iterations
			cost.factorizations += res.Counts.Factorizations
		}
		if start != cold {
			p.WarmStart(res)
		}
		if start == shifted {
			shift(p)
		}
		// The plant is the model, with a gust on the pole.
		copy(state, res.X[stageVariables:])
		state[3] += 0.02 * math.Sin(float64(period*period))
	}
	return cost
}

// From the larger angle the force saturates at first.
func TestWarmStartsNeverLoseInAClosedLoop(t *testing.T) {
	for _, method := range sqpMethods {
		for _, angle := range []float64{0.1, 0.5} {
			loop := func(start string) loopCost { return closedLoop(t, &nlp.Settings{Method: method}, start, 20, 12, angle) }
			most := loop(cold)
			for _, start := range []string{warm, shifted} {
				if cost := loop(start); cost.iterations > most.iterations || cost.factorizations > most.factorizations {
					t.Errorf("%v from the angle %v: %+v %s, and %+v cold", method, angle, cost, start, most)
				}
			}
		}
	}
}

func BenchmarkMPC(b *testing.B) {
	const horizon, periods, angle = 30, 40, 0.5
	for _, method := range []nlp.Method{nlp.Trust, nlp.NPSQP, nlp.Barrier} {
		for _, start := range []string{cold, warm, shifted} {
			b.Run(method.String()+"/"+start, func(b *testing.B) {
				var cost loopCost
				for b.Loop() {
					cost = closedLoop(b, &nlp.Settings{Method: method}, start, horizon, periods, angle)
				}
				b.ReportMetric(float64(cost.iterations)/(periods-1), "iterations/solve")
				b.ReportMetric(float64(cost.factorizations)/(periods-1), "factorizations/solve")
			})
		}
	}
}
