package nlp

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/saddle/saddle/nlp/internal/audit"
)

// CheckSettings control [CheckDerivatives]. The zero value, or a nil pointer, is the default.
type CheckSettings struct {
	// X is the point of the check. The default is a fixed pseudo-random point within the bounds
	// and near the start, whose round numbers often hide a mistake.
	X []float64
	// Tolerance is the error allowed, over max(1, |derivative|), beyond the uncertainty of
	// the finite differences themselves. The default is 1e-6.
	Tolerance float64
	// Variables lists the columns to check. Each takes some ten evaluations. The default is all.
	Variables []int
	// MaxMismatches ends the check when so many have been found. The default is 100.
	MaxMismatches int
}

// A Mismatch is a derivative that differs from its finite difference.
type Mismatch struct {
	// Field is the field of the [Problem] that is wrong, such as "Jacobian". It is
	// "JacobianPattern" or "HessianPattern" for a nonzero that the pattern lacks.
	Field string
	// Constraint is the index of the constraint or the residual that was differentiated, or [OfObjective] or [OfConstraints].
	Constraint int
	// Variables holds the variable of a first derivative, or the two of a second.
	Variables []int
	// Entry names the derivative, such as "∂c[2]/∂x[0]" or "∂²f/∂speed∂mass".
	Entry string
	// Got is what the problem gives for it, and Want is its finite difference.
	Got, Want float64
}

// The values of [Mismatch.Constraint] that are not indices.
const (
	// OfObjective stands for f.
	OfObjective = audit.OfObjective
	// OfConstraints stands for a combination yᵀc, where no one constraint explains the mismatch.
	OfConstraints = audit.OfConstraints
)

// String returns a line such as "Jacobian: ∂c[2]/∂x[0] is 3, and differences give 2".
func (m Mismatch) String() string {
	return fmt.Sprintf("%s: %s is %.8g, and differences give %.8g", m.Field, m.Entry, m.Got, m.Want)
}

// CheckDerivatives compares each derivative, product and pattern that p has with finite differences, and
// returns the entries that disagree. It evaluates p only within its bounds, but for fixed variables.
//
// Second derivatives are compared with differences of the first ones. So they are checked only if p
// has its first derivatives, and only once those are right.
func CheckDerivatives(ctx context.Context, p *Problem, s *CheckSettings) ([]Mismatch, error) {
	d, err := p.definition()
	if err != nil {
		return nil, err
	}
	settings, err := s.withDefaults(len(d.Start))
	if err != nil {
		return nil, err
	}
	checker, err := audit.New(d, audit.Settings(settings))
	if err != nil {
		return nil, malformed(err)
	}
	var mismatches []Mismatch
	found, err := checker.Run(ctx)
	for _, m := range found {
		mismatches = append(mismatches, Mismatch(m))
	}
	return mismatches, err
}

// withDefaults returns a checked copy of s, for a problem with n variables.
func (s *CheckSettings) withDefaults(n int) (CheckSettings, error) {
	var out CheckSettings
	if s != nil {
		out = *s
	}
	switch {
	case out.X != nil && len(out.X) != n:
		return out, fmt.Errorf("%w: X has length %d, and there are %d variables", ErrSettings, len(out.X), n)
	case !(out.Tolerance >= 0) || out.MaxMismatches < 0:
		return out, fmt.Errorf("%w: Tolerance is %v and MaxMismatches is %d", ErrSettings, out.Tolerance, out.MaxMismatches)
	case slices.ContainsFunc(out.Variables, func(j int) bool { return j < 0 || j >= n }):
		return out, fmt.Errorf("%w: Variables must lie from 0 to %d", ErrSettings, n-1)
	}
	out.Tolerance, out.MaxMismatches = cmp.Or(out.Tolerance, 1e-6), cmp.Or(out.MaxMismatches, 100)
	return out, nil
}
