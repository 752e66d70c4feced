package nlp_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
)

// toDigits rounds v to so many significant digits.
func toDigits(v float64, digits int) float64 {
	if v == 0 || digits > 15 {
		return v
	}
	quantum := math.Pow(10, math.Floor(math.Log10(math.Abs(v)))+1-float64(digits))
	return quantum * math.Round(v/quantum)
}

// hashed returns a number from −1 to 1 that depends on every bit of x, and on the stream.
func hashed(x []float64, stream uint64) float64 {
	for _, v := range x {
		stream = rand.NewPCG(stream, math.Float64bits(v)).Uint64()
	}
	return 2*rand.New(rand.NewPCG(stream, 1)).Float64() - 1
}

// A pipeline has sections whose diameters cost their squares, and lose pressure with their fifth powers.
// One simulation gives the cost and the loss.
type pipeline struct {
	digits       int
	origin, unit float64 // of the diameters
	runs         int
	at           []float64
	cost, loss   float64
}

var pipelineFlows = []float64{9, 5, 4, 2, 1, 0.5}

func (l *pipeline) simulate(x []float64) {
	if slices.Equal(x, l.at) {
		return
	}
	l.at, l.cost, l.loss = slices.Clone(x), 0, 0
	l.runs++
	for j, flow := range pipelineFlows {
		d := (x[j] - l.origin) / l.unit
		l.cost += 0.1 * d * d
		l.loss += flow * flow / math.Pow(d, 5)
	}
	l.cost, l.loss = toDigits(l.cost, l.digits), toDigits(l.loss, l.digits)
}

// problem returns the least cost too, from Lagrange's condition that d⁷ is in proportion to the flow's square.
func (l *pipeline) problem() (p *nlp.Problem, least float64) {
	all := func(d float64) []float64 { return slices.Repeat([]float64{l.origin + d*l.unit}, len(pipelineFlows)) }
	sum := 0.0
	for _, flow := range pipelineFlows {
		sum += math.Pow(flow, 4.0/7)
	}
	return &nlp.Problem{
		Start: all(3), Lower: all(0.5), Upper: all(8), ConstraintUpper: []float64{2},
		Objective:   func(x []float64) float64 { l.simulate(x); return l.cost },
		Constraints: func(c, x []float64) { l.simulate(x); c[0] = l.loss },
	}, 0.1 * sum * math.Pow(sum/2, 0.4)
}

func TestASimulationWithFewDigitsTakesFewRuns(t *testing.T) {
	for _, digits := range []int{17, 10, 8, 6, 5} {
		for _, axis := range [][2]float64{{0, 1}, {0, 1e-6}, {0, 1e5}, {1e4, 1}} {
			for _, method := range []nlp.Method{nlp.Auto, nlp.Barrier, nlp.Trust} {
				l := &pipeline{digits: digits, origin: axis[0], unit: axis[1]}
				p, least := l.problem()
				r, err := nlp.Solve(t.Context(), p, &nlp.Settings{Method: method})
				if err != nil {
					t.Fatal(err)
				}
				near := math.Abs(r.Objective/least-1) <= max(1e-7, 10*math.Pow(10, 1-float64(digits)))
				told := r.Status == nlp.Optimal && digits > 8 || r.Status == nlp.Acceptable && digits < 17
				budget := 4000 // the steps must first be found
				if axis == [2]float64{0, 1} {
					budget = 1000
				}
				if !near || !told || l.runs > budget || l.runs > r.Counts.Functions {
					t.Errorf("%d digits on %v by %v: %v at %v after %d runs, want %v: %v", digits, axis, method, r.Status, r.Objective, l.runs, least, r.Reason)
				}
			}
		}
	}
}

