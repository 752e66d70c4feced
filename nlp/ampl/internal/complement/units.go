package complement

// A pair compares a variable with a constraint, and its penalty compares their product with the objective. That takes
// a unit for each of the three. They come from the method of A. R. Curtis and J. K. Reid, "On the automatic scaling
// of matrices for Gaussian elimination", J. Inst. Maths Applics 10 (1972): least squares in the logarithms, on
//
//	|∂cᵢ/∂xⱼ|·uⱼ = rᵢ,    |∂f/∂xⱼ|·uⱼ = F,    |∂²f/∂xⱼ²|·uⱼ² = F,
//
// and on each uⱼ and rᵢ being the distance from the start to a bound. A change of the model's units changes the solution in just the same way.

import (
	"context"
	"math"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// units holds uⱼ, rᵢ and F.
type units struct {
	variable, row []float64
	objective     float64
}

// logEquations is a linear system in the units' logarithms.
type logEquations struct {
	rows, cols []int
	coefs, rhs []float64
}

// add asks that the unit whole be size times the product of the other units. A size that is zero or not finite says nothing.
func (e *logEquations) add(whole int, size float64, others ...int) {
	log := math.Log(math.Abs(size))
	if log-log != 0 {
		return
	}
	row := len(e.rhs)
	e.rows, e.cols, e.coefs = append(e.rows, row), append(e.cols, whole), append(e.coefs, 1)
	for _, j := range others {
		e.rows, e.cols, e.coefs = append(e.rows, row), append(e.cols, j), append(e.coefs, -1)
	}
	e.rhs = append(e.rhs, log)
}

// solve returns n units. As far as the equations leave them open, they are 1.
func (e *logEquations) solve(ctx context.Context, n int) []float64 {
	const tolerance, iterations = 1e-5, 200 // a unit need only be right within a small factor
	logs := make([]float64, n)
	b := sparse.NewBuilder(len(e.rhs), n)
	for k, coef := range e.coefs {
		b.Add(e.rows[k], e.cols[k], coef)
	}
	if a, err := b.CSR(); err == nil {
		// Any iterate will do, and the next solve notices a cancellation.
		_, _ = krylov.LSQR(ctx, logs, a, e.rhs, &krylov.Settings{Tolerance: tolerance, MaxIterations: iterations})
	}
	for k, log := range logs {
		logs[k] = math.Exp(log)
	}
	return logs
}

// findUnits returns the units that the program shows at x, where the constraints are c.
func (g *program) findUnits(ctx context.Context, x, c []float64) units {
	var e logEquations
	firstRow, objective := g.n, g.n+g.m
	for j, v := range x {
		e.add(j, distanceToBound(v, g.Lower[j], g.Upper[j]))
	}
	for i, v := range c {
		e.add(firstRow+i, distanceToBound(v, g.ConstraintLower[i], g.ConstraintUpper[i]))
	}
	for j, slope := range g.gradient(x) {
		e.add(objective, slope, j)
	}
	g.eachSlope(x, func(i, j int, slope float64) { e.add(firstRow+i, slope, j) })
	g.eachCurvature(x, func(i, j int, h float64) {
		if i == j && j < g.n {
			e.add(objective, h, j, j)
		}
	})
	all := e.solve(ctx, objective+1)
	return units{all[:firstRow], all[firstRow:objective], all[objective]}
}

// distanceToBound returns that of the nearest bound which v is not on, or +Inf.
func distanceToBound(v, lower, upper float64) float64 {
	const rounding = 1e-12
	least := math.Inf(1)
	for _, bound := range [...]float64{lower, upper} {
		if d := math.Abs(v - bound); d > rounding*math.Abs(v) && math.Abs(bound) < noBound {
			least = min(least, d)
		}
	}
	return least
}

// gradient returns ∇f(x), or nil if the program has none.
func (g *program) gradient(x []float64) []float64 {
	if g.Gradient == nil {
		return nil
	}
	slopes := make([]float64, g.n)
	g.Gradient(slopes, x)
	return slopes
}

// eachSlope visits the Jacobian's entries at x, if the program has them.
func (g *program) eachSlope(x []float64, visit func(i, j int, slope float64)) {
	if g.Jacobian == nil || g.JacobianPattern == nil {
		return
	}
	values := make([]float64, g.JacobianPattern.NNZ())
	g.Jacobian(values, x)
	eachEntry(g.JacobianPattern, values, visit)
}

// eachCurvature visits the entries of the objective's Hessian at x, or the outer ones of its lifted form.
func (g *program) eachCurvature(x []float64, visit func(i, j int, h float64)) {
	y := make([]float64, g.m)
	if h := g.LiftedHessian(); h != nil {
		values := make([]float64, h.Outer.NNZ())
		h.Values(values, make([]float64, h.Links.NNZ()), x, 1, y)
		eachEntry(h.Outer, values, visit)
	} else if g.Hessian != nil && g.HessianPattern != nil {
		values := make([]float64, g.HessianPattern.NNZ())
		g.Hessian(values, x, 1, y)
		eachEntry(g.HessianPattern, values, visit)
	}
}

func eachEntry(p *sparse.Pattern, values []float64, visit func(i, j int, v float64)) {
	rows, cols := positions(p)
	for k, v := range values {
		visit(rows[k], cols[k], v)
	}
}
