package monitor

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp/internal/program"
)

const (
	// lastPatience is that of a run that has had an acceptable point. It allows for a quasi-Newton
	// method's slow end, and for rounding, which draws a plain error anew at each step.
	lastPatience = 50
	// refitAfter iterations without progress, the test's units are found again.
	refitAfter = 3
	// rescaleAfter iterations without progress, a fresh start with new scales has little to lose.
	rescaleAfter = 15
	// firstFit is the iteration at which the scales are first checked. Each later check waits as long again.
	firstFit = 40
)

// misfit is the factor by which scales must be off to be worth a fresh start.
const misfit = 1e4

// ErrStagnated is the outcome of a run whose patience has run out.
var ErrStagnated = fmt.Errorf("%w: the errors have stopped falling", ErrStalled)

// progress holds one run's records.
type progress struct {
	began, at int // the iterations of its start, and of its last record
	error     record
	plain     record
	objective float64 // at the last record
	nextFit   int
	refitted  bool // the test, since the last record
	glances   glances
	lingered  int // iterations at which only the full test has stood in the way, without progress
}

// A record is an error when it last halved, or 0 before it has had a value.
type record float64

func (r *record) halvedBy(now float64) bool {
	halved := *r == 0 && now > 0 || now <= float64(*r)/2 && now > 0
	if halved {
		*r = record(now)
	}
	return halved
}

// review ends a run that has stopped making progress, or has outgrown its scales. Progress is a
// halved error, or a feasible point with a noticeably lower objective.
func (m *Monitor) review(pt *program.Point) error {
	const noticeable = 1e-2 // a fall in f, over the lesser of f and what it would change by if x moved by its size
	r, e := &m.progress, m.Errors
	advanced := r.plain.halvedBy(e.Plain.Max()) && !m.Acceptable(e)
	advanced = m.Near() && r.error.halvedBy(e.Max()) || advanced
	if !advanced && m.Feasible(e) {
		_, all := m.gauge.test.GainUnits(pt)
		advanced = pt.F < r.objective-noticeable*min(all, math.Abs(pt.F))
	}
	if advanced {
		r.at, r.objective, r.refitted = m.Iterations, pt.F, false
	}

	idle, patience := m.Iterations-r.at, m.watch.Patience
	if idle >= refitAfter && !r.refitted {
		m.gauge.stale, r.refitted = true, true
	}
	if m.Lingers() {
		r.lingered++
	}
	if m.Acceptable(m.Best.Errors) {
		patience = lastPatience
	}
	if patience > 0 && r.glances.used {
		// Such a method converges linearly, and the time that it has taken so far shows how slowly.
		patience = max(patience, r.at-r.began)
	}
	if patience > 0 && idle >= patience {
		return ErrStagnated
	}
	if m.watch.Refit && m.Iterations-r.began >= r.nextFit && idle >= rescaleAfter && !m.Near() && (m.program.M == 0 || !m.program.AllLinear()) {
		if r.nextFit *= 2; m.Misfit(pt) {
			return ErrMisfit
		}
	}
	return nil
}

// Lingers reports whether the run makes no progress at a point whose plain errors are those of a solution.
func (m *Monitor) Lingers() bool {
	return m.Iterations-m.progress.at >= refitAfter && m.Errors.Plain.Max() <= m.Tolerance && m.Errors.Own.Dual > m.Tolerance
}

// Misfit reports whether pt, the last iterate, has left the program's scales behind. One that is far more violated
// than the best has only strayed: its scales would make that violation look ordinary, and let the next run stray further.
func (m *Monitor) Misfit(pt *program.Point) bool {
	const far = 1e3
	if m.Errors.Plain.Primal > far*max(1, m.Best.Errors.Plain.Primal) {
		return false
	}
	p := m.program
	return p.Misfit(p.OwnScales(pt, p.OwnVariableScales(pt, p.OrdinarySizes(false), true))) >= misfit
}
