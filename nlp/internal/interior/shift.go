package interior

// A shift of ρI holds every variable back, also those that no negative curvature involves. While it is
// rare, that is a welcome trust region. Once it lasts, variables that have far to go crawl for hundreds
// of steps. So the shift then becomes ρW, with a diagonal W that is large only where it may be needed.

import (
	"math"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// uniformShifts is the number of shifted steps from which the shift is weighted.
	uniformShifts = 5
	// leastWeight lets a large enough ρ mend any system, such as one that is singular in a linear variable.
	leastWeight = 1e-3
)

// weigh sets the weights, of which the largest is 1, from what each row of H + Σ lacks of diagonal dominance.
// That is a shift which suffices, by Gershgorin's theorem. It ignores the constraints, and so is trusted
// only half way: a weight is its square root.
func weigh(weights []float64, h *sparse.Symmetric, sigma []float64) {
	simd.ScaleTo(weights, -1, sigma)
	for i := range weights {
		index, values := h.Row(i)
		for k, j := range index {
			if int(j) == i {
				weights[i] -= values[k]
			} else {
				weights[i] += math.Abs(values[k])
				weights[j] += math.Abs(values[k])
			}
		}
	}
	most := 0.0
	for _, lack := range weights {
		most = max(most, lack)
	}
	for j, lack := range weights {
		weights[j] = 1
		if lack < most && most > 0 {
			weights[j] = max(math.Sqrt(max(lack, 0)/most), leastWeight)
		}
	}
}

// weighShift gives the corrector the weights for a new system, once they are due.
func (s *Stepper) weighShift() {
	h, entries := s.system.H.(*sparse.Symmetric)
	// Without rows, the variables' scales are the weights.
	s.weighted = s.shifts >= uniformShifts && !s.uniform && entries && s.inertia && s.env.M > 0
	if !s.weighted {
		s.corrector.SetWeights(nil)
		return
	}
	weigh(s.weights, h, s.system.SigmaX)
	s.corrector.SetWeights(s.weights)
}

// shiftForce returns the largest element of the shift's product with Δx.
func (s *Stepper) shiftForce() float64 {
	dx := s.dw[:s.env.N]
	if s.weighted {
		dx = s.workW[:s.env.N]
		simd.MulTo(dx, s.weights, s.dw[:s.env.N])
	}
	return s.system.Rho * simd.NormInf(dx)
}
