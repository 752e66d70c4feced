package kkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// A small pivot threshold delays few pivots, and refinement shows when it was too small.
const (
	defaultThreshold = 1e-8
	largestThreshold = 0.01
)

// LDL is the direct back end. It factorizes the whole system with package ldl, reports
// its inertia, and refines each solution. It needs the entries of H and J.
//
// H may also be a dense [qn.BFGS], or a [qn.Compact]. Then only its diagonal part is
// factorized, and the rest is added by the Sherman–Morrison–Woodbury formula.
// A [Lifted] H is factorized as it stands, with a variable and a row for each of its links.
type LDL struct {
	settings     ldl.Settings
	assembler    Assembler
	factors      *ldl.Factorization
	matrix       *sparse.Symmetric // nil unless the last Prepare succeeded
	n            int
	onlyIfConvex bool
	refiner      refiner
	compact      compactPart
	lifting      lifting

	// For a [Bordered] that builds on these factors: their serial number, and whether Tighten has outdated them.
	serial   uint64
	outdated bool
}

// NewLDL returns a direct back end. The settings may be nil. Their pivot threshold
// defaults to 1e-8 here, and [LDL.Tighten] raises it.
func NewLDL(s *ldl.Settings) *LDL {
	l := &LDL{}
	if s != nil {
		l.settings = *s
	}
	if l.settings.Threshold == 0 {
		l.settings.Threshold = defaultThreshold
	}
	return l
}

// Prepare implements [Solver].
func (l *LDL) Prepare(ctx context.Context, sys *System) error {
	l.matrix = nil
	sys, err := l.lifting.extend(sys)
	if err != nil {
		return err
	}
	base, err := l.compact.split(sys)
	if err != nil {
		return err
	}
	k, fresh, err := l.assembler.Assemble(base)
	if err != nil {
		return err
	}
	if fresh {
		l.factors = nil
	}
	if l.factors == nil {
		settings := l.settings
		if l.lifting.k > 0 {
			settings.Permutation = nil // it lacks the links
		}
		l.factors, err = ldl.Analyze(ctx, k, &settings)
		if err != nil {
			return translate(err)
		}
	}
	l.n, _ = sys.Dims()
	l.onlyIfConvex = sys.OnlyIfConvex
	return l.factorize(ctx, k)
}

// factorize makes k the prepared matrix, unless it fails.
func (l *LDL) factorize(ctx context.Context, k *sparse.Symmetric) (err error) {
	l.matrix, l.compact.bordered = nil, false
	l.serial, l.outdated = l.serial+1, false
	if l.onlyIfConvex && !l.lowRank() {
		err = l.factors.FactorizeAtMost(ctx, k, k.SymmetricDim()-l.n)
	} else {
		err = l.factors.Factorize(ctx, k)
	}
	if l.lowRank() && (err == nil || errors.Is(err, ldl.ErrOverflow)) {
		err = l.prepareLowRank(ctx, k)
	}
	if err == nil {
		l.matrix = k
	}
	return translate(err)
}

// translate turns an error of package ldl into this package's.
func translate(err error) error {
	switch {
	case errors.Is(err, ldl.ErrTooManyNegative):
		return ErrCurvature
	case errors.Is(err, sparse.ErrNotFinite):
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	case errors.Is(err, ldl.ErrOverflow):
		return fmt.Errorf("%w: %w", ErrSingular, err)
	}
	return err
}

func (l *LDL) lowRank() bool { return len(l.compact.terms.Signs) > 0 }

func (l *LDL) prepareLowRank(ctx context.Context, base *sparse.Symmetric) error {
	order := base.SymmetricDim()
	if inertia := l.factors.Inertia(); inertia.Positive+inertia.Negative == order && l.compact.woodbury.prepare(l, order, l.compact.terms) {
		return nil
	}
	return l.compact.border(ctx, base, &l.settings)
}

