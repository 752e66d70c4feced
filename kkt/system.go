package kkt

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/typed"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// System is the matrix
//
//	[ H + Σx + ρI          Jᵀ       ]
//	[      J        −(C + Σy + δI)  ]
//
// of order n + m. A nil block is zero.
type System struct {
	// H is symmetric and n × n: a *sparse.Symmetric, a *[Lifted], an approximation from
	// package qn, or any operator.
	H krylov.Operator
	// J is m × n: a *sparse.CSR, or any operator.
	J krylov.Transposable
	// SigmaX and SigmaY are diagonals of length n and m, such as barrier terms.
	// SigmaY is not negative.
	SigmaX, SigmaY []float64
	// Rho and Delta are the primal and dual regularizations. Neither is negative.
	Rho, Delta float64
	// OnlyIfConvex says that the system is of no use with more than m negative eigenvalues.
	// Prepare may then return [ErrCurvature] as soon as it finds one too many, and
	// spend little on confirming that a system is singular.
	OnlyIfConvex bool
	// C is m × m and positive semidefinite, such as the scaling of a cone or the stabilization of
	// an element. Give it only to a back end that declares [Forms.LowerBlock], as all of ours do.
	C *sparse.Symmetric
}

// Dims returns the lengths of u and v.
func (s *System) Dims() (n, m int) {
	if s.J != nil {
		m, n = s.J.Dims()
		return n, m
	}
	n, m = len(s.SigmaX), len(s.SigmaY)
	if s.H != nil {
		n, _ = s.H.Dims()
	}
	if s.C != nil {
		m = s.C.SymmetricDim()
	}
	return n, m
}

// Validate returns an [ErrInvalid] if the blocks' shapes disagree, if a diagonal term is out of range,
// or if a principal minor of C of order 1 or 2 shows it to be indefinite. It does not look at the entries of H and J.
func (s *System) Validate() error {
	if s == nil {
		return fmt.Errorf("%w: it is nil", ErrInvalid)
	}
	if typed.Nil(s.H) || typed.Nil(s.J) {
		return fmt.Errorf("%w: H (%T) or J (%T) is a nil pointer; leave a zero block unset", ErrInvalid, s.H, s.J)
	}
	if h, ok := s.H.(*Lifted); ok {
		if err := h.validate(); err != nil {
			return err
		}
	}
	if s.C != nil && s.C.Pattern() == nil {
		return fmt.Errorf("%w: C is an empty sparse.Symmetric; leave a zero block unset", ErrInvalid)
	}
	n, m := s.Dims()
	if s.H != nil {
		if r, c := s.H.Dims(); r != n || c != n {
			return fmt.Errorf("%w: H is %d × %d, not %d × %d", ErrInvalid, r, c, n, n)
		}
	}
	if err := checkDiagonal("SigmaX", s.SigmaX, n, -math.MaxFloat64); err != nil {
		return err
	}
	if err := checkDiagonal("SigmaY", s.SigmaY, m, 0); err != nil {
		return err
	}
	if !(s.Rho >= 0 && s.Delta >= 0 && s.Rho+s.Delta <= math.MaxFloat64) {
		return fmt.Errorf("%w: Rho is %v and Delta is %v, and both must be finite and not negative", ErrInvalid, s.Rho, s.Delta)
	}
	return checkLowerBlock(s.C, m)
}

func checkDiagonal(name string, diagonal []float64, length int, least float64) error {
	if diagonal != nil && len(diagonal) != length {
		return fmt.Errorf("%w: %s has length %d, not %d", ErrInvalid, name, len(diagonal), length)
	}
	for i, d := range diagonal {
		if !(d >= least && d <= math.MaxFloat64) {
			return fmt.Errorf("%w: %s[%d] is %v", ErrInvalid, name, i, d)
		}
	}
	return nil
}

// primalShift returns entry j of Σx + ρI.
func (s *System) primalShift(j int) float64 {
	if s.SigmaX == nil {
		return s.Rho
	}
	return s.SigmaX[j] + s.Rho
}

// dualShift returns entry i of Σy + δI.
func (s *System) dualShift(i int) float64 {
	if s.SigmaY == nil {
		return s.Delta
	}
	return s.SigmaY[i] + s.Delta
}

// isEquality reports whether row i has no term in the lower block but δ.
func (s *System) isEquality(i int) bool {
	return (s.SigmaY == nil || s.SigmaY[i] == 0) && (s.C == nil || storedDiagonal(s.C, i) == 0)
}

// lowerDiagonal returns entry (i, i) of C + Σy + δI.
func (s *System) lowerDiagonal(i int) float64 {
	if s.C == nil {
		return s.dualShift(i)
	}
	return storedDiagonal(s.C, i) + s.dualShift(i)
}

// MulTo sets (a, b) to the product of the system with (u, v). It overwrites work,
// which has length n.
func (s *System) MulTo(a, b, u, v, work []float64) {
	if s.H != nil {
		s.H.MulVecTo(a, u)
	} else {
		clear(a)
	}
	if s.J != nil {
		s.J.MulVecTo(b, u)
		s.J.MulTransVecTo(work, v)
		simd.Axpy(a, 1, work)
	} else {
		clear(b)
	}
	if s.Rho != 0 {
		simd.Axpy(a, s.Rho, u)
	}
	if s.SigmaX != nil {
		simd.AddMul(a, s.SigmaX, u)
	}
	simd.Axpy(b, -s.Delta, v)
	for i, sigma := range s.SigmaY {
		b[i] -= sigma * v[i]
	}
	if s.C != nil {
		subMul(b, s.C, v)
	}
}
