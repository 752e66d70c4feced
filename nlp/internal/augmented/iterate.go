package augmented

import (
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// An Iterate is a differentiated point with its multipliers.
type Iterate struct {
	*problem.Point
	Y     []float64
	GradL []float64 // g − Jᵀy
}

// ResidualInf returns ‖F‖∞.
func (it *Iterate) ResidualInf() float64 { return max(simd.NormInf(it.GradL), simd.NormInf(it.C)) }

// Residuals returns ‖g − Jᵀy‖ and ‖c‖, the Euclidean norms of the two blocks of F.
func (it *Iterate) Residuals() (dual, primal float64) { return simd.Norm2(it.GradL), simd.Norm2(it.C) }

// mostlyPenalty is the t below which y is shrunk. Near a solution t tends to 1, and Newton's y is the better one.
const mostlyPenalty = 0.5

// shrinkMultipliers scales y by the t ≥ 0 that minimizes ‖g − tJᵀy‖, if that is small. Far
// from feasibility, y = λ − c/σ is mostly penalty, and would fill H with its curvature.
func (it *Iterate) shrinkMultipliers() {
	var along, square float64
	for j, g := range it.G {
		pull := g - it.GradL[j]
		along, square = along+g*pull, square+pull*pull
	}
	if t := max(along/square, 0); t < mostlyPenalty {
		simd.Scale(it.Y, t)
		simd.Axpby(it.GradL, 1-t, it.G, t, it.GradL)
	}
}