// Solve implements [Solver]. Where refinement stalls because the factors are unstable, it tightens the pivoting and
// factorizes again, before it gives [ErrInaccurate]. The inertia is then that of the new factors, and so may have changed.
func (l *LDL) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if l.matrix == nil {
		return Stats{}, ErrNotPrepared
	}
	k := l.lifting.k
	if err := errors.Join(CheckVectors(l.n-k, l.matrix.SymmetricDim()-l.n-k, u, v, a, b), acc.check()); err != nil {
		return Stats{}, err
	}
	if k == 0 {
		return l.solveStably(ctx, u, v, vector.Apart(u, a), vector.Apart(v, b), acc)
	}
	wholeU, wholeV, a, b := l.lifting.pad(a, b)
	stats, err := l.solveStably(ctx, wholeU, wholeV, a, b, acc)
	copy(u, wholeU)
	copy(v, wholeV)
	return stats, err
}

// solveStably solves with more stable factors each time that refinement stalls.
func (l *LDL) solveStably(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	for {
		stats, err := l.refiner.solve(l, u, v, a, b, acc)
		switch {
		case !errors.Is(err, ErrInaccurate):
			return stats, err
		case l.lowRank() && !l.compact.bordered:
			if l.compact.border(ctx, l.matrix, &l.settings) != nil {
				return stats, cmp.Or(ctx.Err(), err)
			}
		case errors.Is(err, ErrSingular), l.Inertia().Zero > 0 && !l.onlyIfConvex, l.lowRank(), !l.Tighten():
			return stats, err // the system is the cause, or nothing is left to tighten
		default:
			if err := l.factorize(ctx, l.matrix); err != nil {
				return stats, err
			}
		}
	}
}

func (l *LDL) multiply(dst, x []float64) {
	l.matrix.MulVecTo(dst, x)
	if l.lowRank() {
		l.compact.addTerms(dst, x)
	}
}

func (l *LDL) largestTerm(x []float64) float64 {
	largest := 0.0
	for i, xi := range x {
		index, values := l.matrix.Row(i)
		for k, j := range index {
			largest = max(largest, math.Abs(values[k])*max(math.Abs(xi), math.Abs(x[j])))
		}
	}
	return largest
}

func (l *LDL) invert(x, b []float64) error {
	if l.compact.bordered {
		return l.compact.invertBordered(x, b)
	}
	err := l.invertBase(x, b)
	if l.lowRank() {
		l.compact.woodbury.correct(x)
	}
	return err
}

// applyInverse sets x ← K⁻¹b without refinement, for a system without rows. An overflow shows in x.
func (l *LDL) applyInverse(x, b []float64) {
	if l.lifting.k == 0 {
		_ = l.invert(x, b)
		return
	}
	whole := vector.Resize(l.refiner.x, l.matrix.SymmetricDim())
	clear(whole[copy(whole, b):])
	_ = l.invert(whole, whole)
	copy(x, whole)
	l.refiner.x = whole
}

func (l *LDL) invertBase(x, b []float64) error { return l.factors.ApplyInverseTo(x, b) }

// Inertia implements [InertiaReporter].
func (l *LDL) Inertia() Inertia {
	if l.matrix == nil {
		return Inertia{}
	}
	if l.lowRank() {
		return l.compact.inertia(l.factors.Inertia())
	}
	return l.lifting.inertia(l.factors.Inertia())
}

// Takes implements [FormTaker].
func (l *LDL) Takes() Forms { return Forms{Lifted: true, LowerBlock: true} }

// TakesProducts implements [ProductTaker]. It is false.
func (l *LDL) TakesProducts() bool { return false }

// Tighten implements [Tightener]. It raises the pivot threshold u to u^¾, up to 0.01.
func (l *LDL) Tighten() bool {
	if l.settings.Threshold >= largestThreshold {
		return false
	}
	l.settings.Threshold = min(largestThreshold, math.Pow(l.settings.Threshold, 0.75))
	l.outdated = true
	return l.factors == nil || l.factors.SetThreshold(l.settings.Threshold) == nil
}

// Factorization returns the factors of the prepared system, for their statistics, or nil.
// With a compact H they are those of its diagonal part, and with a lifted one they include its links.
func (l *LDL) Factorization() *ldl.Factorization {
	if l.matrix == nil {
		return nil
	}
	return l.factors
}
