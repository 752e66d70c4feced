package ldl

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
)

// InverseSqrtTo overwrites x with R·z, for a matrix R with R·Rᵀ = A⁻¹. If z holds independent standard
// normal numbers, x is thus a sample of the Gaussian field whose precision matrix is A. It is the second half of a solve.
//
// R is S·Pᵀ·L⁻ᵀ·D^(−½)·P. It is not the symmetric root, and depends on the ordering. A must be positive
// definite: otherwise the error is [ErrSingular] or [ErrTooManyNegative].
func (f *Factorization) InverseSqrtTo(x, z []float64) error {
	if err := f.checkSystem(x, z); err != nil {
		return err
	}
	if err := f.checkInvertible(); err != nil {
		return err
	}
	switch {
	case f.inertia.Negative > 0:
		return fmt.Errorf("%w: a square root needs a positive definite matrix, and this has %d", ErrTooManyNegative, f.inertia.Negative)
	case !vector.Finite(z):
		return errRightHandSide
	}
	w := f.borrow(1)
	defer f.restore(w)
	order, scale, y := f.factors.Tree.Order, f.matrix.scale, w.out[0]
	// Every 2×2 pivot has a negative eigenvalue, so D is diagonal here.
	for name, i := range order {
		y[name] = z[i] * math.Sqrt(f.factors.Inverse[name].Diag)
	}
	w.solver.Backward(w.out[:1])
	for name, i := range order {
		x[i] = y[name] * scale[i]
	}
	if !vector.Finite(x) {
		return fmt.Errorf("%w in the solution", ErrOverflow)
	}
	return nil
}
