package run

import (
	"context"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

const (
	// mostUnchecked iterates in a row are followed by a check.
	mostUnchecked = 24
	// tellingFall in the residual earns a check, however far off the tolerance seemed.
	tellingFall = 1e-2
	// tellingStep is a length that earns one, since the step may be along a ray.
	tellingStep = 1e6
)

// sampling says when a leg's next check is due.
type sampling struct {
	used     bool
	left     int
	residual float64 // that makes it due at once
}

// CheckIfDue is [Monitor.Check] for a descent method without rows, whose iterations cost less than the
// test does. It checks whenever the residual, a norm of the projected gradient, has fallen far enough to
// promise a solution. Most other iterates it only counts and reports, so a driver that fails must call [Monitor.CatchUp].
func (m *Monitor) CheckIfDue(ctx context.Context, pt *problem.Point, residual float64, step Step) error {
	g := &m.progress.sampling
	due := g.left == 0 || residual <= g.residual || step.Length >= tellingStep
	g.used = true
	if due || m.Iterations+1 >= m.MaxIterations || ctx.Err() != nil {
		err := m.Check(ctx, pt, nil, pt.G, step)
		g.left, g.residual = mostUnchecked, residual*max(m.Tolerance/m.Errors.Max(), tellingFall)
		// Finite differences cost more than any test, and so does wandering in the noise.
		if m.Solved() || m.program.Source.Estimated() || m.suspicious || m.hearing.quiet > 0 {
			g.left = 0
		}
		return err
	}
	g.left--
	m.Iterations++
	if m.Progress != nil && !m.report(pt, verdict.Plain(&m.program.Form, pt, nil, pt.G), step) {
		m.CatchUp(pt)
		return End{Outcome: Stopped}
	}
	return nil
}

// CatchUp measures the last iterate that [Monitor.CheckIfDue] was shown, and reports whether it is a solution.
func (m *Monitor) CatchUp(pt *problem.Point) bool {
	m.Last = Iterate{Point: pt}
	m.Refit()
	return m.Consider(pt, nil, pt.G)
}
