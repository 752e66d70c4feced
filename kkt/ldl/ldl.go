package ldl

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/sparse"
)

// A Factorization is the analysis of one pattern, and the factors of the last matrix given.
// It keeps its own copy of that matrix's values.
type Factorization struct {
	settings  Settings
	matrix    scaled
	matched   []float64 // the scaling that equilibration starts from, or nil
	ordering  Ordering
	factors   *frontal.Factors
	replanner replanner
	suspects  []suspect
	lostError float64 // the relative error from which a pivot is zero
	confirmed confirmation
	threshold float64 // that the factors obey, which may be stricter than the setting

	predicted, counts frontal.Counts
	inertia           Inertia
	factorized        bool

	workspaces workspaces
	twin       twin
}

// Inertia counts a matrix's eigenvalues by sign.
type Inertia struct{ Positive, Negative, Zero int }

func (i Inertia) String() string {
	return fmt.Sprintf("%d positive, %d negative, %d zero", i.Positive, i.Negative, i.Zero)
}

// Stats describe the last factorization. Before the first, they describe one without delays.
type Stats struct {
	FactorNNZ    int64   // entries of L and D, with the zeros stored in merged fronts
	PredictedNNZ int64   // the same, had no pivot been delayed
	Flops        float64 // operations that computed them
	Delayed      int     // pivots passed on to a later front, each as often as it was
	Fronts       int
	LargestFront int   // its order
	Bytes        int64 // memory held, but for the solves' workspace

	Ordering Ordering // the one chosen; AutoOrdering for a given permutation
	Scaling  Scaling  // the one in use
}

// Factorize analyzes and factorizes a. A singular matrix is no error: see [Factorization.Inertia].
func Factorize(a *sparse.Symmetric, s *Settings) (*Factorization, error) {
	f, err := Analyze(context.Background(), a, s)
	if err != nil {
		return nil, err
	}
	if err := f.Factorize(context.Background(), a); err != nil {
		return nil, err
	}
	return f, nil
}

// Factorize computes the factors of a, which must have the pattern that was
// analyzed. After an error there are no factors until a later call succeeds.
//
// If the values have changed so much that delays have become costly, it scales or analyzes again by itself.
func (f *Factorization) Factorize(ctx context.Context, a *sparse.Symmetric) error {
	f.lostError = lostDigits
	return f.factorize(ctx, a, math.MaxInt, true)
}

// FactorizeAtMost is [Factorization.Factorize] for a matrix that is of use only with at most that many
// negative eigenvalues. It returns [ErrTooManyNegative] for any other, and stops as soon as it knows.
//
// It serves a caller who will regularize a singular matrix, and so spends little on one. Unless the matrix is small,
// it does not factorize again to confirm zero pivots, and a regular matrix that is badly scaled or ill-conditioned may show some.
func (f *Factorization) FactorizeAtMost(ctx context.Context, a *sparse.Symmetric, negatives int) error {
	f.lostError = lostSign
	return f.factorize(ctx, a, negatives, a != nil && a.Pattern() != nil && a.NNZ() <= quickToConfirm)
}

func (f *Factorization) factorize(ctx context.Context, a *sparse.Symmetric, negatives int, confirm bool) error {
	f.factorized, f.inertia, f.twin.stable = false, Inertia{}, nil
	if a == nil || f.factors == nil || !a.Pattern().Equal(f.matrix.Pattern()) {
		return ErrPattern
	}
	limits := frontal.Limits{Threshold: f.settings.Threshold, Negatives: negatives, Waste: f.tolerableWaste()}
	err := f.attempt(ctx, a, limits)
	for errors.Is(err, frontal.ErrDelays) {
		f.replanner.recordAbandoned()
		if !f.shouldRescale() {
			limits.Waste = math.Inf(1) // nothing is left to try after a new analysis
		}
		err = f.attempt(ctx, a, limits)
	}
	if err == nil && f.inertia.Zero > 0 && confirm {
		err = f.confirmZeros(ctx, a, negatives)
	}
	if err != nil {
		f.inertia = Inertia{}
		return f.explain(err)
	}
	f.factorized = true
	return nil
}

// attempt factorizes under the plan and the scaling that the settings and the delays so far call for.
func (f *Factorization) attempt(ctx context.Context, a *sparse.Symmetric, limits frontal.Limits) (err error) {
	if err := f.replan(ctx, a); err != nil {
		return err
	}
	if f.settings.Scaling == Matching {
		f.matched, err = matchingScale(ctx, a)
		if err != nil {
			return err
		}
	}
	if err := f.compute(ctx, a, f.matched, limits); err != nil {
		return err
	}
	f.replanner.record(f.counts, f.predicted)
	return nil
}

// compute factorizes a once, equilibrated from the given scaling unless that is nil, and sets the inertia.
func (f *Factorization) compute(ctx context.Context, a *sparse.Symmetric, matched []float64, limits frontal.Limits) error {
	if err := f.matrix.set(a, f.settings.Scaling, matched); err != nil {
		return err
	}
	f.workspaces.forgetNorms()
	limits.Suspicious = suspiciousSize(limits.Threshold)
	counts, err := f.factors.Compute(ctx, f.matrix.Symmetric, limits)
	if err != nil {
		return err
	}
	f.counts, f.threshold = counts, limits.Threshold
	f.inertia, err = f.countSigns(limits.Suspicious)
	if err != nil {
		return err
	}
	if f.inertia.Negative > limits.Negatives {
		return dense.ErrNegative
	}
	return nil
}

func (f *Factorization) size() int { return len(f.matrix.scale) }

// explain turns an error of the numerical phase into this package's.
func (f *Factorization) explain(err error) error {
	switch {
	case errors.Is(err, dense.ErrNegative):
		return ErrTooManyNegative
	case errors.Is(err, frontal.ErrMemory):
		return fmt.Errorf("%w: the factors need more than %d bytes; raise the limit, or lower the threshold to delay fewer pivots",
			ErrMemoryLimit, f.settings.MemoryLimit)
	case errors.Is(err, frontal.ErrOverflow):
		return fmt.Errorf("%w in the factors at threshold %g", ErrOverflow, f.settings.Threshold)
	}
	return err
}

// Inertia returns the inertia of the matrix, or zeros if there are no factors. A pivot counts
// as zero if rounding has left it fewer than two correct digits, which takes a condition number well above 1e11.
func (f *Factorization) Inertia() Inertia { return f.inertia }

// Threshold returns the pivot threshold.
func (f *Factorization) Threshold() float64 { return f.settings.Threshold }

// SetThreshold sets the pivot threshold of later factorizations. It must lie in (0, 0.5].
func (f *Factorization) SetThreshold(u float64) error {
	if err := checkThreshold(u); err != nil {
		return err
	}
	f.settings.Threshold = u
	return nil
}

// Stats returns the size and cost of the factors.
func (f *Factorization) Stats() Stats {
	if f.factors == nil {
		return Stats{}
	}
	scaling := Equilibration
	if f.matrix.matched {
		scaling = Matching
	} else if f.settings.Scaling == NoScaling {
		scaling = NoScaling
	}
	return Stats{
		FactorNNZ: f.counts.Entries, PredictedNNZ: f.predicted.Entries, Flops: f.counts.Flops,
		Delayed: f.counts.Delayed, Fronts: len(f.factors.Tree.Fronts), LargestFront: f.counts.Largest,
		Bytes:    f.factors.Bytes() + 8*int64(f.matrix.NNZ()) + 16*int64(f.size()),
		Ordering: f.ordering, Scaling: scaling,
	}
}
