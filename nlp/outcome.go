package nlp

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// result returns the best point of the solve, or the one that is the evidence for its verdict.
func (v *solve) result(end run.End) *Result {
	res := &Result{Status: Status(v.Status(end)), Iterations: v.Iterations, curvature: v.Learnt}
	source, point, weight := v.Program.Source, &v.Best, 1.0
	switch res.Status {
	case Optimal:
		res.SecondOrder, res.solved = v.SecondOrder, &solved{source: source, scales: v.Program.Scales(), plainError: point.Errors.Unexcused}
		if v.settings.KKT != nil {
			res.solved.backend = v.Counter.Backend
		}
	case Infeasible:
		point, weight = v.LeastViolated, 0
	case Unbounded:
		point, res.FeasibleX = v.Far, v.Best.X
	}
	v.Program.Complete(point.Solution, weight)
	res.Objective, res.X, res.Constraints, res.Y, res.Z = point.F, point.X, point.C, point.Y, point.Z
	res.PrimalError, res.DualError = point.Errors.Plain.Primal, point.Errors.Plain.Dual
	res.Method = v.plans[point.Attempt].method
	if res.Status == Infeasible || !v.Feasible(point.Errors) {
		res.Violations = violations(v.Program.Source, point.C)
	}
	if res.Status == Infeasible && res.Method == Homogeneous && v.Program.N+v.Program.M > run.HandWritten {
		res.Violations = weightiest(v.Program.Source, point.C, point.Y)
	}
	res.Reason = v.reason(res, end)
	if res.Status == Optimal && v.Blurred(point.Errors, point.F) {
		res.Status, res.SecondOrder, res.DualError = Acceptable, false, point.Errors.Unexcused
		res.Reason = fmt.Errorf("the rounding of x keeps the dual error at %.1e", res.DualError)
	}
	if v.Program.Source.Estimated() && (res.Status == Optimal || res.Status == Acceptable) {
		doubt := v.Program.Source.Audit(res.X, res.Y, res.Z)
		res.DualError += doubt
		if res.Status == Optimal && !(res.DualError <= max(verdict.Verified, v.settings.Tolerance)) {
			res.Status, res.SecondOrder = Acceptable, false
			res.Reason = fmt.Errorf("finite differences leave the dual error uncertain by %.1e; give exact derivatives to verify the point", doubt)
		}
	}
	v.account(res)
	return res
}

func (v *solve) reason(res *Result, end run.End) error {
	switch res.Status {
	case Optimal:
		return nil
	case Unbounded:
		return fmt.Errorf("%w: from a feasible point with the objective %.6g, x ran off along feasible points", end, v.Best.F)
	case Infeasible:
		evidence := "the violation is at a local minimum"
		if v.ProvedInfeasible() {
			evidence = "linear constraints contradict each other or the bounds"
		}
		return infeasibility(res.Violations, evidence)
	}
	return v.explain(end)
}

// infeasibility returns the reason of such a result.
func infeasibility(violations []Violation, evidence string) error {
	names := make([]string, len(violations))
	for k, violation := range violations {
		names[k] = fmt.Sprintf("%s by %.3g", violation.Name, violation.Amount)
	}
	return fmt.Errorf("%s; most violated: %s", evidence, strings.Join(names, ", "))
}

// explain returns an end as the reason of a result. That is its cause, which may be the context's own error, if it has one.
func (v *solve) explain(end run.End) error {
	if end.Cause != nil {
		return end.Cause
	}
	if end.Outcome == run.Undefined {
		if culprit := v.Program.Source.Undefined(); culprit != "" {
			return fmt.Errorf("%w: %s is not finite", end, culprit)
		}
	}
	return end
}

// unstarted returns the result of a solve that has no iterate. One that was cut short while it differentiated its start has the values there.
func (v *solve) unstarted(status Status, why error, violations []Violation) *Result {
	n, m := v.Program.Source.Dims()
	res := &Result{
		Status: status, Reason: why, Violations: violations,
		Objective: math.NaN(), PrimalError: math.Inf(1), DualError: math.Inf(1),
		X: slices.Clone(v.Program.Source.Start), Z: make([]float64, n),
		Constraints: slices.Repeat([]float64{math.NaN()}, m), Y: make([]float64, m),
		Method: v.settings.Method,
	}
	if source := v.Program.Source; source.Refused() {
		first := source.First()
		res.Objective, res.X, res.Constraints = first.F, first.X, first.C
	}
	v.account(res)
	return res
}

// account gives a result the history and the work of the solve.
func (v *solve) account(res *Result) {
	for k, attempt := range v.Attempts {
		res.Attempts = append(res.Attempts, Attempt{v.plans[k].method, Status(attempt.Status), attempt.Iterations})
	}
	if v.Program.Source.Refused() {
		res.Attempts[len(res.Attempts)-1].Status = res.Status
	}
	for _, restart := range v.Restarts {
		res.Restarts = append(res.Restarts, Restart{Remedy(restart.Remedy), restart.Iteration})
	}
	res.fitted = v.fitted()
	c := v.Program.Source.Counts()
	res.Elapsed = time.Since(v.began)
	res.Counts = Counts{
		Functions: c.Functions, Gradients: c.Gradients, Jacobians: c.Jacobians, Hessians: c.Hessians,
		JacobianProducts: c.JacobianProducts, HessianProducts: c.HessianProducts,
		Factorizations: v.Counter.Prepares, Solves: v.Counter.Solves, LinearIterations: v.Counter.Iterations,
	}
}

// crossedBounds returns the variables and constraints whose lower bound is above their upper one.
func crossedBounds(s *problem.Source) []Violation {
	var crossed []Violation
	for j, lower := range s.Lower {
		if lower > s.Upper[j] {
			crossed = append(crossed, Violation{Index: j, Variable: true, Amount: lower - s.Upper[j]})
		}
	}
	for i, lower := range s.ConstraintLower {
		if lower > s.ConstraintUpper[i] {
			crossed = append(crossed, Violation{Index: i, Amount: lower - s.ConstraintUpper[i]})
		}
	}
	return worst(s, crossed)
}

// violations returns the constraints that the values c violate most, without those that are a millionth of the worst.
func violations(s *problem.Source, c []float64) []Violation {
	var violated []Violation
	for i, v := range c {
		if amount := math.Abs(v - min(max(v, s.ConstraintLower[i]), s.ConstraintUpper[i])); amount > 0 {
			violated = append(violated, Violation{Index: i, Amount: amount})
		}
	}
	violated = worst(s, violated)
	for len(violated) > 1 && violated[len(violated)-1].Amount < verdict.Verified*min(1, violated[0].Amount) {
		violated = violated[:len(violated)-1]
	}
	return violated
}

// worst returns the five largest violations, with their names.
func worst(s *problem.Source, all []Violation) []Violation {
	slices.SortStableFunc(all, func(a, b Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	all = slices.Clone(all[:min(len(all), 5)])
	for k, v := range all {
		all[k].Name = s.ConstraintName(v.Index)
		if v.Variable {
			all[k].Name = s.VariableName(v.Index)
		}
	}
	return all
}
