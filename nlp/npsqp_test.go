package nlp_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

var sqpMethods = []nlp.Method{nlp.NPSQP, nlp.Trust}

// iterationsOf solves p to optimality, and returns the iterations after the start.
func iterationsOf(t *testing.T, p *nlp.Problem, s nlp.Settings) (steps []nlp.Iteration) {
	t.Helper()
	s.Progress = func(it nlp.Iteration) bool {
		it.X = slices.Clone(it.X)
		steps = append(steps, it)
		return true
	}
	solveTo(t, nlp.Optimal, p, &s)
	return steps[1:]
}

func shortened(it nlp.Iteration) bool { return it.StepLength < 1 }

// maratosProblem is Powell's example, from the feasible point at the given angle to the
// solution (1, 0). A Newton step from any such point raises both f and the violation.
func maratosProblem(angle float64) *nlp.Problem {
	m := model.New()
	x := m.Free(2)
	startAt(m, x, math.Cos(angle), math.Sin(angle))
	circle := squaredNorm(x...).Minus(1)
	m.Minimize(model.Sub(circle.Times(2), x[0]))
	m.Equal(circle, 0)
	p := m.Problem()
	p.StartY = []float64{1.5}
	return p
}

func TestNPSQPTakesUnitStepsOnMaratosExample(t *testing.T) {
	for _, angle := range []float64{0.3, 0.1, 0.01} {
		steps := iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.NPSQP, Hessian: nlp.Exact})
		if slices.ContainsFunc(steps, shortened) || len(steps) > 4 {
			t.Errorf("from %v, with the exact Hessian: %+v", angle, steps)
		}
		// BFGS needs two steps to learn the curvature.
		steps = iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.NPSQP})
		if slices.ContainsFunc(steps[2:], shortened) || len(steps) > 8 {
			t.Errorf("from %v, with BFGS: %+v", angle, steps)
		}
	}
}

func TestNPSQPKeepsLinearRowsAndBounds(t *testing.T) {
	m := model.New()
	x := m.Vars(3, 0.01, 5)
	startAt(m, x, 4, 3, 9)
	m.Minimize(model.Sum(model.Mul(x[0], model.Log(x[0])), model.Mul(x[1], model.Log(x[1])), model.Exp(x[2])))
	m.Equal(model.Sum(x...), 6)
	m.AtLeast(model.Mul(x[0], x[2]), 4)
	p := m.Problem()
	objective, calls := p.Objective, 0
	p.Objective = func(x []float64) float64 {
		calls++
		if slices.Min(x) < 0.01 || slices.Max(x) > 5 || calls > 1 && math.Abs(x[0]+x[1]+x[2]-6) > 1e-12 {
			t.Errorf("evaluation %d is at %v", calls, x)
		}
		return objective(x)
	}
	solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: nlp.NPSQP})
}

func TestSQPFindsPlantedSolutions(t *testing.T) {
	for _, method := range sqpMethods {
		for _, hessian := range []nlp.Hessian{nlp.Exact, nlp.BFGS, nlp.LBFGS, nlp.LSR1} {
			t.Run(method.String()+"/"+hessian.String(), func(t *testing.T) {
				for seed := range uint64(40) {
					p, solution := plantedProblem(rand.New(rand.NewPCG(seed, 1)))
					res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method, Hessian: hessian})
					for j, v := range solution {
						wantNear(t, "x", res.X[j], v, 1e-5)
					}
				}
			})
		}
	}
}

// At the start, no step within the bounds meets the linearized constraint.
func TestSQPPassesAnInconsistentLinearization(t *testing.T) {
	for _, method := range sqpMethods {
		m := model.New()
		x := m.Vars(1, 0, 3)
		startAt(m, x, 0.1)
		m.Minimize(x[0])
		m.AtLeast(model.Square(x[0]), 4)
		steps := iterationsOf(t, m.Problem(), nlp.Settings{Method: method})
		wantNear(t, "x", steps[len(steps)-1].X[0], 2, 1e-8)
		if !steps[0].Inner {
			t.Errorf("%v does not mark its first step as elastic", method)
		}
	}
}

func TestSQPRefusesAJacobianWithoutEntries(t *testing.T) {
	p := hockSchittkowski71()
	p.Jacobian, p.JacobianPattern = nil, nil
	for _, method := range sqpMethods {
		if _, err := nlp.Solve(context.Background(), p, &nlp.Settings{Method: method}); !errors.Is(err, nlp.ErrUnsupported) {
			t.Errorf("%v gives %v", method, err)
		}
	}
}

