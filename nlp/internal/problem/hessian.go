package problem

import (
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/sparse"
)

// Hessian evaluates ∇²(f − yᵀc) in standard form, by entries, lifted, or by products.
type Hessian struct {
	program *Program
	matrix  *sparse.Symmetric // nil unless the source gives entries
	lifted  *kkt.Lifted       // likewise
	x, y    []float64
	defined bool // all entries were finite
}

// HasHessian reports whether the source has second derivatives in either form.
func (p *Program) HasHessian() bool { return p.Source.HasHessian() }

// NewHessian returns the exact Hessian of a program that has one.
func (p *Program) NewHessian() *Hessian {
	h := recycle.New(p.Bin, Hessian{program: p, x: p.Vector(p.N), y: p.Vector(p.M)})
	if p.hessian.pattern != nil {
		h.matrix = zeroMatrix(p.Bin, p.hessian.pattern, sparse.NewSymmetric)
	} else if p.lifted != nil {
		h.lifted = p.lifted.newMatrix()
	}
	return h
}

// Hessian returns the one that the program's driver and its verdict share, so that neither repeats the other's evaluation.
func (p *Program) Hessian() *Hessian {
	if p.exact == nil {
		p.exact = p.NewHessian()
	}
	return p.exact
}

// At returns the Hessian at pt, valid until the next call of At or Zero. Entries
// that are not finite, as at the edge of a function's domain, become zeros: the
// step is then poorer, and the line search still guards it.
func (h *Hessian) At(pt *Point, y []float64) krylov.Operator {
	p := h.program
	known := p.latest == h && slices.Equal(h.x, pt.X) && slices.Equal(h.y, y)
	copy(h.x, pt.X)
	copy(h.y, y)
	if !p.HasHessianEntries() {
		return (*hessianOperator)(h)
	}
	if !known {
		h.evaluate()
	}
	if h.lifted != nil {
		return h.lifted
	}
	return h.matrix
}

// evaluate sets the entries.
func (h *Hessian) evaluate() {
	p := h.program
	p.latest = h
	x, y := p.SourcePoint(h.x), p.rows.expand(p.rows.direction, h.y)
	if h.lifted != nil {
		h.defined = p.lifted.evaluate(h.lifted, p.Source, x, p.ObjectiveScale, y)
		return
	}
	values := h.matrix.Values()
	p.Source.Hessian(p.hessian.entries.target(values), x, p.ObjectiveScale, y)
	p.hessian.entries.collect(values)
	h.defined = vector.Finite(values)
	if !h.defined {
		vector.DropNonFinite(values)
	}
}

// HasConvex reports whether the source offers the entries of a convex approximation.
func (h *Hessian) HasConvex() bool {
	return h.program.Source.UseConvex != nil && h.program.HasHessianEntries()
}

// ConvexAt is At for that approximation, which verifies nothing.
func (h *Hessian) ConvexAt(pt *Point, y []float64) krylov.Operator {
	h.program.Source.UseConvex(true)
	defer h.program.Source.UseConvex(false)
	h.program.latest = nil
	convex := h.At(pt, y)
	h.defined, h.program.latest = false, nil
	return convex
}

// Defined reports whether the entries that At gave last were all finite, so that they can verify something.
func (h *Hessian) Defined() bool { return h.defined }

// Zero returns a zero matrix on the Hessian's pattern, so that a back end keeps its analysis.
func (h *Hessian) Zero() krylov.Operator {
	h.program.latest = nil
	switch {
	case h.matrix != nil:
		clear(h.matrix.Values())
		return h.matrix
	case h.lifted != nil:
		clear(h.lifted.Outer.Values())
		clear(h.lifted.Links.Values())
		return h.lifted
	}
	return nil
}

// HoldsAt reports whether At was last called near x and y.
func (h *Hessian) HoldsAt(x, y []float64) bool { return Near(x, h.x) && Near(y, h.y) }

// Terms sets dst ← |H||v|, for the entries that At gave last.
func (h *Hessian) Terms(dst, v []float64) {
	if h.lifted != nil {
		liftedTerms(dst, h.lifted, v)
	} else {
		SymmetricTerms(dst, h.matrix, v)
	}
}

type hessianOperator Hessian

func (h *hessianOperator) Dims() (r, c int) { return h.program.N, h.program.N }

func (h *hessianOperator) MulVecTo(dst, v []float64) {
	p := h.program
	p.Source.HessianProduct(p.variables.target(dst), p.SourcePoint(h.x), p.ObjectiveScale,
		p.rows.expand(p.rows.direction, h.y), p.variables.expand(p.variables.direction, v))
	p.variables.collect(dst)
	vector.DropNonFinite(dst)
}

// HasHessianEntries reports whether the source's second derivatives can be factorized.
func (p *Program) HasHessianEntries() bool { return p.Source.HasHessianEntries() }
