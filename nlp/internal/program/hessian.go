package program

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Hessian evaluates ∇²(f − yᵀc) in standard form, by entries or by products.
type Hessian struct {
	program *Program
	matrix  *sparse.Symmetric // nil when the source gives only products
	x, y    []float64
}

// HasHessian reports whether the source has second derivatives in either form.
func (p *Program) HasHessian() bool { return p.source.Hessian != nil || p.source.HessianProduct != nil }

// NewHessian returns the exact Hessian of a program that has one.
func (p *Program) NewHessian() *Hessian {
	h := &Hessian{program: p, y: make([]float64, p.M)}
	if p.hessian.pattern != nil {
		h.matrix = must(sparse.NewSymmetric(p.hessian.pattern, nil))
	} else {
		h.x = make([]float64, p.N)
	}
	return h
}

// At returns the Hessian at pt, valid until the next call of At or Zero. Entries
// that are not finite, as at the edge of a function's domain, become zeros: the
// step is then poorer, and the line search still guards it.
func (h *Hessian) At(pt *Point, y []float64) krylov.Operator {
	p := h.program
	simd.MulTo(h.y, y, p.RowScale)
	if h.matrix == nil {
		copy(h.x, pt.X)
		return (*hessianOperator)(h)
	}
	p.Counts.Hessians++
	values := h.matrix.Values()
	p.source.Hessian(p.hessian.entries.target(values), p.SourcePoint(pt.X), p.ObjectiveScale, p.rows.expand(p.rows.direction, h.y))
	p.hessian.entries.collect(values)
	dropNonFinite(values)
	return h.matrix
}

// Zero returns a zero matrix on the Hessian's pattern, so that a back end keeps its analysis.
func (h *Hessian) Zero() krylov.Operator {
	if h.matrix == nil {
		return nil
	}
	clear(h.matrix.Values())
	return h.matrix
}

type hessianOperator Hessian

func (h *hessianOperator) Dims() (r, c int) { return h.program.N, h.program.N }

func (h *hessianOperator) MulVecTo(dst, v []float64) {
	p := h.program
	p.Counts.HessianProducts++
	p.source.HessianProduct(p.variables.target(dst), p.SourcePoint(h.x), p.ObjectiveScale,
		p.rows.expand(p.rows.direction, h.y), p.variables.expand(p.variables.direction, v))
	p.variables.collect(dst)
	dropNonFinite(dst)
}

func dropNonFinite(values []float64) {
	if vector.Finite(values) {
		return
	}
	for k, v := range values {
		if v-v != 0 {
			values[k] = 0
		}
	}
}
