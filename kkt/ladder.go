package kkt

// No one δ suits every Jacobian. A step leaves the fraction δ/(σ² + δ) of the violation along a
// singular value σ, so a regular but ill-conditioned J, such as a fine difference operator, needs
// a δ that is nearly zero. A rank-deficient J needs a δ that stands clear of rounding.
// So δ moves on a ladder between the two, from one system of a sequence to the next.

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

const (
	// The ends of the ladder are a δ below rounding, and about the square root of that.
	regularDelta, dependentDelta = 0x1p-55, 0x1p-27
	// deltaRung is the ratio between neighbouring values of δ.
	deltaRung = 0x1p7
	// δ goes down a rung once it has left the share hampering of the rows' residual, in maxHampered steps in a row.
	hampering, maxHampered = 0.1, 2
	// Multipliers are in the null space of Jᵀ if they exceed hugeMultiplier, and have no more than noEffect of that on u.
	hugeMultiplier, noEffect = 1e6, 1e-9
)

// A ladder is the present belief about the rank of J.
type ladder struct {
	delta    float64 // 0 until J has proved deficient
	hampered int     // steps in a row that δ has held back
}

// SolveExact is [Corrector.Solve] for a method that wants no δ, on a system whose entries are about 1. It sets sys.Delta to
// about the least that the rank of J allows: next to nothing while J is regular, and up to 1e-8 while its rows are dependent.
func (c *Corrector) SolveExact(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) (stats Stats, err error) {
	if err := sys.Validate(); err != nil {
		return Stats{}, err
	}
	a, b = vector.Apart(u, a), vector.Apart(v, b)
	l, rho := &c.ladder, sys.Rho
	for {
		delta := max(l.delta, regularDelta)
		sys.Rho, sys.Delta = rho, delta
		stats, err = c.Solve(ctx, s, sys, u, v, a, b, acc)
		if err != nil {
			return stats, err
		}
		deficient := sys.Delta != delta || delta == regularDelta && c.inNullSpace(sys, v)
		if !deficient {
			break
		}
		l.climb()
		if sys.Delta == l.delta || delta == dependentDelta {
			break
		}
	}
	l.descendIfHampering(sys, v, b)
	return stats, nil
}

// SolveUnshifted is [Corrector.SolveExact] for a method that has a better answer to a wrong inertia than a shift.
// Where that would raise ρ, this returns [ErrCurvature].
func (c *Corrector) SolveUnshifted(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	c.unshifted = true
	defer func() { c.unshifted = false }()
	return c.SolveExact(ctx, s, sys, u, v, a, b, acc)
}

// climb raises δ by a rung, or to the top when J first proves deficient.
func (l *ladder) climb() {
	if l.delta == 0 {
		l.delta = dependentDelta
	} else {
		l.delta = min(deltaRung*l.delta, dependentDelta)
	}
}

// descendIfHampering lowers a δ that keeps the steps from meeting their equalities. The solution v misses them by δv.
func (l *ladder) descendIfHampering(sys *System, v, b []float64) {
	if l.delta <= regularDelta {
		l.hampered = 0
		return
	}
	var missed, asked float64
	for i := range v {
		if sys.isEquality(i) {
			missed = max(missed, sys.Delta*math.Abs(v[i]))
			asked = max(asked, math.Abs(b[i]))
		}
	}
	l.hampered++
	switch {
	case missed <= hampering*asked:
		l.hampered = 0
	case l.hampered == maxHampered:
		l.hampered, l.delta = 0, max(l.delta/deltaRung, regularDelta)
	}
}

// inNullSpace reports whether the multipliers v are huge, and yet have no effect on u or on the inequalities.
// Rounding then hides a dependence of the rows from the inertia.
func (c *Corrector) inNullSpace(sys *System, v []float64) bool {
	size := simd.NormInf(v)
	if size <= hugeMultiplier || sys.J == nil {
		return false
	}
	n, _ := sys.Dims()
	w := c.workspace()
	w.product = vector.Resize(w.product, n)
	sys.J.MulTransVecTo(w.product, v)
	effect := simd.NormInf(w.product)
	for i := range v {
		if !sys.isEquality(i) {
			effect = max(effect, math.Abs(v[i]))
		}
	}
	return effect <= noEffect*size
}

// Purify mends a solution (u, v) of the system that [Corrector.SolveExact] last prepared. Where dependent equalities
// are inconsistent, u is their least-squares compromise, but v holds the inconsistency over δ.
// The right-hand side Ju is consistent, and gives the same u without that part of v.
func (c *Corrector) Purify(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) error {
	if sys.Delta <= regularDelta || sys.J == nil {
		return nil
	}
	n, m := sys.Dims()
	if err := CheckVectors(n, m, u, v, a, b); err != nil {
		return err
	}
	w := c.workspace()
	w.b = vector.Resize(w.b, m)
	sys.J.MulVecTo(w.b, u)
	for i := range w.b {
		if !sys.isEquality(i) {
			w.b[i] = b[i]
		}
	}
	_, err := SolveAgain(ctx, s, u, v, a, w.b, acc)
	return err
}
