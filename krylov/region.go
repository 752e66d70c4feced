package krylov

// From x = 0, the iterates of CG, LSQR and LSMR grow in the norm of P⁻¹ while the function that they
// minimize falls. So the first step that leaves the region ‖x‖ ≤ Δ is cut at its boundary, and ends the solve.
//
// P⁻¹ is not at hand. But each direction d is P times a vector that follows the same recurrence, its
// preimage, and that gives the two inner products in
//
//	‖x + τd‖² = ‖x‖² + 2τ·xᵀP⁻¹d + τ²·dᵀP⁻¹d.
//
// The usual scalar recurrences for them assume an orthogonality that rounding destroys, and this does not.
//
// T. Steihaug, The conjugate gradient method and trust regions in large scale optimization,
// SIAM J. Numer. Anal. 20(3), 626–637, 1983.

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// bounded reports whether the solve has a trust region.
func (w *Workspace) bounded() bool { return w.settings.Radius > 0 && finite(w.settings.Radius) }

// A direction is a vector along which x moves.
type direction struct {
	value    []float64
	preimage []float64 // P⁻¹ times value; nil unless the solve has both a region and a preconditioner
}

func (w *Workspace) direction() direction {
	d := direction{value: w.vector(len(w.x))}
	if w.bounded() && w.settings.Preconditioner != nil {
		d.preimage = w.vector(len(w.x))
	}
	return d
}

// preconditioned returns P times g as a direction.
func preconditioned(g *dual) direction { return direction{value: g.image, preimage: g.value} }

// turn sets d ← a·e + b·d.
func (w *Workspace) turn(d direction, a float64, e direction, b float64) {
	w.vectors.Axpby(d.value, a, e.value, b, d.value)
	if d.preimage != nil {
		w.vectors.Axpby(d.preimage, a, e.preimage, b, d.preimage)
	}
}

// turnAndMove sets d ← r.V·e + r.D·d, and then moves x by r.Step along it. It reports whether the boundary cut that step.
func (w *Workspace) turnAndMove(d, e direction, r simd.Recurrence) (cut bool) {
	if !w.bounded() {
		w.vectors.Advance(w.x, d.value, e.value, nil, r) // in one pass
		return false
	}
	w.turn(d, r.V, e, r.D)
	step, cut := w.confine(d, r.Step)
	simd.Axpy(w.x, step, d.value)
	return cut
}

// confine cuts a step along d, which may be infinite, at the boundary. The caller must take the
// step that is allowed, since the norm of x is updated for it.
func (w *Workspace) confine(d direction, step float64) (allowed float64, cut bool) {
	if !w.bounded() {
		return step, false
	}
	preimage := d.preimage
	if preimage == nil {
		preimage = d.value
	}
	norm := math.Sqrt(w.vectors.Dot(d.value, preimage))
	if !(norm > 0) {
		return 0, false
	}
	// Lengths are in units of Δ, so that their squares stay in range.
	radius := w.settings.Radius
	length := math.Abs(step) / radius * norm
	outward := math.Copysign(1, step) * w.vectors.Dot(w.x, preimage) / norm / radius
	room := max(1-w.normX2, 0)

	// The boundary is at the positive root of t² + 2·outward·t = room, in the form that does not cancel.
	reach := math.Sqrt(outward*outward+room) + math.Abs(outward)
	if outward > 0 {
		reach = room / reach
	}
	if length < reach {
		w.normX2 += length * (2*outward + length)
		return step, false
	}
	return math.Copysign(reach*radius/norm, step), true
}
