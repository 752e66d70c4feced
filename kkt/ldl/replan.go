package ldl

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/sparse"
)

// A regret decides when a plan that causes heavy delays is to be replaced: once they have cost as much
// as a new analysis would. That price doubles each time, so analyses that do not help stay a small share
// of the work. Costs are estimated from counts and never timed, which keeps results reproducible.
type regret struct {
	lost, price float64 // in nanoseconds
	used        bool    // the plan has served a factorization
	wrongAtOnce bool    // and its delays were heavy from the first: the values have not drifted, so the scaling is to blame
}

func newRegret(a *sparse.Symmetric) regret {
	return regret{price: 1e5 + 150*float64(a.NNZ()+a.SymmetricDim())}
}

const flopRate = 30 // in a nanosecond

func nanoseconds(c frontal.Counts) float64 {
	return c.Flops/flopRate + 10*float64(c.Entries) + 100*float64(c.Delayed)
}

func (r *regret) record(actual, predicted frontal.Counts) {
	excess := nanoseconds(actual) - 2*nanoseconds(predicted)
	if !r.used {
		r.used, r.wrongAtOnce = true, excess > 0
	}
	r.lost += max(0, excess)
}

// overwhelm records a factorization that was given up for its delays.
func (r *regret) overwhelm() {
	r.lost, r.wrongAtOnce = r.price, r.wrongAtOnce || !r.used
}

// tolerableDelays returns the order of a dense block of delayed pivots that costs more than starting again with a new plan.
func (f *Factorization) tolerableDelays() int {
	if f.settings.Permutation != nil {
		return math.MaxInt
	}
	return int(min(math.Cbrt(3*flopRate*4*(f.regret.price+nanoseconds(f.predicted))), math.MaxInt32))
}

// replan analyzes again, for the values of a, if the regret is due.
func (f *Factorization) replan(ctx context.Context, a *sparse.Symmetric) error {
	r := &f.regret
	if r.lost < r.price || f.settings.Permutation != nil {
		return nil
	}
	scaling := f.settings.Scaling
	if scaling == AutoScaling && r.wrongAtOnce {
		if scaling = Matching; f.matched != nil {
			scaling = Equilibration
		}
	}
	// If the new plan is too large, the old one may still fit.
	if err := f.analyze(ctx, a, scaling); err != nil && !errors.Is(err, ErrMemoryLimit) {
		return err
	}
	*r = regret{price: 2 * r.price}
	return nil
}
