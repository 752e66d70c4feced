package nlp_test

import (
	"context"
	"math"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

var (
	generalMethods  = []nlp.Method{nlp.Auto, nlp.Barrier, nlp.NPSQP, nlp.Trust}
	equalityMethods = []nlp.Method{nlp.RegSQP, nlp.PDAL, nlp.PDALLinear, nlp.Penalty}
)

// firstOrderErrors recomputes a result's errors from the problem's callbacks alone.
func firstOrderErrors(p *nlp.Problem, res *nlp.Result) (primal, dual float64) {
	n, m := p.Dims()
	g, c, jty := make([]float64, n), make([]float64, m), make([]float64, n)
	if p.Objective != nil {
		p.Gradient(g, res.X)
	}
	if m > 0 {
		p.Constraints(c, res.X)
		p.JacobianTransProduct(jty, res.X, res.Y)
	}
	sense, scale := 1.0, 1.0
	if p.Maximize {
		sense = -1
	}
	check := func(v, multiplier, lower, upper float64) {
		if bound := min(max(v, lower), upper); bound != v {
			primal = max(primal, math.Abs(v-bound)/max(1, math.Abs(bound)))
		}
		distance := upper - v
		if sense*multiplier > 0 {
			distance = v - lower
		}
		if lower < upper {
			dual = max(dual, math.Abs(multiplier)*min(1, max(0, distance)))
		}
	}
	for j, x := range res.X {
		z := g[j] - jty[j]
		if math.Abs(z) > 1e-6 {
			z = math.Copysign(max(0, math.Abs(z)-slopeRounding(p, res, j)), z)
		}
		check(x, z, p.Lower[j], p.Upper[j])
		scale = max(scale, math.Abs(g[j]))
	}
	for i, v := range c {
		check(v, res.Y[i], p.ConstraintLower[i], p.ConstraintUpper[i])
	}
	return primal, dual / scale
}

// slopeRounding returns what a few roundings of x change in element j of the Lagrangian's gradient. No floating-point x need do better.
func slopeRounding(p *nlp.Problem, res *nlp.Result, j int) (change float64) {
	if p.HessianProduct == nil {
		return 0
	}
	unit, column := make([]float64, len(res.X)), make([]float64, len(res.X))
	unit[j] = 1
	p.HessianProduct(column, res.X, 1, res.Y, unit)
	for k, x := range res.X {
		change += math.Abs(column[k]*x) * 0x1p-50
	}
	return change
}

// sharpError judges each variable against the forces on it, and each row by its share in those, so that nothing
// large elsewhere hides an error. A multiplier is excused only if the objective has nothing to gain at its bound.
func sharpError(p *nlp.Problem, res *nlp.Result) (worst float64) {
	n, m := p.Dims()
	z, force, shares := make([]float64, n), make([]float64, n), make([]float64, m)
	if p.Objective != nil {
		p.Gradient(z, res.X)
	}
	for j, g := range z {
		force[j] = math.Abs(g)
	}
	visit := jacobianEntries(p, res.X)
	visit(func(i, j int, entry float64) { z[j], force[j] = z[j]-res.Y[i]*entry, force[j]+math.Abs(res.Y[i]*entry) })
	visit(func(i, j int, entry float64) { shares[i] = max(shares[i], math.Abs(entry)/max(1, force[j])) })
	check := func(v, multiplier, share, lower, upper float64) {
		distance := upper - v
		if (multiplier > 0) != p.Maximize {
			distance = v - lower
		}
		if lower < upper && multiplier != 0 {
			worst = max(worst, math.Abs(multiplier)*min(share, distance/max(1, math.Abs(res.Objective))))
		}
	}
	for j, x := range res.X {
		check(x, z[j], 1/max(1, force[j]), p.Lower[j], p.Upper[j])
	}
	for i, c := range res.Constraints {
		check(c, res.Y[i], shares[i], p.ConstraintLower[i], p.ConstraintUpper[i])
	}
	return worst
}

// jacobianEntries returns a function that visits each entry of the Jacobian at x.
func jacobianEntries(p *nlp.Problem, x []float64) func(func(i, j int, entry float64)) {
	n, m := p.Dims()
	if m == 0 {
		return func(func(int, int, float64)) {}
	}
	if p.JacobianPattern == nil {
		values := make([]float64, m*n)
		p.Jacobian(values, x)
		return func(visit func(int, int, float64)) {
			for k, entry := range values {
				visit(k/n, k%n, entry)
			}
		}
	}
	start, index := p.JacobianPattern.Raw()
	values := make([]float64, len(index))
	p.Jacobian(values, x)
	return func(visit func(int, int, float64)) {
		for i := range m {
			for k := start[i]; k < start[i+1]; k++ {
				visit(i, int(index[k]), values[k])
			}
		}
	}
}

// solveTo solves p, and fails unless the solve ends with the wanted status, and an optimum is one.
func solveTo(t *testing.T, want nlp.Status, p *nlp.Problem, s *nlp.Settings) *nlp.Result {
	t.Helper()
	res, err := nlp.Solve(context.Background(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != want {
		t.Fatalf("status %v (%v) after %v, want %v", res.Status, res.Reason, []any{res.Attempts, res.Restarts}, want)
	}
	if (res.Reason == nil) != (want == nlp.Optimal) {
		t.Errorf("status %v has the reason %v", res.Status, res.Reason)
	}
	if want == nlp.Optimal {
		if primal, dual := firstOrderErrors(p, res); !(max(primal, dual) <= 1e-6) {
			t.Fatalf("an optimal result has the errors %g and %g", primal, dual)
		}
		if _, m := p.Dims(); m == 0 || p.Jacobian != nil {
			if sharp := sharpError(p, res); !(sharp <= 1e-6) {
				t.Fatalf("an optimal result has the error %g in one component", sharp)
			}
		}
	}
	return res
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func startAt(m *model.Model, x []model.Expr, start ...float64) {
	for j, v := range start {
		m.SetStart(x[j], v)
	}
}

// hockSchittkowski71 has the optimal value 17.0140173.
func hockSchittkowski71() *nlp.Problem {
	m := model.New()
	x := m.Vars(4, 1, 5)
	startAt(m, x, 1, 5, 5, 1)
	m.Minimize(model.Sum(model.Mul(x[0], x[3], model.Sum(x[0], x[1], x[2])), x[2]))
	m.AtLeast(model.Mul(x...), 25)
	m.Equal(model.Sum(model.Square(x[0]), model.Square(x[1]), model.Square(x[2]), model.Square(x[3])), 40)
	return m.Problem()
}

// pendulum steers a pendulum from the angle that the returned parameter holds to rest, with a bounded torque.
func pendulum(steps int) (*model.Model, model.Expr) {
	const dt = 0.1
	m := model.New()
	initial := m.Param(1)
	angle, rate, torque := m.Free(steps+1), m.Free(steps+1), m.Vars(steps, -0.6, 0.6)
	m.Equal(model.Sub(angle[0], initial), 0)
	m.Equal(rate[0], 0)
	var cost []model.Expr
	for k := range steps {
		m.Equal(model.Sub(angle[k+1], model.Sum(angle[k], rate[k].Times(dt))), 0)
		m.Equal(model.Sub(rate[k+1], model.Sum(rate[k], model.Sub(torque[k], model.Sin(angle[k])).Times(dt))), 0)
		cost = append(cost, model.Square(angle[k+1]), model.Square(rate[k+1]), model.Square(torque[k]).Times(0.1))
	}
	m.Minimize(model.Sum(cost...))
	return m, initial
}
