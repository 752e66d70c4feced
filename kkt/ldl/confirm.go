package ldl

// Factors without a zero pivot prove that the matrix is regular. A zero pivot proves less: it may be the factors
// that have lost the digits, and not the matrix that lacks them. That happens in two ways, each with its own cure.
//
//   - A loose threshold lets entries grow, and a matching's scaling can square the condition number, as it does for
//     [αI A; Aᵀ 0]. Then the zero pivots have no null vector behind them, which one solve shows. Equilibration only raises
//     rows, so it cannot lower the least singular value, and under a strict threshold it is as stable as dense pivoting.
//   - In badly chosen units, a regular matrix is singular to rounding, and equilibration may leave it so.
//     A scaling that does not depend on the units then finds fewer zero pivots.

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// stableThreshold keeps the growth of the entries near that of dense pivoting.
	stableThreshold = 0.1
	// nullResidual is the backward error up to which a vector counts as a null vector.
	// A regular matrix of condition 1e11 has none so small, unless its rows have 250,000 entries.
	nullResidual = 1e-14
	// quickToConfirm is the number of entries up to which a confirmation takes well under a millisecond.
	// It takes ten or more times as long as a factorization of a thin matrix.
	quickToConfirm = 1000
)

// A confirmation is a nullity that the neutral scaling did not lower, with the equilibration under which it was found.
type confirmation struct {
	zeros int
	scale []float64
}

// confirmZeros replaces factors that have zero pivots, if others have fewer.
func (f *Factorization) confirmZeros(ctx context.Context, a *sparse.Symmetric, negatives int) error {
	matched := f.matched
	limits := frontal.Limits{Threshold: f.settings.Threshold, Negatives: negatives, Waste: math.Inf(1)}
	if !f.hasNullVector() {
		matched, limits.Threshold = nil, max(limits.Threshold, stableThreshold)
		if err := f.compute(ctx, a, matched, limits); err != nil {
			return err
		}
	}
	zeros, c := f.inertia.Zero, &f.confirmed
	if zeros == 0 || f.settings.Scaling != AutoScaling || zeros == c.zeros && alike(f.matrix.scale, c.scale) {
		return nil
	}
	c.zeros, c.scale = 0, append(c.scale[:0], f.matrix.scale...)
	neutral, err := neutralScale(ctx, a)
	if err != nil {
		return err
	}
	if !alike(f.matrix.scale, neutral) {
		if err := f.compute(ctx, a, neutral, limits); err != nil || f.inertia.Zero < zeros {
			return err
		}
		if err := f.compute(ctx, a, matched, limits); err != nil {
			return err
		}
	}
	c.zeros = zeros
	return nil
}

// hasNullVector reports whether random values e in the rows of the zero pivots extend to a null vector x + e, for Ax = −Ae.
func (f *Factorization) hasNullVector() bool {
	w := f.borrow(1)
	defer f.restore(w)
	systems := f.systems(w, 1)
	s := systems[0]
	f.drawOnZeros(s.x)
	f.matrix.negatedProduct(s.b, s.x)
	s.poseScaled(f.matrix.scale)
	f.refine(w, systems)

	// The backward error is relative to x, and the null vector may be much smaller.
	null := s.next
	f.drawOnZeros(null)
	simd.Axpy(null, 1, s.x)
	_, size, _ := small.Norms(null, f.matrix.scale)
	return s.consistent() && s.err*s.sizes.x.original <= nullResidual*size
}

// drawOnZeros sets e to the same random values at each call in the rows of the zero pivots, and to zero elsewhere.
func (f *Factorization) drawOnZeros(e []float64) {
	var random rand.PCG
	clear(e)
	for name, d := range f.factors.Inverse {
		if d.Diag == 0 && d.Off == 0 {
			e[f.factors.Tree.Order[name]] = signedUnit(random.Uint64())
		}
	}
}

// alike reports whether two scalings differ by too little to cost a pivot more than a few digits.
func alike(s, t []float64) bool {
	const ratio = 8
	for i := range s {
		if s[i] > ratio*t[i] || t[i] > ratio*s[i] {
			return false
		}
	}
	return true
}
