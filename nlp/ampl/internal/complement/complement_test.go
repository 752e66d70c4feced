package complement

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

var inf = math.Inf(1)

// paired is a model with complementarity constraints.
type paired struct {
	*model.Model
	pairs []Pair
}

func newPaired() *paired { return &paired{Model: model.New()} }

func (m *paired) complements(c, x model.Expr) {
	m.pairs = append(m.pairs, Pair{m.Between(c, -inf, inf).Index(), x.Index(), true, true})
}

func (m *paired) solve(t *testing.T, s *nlp.Settings) *nlp.Result {
	t.Helper()
	r, err := Solve(t.Context(), m.Problem(), m.pairs, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// notStronglyStationary has its minimum at zero, where no multipliers have the signs of a smooth problem's.
func notStronglyStationary(copies int) *paired {
	m := newPaired()
	var costs []model.Expr
	for range copies {
		x, z := m.Vars(2, 0, inf), m.Free(1)[0]
		m.AtMost(model.Sub(z, x[0].Times(4)), 0)
		m.AtMost(model.Sub(z, x[1].Times(4)), 0)
		m.complements(x[0], x[1])
		costs = append(costs, x[0], x[1], z.Times(-1))
	}
	m.Minimize(model.Sum(costs...))
	return m
}

func TestKnownSolutions(t *testing.T) {
	distance := func(x []model.Expr, to ...float64) model.Expr {
		return model.Sum(x[0].Minus(to[0]).Pow(2), x[1].Minus(to[1]).Pow(2))
	}
	for name, c := range map[string]struct {
		build     func(m *paired)
		status    nlp.Status
		objective float64
	}{
		"symmetry leads to a corner that is no minimum": {func(m *paired) {
			x := m.Vars(2, 0, inf)
			m.complements(x[0], x[1])
			m.Minimize(distance(x, 1, 1))
		}, nlp.Optimal, 1},
		"a corner with zero multipliers": {func(m *paired) {
			x := m.Vars(2, 0, inf)
			m.complements(x[0], x[1])
			m.Minimize(distance(x, 0, 0))
		}, nlp.Optimal, 0},
		"a corner with no smooth multipliers": {func(m *paired) { *m = *notStronglyStationary(2) }, nlp.Optimal, 0},
		"an upper bound, when maximizing": {func(m *paired) {
			x := []model.Expr{m.Var(-inf, 2), m.Free(1)[0]}
			m.complements(x[1], x[0])
			m.Maximize(distance(x, 1, -3).Times(-1))
		}, nlp.Optimal, -1},
		"a clipped value": {func(m *paired) { // y = u clipped to [−1, 1]
			y, u := m.Var(-1, 1), m.Free(1)[0]
			m.complements(model.Sub(y, u), y)
			m.Minimize(distance([]model.Expr{y, u}, 0.5, 4))
		}, nlp.Optimal, 0.25},
		"a fixed variable and a free one": {func(m *paired) {
			x := m.Free(2)
			m.complements(x[0], m.Var(3, 3))
			m.complements(x[1].Minus(2), x[0])
			m.Minimize(distance(x, -5, 0))
		}, nlp.Optimal, 4},
		"only the penalized problem is unbounded": {func(m *paired) {
			x := m.Vars(2, 0, inf)
			m.complements(x[0], x[1])
			m.Minimize(model.Sum(x[0].Minus(1).Pow(2), model.Mul(x[0], x[1].Pow(2)).Times(-1), x[1]))
		}, nlp.Optimal, 0},
		"infeasible": {func(m *paired) {
			x := m.Vars(2, 0, inf)
			m.complements(x[0], x[1])
			m.AtLeast(x[0], 0.01)
			m.AtLeast(x[1], 0.01)
		}, nlp.Infeasible, 0},
		"unbounded": {func(m *paired) {
			x := m.Vars(2, 0, inf)
			m.complements(x[0], x[1])
			m.Minimize(model.Sub(x[1], x[0]))
		}, nlp.Unbounded, 0},
	} {
		m := newPaired()
		c.build(m)
		if r := m.solve(t, nil); r.Status != c.status || c.status == nlp.Optimal && math.Abs(r.Objective-c.objective) > 1e-6 {
			t.Errorf("%s: %v (%v), objective %v at %v", name, r.Status, r.Reason, r.Objective, r.X)
		}
	}
}

// A linear complementarity problem with a positive definite matrix has one solution, which is planted here.
func TestPlantedEquilibria(t *testing.T) {
	for _, unit := range []struct{ x, c float64 }{{1, 1}, {1e3, 1e-3}, {1e-3, 1e4}, {1e4, 1e4}, {1e-3, 1e-3}} {
		random := rand.New(rand.NewPCG(1, 2))
		const n = 30
		m := newPaired()
		x, want := m.Vars(n, 0, 2*unit.x), make([]float64, n)
		for j := range want {
			want[j] = unit.x * max(0, min(4*random.Float64()-1, 2))
		}
		for i := range n {
			row := make([]float64, n)
			row[(i+1)%n], row[random.IntN(n)] = random.Float64(), -random.Float64()
			row[i] = 4
			floats.Scale(unit.c/unit.x, row)
			pull := unit.c * float64(random.IntN(3)) * math.Trunc(1-want[i]/unit.x) // zero between the bounds, and at some too
			m.complements(model.Dot(row, x).Plus(pull-floats.Dot(row, want)), x[i])
		}
		if r := m.solve(t, nil); r.Status != nlp.Optimal || floats.Distance(r.X, want, inf) > 1e-5*unit.x {
			t.Errorf("in units %v: %v (%v), off by %v", unit, r.Status, r.Reason, floats.Distance(r.X, want, inf))
		}
	}
}

// With y = max(0, Au + b) as pairs, the objective is a function of u alone, and no small move may lower it.
func TestOptimalPointsAreLocalMinima(t *testing.T) {
	for seed := range uint64(40) {
		const controls, n = 2, 6
		random := rand.New(rand.NewPCG(seed, 3))
		normal := func(n int) []float64 {
			v := make([]float64, n)
			for i := range v {
				v[i] = random.NormFloat64()
			}
			return v
		}
		m := newPaired()
		u, y := m.Free(controls), m.Vars(n, 0, inf)
		var a [n][]float64
		b, weights, target := normal(n), normal(n), normal(controls)
		for i := range n {
			a[i] = normal(controls)
			m.complements(model.Sub(y[i], model.Dot(a[i], u).Plus(b[i])), y[i])
		}
		m.Minimize(model.Sum(model.Dot(weights, y), u[0].Minus(target[0]).Pow(2), u[1].Minus(target[1]).Pow(2)))
		f := func(u ...float64) float64 {
			sum := math.Pow(floats.Distance(u, target, 2), 2)
			for i := range n {
				sum += weights[i] * max(0, floats.Dot(a[i], u)+b[i])
			}
			return sum
		}
		r := m.solve(t, nil)
		if r.Status != nlp.Optimal || math.Abs(f(r.X[:controls]...)-r.Objective) > 1e-6 {
			t.Errorf("seed %d: %v (%v), objective %v", seed, r.Status, r.Reason, r.Objective)
			continue
		}
		for angle := 0.0; angle < 2*math.Pi; angle += 0.01 {
			if near := f(r.X[0]+1e-4*math.Cos(angle), r.X[1]+1e-4*math.Sin(angle)); near < r.Objective-1e-6 {
				t.Errorf("seed %d: the objective falls from %v to %v", seed, r.Objective, near)
				break
			}
		}
	}
}

// Each pair has the cost (x − a)² + (y − b)², so its local minima are known. Small whole a and b make ties and corners.
func TestManyPairsInManyUnits(t *testing.T) {
	for _, whole := range []bool{false, true} {
		for _, decades := range []float64{0, 5} {
			for _, n := range []int{10, 1000} {
				random := rand.New(rand.NewPCG(4, 5))
				unit := func() float64 { return math.Pow(10, decades*(2*random.Float64()-1)) }
				m, f := newPaired(), model.Const(0)
				sides, targets := make([]model.Expr, 2*n), make([]float64, 2*n)
				for j, x := range m.Vars(2*n, 0, inf) {
					sides[j], targets[j] = x.Times(unit()), 0.1+random.Float64()
					if whole {
						targets[j] = float64(random.IntN(4) - 1)
					}
					f = model.Sum(f, sides[j].Minus(targets[j]).Pow(2))
					if j%2 == 1 {
						m.complements(sides[j-1].Times(unit()), x)
					}
				}
				m.Minimize(f.Times(unit()))
				r := m.solve(t, &nlp.Settings{MaxIterations: 200})
				if r.Status != nlp.Optimal {
					t.Errorf("%d pairs over %v decades: %v (%v)", n, decades, r.Status, r.Reason)
					continue
				}
				got := model.Values(r, sides)
				for j := 0; j < 2*n; j += 2 {
					solves := func(up, down int) bool {
						return math.Abs(got[up]-max(targets[up], 0))+got[down] < 2e-3 && (targets[up] > 0 || targets[down] <= 0)
					}
					if !solves(j, j+1) && !solves(j+1, j) {
						t.Errorf("%d pairs over %v decades: %v is no local minimum for %v", n, decades, got[j:j+2], targets[j:j+2])
						break
					}
				}
			}
		}
	}
}

// Supply equals demand and most routes cost the same as others, so neither the flows nor the prices are unique.
func TestTiedMarkets(t *testing.T) {
	for _, unit := range []struct{ flow, price float64 }{{1, 1}, {1e4, 1e-2}, {1e-3, 1e3}} {
		const plants, towns = 8, 12
		random := rand.New(rand.NewPCG(6, 7))
		m := newPaired()
		ask, bid := m.Vars(plants, 0, inf), m.Vars(towns, 0, inf)
		sent, received := make([]model.Expr, plants), make([]model.Expr, towns)
		for i := range plants {
			for j, flow := range m.Vars(towns, 0, inf) {
				m.complements(model.Sub(ask[i], bid[j]).Plus(unit.price*float64(1+random.IntN(3))), flow)
				sent[i], received[j] = model.Sum(sent[i], flow), model.Sum(received[j], flow)
			}
			m.complements(model.Neg(sent[i]).Plus(towns*unit.flow), ask[i])
		}
		for j := range towns {
			m.complements(received[j].Minus(plants*unit.flow), bid[j])
		}
		r := m.solve(t, &nlp.Settings{MaxIterations: 200})
		if r.Status != nlp.Optimal {
			t.Errorf("in units %v: %v (%v)", unit, r.Status, r.Reason)
		}
		for _, q := range m.pairs {
			if gap := math.Abs(min(r.X[q.Variable], r.Constraints[q.Constraint])); gap > 1e-6 {
				t.Errorf("in units %v, a pair is missed by %v", unit, gap)
			}
		}
	}
}

// The corner at zero solves the branch y = 0 ≤ x, and the other branch descends from it.
func TestVerifyLeavesACorner(t *testing.T) {
	m := newPaired()
	x := m.Vars(2, 0, inf)
	m.complements(x[0], x[1])
	m.Minimize(model.Sum(x[0], x[1].Minus(1).Pow(2)))
	g, _ := newProgram(t.Context(), m.Problem(), m.pairs)
	s, _ := newSequence(t.Context(), g, nil)
	corner := s.solveBranch(branch{atLower}, &nlp.Result{X: []float64{1, 1}})
	if got := s.verify(corner); corner.Status != nlp.Optimal || got.Status != nlp.Optimal || math.Abs(got.X[1]-1) > 1e-6 {
		t.Errorf("from %v: %v at %v", corner.X, got.Status, got.X)
	}
}

func TestUnfinishedSearchIsNotOptimal(t *testing.T) {
	if r := notStronglyStationary(9).solve(t, nil); r.Status != nlp.Acceptable || math.Abs(r.Objective) > 1e-6 {
		t.Errorf("%v (%v), objective %v", r.Status, r.Reason, r.Objective)
	}
}

func TestPenaltysDerivatives(t *testing.T) {
	m := newPaired()
	x := m.Vars(3, -1, 2)
	m.complements(model.Mul(x[0], model.Sin(x[1])), x[1])
	m.AtMost(model.Mul(x...), 1)
	m.complements(model.Exp(x[2]), x[0])
	m.Minimize(model.Mul(x[0], x[2]))
	g, _ := newProgram(t.Context(), m.Problem(), m.pairs)
	r := newPenalized(g)
	r.pi = 0.3
	if found, err := nlp.CheckDerivatives(t.Context(), &r.Problem, nil); len(found) > 0 || err != nil || r.Jacobian == nil || r.Hessian == nil {
		t.Errorf("got %v, %v", found, err)
	}
}

func TestSolvesShareLimitsAndLog(t *testing.T) {
	m := notStronglyStationary(1)
	full := m.solve(t, nil)
	for limit := 1; limit < full.Iterations; limit += 3 {
		last := 0
		r := m.solve(t, &nlp.Settings{MaxIterations: limit, Progress: func(it nlp.Iteration) bool {
			if it.Number < last || it.Number > last+1 || len(it.X) != 3 {
				t.Errorf("iteration %d follows %d, at %v", it.Number, last, it.X)
			}
			last = it.Number
			return true
		}})
		if r.Status != nlp.IterationLimit || r.Iterations != limit || last != limit || len(r.X) != 3 || len(r.Y) != 3 || r.PrimalError < min(r.X[0], r.X[1])-1e-3 {
			t.Errorf("with %d: %v after %d, at %v with the error %v", limit, r.Status, r.Iterations, r.X, r.PrimalError)
		}
	}
	if _, err := Solve(t.Context(), m.Problem(), m.pairs, &nlp.Settings{Method: nlp.RegSQP}); !errors.Is(err, nlp.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}

func TestLiftedHessianIsPassedOn(t *testing.T) {
	m := newPaired()
	x, f := m.Vars(500, 0, inf), model.Const(0)
	for j, v := range x {
		f = model.Sum(f, v.Minus(1+float64(j%2)).Pow(2))
	}
	m.Minimize(model.Sum(f, model.Sum(x...).Minus(749).Pow(2)))
	m.complements(x[1], x[0])
	g, err := newProgram(t.Context(), m.Problem(), m.pairs)
	if err != nil {
		t.Fatal(err)
	}
	smooth := newPenalized(g)
	wrong, err := nlp.CheckDerivatives(t.Context(), &smooth.Problem, &nlp.CheckSettings{Variables: []int{0, 1, 499, 500}})
	if smooth.LiftedHessian() == nil || err != nil || len(wrong) > 0 {
		t.Errorf("lifted: %v; %v, %v", smooth.LiftedHessian() != nil, wrong, err)
	}
	if r := m.solve(t, nil); r.Status != nlp.Optimal || math.Abs(r.Objective-1) > 1e-6 {
		t.Errorf("%v with f = %v, want 1", r.Status, r.Objective)
	}
}
