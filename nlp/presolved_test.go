package nlp_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// reducibleProblem returns a strictly convex program in random units, with rows for every rule of the presolve.
func reducibleProblem(random *rand.Rand) *nlp.Problem {
	n := 6 + random.IntN(10)
	m := model.New()
	x, feasible := m.Vars(n, 0, 4), make([]float64, n)
	for j := 2; j < n; j++ {
		feasible[j] = 1 + 2*random.Float64()
	}
	// add poses lower ≤ aᵀ(x − feasible) ≤ upper, with a factor of either sign.
	add := func(a []float64, lower, upper float64) {
		factor := math.Copysign(math.Pow(10, 4*random.Float64()-2), random.NormFloat64())
		row := model.Dot(a, x).Minus(floats.Dot(a, feasible)).Times(factor)
		m.Between(row, min(factor*lower, factor*upper), max(factor*lower, factor*upper))
	}
	row := func(columns ...int) []float64 {
		a := make([]float64, n)
		for _, j := range columns {
			a[j] = 0.5 + random.Float64()
		}
		return a
	}
	inf := math.Inf(1)
	add(row(2, 3), 0, 0) // a singleton, once the next two have gone
	add(row(0, 2), 0, 0)
	add(row(0, 1), -inf, 0) // forces both to 0
	for range 3 {
		add(row(1, 4+random.IntN(n-4)), -0.1-random.Float64(), 0.1+random.Float64())
	}
	twice := row(4, 5, n-1)
	add(twice, 0, inf)
	twice[3] = 1 // which is fixed by then
	add(twice, -inf, float64(random.IntN(2)))
	m.AtMost(model.Sum(model.Square(x[4]), model.Square(x[2])), 1+feasible[4]*feasible[4]+feasible[2]*feasible[2])

	var terms []model.Expr
	for j := range x {
		m.SetStart(x[j], 5*random.Float64())
		terms = append(terms, model.Square(x[j].Minus(2+3*random.NormFloat64())))
	}
	if f := model.Sum(terms...); random.IntN(2) == 0 {
		m.Minimize(f)
	} else {
		m.Maximize(f.Times(-1))
	}
	return m.Problem()
}

// rowCounter is a back end that notes the number of rows in each system.
type rowCounter struct {
	*kkt.LDL
	rows []int
}

func (c *rowCounter) Prepare(ctx context.Context, sys *kkt.System) error {
	rows, _ := sys.J.Dims()
	c.rows = append(c.rows, rows)
	return c.LDL.Prepare(ctx, sys)
}

func TestAPresolvedSolutionSolvesTheOriginal(t *testing.T) {
	cold, warm, continued := 0, 0, 0
	for seed := range uint64(100) {
		p := reducibleProblem(rand.New(rand.NewPCG(seed, 1)))
		backend, reports := &rowCounter{LDL: kkt.NewLDL(nil)}, 0
		res := solveTo(t, nlp.Optimal, p, &nlp.Settings{KKT: backend, Progress: func(it nlp.Iteration) bool {
			wantNear(t, "a reported objective", it.Objective, p.Objective(it.X), 1e-14)
			reports++
			return true
		}})
		if slices.Max(backend.rows) > 2 {
			continued++ // the original's test may be the stricter by a little
		}
		if rows := backend.rows[0]; rows > 2 || continued > 5 || !res.SecondOrder || len(res.Attempts) != 1 || reports <= res.Iterations {
			t.Fatalf("seed %d: %d rows and %d reports, for %+v", seed, rows, reports, res)
		}
		c, balance := make([]float64, len(res.Y)), make([]float64, len(res.X))
		p.Constraints(c, res.X)
		p.JacobianTransProduct(balance, res.X, res.Y)
		floats.Add(balance, res.Z)
		g := make([]float64, len(res.X))
		p.Gradient(g, res.X)
		if !floats.EqualApprox(g, balance, 1e-6) || !floats.EqualApprox(c, res.Constraints, 1e-12) {
			t.Fatalf("seed %d: ∇f is %v and JᵀY + Z is %v; c is %v, and not %v", seed, g, balance, c, res.Constraints)
		}
		p.WarmStart(res)
		again := solveTo(t, nlp.Optimal, p, nil) // which has no presolve
		wantNear(t, "the objective after a warm start", again.Objective, res.Objective, 1e-7)
		cold, warm = cold+res.Iterations, warm+again.Iterations
	}
	if warm >= cold {
		t.Errorf("%d iterations from the solutions, and %d from afar", warm, cold)
	}
}

