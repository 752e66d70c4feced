package verdict

// A fit of the test probes the Jacobian once or twice. That is little beside a cold solve, and as much as the
// steps of a warm one. So a warm solve first does without: its stiffness comes from the exact Hessian, which the
// next step needs anyway, and it probes the objective's gradient alone. Without what the rows
// would show at a probe, residuals have smaller units, and the excuse that rests on a row's not being flat is withheld.
// The probes are made after all if the solve drags on, or if their lack may be what fails a point.

import "github.com/saddle/saddle/nlp/internal/problem"

// sparingTests is the number of full tests that do without probes. Newton's method needs fewer from where they begin.
const sparingTests = 6

// SpareProbes has the gauge do without them for a while, until the next [Gauge.Reset]. It may then evaluate [problem.Program.Hessian].
func (g *Gauge) SpareProbes() {
	if g.program.HasHessianEntries() && !g.program.Source.Estimated() {
		g.sparing = sparingTests
	}
}

// fitSparingly is a fit without probes of the Jacobian. It reports whether it could make one.
func (g *Gauge) fitSparingly(pt *problem.Point, y, z []float64) bool {
	if g.sparing == 0 || g.stale {
		return false
	}
	p, h := g.program, g.program.Hessian()
	if !p.KnownStiffness(g.stiffness, pt, y, pt.X) {
		h.At(pt, y)
		h.Terms(g.stiffness, pt.X)
	}
	if !h.Defined() {
		return false
	}
	lengths := g.test.Lengths(pt.X)
	h.Terms(g.work, lengths)
	g.test.Fit(pt, y, z, Evidence{Stiffness: g.work, Probe: p.ProbeGradient(pt, lengths, problem.ProbeDistance), GradientOnly: true})
	return true
}

// needsProbes counts a test that gave these errors, and reports whether it must be repeated with probes.
func (g *Gauge) needsProbes(e Errors) bool {
	g.sparing = max(0, g.sparing-1)
	if e.Plain.Max() <= g.tolerance && e.Own.Max() > g.verified() {
		g.sparing = 0
	}
	return g.sparing == 0 && g.test.unprobed
}
