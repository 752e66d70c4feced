package interior

// A shift of ρI holds every variable back, also those that no negative curvature involves. While it is
// rare, that is a welcome trust region. Once it lasts, variables that have far to go crawl for hundreds
// of steps. So the shift then becomes ρW, with a diagonal W that is large only where it may be needed.

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// uniformShifts is the number of shifted steps from which the shift is weighted.
	uniformShifts = 5
	// leastWeight lets a large enough ρ mend any system, such as one that is singular in a linear variable.
	leastWeight = 1e-3
)

// A factorizer is a back end with all the abilities that a [kkt.Corrector] asks for.
type factorizer interface {
	kkt.Solver
	kkt.InertiaReporter
	kkt.Tightener
}

// A weightedShift is a back end that reads a system's ρI as ρW. The system's H has entries.
type weightedShift struct {
	factorizer
	weights, sigma []float64
	weighed        bool // the weights are those of the present H and Σx
	system         kkt.System
}

// Prepare implements [kkt.Solver].
func (w *weightedShift) Prepare(ctx context.Context, sys *kkt.System) error {
	if sys.Rho == 0 {
		return w.factorizer.Prepare(ctx, sys)
	}
	if !w.weighed {
		weigh(w.weights, sys.H.(*sparse.Symmetric), sys.SigmaX)
		w.weighed = true
	}
	simd.Axpby(w.sigma, 1, sys.SigmaX, sys.Rho, w.weights)
	w.system = *sys
	w.system.SigmaX, w.system.Rho = w.sigma, 0
	return w.factorizer.Prepare(ctx, &w.system)
}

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
		if weights[j] = 1; lack < most && most > 0 {
			weights[j] = max(math.Sqrt(max(lack, 0)/most), leastWeight)
		}
	}
}

// shiftingBackend returns the back end for the inertia correction of a new system.
func (s *Stepper) shiftingBackend() kkt.Solver {
	_, entries := s.system.H.(*sparse.Symmetric)
	direct, ok := s.env.Backend.(factorizer)
	if s.shifts < uniformShifts || s.steady || !entries || !ok || s.env.M == 0 { // without rows, the variables' scales are the weights
		return s.env.Backend
	}
	s.weighted.factorizer, s.weighted.weighed = direct, false
	return &s.weighted
}

// shiftForce returns the largest element of the shift's product with Δx.
func (s *Stepper) shiftForce() float64 {
	dx := s.dw[:s.env.N]
	if s.weighted.weighed {
		dx = s.workW[:s.env.N]
		simd.MulTo(dx, s.weighted.weights, s.dw[:s.env.N])
	}
	return s.system.Rho * simd.NormInf(dx)
}
