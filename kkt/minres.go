package kkt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// NewMINRES returns a back end that runs MINRES on the whole system. It takes any
// operators, and makes better preconditioners from entries. The settings may be nil.
func NewMINRES(s *IterativeSettings) *Iterative { return newIterative(&minres{}, s) }

type minres struct {
	matrix, preconditioner krylov.Operator
	blocks                 blockDiagonal
	x                      []float64
}

func (k *minres) prepare(ctx context.Context, s *Iterative) (err error) {
	k.x = resize(k.x, s.n+s.m)
	k.matrix, s.exactPrimal = wholeSystem{s}, false
	if s.settings.Primal != nil {
		s.primal, err = precondition("Primal", s.settings.Primal, &s.system, s.n)
		return err
	}
	_, invertible := s.system.H.(Invertible)
	_, compact := s.system.H.(qn.Compact)
	if _, entries := s.system.J.(*sparse.CSR); invertible || compact && entries {
		s.primal, err = s.inverse.prepare(ctx, &s.system)
		if s.exactPrimal = err == nil; !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrCurvature) {
			return err
		}
	}
	h := entriesOf(s.system.H)
	s.exactPrimal = s.system.H == nil || h != nil && isDiagonal(h.Pattern())
	s.primal, err = s.diagonals.primal(&s.system)
	return err
}

func (k *minres) iterate(ctx context.Context, s *Iterative) (krylov.Result, error) {
	switch {
	case s.chooser.whole != nil:
		k.preconditioner = s.chooser.whole
	case s.chooser.dual != nil && s.exactPrimal:
		k.preconditioner = blockFactors{s}
	default:
		k.blocks = blockDiagonal{s.primal, s.dual}
		k.preconditioner = &k.blocks
	}
	s.run.Preconditioner = k.preconditioner
	return s.workspace.MINRES(ctx, k.x, k.matrix, s.best.residual, &s.run)
}

func (k *minres) vectors(n, m int64) int64 { return 15*n + 16*m }

func (k *minres) correction(*Iterative) []float64    { return k.x }
func (k *minres) estimate(p krylov.Progress) float64 { return p.Residual }

func (k *minres) norm(s *Iterative) float64 {
	norm := normIn(k.preconditioner, s.trial.residual, s.trial.x)
	simd.Axpby(s.trial.x, 1, s.best.x, 1, k.x) // as it was
	return norm
}

// wholeSystem is the prepared system, on vectors that join u and v.
type wholeSystem struct{ *Iterative }

func (w wholeSystem) Dims() (r, c int) { return w.n + w.m, w.n + w.m }

func (w wholeSystem) MulVecTo(dst, x []float64) {
	w.system.MulTo(dst[:w.n], dst[w.n:], x[:w.n], x[w.n:], w.judge.work)
}

// blockDiagonal is its preconditioner from one for each block.
type blockDiagonal struct{ primal, dual krylov.Operator }

func (b *blockDiagonal) Dims() (r, c int) {
	n, _ := b.primal.Dims()
	m, _ := b.dual.Dims()
	return n + m, n + m
}

func (b *blockDiagonal) MulVecTo(dst, x []float64) {
	n, _ := b.primal.Dims()
	b.primal.MulVecTo(dst[:n], x[:n])
	b.dual.MulVecTo(dst[n:], x[n:])
}

// blockFactors is the inverse of L·[G 0; 0 Ŝ]·Lᵀ, where L = [I 0; JG⁻¹ I] is the system's own block factor. The
// preconditioned system has the eigenvalue 1, and those of −Ŝ⁻¹S. With a block diagonal each of the latter comes
// twice, once on either side of zero. So this halves the iterations, for two more products with J in each.
type blockFactors struct{ *Iterative }

func (b blockFactors) Dims() (r, c int) { return b.n + b.m, b.n + b.m }

func (b blockFactors) MulVecTo(dst, x []float64) {
	u, v, a, rest, reduced := dst[:b.n], dst[b.n:], x[:b.n], b.judge.work[:b.n], b.judge.work[:b.m]
	b.primal.MulVecTo(u, a)
	b.sys.J.MulVecTo(reduced, u)
	simd.Axpby(reduced, 1, x[b.n:], -1, reduced)
	b.dual.MulVecTo(v, reduced)
	b.sys.J.MulTransVecTo(rest, v)
	simd.Axpby(rest, 1, a, -1, rest)
	b.primal.MulVecTo(u, rest)
}
