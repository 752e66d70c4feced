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

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/simd"
)

// An iterate is a primal-dual point strictly inside the bounds.
type iterate struct {
	*problem.Point           // X is the first part of w
	w              []float64 // x, then a slack for every row
	y, z           []float64
	r              []float64 // c − s
	gradL          []float64 // g − Jᵀy
	theta          float64   // the violation ‖r‖₁

	gap     []float64
	barrier float64 // φ = f + μ·barrier
}

func newIterate(p *problem.Program, bounds int) *iterate {
	w := p.Vector(p.N + p.M)
	return recycle.New(p.Bin, iterate{
		Point: p.NewPointIn(w[:p.N:p.N]), w: w,
		y: p.Vector(p.M), r: p.Vector(p.M), gradL: p.Vector(p.N),
		z: p.Vector(bounds), gap: p.Vector(bounds),
	})
}

// phi returns the barrier function φ.
func (it *iterate) phi(mu float64) float64 { return it.F + mu*it.barrier }

// complementarity returns the mean of gₖzₖ, or 0 without bounds.
func (it *iterate) complementarity() float64 {
	return simd.Dot(it.gap, it.z) / float64(max(1, len(it.z)))
}

func (it *iterate) slacks() []float64 { return it.w[len(it.X):] }

// measureGaps sets the gaps and the barrier term from w. A step that keeps a fraction of
// each gap can still round onto a bound, so a gap is never less than the bound's rounding.
func (it *iterate) measureGaps(bounds []bound) {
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
		product *= gap
		if product < 1e-150 || product > 1e150 {
			logs, product = logs+math.Log(product), 1
		}
	}
	it.barrier = damped - logs - math.Log(product)
}

func (it *iterate) measure(bounds []bound) {
	it.measureGaps(bounds)
	it.measureResidual()
}

func (it *iterate) measureResidual() {
	simd.Axpby(it.r, 1, it.C, -1, it.slacks())
	it.theta = simd.Norm1(it.r)
}
