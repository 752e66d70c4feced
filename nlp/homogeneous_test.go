package nlp_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A convexProgram has x ≥ 0 and rows that are at least their bounds, in units that spread over the given decades.
type convexProgram struct {
	*model.Model
	x       []model.Expr
	rows    [][]float64
	bounds  []float64
	cost    []float64
	bend    model.Expr // vanishes at the solution, with its gradient
	optimum float64
}

func plantConvex(random *rand.Rand, n, m int, decades float64, curved bool) *convexProgram {
	unit := func() float64 { return math.Pow(10, decades*(random.Float64()-0.5)) }
	p := &convexProgram{Model: model.New(), cost: make([]float64, n)}
	p.x = p.Vars(n, 0, infinity)
	units, x := make([]float64, n), make([]float64, n)
	for j := range x {
		units[j] = unit()
		if random.IntN(2) == 0 {
			x[j] = units[j] * (0.1 + random.Float64())
		} else {
			p.cost[j] = (0.1 + random.Float64()) / units[j]
		}
	}
	randomRow := func(size float64) []float64 {
		row := make([]float64, n)
		for range 4 {
			j := random.IntN(n)
			row[j] = size * random.NormFloat64() / units[j]
		}
		return row
	}
	for range m {
		size := unit()
		row := randomRow(size)
		bound := floats.Dot(row, x)
		if random.IntN(2) == 0 {
			bound -= size * random.Float64()
		} else {
			floats.AddScaled(p.cost, (0.1+random.Float64())/size, row)
		}
		p.add(row, bound)
	}
	for k := 0; curved && k < n/4; k++ {
		row := randomRow(1)
		p.bend = model.Sum(p.bend, model.Square(p.dot(row).Minus(floats.Dot(row, x))))
	}
	p.optimum = floats.Dot(p.cost, x)
	p.Minimize(model.Sum(p.dot(p.cost), p.bend))
	return p
}

func (p *convexProgram) dot(row []float64) (sum model.Expr) {
	for j, v := range row {
		if v != 0 {
			sum = model.Sum(sum, p.x[j].Times(v))
		}
	}
	return sum
}

func (p *convexProgram) add(row []float64, bound float64) {
	p.rows, p.bounds = append(p.rows, row), append(p.bounds, bound)
	p.AtLeast(p.dot(row), bound)
}

// refuteFarkas returns what keeps y from proving that no x ≥ 0 meets the rows.
func (p *convexProgram) refuteFarkas(y []float64) error {
	for j := range p.x {
		sum, terms := 0.0, 0.0
		for i, row := range p.rows {
			sum, terms = sum+y[i]*row[j], terms+math.Abs(y[i]*row[j])
		}
		if sum > 1e-12*terms {
			return fmt.Errorf("variable %d can raise the weighted rows", j)
		}
	}
	if slices.Min(y) < 0 || !(floats.Dot(y, p.bounds) > 0) {
		return errors.New("the weights have the wrong signs, or show no gap")
	}
	return nil
}

func TestConvexProgramsGetEachVerdictInOneRun(t *testing.T) {
	for seed := range uint64(72) {
		curved, decades := seed%2 == 1, float64(seed%3*3)
		plant := func() *convexProgram { return plantConvex(rand.New(rand.NewPCG(seed, 9)), 60, 50, decades, curved) }
		solve := func(p *convexProgram, want nlp.Status) *nlp.Result {
			r, err := nlp.Solve(t.Context(), p.Problem(), &nlp.Settings{MaxIterations: 50})
			if err != nil {
				t.Fatal(err)
			}
			if r.Status != want || r.Method != nlp.Homogeneous || len(r.Restarts) > 0 {
				t.Fatalf("seed %d: %v by %v, after %v; want %v", seed, r.Status, r.Method, r.Restarts, want)
			}
			return r
		}
		p := plant()
		if r := solve(p, nlp.Optimal); math.Abs(r.Objective-p.optimum) > 1e-6*max(1, math.Abs(p.optimum)) || !r.SecondOrder {
			t.Errorf("seed %d: the objective is %v, want %v", seed, r.Objective, p.optimum)
		}

		// The linear part of the objective is least at the solution too.
		p.add(floats.ScaleTo(make([]float64, len(p.cost)), -1, p.cost), 0.1-p.optimum)
		r := solve(p, nlp.Infeasible)
		if err := p.refuteFarkas(r.Y); err != nil || len(r.Violations) == 0 {
			t.Errorf("seed %d: %v, with the violations %v", seed, err, r.Violations)
		}

		// Two more variables can grow at a profit, but only together.
		p = plant()
		pair := p.Vars(2, 0, infinity)
		p.Equal(model.Sum(pair[0], pair[1].Times(-3), p.x[0]), 1)
		p.Minimize(model.Sum(p.dot(p.cost), p.bend, pair[0].Times(-1), pair[1]))
		r = solve(p, nlp.Unbounded)
		for i, row := range p.rows {
			if miss := p.bounds[i] - floats.Dot(row, r.FeasibleX[:len(row)]); miss > 1e-6*max(1, math.Abs(p.bounds[i])) {
				t.Errorf("seed %d: the feasible point misses row %d by %g", seed, i, miss)
			}
		}

		// With both faults, there is no feasible point for the ray to start from.
		p.add(floats.ScaleTo(make([]float64, len(p.cost)), -1, p.cost), 0.1-p.optimum)
		solve(p, nlp.Infeasible)
	}
}

