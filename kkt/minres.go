package kkt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/krylov"
)

// NewMINRES returns a back end that runs MINRES on the whole system, with a
// block-diagonal preconditioner. It takes any operators. The settings may be nil.
func NewMINRES(s *IterativeSettings) *Iterative { return newIterative(&minres{}, s) }

type minres struct {
	matrix, preconditioner krylov.Operator
	x, work                []float64
}

func (k *minres) prepare(ctx context.Context, s *Iterative) (err error) {
	k.x, k.work = resize(k.x, s.n+s.m), resize(k.work, s.n+s.m)
	k.matrix, k.preconditioner = wholeSystem{s}, blockDiagonal{s}
	if s.settings.Primal != nil {
		s.primal, err = precondition("Primal", s.settings.Primal, &s.system, s.n)
		return err
	}
	if _, ok := s.system.H.(Invertible); ok {
		s.primal, err = s.inverse.prepare(ctx, &s.system)
		if !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrCurvature) {
			return err
		}
	}
	s.primal, err = s.diagonals.primal(&s.system)
	return err
}

func (k *minres) iterate(ctx context.Context, s *Iterative) (krylov.Result, error) {
	s.run.Preconditioner = k.preconditioner
	s.aim(k.norm(s, s.best.residual), s.best.excess)
	return s.workspace.MINRES(ctx, k.x, k.matrix, s.best.residual, &s.run)
}

func (k *minres) correction(*Iterative) []float64    { return k.x }
func (k *minres) estimate(p krylov.Progress) float64 { return p.Residual }

func (k *minres) norm(_ *Iterative, residual []float64) float64 {
	return normIn(k.preconditioner, residual, k.work)
}

// wholeSystem is the prepared system, on vectors that join u and v.
type wholeSystem struct{ *Iterative }

func (w wholeSystem) Dims() (r, c int) { return w.n + w.m, w.n + w.m }

func (w wholeSystem) MulVecTo(dst, x []float64) {
	w.sys.MulTo(dst[:w.n], dst[w.n:], x[:w.n], x[w.n:], w.judge.work)
}

// blockDiagonal is its preconditioner.
type blockDiagonal struct{ *Iterative }

func (b blockDiagonal) Dims() (r, c int) { return b.n + b.m, b.n + b.m }

func (b blockDiagonal) MulVecTo(dst, x []float64) {
	b.primal.MulVecTo(dst[:b.n], x[:b.n])
	b.dual.MulVecTo(dst[b.n:], x[b.n:])
}
