package nlp

import (
	"context"
	"errors"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/attempt"
	"github.com/saddle/saddle/nlp/internal/monitor"
)

// autoPatience is the number of iterations that an attempt of [Auto], other than its last, may
// take without halving its error.
const autoPatience = 500

// largestActiveSet is the order up to which [Trust] is a useful fallback. Far from a solution,
// its QPs change their active sets by the hundred, and on larger problems each takes seconds.
const largestActiveSet = 1000

// auto is the method [Auto]. It runs the plans in order, until one ends in a way that no other could mend.
func (r *run) auto(ctx context.Context) (verdict error) {
	for k, plan := range r.plans() {
		if plan.resume && r.seemsInfeasible() {
			break
		}
		next := r.attempt(ctx, plan)
		if k > 0 && (errors.Is(next, ErrUnsupported) || errors.Is(next, kkt.ErrUnsupported)) {
			continue
		}
		if verdict = next; !r.mendable(verdict) {
			return verdict
		}
	}
	if r.seemsInfeasible() {
		return monitor.ErrInfeasible
	}
	return verdict
}

// plans returns the method that is fastest on problems like this one, then one that takes
// another path from the start, and last a patient one that goes on from the best point.
func (r *run) plans() []plan {
	p, kind := r.Program, r.settings.Hessian
	exact := r.exactHessian()
	direct := r.Counter.Factorizes()
	equalities := p.M > 0 && PDAL.accepts(p) == nil

	first, second := plan{method: Barrier}, plan{method: Barrier}
	switch {
	case direct && !exact && kind != LSR1 && p.N+p.M <= 2*largestDenseBFGS:
		// Without second derivatives, SQP needs half the barrier method's evaluations, and small QPs are cheap.
		// It starts inside the bounds, since a corner is often a stationary point and no minimum.
		first = plan{method: NPSQP, inside: true}
	case equalities && !direct:
		first.method = RegSQP // it is made for inexact solves
	case equalities:
		second.method = PDAL // it stays well defined where no multipliers exist
	case direct && (p.M == 0 || p.N+p.M <= largestActiveSet):
		// An active-set method needs no interior. Without constraints every step
		// has descended, and there is no reason to go back to the start.
		second = plan{method: Trust, resume: p.M == 0}
	default:
		second.monotone = true
	}
	first.patience, second.patience = autoPatience, autoPatience
	if p.M == 0 && !exact && (kind == AutoHessian || kind == LBFGS) && r.settings.KKT == nil {
		// Unless the user wants a back end at work, no KKT system is needed. Only on a small
		// problem can the next method, with its dense matrix, do better than more patience would.
		first, second = plan{method: ProjectedLBFGS, inside: true}, plan{method: Barrier, patience: autoPatience}
		if p.N <= largestDenseBFGS {
			first.patience = autoPatience
		}
	}
	return []plan{first, second, {method: Barrier, resume: true, monotone: true}}
}

// seemsInfeasible reports whether an attempt found a minimum of the violation, and none saw a feasible point.
func (r *run) seemsInfeasible() bool {
	return r.Infeasible != nil && !r.Monitor.Feasible(r.Monitor.Best.Errors)
}

// mendable reports whether another attempt could do better than one with this verdict.
func (r *run) mendable(verdict error) bool {
	best := r.Monitor.Best
	if best.Attempt < 0 || r.Program.N == 0 || r.Monitor.Acceptable(best.Errors) && best.Errors.Plain.Max() <= monitor.Verified || r.seemsInfeasible() && r.ProvedInfeasible() {
		return false
	}
	return attempt.Failure(verdict)
}
