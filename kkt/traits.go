package kkt

import (
	"context"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// traits are what the choice of a preconditioner knows of a system and of the back end.
type traits struct {
	structure
	h, j, c *sparse.Pattern // nil for a block without entries

	// Whether G is near its diagonal takes some products to find, and so waits until it is asked.
	ctx         context.Context
	backend     *Iterative
	known, near bool
	block       primalBlock
}

type structure struct {
	n, m            int
	leastSquares    bool // the method is LSMR or LSQR
	needsPrimal     bool // the method is MINRES, and has nothing better than a diagonal for G
	exactPrimal     bool // the back end has G⁻¹
	hasJ, noH, hasC bool
	// H has entries; they are on the diagonal alone; they are too many to factorize one by one.
	sparseH, diagonalH, denseH bool
}

// read takes the traits of the back end's system, and reports whether its structure is that of the last one.
func (t *traits) read(ctx context.Context, s *Iterative) (same bool) {
	var h, j *sparse.Pattern
	if entries, ok := s.system.H.(*sparse.Symmetric); ok {
		h = entries.Pattern()
	}
	if entries, ok := s.system.J.(*sparse.CSR); ok {
		j = entries.Pattern()
	}
	c := s.system.lowerPattern()
	now := structure{
		n: s.n, m: s.m, leastSquares: s.isLeastSquares(), needsPrimal: s.needsPrimal(), exactPrimal: s.exactPrimal,
		hasJ: s.m > 0 && j != nil, noH: s.system.H == nil, hasC: c != nil,
		sparseH: h != nil, diagonalH: h != nil && isDiagonal(h), denseH: h != nil && h.NNZ() > denseRow/2*s.n,
	}
	same = now == t.structure && h.Equal(t.h) && j.Equal(t.j) && c.Equal(t.c)
	*t = traits{structure: now, h: h, j: j, c: c, ctx: ctx, backend: s}
	return same
}

// nearDiagonal reports whether its diagonal stands well for G, as it does for a mass matrix and not for a Laplacian.
func (t *traits) nearDiagonal() bool {
	// CG gains that much in so many steps if the diagonal leaves a condition number of 15.
	const steps, gain = 15, 1e-3
	if t.known {
		return t.near
	}
	s := t.backend
	t.known, t.near = true, true
	if h := entriesOf(s.system.H); h != nil && !t.diagonalH {
		t.block = primalBlock{&s.system}
		t.near = s.seededCG(t.ctx, &t.block, &krylov.Settings{Tolerance: gain, MaxIterations: steps}) == krylov.Converged
	}
	return t.near
}

// primalBlock is G.
type primalBlock struct{ sys *System }

func (g *primalBlock) Dims() (r, c int) { return g.sys.H.Dims() }

func (g *primalBlock) MulVecTo(dst, x []float64) {
	g.sys.H.MulVecTo(dst, x)
	for j, v := range x {
		dst[j] += g.sys.primalShift(j) * v
	}
}
