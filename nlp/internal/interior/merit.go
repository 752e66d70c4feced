package interior

import (
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// Merit is the [Judge] of the feasibility phase. It asks for Armijo's decrease of φ + ‖r‖²/2δ.
type Merit struct {
	// MaxTheta is the largest violation accepted. It keeps a falling objective from outrunning the penalty.
	MaxTheta float64

	mu, delta              float64
	before, slope, penalty float64
}

// Aim sets up a search along the stepper's direction.
func (m *Merit) Aim(s *Stepper) {
	r := s.Now.R
	m.mu, m.delta = s.Mu, s.Penalty
	m.before, m.penalty = m.value(s.Now), simd.Dot(r, r)/(2*m.delta)
	m.slope = min(0, s.Slope()+simd.Dot(r, s.residualSlope())/m.delta)
}

func (m *Merit) value(it *Iterate) float64 { return it.Phi(m.mu) + simd.Dot(it.R, it.R)/(2*m.delta) }

// Accepts implements [Judge].
func (m *Merit) Accepts(trial *Iterate, alpha float64) bool {
	return trial.Theta <= m.MaxTheta && driver.Armijo(m.before, m.value(trial), 1e-4*alpha*m.slope)
}

// Exhausted reports whether the direction promised to gain less than a hundredth of the penalty term.
func (m *Merit) Exhausted() bool { return -m.slope <= m.penalty/100 }

// Centred reports whether the direction promised to gain less than the barrier's own scale, μ.
func (m *Merit) Centred() bool { return -m.slope <= m.mu }
