package ldl

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/sparse"
)

// A regret decides when heavy delays call for a remedy: once they have cost as much as a new analysis would.
// That price doubles each time, so remedies that do not help stay a small share of the work.
// Costs are estimated from counts and never timed, which keeps results reproducible.
type regret struct {
	lost, price float64 // in nanoseconds
	best        float64 // the least that any plan has promised
	used        bool    // the plan has served a factorization
	wrongAtOnce bool    // and its delays were heavy from the first: the values have not drifted, so the scaling is to blame
	rescaled    bool    // the last remedy was a new scaling, and delays have not been light since
}

func newRegret(a *sparse.Symmetric) regret {
	return regret{price: 1e5 + 150*float64(a.NNZ()+a.SymmetricDim()), best: math.Inf(1)}
}

func (r *regret) record(actual, predicted frontal.Counts) {
	heavy := actual.Nanoseconds() > 2*predicted.Nanoseconds()
	if !r.used {
		r.used, r.wrongAtOnce = true, heavy
	}
	// A plan that was made for odd values can be costly without any delay.
	r.best = min(r.best, predicted.Nanoseconds())
	if actual.Nanoseconds() > 2*r.best {
		r.lost += actual.Nanoseconds() - r.best
	} else {
		r.rescaled = false
	}
}

// overwhelm records a factorization that was given up for its delays.
func (r *regret) overwhelm() {
	r.lost, r.wrongAtOnce = r.price, r.wrongAtOnce || !r.used
}

// tolerableWaste returns the nanoseconds that a remedy and a fresh start would take.
func (f *Factorization) tolerableWaste() float64 {
	if f.settings.Permutation != nil {
		return math.Inf(1)
	}
	return f.regret.price + f.predicted.Nanoseconds()
}

// shouldRescale reports whether the next remedy is a matching's scaling under the same plan.
// When values drift, that is quicker than an analysis, and keeps a plan that was good.
func (f *Factorization) shouldRescale() bool {
	r := &f.regret
	return f.settings.Scaling == AutoScaling && !r.rescaled && !r.wrongAtOnce && f.predicted.Nanoseconds() <= 2*r.best
}

// replan scales or analyzes again, for the values of a, if the regret is due.
func (f *Factorization) replan(ctx context.Context, a *sparse.Symmetric) error {
	r := &f.regret
	if r.lost < r.price || f.settings.Permutation != nil {
		return nil
	}
	if f.shouldRescale() {
		matched, err := matchingScale(ctx, a)
		if err == nil {
			f.matched, r.rescaled, r.lost, r.price = matched, true, 0, 2*r.price
		}
		return err
	}
	scaling := f.settings.Scaling
	if scaling == AutoScaling && r.wrongAtOnce {
		scaling = Matching
		if f.matched != nil {
			scaling = Equilibration
		}
	}
	// If the new plan is too large, the old one may still fit.
	if err := f.analyze(ctx, a, scaling); err != nil && !errors.Is(err, ErrMemoryLimit) {
		return err
	}
	*r = regret{price: 2 * r.price, best: r.best}
	return nil
}