// hangingChain is a chain of rigid links between two posts, at the distance that the returned parameter holds.
func hangingChain(links int) (*model.Model, model.Expr) {
	m := model.New()
	span := m.Param(0.6 * float64(links))
	x, y := m.Free(links+1), m.Vars(links+1, -0.3*float64(links), math.Inf(1)) // above a floor
	for k := range links + 1 {
		m.SetStart(x[k], 0.6*float64(k))
		m.SetStart(y[k], -0.1*float64(min(k, links-k)))
		if k > 0 {
			m.Equal(squaredNorm(model.Sub(x[k], x[k-1]), model.Sub(y[k], y[k-1])), 1)
		}
	}
	for _, end := range []model.Expr{x[0], y[0], model.Sub(x[links], span), y[links]} {
		m.Equal(end, 0)
	}
	m.Minimize(model.Sum(y...))
	return m, span
}

// A resolve is a problem with a parameter, which is solved at a value and then at 1% more.
type resolve struct {
	name  string
	build func(size int) (*model.Model, model.Expr)
	value float64
}

var resolves = []resolve{{"chain", hangingChain, 24}, {"pendulum", pendulum, 2.8}}

// problems returns the changed problem with the model's own start, and with the first solution for one.
func (r resolve) problems(tb testing.TB, s *nlp.Settings) (cold, warm *nlp.Problem) {
	m, parameter := r.build(40)
	m.SetParam(parameter, r.value)
	first, err := nlp.Solve(context.Background(), m.Problem(), s)
	if err != nil || first.Status != nlp.Optimal {
		tb.Fatal(first, err)
	}
	m.SetParam(parameter, 1.01*r.value)
	cold, warm = m.Problem(), m.Problem()
	warm.WarmStart(first)
	return cold, warm
}

// From an error of 1%, Newton's method needs three steps to pass 1e-8.
func TestTrustWarmStart(t *testing.T) {
	s := &nlp.Settings{Method: nlp.Trust}
	for _, r := range resolves {
		p, q := r.problems(t, s)
		cold, warm := solveTo(t, nlp.Optimal, p, s), solveTo(t, nlp.Optimal, q, s)
		if warm.Iterations > 3 || 3*warm.Counts.Factorizations > cold.Counts.Factorizations {
			t.Errorf("%s: %d iterations and %d factorizations warm, and %d and %d cold",
				r.name, warm.Iterations, warm.Counts.Factorizations, cold.Iterations, cold.Counts.Factorizations)
		}
	}
}

func TestNPSQPWarmStartKeepsItsHessian(t *testing.T) {
	s := &nlp.Settings{Method: nlp.NPSQP}
	p, q := resolves[0].problems(t, s)
	cold, warm := solveTo(t, nlp.Optimal, p, s), solveTo(t, nlp.Optimal, q, s)
	if 3*warm.Iterations > cold.Iterations {
		t.Errorf("%d iterations warm, and %d cold", warm.Iterations, cold.Iterations)
	}
	if again := solveTo(t, nlp.Optimal, q, s); !slices.Equal(again.X, warm.X) {
		t.Error("a warm solve changed what the next one starts from")
	}
	// What was learnt on a problem of another size is ignored.
	other := hockSchittkowski71()
	start := other.Start
	other.WarmStart(warm)
	other.Start, other.StartY, other.StartZ = start, []float64{0, 0}, nil
	solveTo(t, nlp.Optimal, other, s)
}

func TestSensitivityAfterSQP(t *testing.T) {
	d := &nlp.Perturbation{ConstraintLower: []float64{1, 0}}
	want, err := solveTo(t, nlp.Optimal, hockSchittkowski71(), nil).Sensitivity(t.Context(), d)
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range sqpMethods {
		got, err := solveTo(t, nlp.Optimal, hockSchittkowski71(), &nlp.Settings{Method: method}).Sensitivity(t.Context(), d)
		if err != nil {
			t.Fatal(err)
		}
		for j, v := range want.X {
			wantNear(t, "a derivative of x", got.X[j], v, 1e-6)
		}
	}
}

func BenchmarkSQPResolve(b *testing.B) {
	for _, r := range resolves {
		for _, method := range sqpMethods {
			s := &nlp.Settings{Method: method}
			cold, warm := r.problems(b, s)
			b.Run(r.name+"/"+method.String()+"/cold", func(b *testing.B) { benchmarkSQP(b, cold, s) })
			b.Run(r.name+"/"+method.String()+"/warm", func(b *testing.B) { benchmarkSQP(b, warm, s) })
		}
	}
}

func benchmarkSQP(b *testing.B, p *nlp.Problem, s *nlp.Settings) {
	solver, err := nlp.NewSolver(s)
	var res *nlp.Result
	for err == nil && b.Loop() {
		res, err = solver.Solve(b.Context(), p)
	}
	if err != nil || res.Status != nlp.Optimal {
		b.Fatal(res, err)
	}
	b.ReportMetric(float64(res.Iterations), "iterations")
	b.ReportMetric(float64(res.Counts.Factorizations), "factorizations")
}

