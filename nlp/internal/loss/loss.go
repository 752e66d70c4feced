// Package loss holds the functions ρ that take the place of a squared residual in a robust fit.
//
// Each is a function of s = (r/c)², for a residual r and a scale c, and the residual costs c²ρ(s).
// All have ρ(0) = 0 and ρ′(0) = 1, so that a residual well within the scale costs its square.
package loss

import "math"

// A Kind is an nlp.Loss.
type Kind int

// The kinds, in the order of [Names].
const (
	Squared Kind = iota
	Huber
	SoftL1
	Cauchy
	Tukey
)

// Names returns the kinds in words.
func Names() []string { return []string{"squared", "huber", "soft-l1", "cauchy", "tukey"} }

// At returns ρ(s), ρ′(s) and ρ″(s) for s ≥ 0, with no cancellation at a small s.
func (k Kind) At(s float64) (rho, slope, curvature float64) {
	switch {
	case k == Huber && s > 1:
		root := math.Sqrt(s)
		return 2*root - 1, 1 / root, -0.5 / (s * root)
	case k == SoftL1:
		root := math.Sqrt(1 + s)
		return 2 * s / (1 + root), 1 / root, -0.5 / ((1 + s) * root)
	case k == Cauchy:
		return math.Log1p(s), 1 / (1 + s), -1 / ((1 + s) * (1 + s))
	case k == Tukey && s > 1:
		return 1.0 / 3, 0, 0
	case k == Tukey:
		return s * (1 - s + s*s/3), (1 - s) * (1 - s), -2 * (1 - s)
	}
	return s, 1, 0
}
