package krylov

// A small ‖Aᵀr‖/(‖A‖‖r‖) does not show that r is the least residual. A consistent system
// has that ratio as low as the reciprocal of its condition number while all of the
// residual can still be removed, and no tolerance can tell the two apart. So a solve
// ends with LeastSquares on three pieces of evidence:
//
//  1. the recurrences, which rounding does not blur as it does a computed residual, have
//     brought the ratio down to where A itself is uncertain;
//  2. the true residual is within the tolerance of what they say;
//  3. it is orthogonal to each column of A, however short that is beside the others.

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/simd"
)

const (
	epsilon = 0x1p-52
	// rounding is the part of ‖A‖ below which the errors of its products hide a singular value.
	rounding = 16 * epsilon
	// nullAccuracy is the ‖Ad‖/(‖A‖‖d‖) to which CG and MINRES can find a null vector among
	// their residuals and directions: a little above √ε.
	nullAccuracy = 1e-7
	// orthogonal is the cosine that a residual may have with a column.
	orthogonal = 1e-4
	// maxSetbacks is how many restarts may fail to halve the residual.
	maxSetbacks = 2
	// stagnation is the part of the residual that a full cycle of GMRES must remove. At that rate a digit takes millions of cycles.
	stagnation = 1e-6
)

// running is the status of a solve that goes on.
const running = Unsolved

// begin takes the true residuals at the start of a cycle, divided by scale.
func (w *Workspace) begin(residual, normal float64) Status {
	w.note(residual, normal)
	if w.atZero {
		w.normB, w.scaleB = residual, w.scale
	}
	if w.claim == Boundary {
		return Boundary
	}
	expected := w.opening.residual / 2
	if w.claim == running { // the last cycle was cut short, and promised nothing
		expected = w.opening.residual * (1 - stagnation)
	}
	if residual*(w.scale/w.opening.scale) > expected {
		w.setbacks++
	}
	w.opening = opening{w.result.Iterations, residual, w.scale}
	tolerance := max(w.settings.Tolerance, 0)
	limit := w.nullLimit(tolerance)
	if w.claim == LeastSquares {
		limit = max(limit, tolerance*w.normA)
	}
	if status := w.test(residual, normal, tolerance, limit); status != running {
		return status
	}
	if w.setbacks > maxSetbacks {
		return Stalled
	}
	return w.limit()
}

// step takes the residuals that a recurrence gives for a new iterate, divided by scale.
func (w *Workspace) step(residual, normal float64) Status {
	w.result.Iterations++
	w.note(residual, normal)
	if stop := w.settings.Stop; stop != nil && stop(w.result.Progress) {
		return Stopped
	}
	tolerance := max(w.settings.Tolerance, 0)
	if tolerance > 0 {
		tolerance = max(tolerance, epsilon)
		if residual <= epsilon*w.opening.residual { // all that a cycle can gain on a poor start
			return Converged
		}
	}
	return cmp.Or(w.test(residual, normal, tolerance, w.nullLimit(tolerance)), w.limit())
}

func (w *Workspace) note(residual, normal float64) {
	w.result.Residual, w.result.NormalResidual = w.scale*residual, w.scale*normal*w.gain
	if w.outside != 0 {
		w.result.Residual = math.Hypot(w.result.Residual, w.outside)
	}
	if w.settings.History {
		w.history = append(w.history[:w.result.Iterations], w.result.Progress)
	}
}

func (w *Workspace) test(residual, normal, tolerance, nullLimit float64) Status {
	switch {
	case residual == 0 || tolerance > 0 && residual*(w.scale/w.scaleB) <= tolerance*w.normB:
		return Converged
	case w.normal && normal <= nullLimit*residual:
		return LeastSquares
	}
	return running
}

// nullLimit returns the ‖Aᵀr‖/‖r‖ from which r counts as the least residual. Plain damping puts
// every singular value above λ, so that ‖r‖² can fall by no more than ‖Aᵀr‖²/λ².
func (w *Workspace) nullLimit(tolerance float64) float64 {
	if tolerance <= 0 {
		return 0
	}
	limit := rounding * w.normA
	if s := &w.settings; s.Penalty == nil && s.Preconditioner == nil {
		limit = max(limit, min(tolerance*w.normA, math.Sqrt(tolerance)*s.Damping/w.gain))
	}
	return limit
}

func (w *Workspace) limit() Status {
	switch {
	case w.ctx.Err() != nil:
		return Interrupted
	case w.result.Iterations >= w.settings.MaxIterations:
		return IterationLimit
	}
	return running
}

// checkColumns returns LeastSquares if each entry of image = Aᵀr is small beside ‖r‖ times the
// length of its column, and otherwise Stalled. Products with random vectors give those lengths.
func (w *Workspace) checkColumns(mulTrans func(dst, x []float64), r, image, probe, lengths []float64) Status {
	const probes = 3 // an entry passes by any one, so that chance fails none
	allowed := orthogonal * simd.Norm2(r)
	var random rand.PCG
	for k := 0; simd.NormInf(image) != 0; k++ {
		if k == probes {
			return Stalled
		}
		for i := range probe {
			probe[i] = float64(int64(random.Uint64())) * 0x1p-63
		}
		mulTrans(lengths, probe)
		for j, length := range lengths {
			if math.Abs(image[j])/allowed <= math.Abs(length) {
				image[j] = 0
			}
		}
	}
	return LeastSquares
}
