package qp_test

// The oracles verify a result from the problem's data alone. Each returns what is wrong with it.

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

const tolerance = 1e-8

func report(t *testing.T, name string, err error) {
	t.Helper()
	if err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func checkStationary(t *testing.T, p *qp.Problem, r *qp.Result) {
	t.Helper()
	if err := refuteStationary(p, r); err != nil {
		t.Fatal(err)
	}
}

func wrongStatus(r *qp.Result) error {
	return fmt.Errorf("status %v after %d iterations, with errors %g and %g", r.Status, r.Iterations, r.PrimalError, r.DualError)
}

func at(v []float64, i int, absent float64) float64 {
	if v == nil || math.Abs(v[i]) >= 1e19 {
		return absent
	}
	return v[i]
}

// products returns Ax and Aᵀy, each with the sums of the magnitudes of its terms. Either vector may be nil.
func products(p *qp.Problem, x, y []float64) (ax, axTerms, aty, atyTerms []float64) {
	n, m := p.Dims()
	ax, axTerms, aty, atyTerms = make([]float64, m), make([]float64, m), make([]float64, n), make([]float64, n)
	for i := range m {
		cols, values := p.A.Row(i)
		for t, j := range cols {
			if x != nil {
				ax[i], axTerms[i] = ax[i]+values[t]*x[j], axTerms[i]+math.Abs(values[t]*x[j])
			}
			if y != nil {
				aty[j], atyTerms[j] = aty[j]+values[t]*y[i], atyTerms[j]+math.Abs(values[t]*y[i])
			}
		}
	}
	return ax, axTerms, aty, atyTerms
}

func hessianTimes(p *qp.Problem, x []float64) []float64 {
	hx := make([]float64, len(x))
	if p.H != nil {
		p.H.MulVecTo(hx, x)
	}
	floats.AddScaled(hx, p.Shift, x)
	return hx
}

// refuteStationary judges each variable by its own forces, so it suits a problem whose units are near 1.
func refuteStationary(p *qp.Problem, r *qp.Result) error {
	if r.Status != qp.Optimal {
		return wrongStatus(r)
	}
	gradient := hessianTimes(p, r.X)
	floats.Add(gradient, p.G)
	c, _, pull, forces := products(p, r.X, r.Y)
	for j, x := range r.X {
		scale := max(1, min(math.Abs(gradient[j])+forces[j], floats.Norm(gradient, inf)))
		if residual := gradient[j] - pull[j] - r.Z[j]; !(math.Abs(residual) <= tolerance*scale) {
			return fmt.Errorf("stationarity misses by %g in variable %d", residual, j)
		}
		if !agrees(r.BoundActivity[j], x, r.Z[j], at(p.Lower, j, -inf), at(p.Upper, j, inf), inf, 0) {
			return fmt.Errorf("variable %d is %v with value %g and multiplier %g", j, r.BoundActivity[j], x, r.Z[j])
		}
	}
	for i, v := range c {
		lower, upper := at(p.ConstraintLower, i, -inf), at(p.ConstraintUpper, i, inf)
		if !agrees(r.ConstraintActivity[i], v, r.Y[i], lower, upper, at(p.Penalty, i, inf), tolerance*max(1, math.Abs(v))) {
			return fmt.Errorf("row %d is %v with value %g in [%g, %g] and multiplier %g", i, r.ConstraintActivity[i], v, lower, upper, r.Y[i])
		}
	}
	return nil
}

// refuteAsNonlinear puts a solution without elastic rows to the test that the methods of nlp must pass.
func refuteAsNonlinear(p *qp.Problem, r *qp.Result) error {
	n, m := p.Dims()
	form := &problem.Form{
		N: n, M: m, Lower: p.Lower, Upper: p.Upper, RowLower: p.ConstraintLower, RowUpper: p.ConstraintUpper,
		ObjectiveScale: 1, VariableScale: slices.Repeat([]float64{1}, n), RowScale: slices.Repeat([]float64{1}, m), RowShift: make([]float64, m),
	}
	pt := &problem.Point{X: r.X, F: r.Objective, G: hessianTimes(p, r.X), J: p.A}
	pt.C, _, _, _ = products(p, r.X, nil)
	floats.Add(pt.G, p.G)
	z, stiffness := make([]float64, n), make([]float64, n)
	pt.LagrangianGradient(z, r.Y)
	problem.SymmetricTerms(stiffness, p.H.(*sparse.Symmetric), r.X)
	var test verdict.Test
	test.Reset(form, make([]float64, form.N))
	test.Observe(&problem.Point{X: r.X})
	probe := &problem.Point{X: make([]float64, n), J: p.A}
	vector.Scatter(probe.X, 0)
	for j, length := range test.Lengths(r.X) {
		probe.X[j] = r.X[j] + problem.ProbeDistance*length*probe.X[j]
	}
	probe.G = hessianTimes(p, probe.X)
	floats.Add(probe.G, p.G)
	test.Fit(pt, r.Y, z, verdict.Evidence{Stiffness: stiffness, Probe: probe})
	test.Excuse(stiffness, nil)
	if primal, dual := test.Primal(pt), test.Dual(pt, r.Y, z, verdict.Whole); !(max(primal, dual) <= 1e-6) {
		return fmt.Errorf("as a nonlinear program, it has the errors %g and %g", primal, dual)
	}
	return nil
}

func agrees(a qp.Activity, v, y, lower, upper, penalty, slack float64) bool {
	switch a {
	case qp.Inactive:
		return y == 0 && lower-slack <= v && v <= upper+slack
	case qp.AtLower:
		return 0 <= y && y <= penalty && math.Abs(v-lower) <= slack
	case qp.AtUpper:
		return -penalty <= y && y <= 0 && math.Abs(v-upper) <= slack
	case qp.Equality:
		return lower == upper && math.Abs(y) <= penalty && math.Abs(v-lower) <= slack
	case qp.Below:
		return y == penalty && v <= lower+slack
	}
	return a == qp.Above && y == -penalty && v >= upper-slack
}

// refuteMinimizer looks for negative curvature on the null space of all the constraints that touch the point.
func refuteMinimizer(p *qp.Problem, r *qp.Result) error {
	n, m := p.Dims()
	normals, h := mat.NewDense(n+m, n, nil), mat.NewDense(n, n, nil)
	touches := func(v, lower, upper float64) bool { return min(v-lower, upper-v) <= tolerance }
	for j, x := range r.X {
		e := make([]float64, n)
		e[j] = 1
		h.SetRow(j, hessianTimes(p, e))
		if touches(x, at(p.Lower, j, -inf), at(p.Upper, j, inf)) {
			normals.SetRow(j, e)
		}
	}
	for i, v := range r.Constraints {
		if touches(v, at(p.ConstraintLower, i, -inf), at(p.ConstraintUpper, i, inf)) {
			normals.SetRow(n+i, mat.Row(nil, i, p.A))
		}
	}
	var svd mat.SVD
	var v, reduced mat.Dense
	svd.Factorize(normals, mat.SVDFullV)
	svd.VTo(&v)
	if rank := svd.Rank(1e-10); rank < n {
		z := v.Slice(0, n, rank, n)
		reduced.Product(z.T(), h, z)
		var eigen mat.EigenSym
		eigen.Factorize(mat.NewSymDense(n-rank, reduced.RawMatrix().Data), false)
		if least := eigen.Values(nil)[0]; least < -tolerance {
			return fmt.Errorf("the reduced Hessian has the eigenvalue %g", least)
		}
	}
	return nil
}

// facing returns the bound that a weight's sign points at.
func facing(weight float64, lower, upper []float64, i int) float64 {
	if weight > 0 {
		return at(lower, i, -inf)
	}
	return at(upper, i, inf)
}

func refuteInfeasible(p *qp.Problem, r *qp.Result) error {
	if r.Status != qp.Infeasible {
		return wrongStatus(r)
	}
	sum := 0.0
	for i, y := range r.Farkas {
		if y != 0 {
			sum += y * facing(y, p.ConstraintLower, p.ConstraintUpper, i)
		}
	}
	_, _, aty, terms := products(p, nil, r.Farkas)
	for j, v := range aty {
		if math.Abs(v) > 1e-9*terms[j] {
			sum -= v * facing(-v, p.Lower, p.Upper, j)
		}
	}
	if !(sum > 0) {
		return fmt.Errorf("the Farkas sum is %g", sum)
	}
	return nil
}

func refuteUnbounded(p *qp.Problem, r *qp.Result) error {
	if r.Status != qp.Unbounded {
		return wrongStatus(r)
	}
	hd := hessianTimes(p, r.Ray)
	slope, bend := floats.Dot(p.G, r.Ray)+floats.Dot(r.X, hd), floats.Dot(r.Ray, hd)
	for j, d := range r.Ray {
		if d != 0 && !math.IsInf(facing(-d, p.Lower, p.Upper, j), 0) || r.X[j] < at(p.Lower, j, -inf) || r.X[j] > at(p.Upper, j, inf) {
			return fmt.Errorf("the ray leaves the bounds of variable %d", j)
		}
	}
	c, _, _, _ := products(p, r.X, nil)
	moves, terms, _, _ := products(p, r.Ray, nil)
	for i, d := range moves {
		blocked := math.Abs(d) > 1e-9*terms[i] && !math.IsInf(facing(-d, p.ConstraintLower, p.ConstraintUpper, i), 0)
		violation := max(at(p.ConstraintLower, i, -inf)-c[i], c[i]-at(p.ConstraintUpper, i, inf))
		if penalty := at(p.Penalty, i, inf); penalty == inf && (blocked || violation > tolerance*max(1, math.Abs(c[i]))) {
			return fmt.Errorf("the ray violates row %d", i)
		} else if blocked {
			slope += penalty * math.Abs(d)
		}
	}
	if !(bend < 0 || slope < 0 && bend <= 1e-12*floats.Dot(r.Ray, r.Ray)) {
		return errors.New("the objective does not fall along the ray")
	}
	return nil
}
