package complement

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// A relaxation is the smooth problem for one t. Each pair's constraint becomes c(x) − s = 0, with
// a new variable s, and each of its bounds b adds a constraint (xⱼ − b)s/t ≤ 1.
// The slack keeps an interior method's iterates on the right side of both factors.
type relaxation struct {
	nlp.Problem
	of       *program
	products []product
	t        float64
}

// A product is the constraint (x[variable] − bound)·x[slack]/t ≤ 1.
type product struct {
	variable, slack int
	bound           float64
}

func (q product) at(x []float64) float64 { return (x[q.variable] - q.bound) * x[q.slack] }

func newRelaxation(g *program) *relaxation {
	r := &relaxation{of: g, t: firstT}
	r.Maximize, r.ObjectiveScale = g.Maximize, g.ObjectiveScale
	r.Start, r.Lower, r.Upper = slices.Clone(g.Start), slices.Clone(g.Lower), slices.Clone(g.Upper)
	r.ConstraintLower, r.ConstraintUpper = slices.Clone(g.ConstraintLower), slices.Clone(g.ConstraintUpper)
	r.VariableScale, r.ConstraintScale = whole(g.VariableScale, g.n, 0), whole(g.ConstraintScale, g.m, 0)
	r.VariableNames, r.ConstraintNames = whole(g.VariableNames, g.n, ""), whole(g.ConstraintNames, g.m, "")

	for j, x := range r.Start {
		r.Start[j] = max(g.Lower[j], min(x, g.Upper[j]))
	}
	c := make([]float64, g.m)
	g.Constraints(c, r.Start)
	for k, q := range g.pairs {
		i, slack := q.row, g.n+k
		if c[i]-c[i] != 0 {
			c[i] = 0
		}
		r.Start = append(r.Start, max(g.ConstraintLower[i], min(c[i], g.ConstraintUpper[i])))
		r.Lower, r.Upper = append(r.Lower, g.ConstraintLower[i]), append(r.Upper, g.ConstraintUpper[i])
		r.ConstraintLower[i], r.ConstraintUpper[i] = 0, 0
		r.VariableScale, r.VariableNames = append(r.VariableScale, r.ConstraintScale[i]), append(r.VariableNames, g.rowName(i))
		for _, bound := range [...]float64{q.lower, q.upper} {
			if !math.IsInf(bound, 0) {
				r.products = append(r.products, product{q.variable, slack, bound})
				r.ConstraintLower, r.ConstraintUpper = append(r.ConstraintLower, math.Inf(-1)), append(r.ConstraintUpper, 1)
				r.ConstraintScale, r.ConstraintNames = append(r.ConstraintScale, 0), append(r.ConstraintNames, g.rowName(i))
			}
		}
	}
	r.t = max(firstT, r.largestProduct(r.Start))
	r.setFunctions()
	r.setMatrices()
	r.setProducts()
	if h := g.LiftedHessian(); h != nil {
		r.setLifted(h)
	}
	return r
}

func (g *program) rowName(i int) string {
	if i < len(g.ConstraintNames) && g.ConstraintNames[i] != "" {
		return g.ConstraintNames[i]
	}
	return fmt.Sprintf("c[%d]", i)
}

func (r *relaxation) largestProduct(x []float64) (largest float64) {
	for _, q := range r.products {
		largest = max(largest, q.at(x))
	}
	return largest
}

// tighten lowers t, and starts the next solve from the last one's solution, if it found one.
func (r *relaxation) tighten(last *nlp.Result) {
	r.t *= tightening
	if last.Status == nlp.Optimal || last.Status == nlp.Acceptable {
		r.Start = last.X
	}
}

func (r *relaxation) setFunctions() {
	g, n := r.of, r.of.n
	if g.Objective != nil {
		r.Objective = func(x []float64) float64 { return g.Objective(x[:n]) }
	}
	if g.Gradient != nil {
		r.Gradient = func(dst, x []float64) { g.Gradient(dst[:n], x[:n]) }
	}
	r.Constraints = func(c, x []float64) {
		g.Constraints(c[:g.m], x[:n])
		for k, q := range g.pairs {
			c[q.row] -= x[n+k]
		}
		for k, q := range r.products {
			c[g.m+k] = q.at(x) / r.t
		}
	}
}

