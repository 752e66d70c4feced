package ipopt

import (
	"cmp"

	"github.com/saddle/saddle/nlp"
)

// Ipopt's defaults for an [Acceptable].
const (
	AcceptableTolerance       = 1e-6
	acceptableIterations      = 15
	acceptableViolation       = 1e-2
	acceptableComplementarity = 1e-2
	acceptableDual            = 1e10
)

// AcceptableCode is the solve_result_num of a solve that [Acceptable.Met] passes.
const AcceptableCode = 1

// Limits returns Ipopt's defaults for constr_viol_tol, dual_inf_tol and compl_inf_tol.
func Limits() nlp.AbsoluteLimits {
	return nlp.AbsoluteLimits{Violation: 1e-4, Dual: 1, Complementarity: 1e-4}
}

// Acceptable is a second, looser level of tolerances. A solve that misses the first
// and meets this one has the [AcceptableCode], which clients count as a success.
type Acceptable struct {
	// Tolerance limits the primal and dual errors. Zero accepts nothing.
	Tolerance float64
	// Absolute holds the limits in the model's own units. A zero is Ipopt's default.
	Absolute nlp.AbsoluteLimits
	// ObjectiveChange limits the objective's change in one iteration, relative to its size or to 1. Zero is no limit.
	ObjectiveChange float64
	// Iterations is how many acceptable iterates in a row end a solve.
	// Zero is Ipopt's default, and a negative value is never.
	Iterations int
}

// Met reports whether a solve ended short of optimal, and at an acceptable point.
func (a Acceptable) Met(p *nlp.Problem, r *nlp.Result) bool {
	if r.Status != nlp.Acceptable || !a.within(r.PrimalError, r.DualError) {
		return false
	}
	e := measure(p, r)
	return a.feasible(max(e.constraints, e.bounds)) && e.dual <= cmp.Or(a.Absolute.Dual, acceptableDual) &&
		e.complementarity <= cmp.Or(a.Absolute.Complementarity, acceptableComplementarity)
}

func (a Acceptable) within(primal, dual float64) bool {
	return a.Tolerance > 0 && max(primal, dual) <= a.Tolerance
}

func (a Acceptable) feasible(violation float64) bool {
	return violation <= cmp.Or(a.Absolute.Violation, acceptableViolation)
}

// Rule returns the stopping rule that ends a solve which has been acceptable for long enough.
func (a Acceptable) Rule() nlp.AcceptableLimits {
	if a.Tolerance <= 0 || a.Iterations < 0 {
		return nlp.AcceptableLimits{}
	}
	return nlp.AcceptableLimits{
		Tolerance:       a.Tolerance,
		Violation:       cmp.Or(a.Absolute.Violation, acceptableViolation),
		ObjectiveChange: a.ObjectiveChange,
		Iterations:      cmp.Or(a.Iterations, acceptableIterations),
	}
}
