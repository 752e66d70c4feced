package problem

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Lifted is an nlp.LiftedHessian.
type Lifted struct {
	Outer, Links *sparse.Pattern
	Values       func(outer, links, x []float64, weight float64, y []float64)
}

// ChooseLifted keeps the lifted Hessian in place of the entries, if it is wanted and right, and else drops it.
func (d *Definition) ChooseLifted(wanted bool) {
	if wanted && d.Lifted != nil && d.liftedAgrees() {
		d.Hessian = nil
	} else {
		d.Lifted = nil
	}
}

// liftedAgrees compares the lifted Hessian with HessianProduct, along one direction at the start.
// Where either is undefined, the offer stands.
func (d *Definition) liftedAgrees() bool {
	const tolerance = 1e-6 // of the largest element: far above rounding, also along a chain of links
	n, m := d.Dims()
	lower, upper := Bounds(d.Lower, n, -1), Bounds(d.Upper, n, 1)
	x, y, v := make([]float64, n), make([]float64, m), make([]float64, n)
	for j, start := range d.Start {
		x[j] = PushInside(start, lower[j], upper[j], ColdMargin, math.Inf(1))
	}
	vector.Scatter(v, 0)
	vector.Scatter(y, 1)

	h := kkt.Lifted{Outer: must(sparse.NewSymmetric(d.Lifted.Outer, nil)), Links: must(sparse.NewCSR(d.Lifted.Links, nil))}
	d.Lifted.Values(h.Outer.Values(), h.Links.Values(), x, 1, y)
	difference, product := make([]float64, n), make([]float64, n)
	h.MulVecTo(difference, v)
	d.HessianProduct(product, x, 1, y, v)
	simd.Axpy(difference, -1, product)
	return !vector.Finite(difference) || simd.NormInf(difference) <= tolerance*simd.NormInf(product)
}

// LiftedHessian sets the entries of the lifted form of ∇²(weight·f − yᵀc).
func (s *Source) LiftedHessian(outer, links, x []float64, weight float64, y []float64) {
	if s.gate.admitsAndCounts(&s.gate.Hessians, outer, links) {
		s.Lifted.Values(outer, links, x, weight, y)
	}
}

func (d *Definition) checkLifted() error {
	h, n := d.Lifted, len(d.Start)
	switch {
	case h == nil:
		return nil
	case h.Outer == nil || h.Links == nil || h.Values == nil:
		return errors.New("the LiftedHessian lacks Outer, Links or Values")
	case d.HessianProduct == nil:
		return errors.New("there is a LiftedHessian and no HessianProduct")
	}
	k, order := h.Links.Dims()
	if order != n+k {
		return fmt.Errorf("the LiftedHessian's Links is %d × %d, not %d × %d", k, order, k, n+k)
	}
	for i := range k {
		if row := h.Links.Row(i); len(row) > 0 && int(row[len(row)-1]) >= n+i {
			return fmt.Errorf("row %d of the LiftedHessian's Links has column %d, which is not an earlier unknown", i, row[len(row)-1])
		}
	}
	return checkTriangle("the LiftedHessian's Outer", h.Outer, order)
}