func TestALimitInThePresolvedProblemGivesTheOriginalsErrors(t *testing.T) {
	p := reducibleProblem(rand.New(rand.NewPCG(1, 1)))
	res := solveTo(t, nlp.IterationLimit, p, &nlp.Settings{MaxIterations: 2})
	primal, dual := firstOrderErrors(p, res)
	wantNear(t, "the primal error", res.PrimalError, primal, 1e-12)
	wantNear(t, "the dual error", res.DualError, dual, 1e-12)
	if res.Iterations != 2 || res.Counts.Factorizations < 2 || res.Counts.Hessians < 2 {
		t.Errorf("got %+v", res)
	}
}

func TestSensitivityToARowThatThePresolveTook(t *testing.T) {
	m := model.New()
	x := m.Free(3)
	m.Minimize(model.Sum(model.Square(x[0]), model.Square(model.Sub(x[1], x[2])), model.Square(x[2])))
	m.Equal(x[0].Times(2), 2)
	m.AtLeast(model.Sub(x[1], x[0]), 3) // so x = (1, 4, 2)
	res := solveTo(t, nlp.Optimal, m.Problem(), nil)
	tangent, err := res.Sensitivity(t.Context(), &nlp.Perturbation{ConstraintLower: []float64{1, 0}})
	if err != nil || !floats.EqualApprox(res.Y, []float64{3, 4}, 1e-6) ||
		!floats.EqualApprox(tangent.X, []float64{0.5, 0.5, 0.25}, 1e-6) || !floats.EqualApprox(tangent.Y, []float64{0.75, 0.5}, 1e-6) {
		t.Errorf("Y is %v, with the tangent %+v and %v", res.Y, tangent, err)
	}
}

func TestFarkasWeightsCoverRowsThatThePresolveWouldTake(t *testing.T) {
	for _, most := range []float64{0.5, 2} { // the presolve sees the first contradiction, and not the second
		m := model.New()
		x := m.Vars(3, 0, 9)
		m.Minimize(model.Square(x[2]))
		m.AtLeast(x[0].Times(2), 2)
		m.AtLeast(model.Sub(x[1], x[0]), 1)
		m.AtMost(model.Sum(x[0], x[1]), most+0.5)
		p := m.Problem()
		res := solveTo(t, nlp.Infeasible, p, nil)
		balance := make([]float64, 3)
		p.JacobianTransProduct(balance, res.X, res.Y)
		floats.Add(balance, res.Z)
		if gap := floats.Dot(res.Y, []float64{2, 1, most + 0.5}); floats.Norm(balance, 1) > 1e-4 || !(gap > 0.01 && res.Y[0] > 0 && res.Y[2] < 0) {
			t.Errorf("Y = %v and Z = %v leave %v, and prove a gap of %v", res.Y, res.Z, balance, gap)
		}
	}
}

func TestThePresolveCannotMisleadAVerdict(t *testing.T) {
	pose := func(build func(m *model.Model, x, y model.Expr)) *nlp.Problem {
		m := model.New()
		v := m.Free(2)
		startAt(m, v, 1, 1)
		build(m, v[0], v[1])
		return m.Problem()
	}
	wrongHint := pose(func(m *model.Model, x, y model.Expr) {
		m.Minimize(model.Square(model.Sub(x, y)))
		m.Equal(model.Square(x), 4)
	})
	wrongHint.Linear = []bool{true}
	res := solveTo(t, nlp.Optimal, wrongHint, nil)
	wantNear(t, "x", res.X[0], 2, 1e-7)
	if !took(res, nlp.UndoPresolve) {
		t.Errorf("the remedies are %v", res.Restarts)
	}

	ray := func(limit float64) *nlp.Problem {
		return pose(func(m *model.Model, x, y model.Expr) {
			m.Minimize(y)
			m.Equal(x, 2)
			m.AtMost(model.Exp(x), limit)
		})
	}
	wantNear(t, "x", solveTo(t, nlp.Unbounded, ray(9), nil).FeasibleX[0], 2, 1e-6)
	solveTo(t, nlp.Infeasible, ray(3), nil)
}
