package nlp

import (
	"context"
	"errors"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/monitor"
)

// autoPatience is the number of iterations that an attempt of [Auto], other than its last, may
// take without halving its error.
const autoPatience = 500

// auto is the method [Auto]. It runs the plans in order, until one ends in a way that no other could mend.
func (r *run) auto(ctx context.Context) error {
	var outcome error
	infeasible := false // so an attempt found, and none has seen a feasible point
	for k, plan := range r.plans() {
		if plan.resume && infeasible {
			continue
		}
		next := r.attempt(ctx, plan)
		if k > 0 && (errors.Is(next, ErrUnsupported) || errors.Is(next, kkt.ErrUnsupported)) {
			continue
		}
		if outcome = next; !r.mendable(outcome) {
			return outcome
		}
		infeasible = (infeasible || errors.Is(outcome, monitor.ErrInfeasible)) && r.monitor.BestErrors.Primal > monitor.Verified
	}
	if infeasible {
		return monitor.ErrInfeasible
	}
	return outcome
}

// plans starts with the method that is fastest on problems like this one. Each later plan
// differs from those before it in a way that mends one kind of failure.
func (r *run) plans() []plan {
	p, kind := r.program, r.settings.Hessian
	exact := kind == Exact || kind == AutoHessian && p.HasHessian()
	direct := !r.counter.MatrixFree() && r.counter.ReportsInertia()
	equalities := p.M > 0 && PDAL.accepts(r.problem, p) == nil

	plans := make([]plan, 0, 7)
	add := func(wanted bool, next plan) {
		if next.patience = autoPatience; wanted {
			plans = append(plans, next)
		}
	}
	// Without second derivatives, SQP needs half the barrier method's evaluations, and small QPs are cheap.
	// It starts inside the bounds, since a corner is often a stationary point and no minimum.
	add(direct && !exact && kind != LSR1 && p.N+p.M <= 2*largestDenseBFGS, plan{method: NPSQP, inside: true})
	// RegSQP is made for inexact solves.
	add(!direct && equalities, plan{method: RegSQP})
	add(true, plan{method: Barrier})
	// Scales and multipliers that suit where the solve has got to, and not its start.
	add(p.M > 0, plan{method: Barrier, resume: true})
	// The penalty methods stay well defined where no multipliers exist.
	add(equalities, plan{method: PDAL})
	// An active-set method needs no interior, and takes another path. Without constraints
	// every step has descended, and there is no reason to go back to the start.
	add(direct, plan{method: Trust, resume: p.M == 0})
	// Another start, for one at which the violation is stationary or leads astray.
	add(p.M > 0, plan{method: Barrier, monotone: true, shaken: true})
	// A solve that is merely slow gets the iterations that remain.
	return append(plans, plan{method: Barrier, resume: true, monotone: true})
}

// mendable reports whether another attempt could do better than one with this outcome.
func (r *run) mendable(outcome error) bool {
	if r.monitor.BestAttempt < 0 || r.program.N == 0 || r.monitor.BestErrors.Max() <= max(monitor.Verified, r.settings.Tolerance) {
		return false
	}
	return slices.ContainsFunc([]error{monitor.ErrStalled, monitor.ErrInfeasible, errUndefined, kkt.ErrInertia, kkt.ErrInvalid},
		func(target error) bool { return errors.Is(outcome, target) })
}
