// Package interior takes the steps of a regularized primal-dual barrier method.
//
// Each inequality gets a slack s, so that the constraints are r = c(x) − s = 0, with s = 0
// for an equality, and only w = (x, s) has bounds. Bound k lies at the distance
// gₖ = ±(w − bound) > 0, and has the multiplier zₖ > 0. The barrier problem, with the
// constraints in an augmented Lagrangian, is to minimize
//
//	φ − λᵀr + ‖r‖²/2δ,   φ = f − μ Σ log gₖ.
//
// Its optimality conditions are
//
//	∇w(f − yᵀr) − Σ ±zₖ = 0,   r + δ(y − λ) = 0,   gₖzₖ = μ.
//
// Newton's method, after Δz and Δs are eliminated with the diagonal Σ = Σₖ zₖ/gₖ, solves
//
//	[ H + Σx + ρI        Jᵀ     ] [  Δx ]   [ ax                      ]
//	[      J       −(Σs⁻¹ + δI) ] [ −Δy ] = [ −r − δ(y − λ) + Σs⁻¹ as ]
//
// where a = −∇w(φ − yᵀr). Ordinary steps take λ = y, so that δ only regularizes the
// matrix. The feasibility phase takes λ = 0, so that 1/δ is a penalty on the violation.
package interior

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// A bound is one finite limit of one element of w.
type bound struct {
	at      float64
	sign    float64 // 1 for a lower bound, and −1 for an upper one
	damping float64 // loneDamping if the element has no other bound, or else 0
	index   int32
}

// loneDamping, times μ, is a linear cost on the distance from a lone bound. Without it the
// barrier would push a variable that nothing else holds out to infinity.
const loneDamping = 1e-5

// An Iterate is a primal-dual point strictly inside the bounds.
type Iterate struct {
	*program.Point           // X is the first part of w
	w              []float64 // x, then a slack for every row
	Y, Z           []float64
	R              []float64 // c − s
	GradL          []float64 // g − Jᵀy
	// Theta is the violation ‖r‖₁.
	Theta float64

	gap     []float64
	barrier float64 // φ = f + μ·barrier
}

func newIterate(p *program.Program, bounds int) *Iterate {
	w := make([]float64, p.N+p.M)
	return &Iterate{
		Point: p.NewPointIn(w[:p.N:p.N]), w: w,
		Y: make([]float64, p.M), R: make([]float64, p.M), GradL: make([]float64, p.N),
		Z: make([]float64, bounds), gap: make([]float64, bounds),
	}
}

// Phi returns the barrier function φ.
func (it *Iterate) Phi(mu float64) float64 { return it.F + mu*it.barrier }

// Complementarity returns the mean of gₖzₖ, or 0 without bounds.
func (it *Iterate) Complementarity() float64 {
	return simd.Dot(it.gap, it.Z) / float64(max(1, len(it.Z)))
}

func (it *Iterate) slacks() []float64 { return it.w[len(it.X):] }

// measureGaps sets the gaps and the barrier term from w. A step that keeps a fraction of
// each gap can still round onto a bound, so a gap is never less than the bound's rounding.
func (it *Iterate) measureGaps(bounds []bound) {
	// One logarithm serves a whole run of factors.
	logs, product, damped := 0.0, 1.0, 0.0
	for k, b := range bounds {
		gap := b.sign * (it.w[b.index] - b.at)
		if least := 0x1p-53*math.Abs(b.at) + 1e-100; gap < least {
			if gap < 0 {
				it.w[b.index] = b.at
			}
			gap = least
		}
		it.gap[k] = gap
		damped += b.damping * gap
		if product *= gap; product < 1e-150 || product > 1e150 {
			logs, product = logs+math.Log(product), 1
		}
	}
	it.barrier = damped - logs - math.Log(product)
}

func (it *Iterate) measureResidual() {
	simd.Axpby(it.R, 1, it.C, -1, it.slacks())
	it.Theta = simd.Norm1(it.R)
}
