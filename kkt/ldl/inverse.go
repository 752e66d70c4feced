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

func (f *Factorization) checkInvertible() error {
	switch {
	case !f.factorized:
		return ErrNotFactorized
	case f.inertia.Zero > 0:
		return fmt.Errorf("%w: it has nullity %d", ErrSingular, f.inertia.Zero)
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
// A row that is given twice has the sum. It reads only the factors that those rows reach, and is
// as accurate as [Factorization.SelectedInverseTo], by the same means. For the whole of x, [Factorization.ApplyInverseTo] is as quick.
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
	f, err = f.stableFactors(context.Background())
	if err != nil {
		return err
	}
	w := f.borrow(0)
	defer f.restore(w)
	s, scale := &w.sparse, f.matrix.scale
	if s.PathSolver == nil {
		s.PathSolver, s.names = f.factors.NewPathSolver(), f.factors.Names()
	}
	s.wanted, err = s.rename(s.wanted[:0], wanted)
	if err != nil {
		return err
	}
	s.given, err = s.rename(s.given[:0], given)
	if err != nil {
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
