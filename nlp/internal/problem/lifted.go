package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// lifted is a source's lifted Hessian in standard form. Its intermediates all stay, in their own units.
type lifted struct {
	outer, links submatrix
	units        []float64 // of the variables, and then a 1 for each intermediate
}

func newLifted(h *Lifted, variables *selection) *lifted {
	if h == nil {
		return nil
	}
	k, order := h.Links.Dims()
	unknowns := selection{count: variables.count + k, kept: slices.Clone(variables.kept)}
	for j := order - k; j < order && unknowns.kept != nil; j++ {
		unknowns.kept = append(unknowns.kept, int32(j))
	}
	return &lifted{
		outer: newSubmatrix(h.Outer, &unknowns, &unknowns), links: newSubmatrix(h.Links, &selection{count: k}, &unknowns),
		units: slices.Repeat([]float64{1}, unknowns.count),
	}
}

// setFactors takes those of the variables, which may be nil.
func (l *lifted) setFactors(factors []float64) {
	if l == nil {
		return
	}
	if factors != nil {
		copy(l.units, factors)
		factors = l.units
	}
	l.outer.setFactors(factors, factors)
	l.links.setFactors(nil, factors)
}

func (l *lifted) newMatrix() *kkt.Lifted {
	return &kkt.Lifted{Outer: must(sparse.NewSymmetric(l.outer.pattern, nil)), Links: must(sparse.NewCSR(l.links.pattern, nil))}
}

// evaluate sets h, for a point and multipliers in the source's terms. It reports whether all entries were finite.
func (l *lifted) evaluate(h *kkt.Lifted, s *Source, x []float64, weight float64, y []float64) (defined bool) {
	outer, links := h.Outer.Values(), h.Links.Values()
	s.LiftedHessian(l.outer.entries.target(outer), l.links.entries.target(links), x, weight, y)
	l.outer.entries.collect(outer)
	l.links.entries.collect(links)
	defined = vector.Finite(outer) && vector.Finite(links)
	vector.DropNonFinite(outer)
	vector.DropNonFinite(links)
	return defined
}

// liftedTerms sets dst to a lower bound on |H||v|, from a few products. Magnitudes carried through
// the links would give an upper bound, which can grow exponentially along a chain, and would loosen every test.
func liftedTerms(dst []float64, h *kkt.Lifted, v []float64) {
	EstimateMagnitudes(dst, v, h.MulVecTo)
	sizes, product := make([]float64, len(v)), make([]float64, len(v))
	for j := range v {
		sizes[j] = math.Abs(v[j])
	}
	h.MulVecTo(product, sizes) // exact for a row whose entries have one sign
	for j := range dst {
		dst[j] = max(dst[j], math.Abs(product[j]))
	}
	vector.DropNonFinite(dst)
}
