package interior

import (
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// Merit is the [Judge] that asks for Armijo's decrease of φ − λᵀr + ‖r‖²/2δ.
type Merit struct {
	// Slope is the function's derivative along the direction, and Penalty its last term.
	Slope, Penalty float64
	// MaxTheta is the largest violation accepted.
	MaxTheta float64

	stepper *Stepper
	before  float64
}

// Aim sets up a search along the stepper's direction.
func (m *Merit) Aim(s *Stepper) {
	m.stepper = s
	r, dr := s.Now.R, s.ResidualSlope()
	m.before, m.Penalty = m.value(s.Now), simd.Dot(r, r)/(2*s.Delta)
	m.Slope = min(0, s.Slope()-simd.Dot(s.Lambda, dr)+simd.Dot(r, dr)/s.Delta)
}

func (m *Merit) value(it *Iterate) float64 {
	s := m.stepper
	return it.Phi(s.Mu) - simd.Dot(s.Lambda, it.R) + simd.Dot(it.R, it.R)/(2*s.Delta)
}

// Accepts implements [Judge].
func (m *Merit) Accepts(trial *Iterate, alpha float64) bool {
	return trial.Theta <= m.MaxTheta && driver.Armijo(m.before, m.value(trial), 1e-4*alpha*m.Slope)
}
