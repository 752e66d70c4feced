package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// No one δ suits every Jacobian. A step leaves the fraction δ/(σ² + δ) of the violation along a
// singular value σ, so a regular but ill-conditioned J, such as a fine difference operator, needs
// a δ that is nearly zero. A rank-deficient J needs a δ that stands clear of rounding.
const regularDelta, dependentDelta = 0x1p-55, 0x1p-27

// deltaRung is the ratio between the values of δ that a deficient Jacobian tries.
const deltaRung = 0x1p7

// rank is the present belief about the Jacobian's rank.
type rank struct {
	delta    float64 // 0 until the Jacobian has proved deficient
	hampered int     // steps in a row in which δ left a tenth of the violation
}

// factorizeForRank factorizes with the δ that the Jacobian has proved to need. That goes down a rung
// once it has held two steps back, and up again if the system is then singular.
func (s *Stepper) factorizeForRank(ctx context.Context) error {
	const hampering, maxHampered = 0.1, 2
	r := &s.rank
	for {
		delta := max(r.delta, regularDelta)
		if err := s.factorize(ctx, delta); err != nil {
			return err
		}
		if s.system.Delta == delta && (delta > regularDelta || !s.inNullSpace(s.dy)) {
			break
		}
		if r.delta *= deltaRung; r.delta == 0 || r.delta > dependentDelta {
			r.delta = dependentDelta
		}
		if s.system.Delta == r.delta || delta == dependentDelta {
			break
		}
	}
	if r.hampered++; r.delta <= regularDelta || s.system.Delta*simd.NormInf(s.dy) <= hampering*simd.NormInf(s.now.r) {
		r.hampered = 0
	}
	if r.hampered == maxHampered {
		r.hampered, r.delta = 0, max(r.delta/deltaRung, regularDelta)
	}
	return nil
}

// inNullSpace reports whether the multipliers v are huge, and yet have no effect on w.
func (s *Stepper) inNullSpace(v []float64) bool {
	const huge, none = 1e6, 1e-9
	size := simd.NormInf(v)
	if size <= huge {
		return false
	}
	product := s.workW[:s.env.N]
	s.now.J.MulTransVecTo(product, v)
	effect := simd.NormInf(product)
	for i, sigma := range s.sigmaY {
		if sigma > 0 {
			effect = max(effect, math.Abs(v[i]))
		}
	}
	return effect <= none*size
}

// dropDependentMultipliers mends a solution of the regularized system. Where dependent equalities
// have inconsistent linearizations, Δx is their least-squares compromise, but Δy holds the
// inconsistency over δ, and would wreck the next Hessian. The right-hand side JΔx is consistent,
// and gives the same Δx without that part of Δy.
func (s *Stepper) dropDependentMultipliers(ctx context.Context) error {
	if s.penalty > 0 || s.system.Delta <= regularDelta || simd.NormInf(s.dy) <= s.multiplierUnit() {
		return nil
	}
	s.now.J.MulVecTo(s.workY, s.dw[:s.env.N])
	for i, reached := range s.workY {
		if s.sigmaY[i] == 0 {
			s.b[i] = reached
		}
	}
	return s.solve(ctx, s.dw, s.dy)
}