// The valley's floor is 0 at (1, …, 1). Its values have noise, and its gradient has some too, or is missing.
func TestASolveStopsAtTheNoise(t *testing.T) {
	valley := func(g, x []float64) (f float64) {
		for j := 1; j < len(x); j++ {
			bend, run := x[j]-x[j-1]*x[j-1], x[j-1]-1
			f += 5*bend*bend + run*run
			if g != nil {
				g[j] += 10 * bend
				g[j-1] += 2*run - 20*bend*x[j-1]
			}
		}
		return f
	}
	for _, noise := range []float64{1e-7, 1e-5, 1e-3} {
		for _, height := range []float64{1, 1e-9, 1e6} {
			for _, n := range []int{2, 5} {
				for _, gradient := range []bool{true, false} {
					p := &nlp.Problem{Start: make([]float64, n)}
					p.Objective = func(x []float64) float64 { return height * (1 + valley(nil, x) + noise*hashed(x, 0)) }
					budget := 400 * n
					if gradient {
						budget = 400
						p.Gradient = func(g, x []float64) {
							valley(g, x)
							for j := range g {
								g[j] = height * (g[j] + 10*noise*hashed(x, uint64(j+1)))
							}
						}
					}
					r, err := nlp.Solve(t.Context(), p, nil)
					if err != nil {
						t.Fatal(err)
					}
					told := r.Status == nlp.Acceptable && strings.Contains(r.Reason.Error(), "noise")
					if !told || valley(nil, r.X) > 30*noise || r.Counts.Functions > budget {
						t.Errorf("noise %v, height %v, %d variables, gradient %v: %v at %v after %d evaluations: %v",
							noise, height, n, gradient, r.Status, valley(nil, r.X), r.Counts.Functions, r.Reason)
					}
				}
			}
		}
	}
}

func TestEvaluationsStayWithinTheirLimit(t *testing.T) {
	free := solved(t, withoutDerivatives(namedHS071()), nil)
	for limit := 1; limit <= free.Counts.Functions; limit++ {
		p, calls := withoutDerivatives(namedHS071()), 0
		objective := p.Objective
		p.Objective = func(x []float64) float64 { calls++; return objective(x) }
		r, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxEvaluations: limit})
		if err != nil {
			t.Fatal(err)
		}
		want := nlp.IterationLimit
		if limit == free.Counts.Functions {
			want = nlp.Optimal
		}
		if r.Status != want || calls != limit || r.Counts.Functions != limit || math.Abs(r.Objective-objective(r.X)) > 1e-12 {
			t.Fatalf("with a limit of %d: %v at %v after %d calls: %v", limit, r.Status, r.Objective, calls, r.Reason)
		}
	}
}

func TestConcurrencyChangesNoResult(t *testing.T) {
	var running, most atomic.Int32
	p := &nlp.Problem{Start: make([]float64, 12), Objective: func(x []float64) (f float64) {
		now := running.Add(1)
		defer running.Add(-1)
		if now > most.Load() {
			most.Store(now)
		}
		runtime.Gosched()
		for j, v := range x {
			f += math.Cosh(v - float64(j%3) + 0.1*x[0])
		}
		return f
	}}
	alone := solved(t, p, nil)
	if most.Load() != 1 {
		t.Errorf("%d calls at once by default", most.Load())
	}
	shared := solved(t, p, &nlp.Settings{Concurrency: 3})
	if at := most.Load(); at < 2 || at > 3 || !floats.Equal(alone.X, shared.X) || alone.Counts != shared.Counts {
		t.Errorf("%d calls at once give %v after %v, and one gives %v after %v", at, shared.X, shared.Counts, alone.X, alone.Counts)
	}

	objective := p.Objective
	p.Objective = func(x []float64) float64 {
		if x[7] != 0 {
			panic("in the objective")
		}
		return objective(x)
	}
	defer func() {
		if cause := recover(); cause != "in the objective" {
			t.Errorf("the caller sees %v", cause)
		}
	}()
	_, _ = nlp.Solve(t.Context(), p, &nlp.Settings{Concurrency: 3})
}

// solved returns the result of a solve that must be optimal, for a problem whose derivatives the oracle cannot read.
func solved(t *testing.T, p *nlp.Problem, s *nlp.Settings) *nlp.Result {
	t.Helper()
	r, err := nlp.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Optimal {
		t.Fatalf("%v at %v after %v: %v", r.Status, r.Objective, r.Attempts, r.Reason)
	}
	return r
}