// Newton's step on √(1 + x²) leads to −x³, where the slope's size is a known part of the first one.
func TestNPSQPTakesTheUnitStepBy31(t *testing.T) {
	for start, unit := range map[float64]bool{0.9: false, 0.68: false, 0.6: true} { // 0.88, 0.53 and 0.41
		it := firstStep(t, nlp.NPSQP, start, func(x model.Expr) model.Expr { return model.Sqrt(model.Square(x).Plus(1)) })
		if shortened(it) == unit {
			t.Errorf("from %v, the step's length is %v", start, it.StepLength)
		}
	}
}

// The gradient is far smaller on the plateau than anywhere near the start, which is in a narrow well.
func TestSQPDoesNotClimbOutOfAMinimum(t *testing.T) {
	for _, method := range sqpMethods {
		for _, start := range []float64{1e-10, 1e-8, 1e-6, 1e-4} {
			m := model.New()
			x := m.Free(1)
			startAt(m, x, start)
			m.Minimize(model.Neg(model.Exp(model.Square(x[0]).Times(-1e4))))
			for _, it := range iterationsOf(t, m.Problem(), nlp.Settings{Method: method, Hessian: nlp.BFGS}) {
				if math.Abs(it.X[0]) > start+1e-9 {
					t.Errorf("%v goes from %v to %v", method, start, it.X[0])
				}
			}
		}
	}
}

// With one entry of the Jacobian 5% off, the merit function rises along the last steps.
func TestNPSQPConvergesUnderASlightlyWrongJacobian(t *testing.T) {
	p := hockSchittkowski71()
	jacobian := p.Jacobian
	p.Jacobian = func(values, x []float64) {
		jacobian(values, x)
		values[1] *= 1.05
	}
	res, err := nlp.Solve(t.Context(), p, &nlp.Settings{Method: nlp.NPSQP, MaxIterations: 50})
	if err != nil || res.Status != nlp.Optimal {
		t.Fatal(res, err)
	}
	wantNear(t, "the objective", res.Objective, 17.0140173, 1e-2)
}

// The unit step from 1.5 ends at 2.08, which is far nearer to feasible, and high up a wall.
func TestNPSQPDoesNotBuyFeasibilityAtAnyPrice(t *testing.T) {
	m := model.New()
	x := m.Free(1)
	startAt(m, x, 1.5)
	m.Minimize(model.Exp(x[0].Minus(2.04).Times(300)))
	m.Equal(model.Square(x[0]), 4)
	if first := iterationsOf(t, m.Problem(), nlp.Settings{Method: nlp.NPSQP})[0]; first.Objective > 1 {
		t.Errorf("the first step ends at %+v", first)
	}
}

// The residuals of this fit are a millionth of their terms, so f has far fewer digits than its gradient.
func TestNPSQPFinishesAFitWhoseObjectiveIsNoisy(t *testing.T) {
	for seed := range uint64(10) {
		random, m := rand.New(rand.NewPCG(seed, 1)), model.New()
		x := m.Free(5)
		var residuals []model.Expr
		for k := range 20 {
			u := float64(k) / 5
			terms := []model.Expr{x[0], x[1].Times(u), x[2].Times(u * u), x[3].Times(u * u * u), x[4].Times(u * u * u * u)}
			residuals = append(residuals, model.Sum(terms...).Minus(1e3*math.Pow(u-2, 4)+0.01*random.NormFloat64()))
		}
		m.Minimize(squaredNorm(residuals...))
		res, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: nlp.NPSQP})
		if err != nil || res.Status != nlp.Optimal && res.Status != nlp.Acceptable {
			t.Errorf("seed %d: %v, %v", seed, res.Reason, err)
		}
	}
}

// Each step solves (1.3) with the Hessian at the last μ, and moves λ towards the new μ as far as it moves x.
func TestNPSQPFollowsItsPaper(t *testing.T) {
	replayAll(t, nlp.Settings{Method: nlp.NPSQP, Hessian: nlp.Exact}, func(r *replay, w *state, seen census) {
		for mu, first := w.y.times(0), true; ; first = false {
			it, ok := r.next(w)
			if !ok || it.Inner || it.StepNorm == 0 { // an elastic step, or a fresh start
				return
			}
			var p vector
			p, mu = w.newton(1, mu, it.Rho, 0, w.g, w.c)
			r.same(it, "the step", it.StepNorm, p.largest())
			r.holds(it, "to move along the step", w.x.plus(it.StepLength, p).plus(-1, it.X).norm() <= 1e-4*p.norm())
			lambda := w.y
			if first {
				lambda = mu
			}
			w = newState(w.p, it.X, lambda.plus(it.StepLength, mu.plus(-1, lambda)))
			seen.note("a short step", !first && shortened(it))
			if it.DualError > 1e-4 {
				r.same(it, "the dual error", it.DualError, w.gradL.largest()/max(1, w.g.largest()))
			}
		}
	})
}
