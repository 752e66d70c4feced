package nlp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/nlp/internal/monitor"
)

// status returns what may be claimed of the best point, after an attempt with this outcome.
func (r *run) status(outcome error) Status {
	best, tolerance := r.monitor.BestErrors, r.settings.Tolerance
	switch {
	case errors.Is(outcome, monitor.ErrUnbounded):
		return Unbounded
	case errors.Is(outcome, monitor.ErrIterations):
		return IterationLimit
	case errors.Is(outcome, context.DeadlineExceeded):
		return TimeLimit
	case errors.Is(outcome, context.Canceled), errors.Is(outcome, monitor.ErrStopped):
		return Interrupted
	case best.Max() <= min(monitor.Verified, 100*tolerance):
		return Optimal
	case best.Max() <= max(monitor.Verified, tolerance):
		return Acceptable
	case errors.Is(outcome, monitor.ErrInfeasible) && best.Primal > monitor.Verified:
		return Infeasible
	}
	return Failed
}

// result returns the best point of the solve.
func (r *run) result(outcome error) *Result {
	best := r.monitor.Best
	r.program.Complete(best)
	res := &Result{
		Status: r.status(outcome), Objective: best.F, X: best.X, Constraints: best.C, Y: best.Y, Z: best.Z,
		PrimalError: r.monitor.BestErrors.Primal, DualError: r.monitor.BestErrors.Dual,
		Method: r.attempts[r.monitor.BestAttempt].Method, Attempts: r.attempts,
		Iterations: r.monitor.Iterations, Counts: r.counts(), run: r, curvature: r.curvature,
	}
	if res.PrimalError > monitor.Verified {
		res.Violations = r.problem.violations(&r.source, best.C)
	}
	res.Reason = reason(res, outcome)
	if d := r.problem.estimated; d != nil {
		d.amend(res)
	}
	res.Elapsed = time.Since(r.began)
	return res
}

func reason(res *Result, outcome error) error {
	switch {
	case res.Status == Optimal:
		return nil
	case res.Status == Acceptable && errors.Is(outcome, monitor.ErrConverged):
		return errors.New("the tolerance was met, and is looser than 1e-6")
	case res.Status == Infeasible:
		names := make([]string, len(res.Violations))
		for k, v := range res.Violations {
			names[k] = fmt.Sprintf("%s by %.3g", v.Name, v.Amount)
		}
		return fmt.Errorf("the violation is stationary; most violated: %s", strings.Join(names, ", "))
	case errors.Is(outcome, monitor.ErrInfeasible):
		return fmt.Errorf("%w, although a feasible point was seen", outcome)
	}
	return outcome
}

// unstarted returns the result of a solve that has no evaluated point.
func (r *run) unstarted(status Status, why error, violations []Violation) *Result {
	if errors.Is(why, errUndefined) {
		why = r.problem.explainUndefined(&r.source, why)
	}
	n, m := r.problem.Dims()
	res := &Result{
		Status: status, Reason: why, Violations: violations,
		Objective: math.NaN(), PrimalError: math.Inf(1), DualError: math.Inf(1),
		X: slices.Clone(r.problem.Start), Z: make([]float64, n),
		Constraints: slices.Repeat([]float64{math.NaN()}, m), Y: make([]float64, m),
		Method: r.settings.Method, Attempts: r.attempts, Elapsed: time.Since(r.began),
	}
	if r.program != nil {
		res.Counts = r.counts()
	}
	return res
}

func (r *run) counts() Counts {
	c := r.program.Counts
	return Counts{
		Functions: c.Functions, Gradients: c.Gradients, Jacobians: c.Jacobians, Hessians: c.Hessians,
		JacobianProducts: c.JacobianProducts, HessianProducts: c.HessianProducts,
		Factorizations: r.counter.Prepares, Solves: r.counter.Solves, LinearIterations: r.counter.Iterations,
	}
}
