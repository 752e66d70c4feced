package kkt

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// An Invertible is a positive definite H that can also apply its inverse, as the
// BFGS approximations of package qn can.
type Invertible interface {
	krylov.Operator
	// InverseMulVecTo overwrites dst with H⁻¹x.
	InverseMulVecTo(dst, x []float64)
}

// primalInverse is the operator G⁻¹ = (H + Σx + ρI)⁻¹, by the cheapest way that H offers.
type primalInverse struct {
	n int
	// The first of these that is not nil applies it.
	own      Invertible
	factored *LDL
	diagonal []float64 // the reciprocals of G's diagonal part, to which lowRank adds
	lowRank  woodbury

	direct *LDL // kept for its analysis
	block  System
}

var errIndefinite = fmt.Errorf("%w: H + Σx + ρI is not positive definite", ErrCurvature)

func (g *primalInverse) prepare(ctx context.Context, sys *System) (krylov.Operator, error) {
	g.n, _ = sys.Dims()
	g.own, g.factored = nil, nil
	if h, ok := sys.H.(Invertible); ok && sys.Rho == 0 && simd.NormInf(sys.SigmaX) == 0 {
		g.own = h
		return g, nil
	}
	if h, ok := sys.H.(qn.Compact); ok {
		return g, g.prepareCompact(sys, h.Factors())
	}
	if sys.H == nil {
		g.diagonal = resize(g.diagonal, g.n)
		clear(g.diagonal)
		return g, g.prepareCompact(sys, qn.Factors{Diagonal: g.diagonal})
	}
	h := entriesOf(sys.H)
	if _, lifted := sys.H.(*Lifted); h == nil && !lifted {
		return nil, fmt.Errorf("%w: it must solve with H + Σx + ρI, and has only products with H; use a quasi-Newton H, a *sparse.Symmetric, SigmaX for a diagonal, or MINRES", ErrUnsupported)
	}
	if h != nil && isDiagonal(h.Pattern()) {
		g.diagonal = resize(g.diagonal, g.n)
		for j := range g.diagonal {
			g.diagonal[j] = h.At(j, j)
		}
		return g, g.prepareCompact(sys, qn.Factors{Diagonal: g.diagonal})
	}
	if g.direct == nil {
		g.direct = NewLDL(nil)
	}
	g.block, g.factored = System{H: sys.H, SigmaX: sys.SigmaX, Rho: sys.Rho}, g.direct
	if err := g.direct.Prepare(ctx, &g.block); err != nil {
		return nil, err
	}
	if g.direct.Inertia().Positive < g.n {
		return nil, errIndefinite
	}
	return g, nil
}

func isDiagonal(p *sparse.Pattern) bool {
	n, _ := p.Dims()
	for i := range n {
		if row := p.Row(i); len(row) > 0 && int(row[0]) != i {
			return false
		}
	}
	return true
}

func (g *primalInverse) prepareCompact(sys *System, terms qn.Factors) error {
	if err := checkFactors(terms, g.n); err != nil {
		return err
	}
	g.diagonal = append(g.diagonal[:0], terms.Diagonal...)
	negative := 0
	for j, d := range g.diagonal {
		d += sys.primalShift(j)
		if d < 0 {
			negative++
		}
		g.diagonal[j] = 1 / d
	}
	if size := simd.NormInf(g.diagonal); size-size != 0 {
		return errIndefinite
	}
	if !g.lowRank.prepare(g, g.n, terms) || negative+g.lowRank.turned != 0 {
		return errIndefinite
	}
	return nil
}

func (g *primalInverse) invertBase(x, b []float64) error {
	simd.MulTo(x, g.diagonal, b)
	return nil
}

func (g *primalInverse) Dims() (r, c int) { return g.n, g.n }

func (g *primalInverse) MulVecTo(dst, x []float64) {
	switch {
	case g.own != nil:
		g.own.InverseMulVecTo(dst, x)
	case g.factored != nil:
		g.factored.applyInverse(dst, x)
	default:
		simd.MulTo(dst, g.diagonal, x)
		g.lowRank.correct(dst)
	}
}
