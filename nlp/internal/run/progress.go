package run

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

const (
	// lastPatience is that of a run that has had an acceptable point. It allows for a quasi-Newton
	// method's slow end, and for rounding, which draws a plain error anew at each step.
	lastPatience = 50
	// refitAfter iterations without progress, the test's units are found again.
	refitAfter = 3
	// rescaleAfter iterations without progress, a fresh start with new scales has little to lose.
	rescaleAfter = 15
	// firstScaleCheck is the iteration at which the scales are first checked. Each later check waits as long again.
	firstScaleCheck = 40
)

// misscaling is the factor by which scales must be off to be worth a fresh start.
const misscaling = 1e4

// progress holds one run's records.
type progress struct {
	began, at      int // the iterations of its start, and of its last record
	error          record
	plain          record
	objective      float64 // at the last record
	nextScaleCheck int
	refitted       bool // the test, since the last record
	sampling       sampling
	sufficient     int // iterates in a row within the acceptable limits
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
func (m *Monitor) review(pt *problem.Point) error {
	r, e := &m.progress, m.Errors
	noticeable := 1e-2 // a fall in f, over the lesser of f and what it would change by if x moved by its size
	if m.Acceptable(m.Best.Errors) {
		noticeable = 10 * verdict.Verified // a steady fall shows that point to be only the floor of a valley
	}
	advanced := r.plain.halvedBy(e.Plain.Max()) && !m.Acceptable(e)
	advanced = e.Near() && r.error.halvedBy(e.Max()) || advanced
	if !advanced && m.Feasible(e) {
		_, all := m.Test().GainUnits(pt)
		advanced = pt.F < r.objective-noticeable*min(all, math.Abs(pt.F))
	}
	if advanced {
		r.at, r.objective, r.refitted = m.Iterations, pt.F, false
	}

	idle, patience := m.Iterations-r.at, m.watch.Patience
	if idle >= refitAfter && !r.refitted {
		m.Refit()
		r.refitted = true
	}
	if m.Acceptable(m.Best.Errors) {
		patience = lastPatience
	}
	if patience > 0 && r.sampling.used {
		// Such a method converges linearly, and the time that it has taken so far shows how slowly.
		patience = max(patience, r.at-r.began)
	}
	if patience > 0 && idle >= patience {
		return End{Outcome: Stagnated}
	}
	checkDue := m.watch.Rescale && m.Iterations-r.began >= r.nextScaleCheck
	stuck := idle >= rescaleAfter && !e.Near()
	linearRows := m.program.M > 0 && m.program.AllLinear() // their scales hold everywhere
	if checkDue && stuck && !linearRows {
		r.nextScaleCheck *= 2
		if m.Misscaled(pt) {
			return End{Outcome: Misscaled}
		}
	}
	return nil
}

// Misscaled reports whether pt, the last iterate, has left the program's scales behind. One that is far more violated
// than the best has only strayed: its scales would make that violation look ordinary, and let the next run stray further.
func (m *Monitor) Misscaled(pt *problem.Point) bool {
	const far = 1e3
	if m.Errors.Plain.Primal > far*max(1, m.Best.Errors.Plain.Primal) {
		return false
	}
	return m.program.Misscaling(pt) >= misscaling
}
