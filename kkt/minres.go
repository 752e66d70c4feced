package kkt

import (
	"context"
	"errors"
	"math"
	"slices"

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
	factors                blockFactors
	x                      []float64
}

func (k *minres) prepare(ctx context.Context, s *Iterative) (err error) {
	k.x = resize(k.x, s.n+s.m)
	k.matrix, s.exactPrimal, s.convex = wholeSystem{s}, false, isDominant(&s.system, s.judge.work)
	s.inverse.own = nil
	if s.settings.Primal != nil {
		s.primal, err = precondition("Primal", s.settings.Primal, &s.system, s.n)
		return err
	}
	_, invertible := s.system.H.(Invertible)
	_, compact := s.system.H.(qn.Compact)
	if _, entries := s.system.J.(*sparse.CSR); invertible || compact && entries {
		s.primal, err = s.inverse.prepare(ctx, &s.system)
		s.exactPrimal, s.convex = err == nil, err == nil
		if !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrCurvature) {
			return err
		}
	}
	h := entriesOf(s.system.H)
	s.exactPrimal = s.system.H == nil || h != nil && isDiagonal(h.Pattern())
	s.primal, err = s.diagonals.primal(&s.system)
	return err
}

// isDominant reports whether G has entries, and a diagonal that dominates its rows, which makes it semidefinite. It overwrites margin.
func isDominant(sys *System, margin []float64) bool {
	for j := range margin {
		margin[j] = sys.primalShift(j)
	}
	h, entries := sys.H.(*sparse.Symmetric)
	for i := 0; entries && i < len(margin); i++ {
		columns, values := h.Row(i)
		for k, j := range columns {
			if int(j) == i {
				margin[i] += values[k]
			} else {
				margin[i] -= math.Abs(values[k])
				margin[j] -= math.Abs(values[k])
			}
		}
	}
	return (entries || sys.H == nil) && !slices.ContainsFunc(margin, func(v float64) bool { return v < 0 })
}

func (k *minres) iterate(ctx context.Context, s *Iterative) (krylov.Result, error) {
	chosen := &s.chooser.operators
	k.blocks = blockDiagonal{s.primal, s.dualInUse()}
	if chosen.primal != nil {
		k.blocks.primal = chosen.primal
	}
	switch {
	case chosen.whole != nil:
		k.preconditioner = chosen.whole
	case chosen.dual != nil && s.exactPrimal:
		k.factors = blockFactors{k.blocks, s.system.J, s.judge.work}
		k.preconditioner = &k.factors
	default:
		k.preconditioner = &k.blocks
	}
	s.run.Preconditioner = k.preconditioner
	return s.workspace.MINRES(ctx, k.x, k.matrix, s.best.residual, &s.run)
}

// seedRightHandSide multiplies a seeded solution, since the system may be singular.
func (k *minres) seedRightHandSide(s *Iterative, rhs []float64) {
	seed(k.x[:s.n], s.diagonals.inverseG, 0.5)
	seed(k.x[s.n:], s.diagonals.ofDual, 0.5)
	k.matrix.MulVecTo(rhs, k.x)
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
type blockFactors struct {
	blockDiagonal
	j    krylov.Transposable
	work []float64 // with room for the larger block
}

func (b *blockFactors) MulVecTo(dst, x []float64) {
	m, n := b.j.Dims()
	u, v, a, rest, reduced := dst[:n], dst[n:], x[:n], b.work[:n], b.work[:m]
	b.primal.MulVecTo(u, a)
	b.j.MulVecTo(reduced, u)
	simd.Axpby(reduced, 1, x[n:], -1, reduced)
	b.dual.MulVecTo(v, reduced)
	b.j.MulTransVecTo(rest, v)
	simd.Axpby(rest, 1, a, -1, rest)
	b.primal.MulVecTo(u, rest)
}
