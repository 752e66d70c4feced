package ldl

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/sparse"
)

// A replanner decides when heavy delays call for a remedy. It follows the break-even rule of the
// ski-rental problem, and acts once the delays have cost as much as a new analysis would.
// That price doubles each time, so remedies that do not help stay a small share of the work.
// Costs are estimated from counts and never timed, which keeps results reproducible.
type replanner struct {
	// These three are in nanoseconds.
	lost  float64 // is what delays have cost since the last remedy
	price float64 // is the cost at which the next remedy is due
	best  float64 // is the least time that any plan has promised

	used bool // says that the plan has served a factorization
	// wrongAtOnce says that the delays were heavy in the plan's first factorization.
	// The values had not drifted by then, so the scaling is to blame.
	wrongAtOnce bool
	rescaled    bool // says that the last remedy was a new scaling, and that delays have not been light since
}

const (
	// An analysis takes about analysisTime nanoseconds, and analysisTimePerEntry more for each row and entry.
	analysisTime, analysisTimePerEntry = 1e5, 150
	// Delays are heavy if they make a factorization take more than heavySlowdown times as long.
	heavySlowdown = 2
)

func newReplanner(a *sparse.Symmetric) replanner {
	size := float64(a.NNZ() + a.SymmetricDim())
	return replanner{price: analysisTime + analysisTimePerEntry*size, best: math.Inf(1)}
}

func (r *replanner) record(actual, predicted frontal.Counts) {
	heavy := actual.Nanoseconds() > heavySlowdown*predicted.Nanoseconds()
	if !r.used {
		r.used, r.wrongAtOnce = true, heavy
	}
	// A plan that was made for odd values can be costly without any delay.
	r.best = min(r.best, predicted.Nanoseconds())
	if actual.Nanoseconds() > heavySlowdown*r.best {
		r.lost += actual.Nanoseconds() - r.best
	} else {
		r.rescaled = false
	}
}

// recordAbandoned records a factorization that was given up for its delays.
func (r *replanner) recordAbandoned() {
	r.lost, r.wrongAtOnce = r.price, r.wrongAtOnce || !r.used
}

// tolerableWaste returns the nanoseconds that a remedy and a fresh start would take.
func (f *Factorization) tolerableWaste() float64 {
	if f.settings.Permutation != nil {
		return math.Inf(1)
	}
	return f.replanner.price + f.predicted.Nanoseconds()
}

// shouldRescale reports whether the next remedy is a matching's scaling under the same plan.
// When values drift, that is quicker than an analysis, and keeps a plan that was good.
func (f *Factorization) shouldRescale() bool {
	r := &f.replanner
	planIsGood := !r.wrongAtOnce && f.predicted.Nanoseconds() <= heavySlowdown*r.best
	return f.settings.Scaling == AutoScaling && planIsGood && !r.rescaled
}

// replan scales or analyzes again, for the values of a, if the delays have cost enough.
func (f *Factorization) replan(ctx context.Context, a *sparse.Symmetric) error {
	r := &f.replanner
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
	*r = replanner{price: 2 * r.price, best: r.best}
	return nil
}
