package source

import (
	"errors"
	"fmt"

	"github.com/saddle/saddle/sparse"
)

// Lifted is an nlp.LiftedHessian.
type Lifted struct {
	Outer, Links *sparse.Pattern
	Values       func(outer, links, x []float64, weight float64, y []float64)
}

// ChooseLifted keeps either the lifted Hessian, if there is one and it is wanted, or else the entries.
func (d *Definition) ChooseLifted(wanted bool) {
	if !wanted {
		d.Lifted = nil
	} else if d.Lifted != nil {
		d.Hessian = nil
	}
}

// LiftedHessian sets the entries of the lifted form of ∇²(weight·f − yᵀc).
func (s *Source) LiftedHessian(outer, links, x []float64, weight float64, y []float64) {
	s.counts.Hessians++
	clear(outer)
	clear(links)
	s.Lifted.Values(outer, links, x, weight, y)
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