func TestOnlyConvexQuadraticProgramsGoToTheHomogeneousMethod(t *testing.T) {
	type expr = model.Expr
	for _, test := range []struct {
		name    string
		pose    func(m *model.Model, x, y expr)
		refusal string
	}{
		{"linear", func(m *model.Model, x, y expr) { m.Minimize(model.Sub(x, y)) }, ""},
		{"semidefinite", func(m *model.Model, x, y expr) { m.Minimize(model.Square(model.Sum(x, y.Times(3)).Minus(1))) }, ""},
		{"concave and maximized", func(m *model.Model, x, y expr) { m.Maximize(model.Mul(x, x.Times(-1).Plus(1))) }, ""},
		{"with a parameter", func(m *model.Model, x, y expr) { m.Minimize(model.Div(model.Square(x), model.Exp(m.Param(2)))) }, ""},
		{"convex and maximized", func(m *model.Model, x, y expr) { m.Maximize(model.Square(x)) }, "convex"},
		{"barely indefinite, in odd units", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(model.Square(x).Times(1e8), model.Square(y).Times(1e-8), model.Mul(x, y).Times(2.00001)))
		}, "convex"},
		{"cubic", func(m *model.Model, x, y expr) { m.Minimize(model.Mul(x, x, y)) }, "quadratic"},
		{"a curved row", func(m *model.Model, x, y expr) { m.AtMost(model.Square(x), 1) }, "linear"},
	} {
		m := model.New()
		v := m.Vars(2, -1, 2)
		test.pose(m, v[0], v[1])
		if r := solveTo(t, nlp.Optimal, m.Problem(), nil); (r.Method == nlp.Homogeneous) != (test.refusal == "") {
			t.Errorf("%s: Auto chose %v", test.name, r.Method)
		}
		_, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: nlp.Homogeneous})
		if (err == nil) != (test.refusal == "") || err != nil && (!errors.Is(err, nlp.ErrUnsupported) || !strings.Contains(err.Error(), "be "+test.refusal)) {
			t.Errorf("%s: the method gives %v", test.name, err)
		}
	}
}

func TestAFalseHintGivesNoFalseRay(t *testing.T) {
	p := &nlp.Problem{
		Start: []float64{1}, Lower: []float64{0}, Upper: []float64{infinity}, Quadratic: true,
		Objective: func(x []float64) float64 { return math.Pow(max(0, x[0]-5), 3) - 3*x[0] },
		Gradient:  func(g, x []float64) { g[0] = 3*math.Pow(max(0, x[0]-5), 2) - 3 },
		Hessian:   func(h, x []float64, weight float64, _ []float64) { h[0] = weight * 6 * max(0, x[0]-5) },
	}
	if r := solveTo(t, nlp.Optimal, p, nil); math.Abs(r.X[0]-6) > 1e-6 {
		t.Errorf("x = %v, want 6", r.X)
	}
}

// plantRay returns a program of small integers, so that its faults are exact. It has a feasible point, and a ray that moves
// many variables and that most rows do not feel. Asked for a contradiction, it gets a last row that some others rule out.
func plantRay(random *rand.Rand, n int, freeShare float64, curved, contradiction bool) *model.Model {
	small := func() float64 { return math.Round(4 * random.NormFloat64()) }
	point, ray := make([]float64, n), make([]float64, n)
	m := model.New()
	x := m.Free(n)
	for j := range x {
		point[j], ray[j] = small(), float64(random.IntN(3)*random.IntN(2))
		if random.Float64() >= freeShare {
			m.SetBounds(x[j], point[j]-float64(random.IntN(2)), infinity)
		}
	}
	ray[0] = 1
	rowWithSlope := func(slope float64) []float64 {
		row := make([]float64, n)
		for range 4 {
			row[random.IntN(n)] = small()
		}
		row[0] += slope - floats.Dot(row, ray)
		return row
	}
	sum := make([]float64, n)
	for range 1 + random.IntN(2*n) {
		slope := float64(random.IntN(2) * random.IntN(2))
		row, upper := rowWithSlope(slope), infinity
		if slope == 0 {
			floats.Add(sum, row)
			if random.IntN(3) == 0 {
				upper = floats.Dot(row, point)
			}
		}
		m.Between(model.Dot(row, x), floats.Dot(row, point), upper)
	}
	if contradiction {
		m.AtMost(model.Dot(sum, x), floats.Dot(sum, point)-1)
	}
	objective := model.Dot(rowWithSlope(-1), x)
	for k := 0; curved && k <= n/3; k++ {
		objective = model.Sum(objective, model.Square(model.Dot(rowWithSlope(0), x).Minus(small())))
	}
	m.Minimize(objective)
	return m
}

