package complement

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// A penalized problem is the smooth one for one π. Each bound b that takes part in a pair has a slack s, of the sign that
// c may have there. The pair's constraint becomes c(x) − Σs = 0, and the objective gains π·Σ(xⱼ − b)s, in the program's units.
// The slacks keep an interior method's iterates on the right side of both factors.
type penalized struct {
	nlp.Problem
	of       *program
	products []product // product k has the variable n + k as its slack
	pi       float64
}

// A product is the term π·weight·(x[variable] − bound)·x[slack].
type product struct {
	row, variable, slack int
	bound, weight        float64
}

func newPenalized(g *program) *penalized {
	r := &penalized{of: g, pi: firstPenalty}
	r.Maximize, r.ObjectiveScale, r.Linear = g.Maximize, g.ObjectiveScale, g.Linear
	r.Start, r.Lower, r.Upper = slices.Clone(g.Start), slices.Clone(g.Lower), slices.Clone(g.Upper)
	r.ConstraintLower, r.ConstraintUpper = slices.Clone(g.ConstraintLower), slices.Clone(g.ConstraintUpper)
	r.VariableScale, r.ConstraintScale = whole(g.VariableScale, g.n, 0), whole(g.ConstraintScale, g.m, 0)
	r.VariableNames, r.ConstraintNames = whole(g.VariableNames, g.n, ""), g.ConstraintNames

	for j, unit := range g.units.variable {
		r.VariableScale[j] = cmp.Or(r.VariableScale[j], scaleFor(unit))
	}
	c := make([]float64, g.m)
	g.Constraints(c, g.Start)
	for _, q := range g.pairs {
		r.ConstraintLower[q.row], r.ConstraintUpper[q.row] = 0, 0
		r.addSlack(q, q.lower, c[q.row], 0, math.Inf(1))
		r.addSlack(q, q.upper, c[q.row], math.Inf(-1), 0)
	}
	r.setFunctions()
	r.setMatrices()
	r.setProducts()
	if h := g.LiftedHessian(); h != nil {
		r.setLifted(h)
	}
	return r
}

// addSlack adds the product for one of a pair's bounds, if that takes part. The slack lies between lower and upper, and starts near c.
func (r *penalized) addSlack(q pair, bound, c, lower, upper float64) {
	if math.IsInf(bound, 0) {
		return
	}
	g := r.of
	weight := g.units.objective / (q.variableUnit * q.rowUnit)
	if g.Maximize {
		weight = -weight
	}
	if c-c != 0 {
		c = 0
	}
	scale := cmp.Or(r.ConstraintScale[q.row], scaleFor(q.rowUnit))
	r.products = append(r.products, product{q.row, q.variable, len(r.Start), bound, weight})
	r.Start, r.Lower, r.Upper = append(r.Start, max(lower, min(c, upper))), append(r.Lower, lower), append(r.Upper, upper)
	r.VariableScale, r.VariableNames = append(r.VariableScale, scale), append(r.VariableNames, g.rowName(q.row))
}

// scaleFor returns the solver's factor for a variable, which at a start of zero shows it no size of its own.
// A unit is only an estimate, so one of an ordinary size leaves the choice to the solver.
func scaleFor(unit float64) float64 {
	const ordinary = 1e3
	if max(unit, 1/unit) > ordinary {
		return 1 / unit
	}
	return 0
}

func (g *program) rowName(i int) string {
	if i < len(g.ConstraintNames) && g.ConstraintNames[i] != "" {
		return g.ConstraintNames[i]
	}
	return fmt.Sprintf("c[%d]", i)
}

func (r *penalized) setFunctions() {
	g, n := r.of, r.of.n
	r.Objective = func(x []float64) (f float64) {
		for _, q := range r.products {
			f += r.pi * q.weight * (x[q.variable] - q.bound) * x[q.slack]
		}
		return f + g.objective(x[:n])
	}
	if g.Gradient != nil || g.Objective == nil {
		r.Gradient = func(dst, x []float64) {
			if g.Gradient != nil {
				g.Gradient(dst[:n], x[:n])
			}
			for _, q := range r.products {
				dst[q.variable] += r.pi * q.weight * x[q.slack]
				dst[q.slack] = r.pi * q.weight * (x[q.variable] - q.bound)
			}
		}
	}
	r.Constraints = func(c, x []float64) {
		g.Constraints(c, x[:n])
		for _, q := range r.products {
			c[q.row] -= x[q.slack]
		}
	}
}