// setMatrices extends the Jacobian and the Hessian. One that outgrows a pattern keeps its products.
func (r *relaxation) setMatrices() {
	g, n := r.of, r.of.n
	vars, constraints := r.Dims()
	if g.Jacobian != nil && g.JacobianPattern != nil {
		rows, cols := positions(g.JacobianPattern)
		own := len(rows)
		for k, q := range g.pairs {
			rows, cols = append(rows, q.row), append(cols, n+k)
		}
		for k, q := range r.products {
			rows, cols = append(rows, g.m+k, g.m+k), append(cols, q.variable, q.slack)
		}
		if pattern, slot, err := sparse.Compress(constraints, vars, rows, cols); err == nil {
			entries := make([]float64, 0, len(slot))
			r.JacobianPattern, r.Jacobian = pattern, func(values, x []float64) {
				entries = entries[:own]
				clear(entries)
				g.Jacobian(entries, x[:n])
				for range g.pairs {
					entries = append(entries, -1)
				}
				for _, q := range r.products {
					entries = append(entries, x[q.slack]/r.t, (x[q.variable]-q.bound)/r.t)
				}
				for k, v := range entries {
					values[slot[k]] = v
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
				g.Hessian(values[:own], x[:n], weight, y[:g.m])
				for k := range r.products {
					values[slot[own+k]] -= y[g.m+k] / r.t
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

func (r *relaxation) setProducts() {
	g, n, m := r.of, r.of.n, r.of.m
	if g.JacobianProduct != nil && g.JacobianTransProduct != nil {
		r.JacobianProduct = func(dst, x, v []float64) {
			g.JacobianProduct(dst[:m], x[:n], v[:n])
			for k, q := range g.pairs {
				dst[q.row] -= v[n+k]
			}
			for k, q := range r.products {
				dst[m+k] = (x[q.slack]*v[q.variable] + (x[q.variable]-q.bound)*v[q.slack]) / r.t
			}
		}
		r.JacobianTransProduct = func(dst, x, w []float64) {
			g.JacobianTransProduct(dst[:n], x[:n], w[:m])
			for k, q := range g.pairs {
				dst[n+k] = -w[q.row]
			}
			for k, q := range r.products {
				dst[q.variable] += w[m+k] * x[q.slack] / r.t
				dst[q.slack] += w[m+k] * (x[q.variable] - q.bound) / r.t
			}
		}
	}
	if g.HessianProduct != nil {
		r.HessianProduct = func(dst, x []float64, weight float64, y, v []float64) {
			g.HessianProduct(dst[:n], x[:n], weight, y[:m], v[:n])
			for k, q := range r.products {
				dst[q.variable] -= y[m+k] * v[q.slack] / r.t
				dst[q.slack] -= y[m+k] * v[q.variable] / r.t
			}
		}
	}
}

// project returns a result of the relaxation as one of the program, in which a pair's gap is a violation.
func (r *relaxation) project(wide *nlp.Result) *nlp.Result {
	const maxViolations = 5 // as [nlp.Result] promises
	g := r.of
	res := &nlp.Result{
		Status: wide.Status, Reason: wide.Reason, Method: wide.Method, Objective: wide.Objective,
		X: wide.X[:g.n], Z: wide.Z[:g.n], Y: wide.Y[:g.m], Constraints: slices.Clone(wide.Constraints[:g.m]),
		PrimalError: wide.PrimalError, DualError: wide.DualError,
	}
	paired := make([]bool, g.m)
	for k, q := range g.pairs {
		res.Constraints[q.row] += wide.X[g.n+k]
		gap := q.gap(res.X[q.variable], res.Constraints[q.row])
		paired[q.row], res.PrimalError = true, max(res.PrimalError, gap)
		if gap > stageTolerance {
			res.Violations = append(res.Violations, nlp.Violation{Index: q.row, Name: g.rowName(q.row), Amount: gap})
		}
	}
	for _, v := range wide.Violations {
		if v.Variable && v.Index < g.n || !v.Variable && v.Index < g.m && !paired[v.Index] {
			res.Violations = append(res.Violations, v)
		}
	}
	slices.SortStableFunc(res.Violations, func(a, b nlp.Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	res.Violations = res.Violations[:min(len(res.Violations), maxViolations)]
	return res
}