func TestRaysThatTheRowsDoNotFeel(t *testing.T) {
	// The search for the least violation needs its proximal term on the first three, and its care in moving slacks on the others.
	seeds := []uint64{1974, 2646, 5236, 4245, 12058, 53635}
	for seed := range uint64(480) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		n, freeShare := []int{4, 12, 60}[seed%3], []float64{0.1, 0.7, 1, 1}[seed/3%4]
		curved, contradiction := seed/12%2 == 0, seed/24%2 == 0
		want := nlp.Unbounded
		if contradiction {
			want = nlp.Infeasible
		}
		p := plantRay(rand.New(rand.NewPCG(seed, 11)), n, freeShare, curved, contradiction).Problem()
		r, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: 100})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != want || len(r.Attempts) > 1 {
			t.Errorf("seed %d: %v after %v, want %v", seed, r.Status, r.Attempts, want)
		}
		if r.Status != nlp.Unbounded {
			continue
		}
		c := make([]float64, len(r.Y))
		p.Constraints(c, r.FeasibleX)
		for i, v := range c {
			if miss := max(p.ConstraintLower[i]-v, v-p.ConstraintUpper[i]); miss > 1e-6*max(1, math.Abs(v)) {
				t.Errorf("seed %d: the feasible point misses row %d by %g", seed, i, miss)
			}
		}
	}
}

// The start lies a hundredth inside the bounds, which is many decades more than the whole budget.
func TestAProgramWhoseSolutionIsATraceOfItsStart(t *testing.T) {
	for _, budget := range []float64{1e-11, 1e-12, 1e-13, 1e-15} {
		m := model.New()
		x, free := m.Vars(2, 0, infinity), m.Free(1)[0]
		m.AtMost(model.Sum(x...), budget)
		m.Maximize(model.Sum(x[0].Times(2/budget), x[1].Times(1/budget), model.Square(free.Minus(2)).Times(-1)))
		r, err := nlp.Solve(t.Context(), m.Problem(), nil)
		if err != nil || r.Status != nlp.Optimal || math.Abs(r.Objective-2) > 1e-7 {
			t.Errorf("a budget of %g: %v, %v at %v", budget, err, r.Status, r.Objective)
		}
	}
}

// A cart with a small thrust covers a long way, and its moves dwarf the thrust's bounds.
func TestNarrowBoundsBesideLongMoves(t *testing.T) {
	const steps, duration, distance = 2000, 600.0, 3000.0
	m := model.New()
	position, speed, thrust := m.Vars(steps+1, -infinity, infinity), m.Vars(steps+1, -infinity, infinity), m.Vars(steps, -0.2, 0.2)
	effort := make([]model.Expr, steps)
	for k, u := range thrust {
		m.Equal(model.Dot([]float64{1, -1, -duration / steps}, []model.Expr{position[k+1], position[k], speed[k]}), 0)
		m.Equal(model.Dot([]float64{1, -1, -duration / steps}, []model.Expr{speed[k+1], speed[k], u}), 0)
		effort[k] = model.Mul(u, u)
	}
	m.Equal(position[0], distance)
	for _, atRest := range []model.Expr{speed[0], speed[steps], position[steps]} {
		m.Equal(atRest, 0)
	}
	m.Minimize(model.Sum(effort...))
	r, err := nlp.Solve(t.Context(), m.Problem(), nil)
	if err != nil {
		t.Fatal(err)
	}
	// No bound is active, and the thrust is linear in time.
	want := 12 * distance * distance * steps / math.Pow(duration, 4)
	if r.Status != nlp.Optimal || math.Abs(r.Objective/want-1) > 1e-5 || r.Iterations > 17 {
		t.Errorf("%v after %d iterations, with the objective %v for %v", r.Status, r.Iterations, r.Objective, want)
	}
}

// A looseLDL gets the inertia wrong from its third system on, until its pivoting is tightened.
type looseLDL struct {
	*kkt.LDL
	systems   int
	tightened bool
}

func (l *looseLDL) Prepare(ctx context.Context, sys *kkt.System) error {
	if l.systems++; l.systems >= 3 && !l.tightened {
		return kkt.ErrCurvature
	}
	return l.LDL.Prepare(ctx, sys)
}

func (l *looseLDL) Tighten() bool {
	l.tightened = true
	return l.LDL.Tighten()
}

func TestAConvexSystemIsPivotedMoreStrictlyAndNotShifted(t *testing.T) {
	p := plantConvex(rand.New(rand.NewPCG(9, 10)), 30, 20, 0, false)
	p.Minimize(p.dot(p.cost))
	backend := &looseLDL{LDL: kkt.NewLDL(nil)}
	r, err := nlp.Solve(t.Context(), p.Problem(), &nlp.Settings{KKT: backend})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Optimal || r.Method != nlp.Homogeneous || len(r.Restarts) > 0 || !backend.tightened {
		t.Errorf("%v by %v, after %v; tightened: %v", r.Status, r.Method, r.Restarts, backend.tightened)
	}
}