// setMatrices extends the Jacobian and the Hessian. One that outgrows a pattern keeps its products.
func (r *penalized) setMatrices() {
	g, n, vars := r.of, r.of.n, len(r.Start)
	if g.Jacobian != nil && g.JacobianPattern != nil {
		rows, cols := positions(g.JacobianPattern)
		own := make([]float64, len(rows))
		for _, q := range r.products {
			rows, cols = append(rows, q.row), append(cols, q.slack)
		}
		if pattern, slot, err := sparse.Compress(g.m, vars, rows, cols); err == nil {
			r.JacobianPattern, r.Jacobian = pattern, func(values, x []float64) {
				clear(own)
				g.Jacobian(own, x[:n])
				for k, v := range own {
					values[slot[k]] = v
				}
				for _, at := range slot[len(own):] {
					values[at] = -1
				}
			}
		}
	}
	if g.Hessian != nil && g.HessianPattern != nil && g.LiftedHessian() == nil {
		rows, cols := positions(g.HessianPattern)
		own := len(rows) // the slacks' rows come last, so these keep their places
		for _, q := range r.products {
			rows, cols = append(rows, q.slack), append(cols, q.variable)
		}
		if pattern, slot, err := sparse.Compress(vars, vars, rows, cols); err == nil {
			r.HessianPattern, r.Hessian = pattern, func(values, x []float64, weight float64, y []float64) {
				g.Hessian(values[:own], x[:n], weight, y)
				for k, q := range r.products {
					values[slot[own+k]] = weight * r.pi * q.weight
				}
			}
		}
	}
}

func positions(p *sparse.Pattern) (rows, cols []int) {
	count, _ := p.Dims()
	for i := range count {
		for _, j := range p.Row(i) {
			rows, cols = append(rows, i), append(cols, int(j))
		}
	}
	return rows, cols
}

func (r *penalized) setProducts() {
	g, n := r.of, r.of.n
	if g.JacobianProduct != nil && g.JacobianTransProduct != nil {
		r.JacobianProduct = func(dst, x, v []float64) {
			g.JacobianProduct(dst, x[:n], v[:n])
			for _, q := range r.products {
				dst[q.row] -= v[q.slack]
			}
		}
		r.JacobianTransProduct = func(dst, x, w []float64) {
			g.JacobianTransProduct(dst[:n], x[:n], w)
			for _, q := range r.products {
				dst[q.slack] = -w[q.row]
			}
		}
	}
	if g.HessianProduct != nil {
		r.HessianProduct = func(dst, x []float64, weight float64, y, v []float64) {
			g.HessianProduct(dst[:n], x[:n], weight, y, v[:n])
			for _, q := range r.products {
				dst[q.variable] += weight * r.pi * q.weight * v[q.slack]
				dst[q.slack] = weight * r.pi * q.weight * v[q.variable]
			}
		}
	}
}

// project returns a result of the penalized problem as one of the program, in which a pair's gap is a violation.
func (r *penalized) project(wide *nlp.Result) *nlp.Result {
	const maxViolations = 5 // as [nlp.Result] promises
	g := r.of
	res := &nlp.Result{
		Status: wide.Status, Reason: wide.Reason, Method: wide.Method, Objective: g.objective(wide.X[:g.n]),
		X: wide.X[:g.n], Z: wide.Z[:g.n], Y: wide.Y, Constraints: make([]float64, g.m),
		PrimalError: wide.PrimalError, DualError: wide.DualError,
	}
	g.Constraints(res.Constraints, res.X)
	paired := make([]bool, g.m)
	for _, q := range g.pairs {
		gap := q.gap(res.X[q.variable], res.Constraints[q.row])
		paired[q.row], res.PrimalError = true, max(res.PrimalError, gap)
		if gap > stageTolerance {
			res.Violations = append(res.Violations, nlp.Violation{Index: q.row, Name: g.rowName(q.row), Amount: gap})
		}
	}
	for _, v := range wide.Violations {
		if v.Variable && v.Index < g.n || !v.Variable && !paired[v.Index] {
			res.Violations = append(res.Violations, v)
		}
	}
	slices.SortStableFunc(res.Violations, func(a, b nlp.Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	res.Violations = res.Violations[:min(len(res.Violations), maxViolations)]
	return res
}
