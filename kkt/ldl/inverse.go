package ldl

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// What this file offers of A⁻¹ comes straight from the factors, without refinement.

func (f *Factorization) checkInvertible() error {
	switch {
	case !f.factorized:
		return ErrNotFactorized
	case f.inertia.Zero > 0:
		return fmt.Errorf("%w: it has nullity %d", ErrSingular, f.inertia.Zero)
	}
	return nil
}

// SelectedInverseTo overwrites diagonal with that of A⁻¹, and entries, which has the pattern of A, with A⁻¹ on
// that pattern. Either may be nil. It takes about twice the operations of the factorization, and does not refine.
func (f *Factorization) SelectedInverseTo(ctx context.Context, diagonal []float64, entries *sparse.Symmetric) error {
	if err := f.checkInvertible(); err != nil {
		return err
	}
	if diagonal != nil && len(diagonal) != f.size() {
		return fmt.Errorf("ldl: %w: a diagonal of length %d for a matrix of order %d", sparse.ErrShape, len(diagonal), f.size())
	}
	var values []float64
	if entries != nil {
		if !entries.Pattern().Equal(f.matrix.Pattern()) {
			return ErrPattern
		}
		values = entries.Values()
	}
	if m := f.counts.Largest; 8*float64(m)*float64(m) > float64(f.settings.MemoryLimit) {
		return fmt.Errorf("%w: the inverse of a front of order %d needs more than %d bytes", ErrMemoryLimit, m, f.settings.MemoryLimit)
	}
	w := f.borrow(0)
	defer f.restore(w)
	if w.inverter == nil {
		w.inverter = f.factors.NewInverter()
	}
	if err := w.inverter.Invert(ctx, diagonal, values, f.matrix.scale); err != nil {
		return err
	}
	if !vector.Finite(diagonal) || !vector.Finite(values) {
		return fmt.Errorf("%w in the inverse", ErrOverflow)
	}
	return nil
}

// A sparseSolver is the workspace of SolveSparseTo.
type sparseSolver struct {
	*frontal.PathSolver
	names         []int32 // of each row
	wanted, given []int32
	b             []float64
}

// SolveSparseTo overwrites x[k] with entry wanted[k] of A⁻¹b, where b is zero but for b[k] in row given[k].
// A row that is given twice has the sum. It reads only the factors that those rows reach, and does not refine.
// For the whole of x, [Factorization.ApplyInverseTo] is as quick.
func (f *Factorization) SolveSparseTo(x []float64, wanted []int, b []float64, given []int) (err error) {
	if err := f.checkInvertible(); err != nil {
		return err
	}
	switch {
	case len(x) != len(wanted) || len(b) != len(given):
		return fmt.Errorf("ldl: %w: %d values for %d wanted rows, and %d for %d given ones", sparse.ErrShape, len(x), len(wanted), len(b), len(given))
	case !vector.Finite(b):
		return errRightHandSide
	}
	w := f.borrow(0)
	defer f.restore(w)
	s, scale := &w.sparse, f.matrix.scale
	if s.PathSolver == nil {
		s.PathSolver, s.names = f.factors.NewPathSolver(), f.factors.Names()
	}
	if s.wanted, err = s.rename(s.wanted[:0], wanted); err != nil {
		return err
	}
	if s.given, err = s.rename(s.given[:0], given); err != nil {
		return err
	}
	s.b = s.b[:0]
	for k, i := range given {
		s.b = append(s.b, b[k]*scale[i])
	}
	s.Solve(x, s.wanted, s.b, s.given)
	for k, i := range wanted {
		x[k] *= scale[i]
	}
	if !vector.Finite(x) {
		return fmt.Errorf("%w in the solution", ErrOverflow)
	}
	return nil
}

func (s *sparseSolver) rename(names []int32, rows []int) ([]int32, error) {
	for _, i := range rows {
		if i < 0 || i >= len(s.names) {
			return names, fmt.Errorf("ldl: %w: row %d of a matrix of order %d", sparse.ErrIndex, i, len(s.names))
		}
		names = append(names, s.names[i])
	}
	return names, nil
}

// Inverse returns A⁻¹ as an operator, to precondition with. It follows f through later
// factorizations, and its products are NaN after one that fails or is singular.
func (f *Factorization) Inverse() (krylov.Transposable, error) { return f.operator(frontal.Inverse) }

// AbsInverse is [Factorization.Inverse] with |D| in place of D, in which each block's eigenvalues lose their signs.
// It is positive definite, as MINRES requires, and leaves A with only the eigenvalues 1 and −1.
func (f *Factorization) AbsInverse() (krylov.Transposable, error) {
	return f.operator(frontal.AbsInverse)
}

func (f *Factorization) operator(middle frontal.Middle) (krylov.Transposable, error) {
	if err := f.checkInvertible(); err != nil {
		return nil, err
	}
	return krylov.Func(f.size(), func(dst, x []float64) {
		if len(dst) != f.size() || len(x) != f.size() {
			panic("ldl: a vector's length is not the order of the matrix")
		}
		if f.factorized && f.inertia.Zero == 0 {
			f.apply(dst, x, middle)
			return
		}
		for i := range dst {
			dst[i] = math.NaN()
		}
	}), nil
}
