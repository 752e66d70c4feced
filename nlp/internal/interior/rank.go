package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// No one δ suits every Jacobian. A step leaves the fraction δ/(σ² + δ) of the violation along a
// singular value σ, so a regular but ill-conditioned J, such as a fine difference operator, needs
// a δ that is nearly zero. A rank-deficient J needs a δ that stands clear of rounding.
const regularDelta, dependentDelta = 1e-16, 1e-8

// rank is the present belief about the Jacobian's rank.
type rank struct {
	deficient bool
	hampered  int // steps in a row in which δ left a tenth of the violation
}

// factorizeForRank factorizes with the δ that the Jacobian has proved to need. A belief in
// deficiency is dropped, and so tested again, once its δ has held three steps back.
func (s *Stepper) factorizeForRank(ctx context.Context) error {
	if !s.rank.deficient {
		if err := s.factorize(ctx, regularDelta); err != nil {
			return err
		}
		if s.rank.deficient = s.system.Delta > regularDelta; s.rank.deficient || !s.inNullSpace(s.dy) {
			return nil
		}
		s.rank.deficient = true
	}
	if err := s.factorize(ctx, dependentDelta); err != nil {
		return err
	}
	if s.rank.hampered++; s.system.Delta*simd.NormInf(s.dy) <= simd.NormInf(s.Now.R)/10 {
		s.rank.hampered = 0
	}
	if s.rank.hampered == 3 {
		s.rank = rank{}
	}
	return nil
}

// inNullSpace reports whether the multipliers v are huge, and yet have no effect on w.
func (s *Stepper) inNullSpace(v []float64) bool {
	size := simd.NormInf(v)
	if size <= 1e6 {
		return false
	}
	product := s.workW[:s.env.N]
	s.Now.J.MulTransVecTo(product, v)
	effect := simd.NormInf(product)
	for i, sigma := range s.sigmaY {
		if sigma > 0 {
			effect = max(effect, math.Abs(v[i]))
		}
	}
	return effect <= 1e-9*size
}

// dropDependentMultipliers mends a solution of the regularized system. Where dependent equalities
// have inconsistent linearizations, Δx is their least-squares compromise, but Δy holds the
// inconsistency over δ, and would wreck the next Hessian. The right-hand side JΔx is consistent,
// and gives the same Δx without that part of Δy.
func (s *Stepper) dropDependentMultipliers(ctx context.Context) error {
	if s.Penalty > 0 || s.system.Delta <= regularDelta || simd.NormInf(s.dy) <= s.multiplierUnit() {
		return nil
	}
	s.Now.J.MulVecTo(s.workY, s.dw[:s.env.N])
	for i, reached := range s.workY {
		if s.sigmaY[i] == 0 {
			s.b[i] = reached
		}
	}
	return s.solve(ctx, s.dw, s.dy)
}
