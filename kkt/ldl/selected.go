package ldl

// Takahashi's recurrence makes each column of Z = A⁻¹ from later ones. An error R in those reaches the others as L⁻ᵀRL⁻¹,
// and pivoting bounds L but not its inverse. So for an indefinite matrix the recurrence can lose all digits where a solve
// loses none. If that danger is real, it is run again on a multiple of D⁻¹, which rounds differently, and the two results must agree.

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// stepError is the relative error that one step of the recurrence may add, with a margin for the chance in an estimate of L⁻¹.
	stepError = 1e-14
	// selectedError is the error that is allowed of any selected inverse, relative to its largest entry.
	// An ill-conditioned matrix may have ε times its condition number, up to mostSelectedError.
	selectedError, mostSelectedError = 1e-9, 1e-4
	// otherRounding is the multiple of D⁻¹ in the second run.
	otherRounding = math.Sqrt2
)

// SelectedInverseTo overwrites diagonal with that of A⁻¹, and entries, which has the pattern of A, with A⁻¹ on
// that pattern. Either may be nil. It takes about twice the operations of the factorization.
//
// It cannot refine. So if a threshold below the default, or a matching's scaling, has cost the factors accuracy, then
// the first call for each matrix factorizes that again, stably, and keeps those factors beside the others. Where the
// recurrence itself may be unstable, it is run twice, and the result is [ErrInaccurate] unless the two runs agree.
func (f *Factorization) SelectedInverseTo(ctx context.Context, diagonal []float64, entries *sparse.Symmetric) error {
	if err := f.checkInvertible(); err != nil {
		return err
	}
	if diagonal != nil && len(diagonal) != f.size() {
		return fmt.Errorf("ldl: %w: a diagonal of length %d for a matrix of order %d", sparse.ErrShape, len(diagonal), f.size())
	}
	z := selection{diagonal: diagonal}
	if entries != nil {
		if !entries.Pattern().Equal(f.matrix.Pattern()) {
			return ErrPattern
		}
		z.entries = entries.Values()
	}
	stable, err := f.stableFactors(ctx)
	if err != nil {
		return err
	}
	return stable.invertSelected(ctx, z)
}

// A selection is the diagonal of an inverse, and its entries on the matrix's pattern. Either may be empty.
type selection struct{ diagonal, entries []float64 }

func (f *Factorization) invertSelected(ctx context.Context, z selection) error {
	if m := f.counts.Largest; 8*float64(m)*float64(m) > float64(f.settings.MemoryLimit) {
		return fmt.Errorf("%w: the inverse of a front of order %d needs more than %d bytes", ErrMemoryLimit, m, f.settings.MemoryLimit)
	}
	w := f.borrow(1)
	defer f.restore(w)
	if w.inverter == nil {
		w.inverter = f.factors.NewInverter()
	}
	if err := w.inverter.Invert(ctx, z.diagonal, z.entries, f.matrix.scale, 1); err != nil {
		return err
	}
	if !vector.Finite(z.diagonal) || !vector.Finite(z.entries) {
		return fmt.Errorf("%w in the inverse", ErrOverflow)
	}
	if definite := min(f.inertia.Positive, f.inertia.Negative) == 0; definite {
		return nil
	}
	size := f.largestOf(z)
	if f.tolerates(f.possibleError(w, size), size) {
		return nil
	}
	again := &w.selection
	again.diagonal, again.entries = vector.Resize(again.diagonal, len(z.diagonal)), vector.Resize(again.entries, len(z.entries))
	if err := w.inverter.Invert(ctx, again.diagonal, again.entries, f.matrix.scale, otherRounding); err != nil {
		return err
	}
	simd.Axpby(again.diagonal, 1, z.diagonal, -1/otherRounding, again.diagonal)
	simd.Axpby(again.entries, 1, z.entries, -1/otherRounding, again.entries)
	if miss := f.largestOf(*again); !f.tolerates(miss, size) {
		return fmt.Errorf("%w: selected inversion is unstable on this matrix, and errs by %.1g of the largest entry; SolveSparseTo gives single entries",
			ErrInaccurate, max(miss.scaled/size.scaled, miss.original/size.original))
	}
	return nil
}

// tolerates reports whether miss is a small enough error in an inverse of the given size, with and without the scaling.
func (f *Factorization) tolerates(miss, size norms) bool {
	allowed := func(size, norm float64) float64 {
		return size * min(max(selectedError, denseError*norm*size), mostSelectedError)
	}
	return miss.scaled <= allowed(size.scaled, 1) && miss.original <= allowed(size.original, f.matrix.least)
}

// possibleError estimates L⁻ᵀRL⁻¹ for an inverse of the given size, by what L⁻ᵀ makes of a random vector.
func (f *Factorization) possibleError(w *workspace, size norms) norms {
	var random rand.PCG
	for name := range w.in[0] {
		w.in[0][name] = signedUnit(random.Uint64())
	}
	w.solver.Backward(w.in[:1])
	scatter(w.out[0], w.in[0], f.factors.Tree.Order)
	scaled, original, _ := small.Norms(w.out[0], f.matrix.scale)
	r := stepError * size.scaled
	return norms{r * scaled * scaled, r * original * original}
}

// largestOf returns the largest magnitude in z, as a part of A⁻¹ and as one of (S·A·S)⁻¹.
func (f *Factorization) largestOf(z selection) norms {
	scale := f.matrix.scale
	largest := norms{original: max(simd.NormInf(z.diagonal), simd.NormInf(z.entries))}
	for i, v := range z.diagonal {
		largest.scaled = max(largest.scaled, math.Abs(v)/scale[i]/scale[i])
	}
	start, columns := f.matrix.Pattern().Raw()
	for i := 0; i < len(scale) && len(z.entries) > 0; i++ {
		for k := start[i]; k < start[i+1]; k++ {
			largest.scaled = max(largest.scaled, math.Abs(z.entries[k])/scale[i]/scale[columns[k]])
		}
	}
	return largest
}
