package interior

// A function's domain may end where no bound says so, as that of 0ᵐ does at m = 0. If Newton's direction points across that
// edge, each search only halves the distance to it, and the other variables never get to move. So the variables
// that cross it are held for a step, as an active-set method would hold them at a bound.

import "github.com/saddle/saddle/simd"

const (
	// edgeSteps in a row that an edge has cut short show that it is no passing overflow.
	edgeSteps = 3
	// maxEdgeProbes limits the evaluations that look for those variables. It finds one among a billion, or a few among thousands.
	maxEdgeProbes = 64
	// holding is a Σ beside which no curvature of a scaled program counts.
	holding = 1e20
)

// edge is what the searches have seen of the end of the domain.
type edge struct {
	steps  int     // in a row that it cut short
	beyond float64 // how much longer the last of them was where it was undefined
	probes int     // evaluations that are left
	holds  bool    // the present direction leaves some variables where they are
}

// note takes the length of a step, and that of the trial before it if that was undefined, or else 0.
func (e *edge) note(length, undefined float64) {
	e.steps++
	e.beyond = undefined - length
	if undefined == 0 || length > shortStep {
		e.steps = 0
	}
}

// holdAtEdge adds to Σ for the variables whose part of the last direction leaves the domain, once that is due.
func (s *Stepper) holdAtEdge() {
	s.edge.holds = false
	if s.edge.steps < edgeSteps {
		return
	}
	s.edge.steps, s.edge.probes = 0, maxEdgeProbes
	// With curved rows a step may have had corrections, so that the direction does not tell where it went.
	if s.env.AllLinear() && s.penalty == 0 {
		s.holdAmong(0, s.env.N)
	}
}

// holdAmong bisects the variables from lo up to hi. Each value that it tries was tried by the last search, and so is within its bounds.
func (s *Stepper) holdAmong(lo, hi int) {
	if s.edge.probes == 0 {
		return
	}
	s.edge.probes--
	copy(s.trial.w, s.now.w)
	simd.Axpy(s.trial.w[lo:hi], s.edge.beyond, s.dw[lo:hi])
	switch {
	case s.env.Evaluate(s.trial.Point):
	case hi-lo == 1:
		s.sigma[lo] += holding
		s.edge.holds = true
	default:
		s.holdAmong(lo, (lo+hi)/2)
		s.holdAmong((lo+hi)/2, hi)
	}
}
