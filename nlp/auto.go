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

// auto is the method [Auto]. It runs the barrier method, which is the fastest on most problems,
// and then attempts that each differ from it in a way that mends one kind of failure.
func (r *run) auto(ctx context.Context) error {
	var infeasible error
	first := plan{method: Barrier, patience: autoPatience}
	if r.program.M == 0 {
		first.patience = 0 // every step descends, so a slow solve is still getting somewhere
	}
	outcome := r.attempt(ctx, first)
	for _, next := range r.fallbacks() {
		if !r.mendable(outcome) {
			return outcome
		}
		if errors.Is(outcome, monitor.ErrInfeasible) {
			infeasible = outcome
		}
		if next.resume && infeasible != nil && r.monitor.BestErrors.Primal > monitor.Verified {
			continue
		}
		if later := r.attempt(ctx, next); !errors.Is(later, ErrUnsupported) && !errors.Is(later, kkt.ErrUnsupported) {
			outcome = later
		}
	}
	if infeasible != nil && r.mendable(outcome) && r.monitor.BestErrors.Primal > monitor.Verified {
		return infeasible
	}
	return outcome
}

func (r *run) fallbacks() []plan {
	// The penalty methods stay well defined where no multipliers exist.
	other := plan{method: Barrier, monotone: true, unscaled: true, patience: autoPatience}
	if PDAL.accepts(r.problem, r.program) == nil && r.program.M > 0 {
		other = plan{method: PDAL, patience: autoPatience}
	}
	return []plan{
		// Scales and multipliers that suit where the solve has got to, and not its start.
		{method: Barrier, resume: true, patience: autoPatience},
		// Another path from the start.
		other,
		// Another start, for one at which the violation is stationary or leads astray.
		{method: Barrier, monotone: true, shaken: true, patience: autoPatience},
		// A solve that is merely slow gets the iterations that remain.
		{method: Barrier, resume: true, monotone: true},
	}
}

// mendable reports whether another attempt could do better than one with this outcome.
func (r *run) mendable(outcome error) bool {
	if r.monitor.BestAttempt < 0 || r.program.N == 0 || r.monitor.BestErrors.Max() <= max(monitor.Verified, r.settings.Tolerance) {
		return false
	}
	return slices.ContainsFunc([]error{monitor.ErrStalled, monitor.ErrInfeasible, errUndefined, kkt.ErrInertia, kkt.ErrInvalid},
		func(target error) bool { return errors.Is(outcome, target) })
}
