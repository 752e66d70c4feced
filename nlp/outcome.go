package nlp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/nlp/internal/attempt"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/source"
)

// status returns what may be claimed after an attempt with this verdict.
func (r *run) status(verdict error) Status {
	switch best := r.Monitor.Best.Errors; {
	case errors.Is(verdict, monitor.ErrConverged):
		return Optimal
	case errors.Is(verdict, monitor.ErrUnbounded):
		return Unbounded
	case errors.Is(verdict, monitor.ErrIterations):
		return IterationLimit
	case errors.Is(verdict, context.DeadlineExceeded):
		return TimeLimit
	case errors.Is(verdict, context.Canceled), errors.Is(verdict, monitor.ErrStopped):
		return Interrupted
	case r.Monitor.Acceptable(best):
		return Acceptable
	case errors.Is(verdict, monitor.ErrInfeasible):
		return Infeasible
	}
	return Failed
}

// result returns the best point of the solve, or the one that is the evidence for its verdict.
func (r *run) result(verdict error) *Result {
	res := &Result{Status: r.status(verdict), Attempts: r.attempts, Iterations: r.Monitor.Iterations, curvature: r.Learnt}
	point, weight := &r.Monitor.Best, 1.0
	switch res.Status {
	case Optimal:
		res.SecondOrder, res.solved = r.SecondOrder, &solved{source: r.Source, scales: r.Program.Scales()}
	case Infeasible:
		point, weight = r.Infeasible, 0
	case Unbounded:
		point, res.FeasibleX = r.Monitor.Far, r.Monitor.Best.X
	}
	r.Program.Complete(point.Solution, weight)
	res.Objective, res.X, res.Constraints, res.Y, res.Z = point.F, point.X, point.C, point.Y, point.Z
	res.PrimalError, res.DualError = point.Errors.Plain.Primal, point.Errors.Plain.Dual
	res.Method = r.attempts[point.Attempt].Method
	if res.Status == Infeasible || !r.Monitor.Feasible(point.Errors) {
		res.Violations = violations(r.Source, point.C)
	}
	res.Reason = r.reason(res, verdict)
	if r.Source.Estimated() && (res.Status == Optimal || res.Status == Acceptable) {
		doubt := r.Source.Audit(res.X, res.Y, res.Z)
		if res.DualError += doubt; res.Status == Optimal && !(res.DualError <= max(monitor.Verified, r.settings.Tolerance)) {
			res.Status, res.SecondOrder = Acceptable, false
			res.Reason = fmt.Errorf("finite differences leave the dual error uncertain by %.1e; give exact derivatives to verify the point", doubt)
		}
	}
	res.Counts, res.Elapsed = r.counts(), time.Since(r.began)
	return res
}

func (r *run) reason(res *Result, verdict error) error {
	switch res.Status {
	case Optimal:
		return nil
	case Unbounded:
		return fmt.Errorf("%w: from a feasible point with the objective %.6g, x ran off along feasible points", verdict, r.Monitor.Best.F)
	case Infeasible:
		names, evidence := make([]string, len(res.Violations)), "the violation is at a local minimum"
		for k, v := range res.Violations {
			names[k] = fmt.Sprintf("%s by %.3g", v.Name, v.Amount)
		}
		if r.ProvedInfeasible() {
			evidence = "linear constraints contradict each other or the bounds"
		}
		return fmt.Errorf("%s; most violated: %s", evidence, strings.Join(names, ", "))
	}
	return verdict
}

// unstarted returns the result of a solve that has no evaluated point.
func (r *run) unstarted(status Status, why error, violations []Violation) *Result {
	if errors.Is(why, attempt.ErrUndefined) {
		why = attempt.ExplainUndefined(r.Source)
	}
	n, m := r.Source.Dims()
	return &Result{
		Status: status, Reason: why, Violations: violations,
		Objective: math.NaN(), PrimalError: math.Inf(1), DualError: math.Inf(1),
		X: slices.Clone(r.Source.Start), Z: make([]float64, n),
		Constraints: slices.Repeat([]float64{math.NaN()}, m), Y: make([]float64, m),
		Method: r.settings.Method, Attempts: r.attempts, Counts: r.counts(), Elapsed: time.Since(r.began),
	}
}

func (r *run) counts() Counts {
	c := r.Source.Counts()
	return Counts{
		Functions: c.Functions, Gradients: c.Gradients, Jacobians: c.Jacobians, Hessians: c.Hessians,
		JacobianProducts: c.JacobianProducts, HessianProducts: c.HessianProducts,
		Factorizations: r.Counter.Prepares, Solves: r.Counter.Solves, LinearIterations: r.Counter.Iterations,
	}
}

// crossedBounds returns the variables and constraints whose lower bound is above their upper one.
func crossedBounds(s *source.Source) []Violation {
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
func violations(s *source.Source, c []float64) []Violation {
	var violated []Violation
	for i, v := range c {
		if amount := math.Abs(v - min(max(v, s.ConstraintLower[i]), s.ConstraintUpper[i])); amount > 0 {
			violated = append(violated, Violation{Index: i, Amount: amount})
		}
	}
	violated = worst(s, violated)
	for len(violated) > 1 && violated[len(violated)-1].Amount < monitor.Verified*min(1, violated[0].Amount) {
		violated = violated[:len(violated)-1]
	}
	return violated
}

// worst returns the five largest violations, with their names.
func worst(s *source.Source, all []Violation) []Violation {
	slices.SortStableFunc(all, func(a, b Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	all = slices.Clone(all[:min(len(all), 5)])
	for k, v := range all {
		if all[k].Name = s.ConstraintName(v.Index); v.Variable {
			all[k].Name = s.VariableName(v.Index)
		}
	}
	return all
}
