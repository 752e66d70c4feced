package program

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/standard"
	"github.com/saddle/saddle/sparse"
)

// Hessian evaluates ∇²(f − yᵀc) in standard form, by entries or by products.
type Hessian struct {
	program *Program
	matrix  *sparse.Symmetric // nil when the source gives only products
	x, y    []float64
}

// HasHessian reports whether the source has second derivatives in either form.
func (p *Program) HasHessian() bool { return p.Source.HasHessian() }

// NewHessian returns the exact Hessian of a program that has one.
func (p *Program) NewHessian() *Hessian {
	h := &Hessian{program: p, x: make([]float64, p.N), y: make([]float64, p.M)}
	if p.hessian.pattern != nil {
		h.matrix = must(sparse.NewSymmetric(p.hessian.pattern, nil))
	}
	return h
}

// At returns the Hessian at pt, valid until the next call of At or Zero. Entries
// that are not finite, as at the edge of a function's domain, become zeros: the
// step is then poorer, and the line search still guards it.
func (h *Hessian) At(pt *Point, y []float64) krylov.Operator {
	p := h.program
	copy(h.x, pt.X)
	copy(h.y, y)
	if h.matrix == nil {
		return (*hessianOperator)(h)
	}
	p.latest = h
	values := h.matrix.Values()
	p.Source.Hessian(p.hessian.entries.target(values), p.SourcePoint(pt.X), p.ObjectiveScale, p.rows.expand(p.rows.direction, y))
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
	h.program.latest = nil
	return h.matrix
}

// Terms sets dst ← |H||v|, for the entries that At gave last.
func (h *Hessian) Terms(dst, v []float64) { standard.SymmetricTerms(dst, h.matrix, v) }

type hessianOperator Hessian

func (h *hessianOperator) Dims() (r, c int) { return h.program.N, h.program.N }

func (h *hessianOperator) MulVecTo(dst, v []float64) {
	p := h.program
	p.Source.HessianProduct(p.variables.target(dst), p.SourcePoint(h.x), p.ObjectiveScale,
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

// HasHessianEntries reports whether the source's second derivatives can be factorized.
func (p *Program) HasHessianEntries() bool { return p.hessian.pattern != nil }
