package kkt

// For a positive definite G = H + Σx + ρI, and D = Σy + δI, the system is the
// optimality condition of
//
//	minimize ‖Jᵀv − a‖² in the norm of G⁻¹, plus ‖v + D⁻¹b‖² in the norm of D,
//
// with u = G⁻¹(a − Jᵀv). The first block row holds at every iterate, and the
// residual of the second is that of the normal equations. Arreckx and Orban shift v
// by D⁻¹b and start from the center of the second term, which costs u as many
// digits as δ has zeros. Starting from v = 0 costs none, even as δ vanishes.
//
// A block C adds the term ‖v‖² in its own seminorm. That is m more rows, of the identity
// with the weight C and a zero right-hand side, so C is never factorized and may be singular.

import (
	"context"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
)

// NewLSMR returns the factorization-free back end of Arreckx and Orban, which runs
// LSMR on the constraint block. The settings may be nil.
//
// It needs only products with J, but must solve with H + Σx + ρI. So H is nil, an
// approximation from package qn, an [Invertible] with no Σx or ρ, or a
// *sparse.Symmetric, which it factorizes. Unless that sum is positive definite,
// Prepare gives [ErrCurvature].
func NewLSMR(s *IterativeSettings) *Iterative { return newIterative(&leastSquares{}, s) }

// NewLSQR is [NewLSMR] with LSQR, which lowers the error in u at each step, where
// LSMR lowers the residual.
func NewLSQR(s *IterativeSettings) *Iterative { return newIterative(&leastSquares{lsqr: true}, s) }

type leastSquares struct {
	lsqr      bool
	transpose transpose
	penalty   krylov.Diagonal
	center    []float64
	// With a C, the weight is diag(G⁻¹, C), and the right-hand side (a, 0).
	weight  blockDiagonal
	rhs     []float64
	x, work []float64
}

func (l *leastSquares) prepare(ctx context.Context, s *Iterative) (err error) {
	l.transpose, l.penalty = transpose{j: s.system.J, n: s.n, m: s.m}, s.dualShift
	l.center, l.x, l.work = resize(l.center, s.m), resize(l.x, s.n+s.m), resize(l.work, max(s.n, s.m))
	if s.system.C != nil {
		l.transpose.identity, l.rhs = s.m, resize(l.rhs, s.n+s.m)
	}
	s.exactPrimal, s.convex = true, true
	s.primal, err = s.inverse.prepare(ctx, &s.system)
	return err
}

func (l *leastSquares) iterate(ctx context.Context, s *Iterative) (krylov.Result, error) {
	a, b := s.best.residual[:s.n], s.best.residual[s.n:]
	for i, d := range s.dualShift {
		l.center[i] = -b[i] / d
	}
	s.run.Weight, s.run.Damping, s.run.Penalty, s.run.Center = s.primal, 1, &l.penalty, l.center
	s.run.Preconditioner = s.dualInUse()
	if s.system.C != nil {
		clear(l.rhs[copy(l.rhs, a):])
		l.weight = blockDiagonal{s.primal, s.system.C}
		a, s.run.Weight = l.rhs, &l.weight
	}
	if l.lsqr {
		return s.workspace.LSQR(ctx, l.x[s.n:], &l.transpose, a, &s.run)
	}
	return s.workspace.LSMR(ctx, l.x[s.n:], &l.transpose, a, &s.run)
}

func (l *leastSquares) correction(s *Iterative) []float64 {
	rest := l.work[:s.n]
	l.transpose.mulJTransTo(rest, l.x[s.n:])
	simd.Axpby(rest, 1, s.best.residual[:s.n], -1, rest)
	s.primal.MulVecTo(l.x[:s.n], rest)
	return l.x
}

// seedRightHandSide leaves the first block zero, since the method solves that exactly.
func (l *leastSquares) seedRightHandSide(s *Iterative, rhs []float64) {
	clear(rhs[:s.n])
	seed(rhs[s.n:], s.diagonals.ofDual, -0.5)
}

func (l *leastSquares) vectors(n, m int64) int64 { return 13*n + 18*m }

func (l *leastSquares) estimate(p krylov.Progress) float64 { return p.NormalResidual }

func (l *leastSquares) norm(s *Iterative) float64 {
	return normIn(s.dualInUse(), s.trial.residual[s.n:], l.work[:s.m])
}

// transpose is Jᵀ, for a J that may be nil, with the identity below it if the system has a C.
type transpose struct {
	j        krylov.Transposable
	n, m     int
	identity int // its order: m or 0
}

func (t *transpose) Dims() (r, c int) { return t.n + t.identity, t.m }

func (t *transpose) MulVecTo(dst, x []float64) {
	t.mulJTransTo(dst[:t.n], x)
	copy(dst[t.n:], x)
}

func (t *transpose) mulJTransTo(dst, x []float64) {
	if t.j == nil {
		clear(dst)
		return
	}
	t.j.MulTransVecTo(dst, x)
}

func (t *transpose) MulTransVecTo(dst, x []float64) {
	if t.j == nil {
		clear(dst)
	} else {
		t.j.MulVecTo(dst, x[:t.n])
	}
	simd.Axpy(dst[:t.identity], 1, x[t.n:])
}
