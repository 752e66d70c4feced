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
	regret    regret
	judge     frontal.Judge
	confirmed confirmation

	predicted, counts frontal.Counts
	inertia           Inertia
	factorized        bool

	workspaces workspaces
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
	return f.factorize(ctx, a, math.MaxInt, false)
}

// FactorizeAtMost is [Factorization.Factorize] for a matrix that is of use only with at most that many
// negative eigenvalues. It returns [ErrTooManyNegative] for any other, and stops as soon as it knows.
//
// It serves a caller who will regularize a singular matrix, and so spends little on one. If the factors of that
// would be ruinously large it returns [ErrSingular], and it tries zero pivots under a second scaling only in a small matrix.
func (f *Factorization) FactorizeAtMost(ctx context.Context, a *sparse.Symmetric, negatives int) error {
	return f.factorize(ctx, a, negatives, true)
}

func (f *Factorization) factorize(ctx context.Context, a *sparse.Symmetric, negatives int, trial bool) error {
	f.factorized, f.inertia = false, Inertia{}
	if a == nil || f.factors == nil || !a.Pattern().Equal(f.matrix.Pattern()) {
		return ErrPattern
	}
	limits := frontal.Limits{Threshold: f.settings.Threshold, Negatives: negatives, Waste: f.tolerableWaste()}
	inertia, err := f.attempt(ctx, a, limits)
	for errors.Is(err, frontal.ErrDelays) && !(trial && errors.Is(err, frontal.ErrSingular)) {
		if f.regret.overwhelm(); !f.shouldRescale() {
			limits.Waste = math.Inf(1) // nothing is left to try after a new analysis
		}
		inertia, err = f.attempt(ctx, a, limits)
	}
	if err == nil && inertia.Zero > 0 && f.settings.Scaling == AutoScaling && (!trial || a.NNZ() <= quickToConfirm) {
		inertia, err = f.confirmZeros(ctx, a, limits, inertia)
	}
	if err != nil {
		return f.explain(err)
	}
	f.inertia, f.factorized = inertia, true
	f.workspaces.forgetNorms()
	return nil
}

// attempt factorizes under the plan and the scaling that the settings and the delays so far call for.
func (f *Factorization) attempt(ctx context.Context, a *sparse.Symmetric, limits frontal.Limits) (inertia Inertia, err error) {
	if err := f.replan(ctx, a); err != nil {
		return inertia, err
	}
	if f.settings.Scaling == Matching {
		if f.matched, err = matchingScale(ctx, a); err != nil {
			return inertia, err
		}
	}
	if inertia, err = f.compute(ctx, a, f.matched, limits); err == nil {
		f.regret.record(f.counts, f.predicted)
	}
	return inertia, err
}

// compute factorizes a, equilibrated from the given scaling unless that is nil.
func (f *Factorization) compute(ctx context.Context, a *sparse.Symmetric, matched []float64, limits frontal.Limits) (Inertia, error) {
	if err := f.matrix.set(a, f.settings.Scaling, matched); err != nil {
		return Inertia{}, err
	}
	counts, err := f.factors.Compute(ctx, f.matrix.Values(), limits)
	if err != nil {
		return Inertia{}, err
	}
	positive, negative, err := f.judge.Inertia(f.factors, counts, f.diagonal)
	if err == nil && negative > limits.Negatives {
		err = dense.ErrNegative
	}
	f.counts = counts
	return Inertia{positive, negative, f.size() - positive - negative}, err
}

func (f *Factorization) size() int { return len(f.matrix.scale) }

func (f *Factorization) diagonal(name int32) float64 {
	i := int(f.factors.Tree.Order[name])
	return f.matrix.At(i, i)
}

// explain turns an error of the numerical phase into this package's.
func (f *Factorization) explain(err error) error {
	switch {
	case errors.Is(err, dense.ErrNegative):
		return ErrTooManyNegative
	case errors.Is(err, frontal.ErrSingular):
		return ErrSingular
	case errors.Is(err, frontal.ErrMemory):
		return fmt.Errorf("%w: the factors need more than %d bytes; raise the limit, or lower the threshold to delay fewer pivots",
			ErrMemoryLimit, f.settings.MemoryLimit)
	case errors.Is(err, frontal.ErrOverflow):
		return fmt.Errorf("%w in the factors at threshold %g", ErrOverflow, f.settings.Threshold)
	}
	return err
}

// Inertia returns the inertia of the matrix, or zeros if there are no factors. A
// pivot counts as zero if it is tiny and no larger than its own rounding error.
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
	if f.matched != nil {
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
