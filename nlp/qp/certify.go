package qp

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

// seekRay returns errUnbounded if descent's last step holds a ray. One inverse iteration
// with the same factors strips the step of its parts that have curvature.
func (w *Workspace) seekRay(ctx context.Context) error {
	d, s := &w.descent, &w.system
	clear(s.rhs)
	for j, h := range w.stiffness {
		s.rhs[j] = d.rho * h * s.step[j]
	}
	if err := s.solve(ctx, kkt.Accuracy{}); err != nil {
		return err
	}
	if w.isRay(&d.point) {
		return errUnbounded
	}
	return nil
}

// isRay reports whether the objective falls without end from the evaluated point p along
// the system's last step, while no hard constraint is in its way.
func (w *Workspace) isRay(p *point) bool {
	const parallel, flat = 1e-12, 1e-14
	dx := w.system.step[:w.n]
	slope, length := simd.Dot(p.gradient, dx), simd.NormInf(dx)
	if !(slope < 0) {
		return false
	}
	moves := w.work
	copy(moves, dx)
	w.mulA(moves)
	for k, move := range moves {
		switch {
		case math.IsInf(w.boundFacing(k, -move), 0) || math.Abs(move) <= parallel*w.rowNorm[k]*length:
		case w.isHard(k):
			return false
		default:
			slope += w.penalty[k] * math.Abs(move)
		}
	}
	w.mulH(w.work[:w.n], dx)
	var bend, bendScale, slopeNoise float64
	for j, v := range dx {
		bend += w.work[j] * v
		bendScale += w.curvature[j] * v * v
		slopeNoise += p.dualNoise[j] * math.Abs(v)
	}
	// The curvature is lost in rounding, or leaves the minimizer beyond every bound.
	straight := bend <= flat*bendScale || -slope*length >= noBound*bend
	return straight && slope < -max(slopeNoise, w.tolerance*length)
}

// refutes reports whether the change in the multipliers of the hard rows proves them
// inconsistent with the bounds, by Farkas's lemma.
func (w *Workspace) refutes() bool {
	const reach = 1e7
	d, n := &w.descent, w.n
	if w.m == 0 {
		return false
	}
	ray := w.work
	for k := n; k < len(ray); k++ {
		if ray[k] = d.y[k] - d.estimate[k]; !w.isHard(k) || math.IsInf(w.boundFacing(k, ray[k]), 0) {
			ray[k] = 0
		}
	}
	w.a.MulTransVecTo(ray[:n], ray[n:])
	simd.Scale(ray[:n], -1)
	// Now Kᵀray = 0, so Σ rayₖ(bound − vₖ) ≤ 0 if any point is feasible.
	var gap, allowance float64
	for k, r := range ray {
		switch b := w.boundFacing(k, r); {
		case r == 0:
		case math.IsInf(b, 0):
			allowance += math.Abs(r) * reach * max(1, math.Abs(d.v[k]))
		default:
			gap += r * (b - d.v[k])
			allowance += math.Abs(r) * (w.tolerance*max(1, math.Abs(b)) + d.primalNoise[k])
		}
	}
	return gap > allowance
}

// boundFacing returns the bound of constraint k that a multiplier of the sign of y belongs to.
func (q *program) boundFacing(k int, y float64) float64 {
	if y > 0 {
		return q.lower[k]
	}
	return q.upper[k]
}
