package nlp

import (
	"context"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// A smoothOffer is a way to rewrite a problem, with the code of the callbacks that it was offered beside.
type smoothOffer struct {
	rewrite   func(*Problem) *Problem
	callbacks [6]uintptr
}

// SetSmoothForm offers a way to rewrite a problem that has kinks. A method that takes inequalities calls
// rewrite with the problem that it was given, and solves the one that it gets in its place, unless that is nil.
//
// The smooth problem has the same variables and constraints first, and further ones after them, which no result shows.
// It must have the same solutions, and at its start the same objective. The offer lapses once a callback is another function.
func (p *Problem) SetSmoothForm(rewrite func(*Problem) *Problem) {
	p.smooth = smoothOffer{rewrite, p.callbacks()}
}

func (p *Problem) callbacks() (code [6]uintptr) {
	for k, f := range [...]any{p.Objective, p.Gradient, p.Constraints, p.Jacobian, p.Hessian, p.HessianProduct} {
		code[k] = reflect.ValueOf(f).Pointer()
	}
	return code
}

// hidden holds a smooth form's values beyond the user's own, for a warm start.
type hidden struct{ x, y, z []float64 }

// smoothForm returns the problem that the method should solve in place of the valid p, or nil.
func (p *Problem) smoothForm(method Method) *Problem {
	if a := method.algorithm(); p.smooth.rewrite == nil || p.smooth.callbacks != p.callbacks() || a.equalitiesOnly || a.boundsOnly {
		return nil
	}
	q := p.smooth.rewrite(p)
	if q == nil {
		return nil
	}
	n, m := p.Dims()
	wideN, wideM := q.Dims()
	if wideN < n || wideM < m || !p.sameObjective(q) {
		return nil
	}
	q.ObjectiveScale, q.VariableScale, q.ConstraintScale = p.ObjectiveScale, padded(p.VariableScale, wideN), padded(p.ConstraintScale, wideM)
	q.VariableNames, q.ConstraintNames = padded(p.VariableNames, wideN), padded(p.ConstraintNames, wideM)

	// Without the multipliers of the further rows, those of the user's are no help.
	if h := p.hidden; len(h.x) == wideN-n && len(h.y) == wideM-m && len(p.StartY) == m && len(p.StartZ) == n {
		copy(q.Start[n:], h.x)
		q.StartY, q.StartZ, q.curvature = slices.Concat(p.StartY, h.y), slices.Concat(p.StartZ, h.z), p.curvature
	}
	return q
}

// sameObjective reports whether p and its smooth form q have the same objective at the start of q, unless one is undefined there.
func (p *Problem) sameObjective(q *Problem) bool {
	if p.Objective == nil || q.Objective == nil {
		return p.Objective == nil && q.Objective == nil
	}
	f, g := p.Objective(q.Start[:len(p.Start)]), q.Objective(q.Start)
	return !(math.Abs(f-g) > verdict.Verified*max(1, math.Abs(f)))
}

// padded returns v with zeros up to the length n, unless it is empty.
func padded[T any](v []T, n int) []T {
	if len(v) == 0 {
		return nil
	}
	return slices.Concat(v, make([]T, n-len(v)))
}

// solveSmooth solves the smooth form of the problem d, and returns the result in the terms of d.
func (s *Solver) solveSmooth(ctx context.Context, bin *recycle.Bin, d problem.Definition, smooth *Problem) (*Result, error) {
	began := time.Now()
	n, m := d.Dims()
	if progress := s.settings.Progress; progress != nil {
		defer func() { s.settings.Progress = progress }()
		s.settings.Progress = func(it Iteration) bool {
			it.X = it.X[:n]
			return progress(it)
		}
	}
	if !s.settings.Barrier.Monotone && (!smooth.Quadratic || slices.Contains(smooth.Linear, false)) {
		// Only μ rounds the tip of a cone. If it falls before the iterate is central, Newton's steps overshoot that tip.
		defer func() { s.settings.Barrier.Monotone = false }()
		s.settings.Barrier.Monotone = true
	}
	s.fitDerivatives(&d, s.backend(&d))
	source, err := problem.NewSource(d)
	if err != nil {
		return nil, malformed(err)
	}
	res, err := s.solveIn(ctx, bin, smooth)
	if err != nil {
		return nil, err
	}
	res.hidden = hidden{res.X[n:], res.Y[m:], res.Z[n:]}
	res.X, res.Y, res.Z, res.Constraints = res.X[:n:n], res.Y[:m:m], res.Z[:n:n], res.Constraints[:m:m]
	if res.FeasibleX != nil {
		res.FeasibleX = res.FeasibleX[:n:n]
	}
	if !math.IsNaN(res.Objective) {
		res.restate(source)
	}
	res.Elapsed = time.Since(began)
	return res, nil
}

// restate gives the result of a smooth form the values of the user's own functions. A further variable may lie beyond its kink where that costs nothing.
func (r *Result) restate(source *problem.Source) {
	r.Objective = source.Values(r.Constraints, r.X)
	p := problem.NewProgram(source)
	pt := p.ImportPoint(r.X)
	defined := p.Evaluate(pt)
	if defined {
		r.PrimalError = verdict.PlainPrimal(&p.Form, pt)
	}
	if r.Violations != nil {
		r.Violations = violations(source, r.Constraints)
	}
	switch {
	case r.Status == Infeasible:
		r.Reason = infeasibility(r.Violations, "the smooth form of the constraints cannot be met")
	case r.Status == Optimal:
		// The user's own derivatives give a sensitivity, if they show the point to be a solution. On a kink they do not.
		y, _ := p.ImportMultipliers(r.Y, nil)
		z := make([]float64, p.N)
		smooth := defined && p.Differentiate(pt) && pt.LagrangianGradient(z, y) && verdict.Plain(&p.Form, pt, y, z).Dual <= verdict.Verified
		r.solved.source, r.solved.onKink = source, !smooth
		r.solved.scales.Variable, r.solved.scales.Row = r.solved.scales.Variable[:p.N], r.solved.scales.Row[:p.M]
	}
}
