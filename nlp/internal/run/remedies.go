package run

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/verdict"
)

// A Remedy is a way to go on after a leg that has not finished the solve. Package nlp describes each.
type Remedy uint8

// The remedies. The zero value is none.
const (
	NoRemedy Remedy = iota
	LeaveSaddle
	Retreat
	LeavePlateau
	ResumeFeasible
	MeetLinearRows
	PerturbStart
	AbandonNewton
	Rescale
	SeekFeasibility
	UndoPresolve
	NextMethod
	AllowForNoise
	remedyCount
)

// A Restart is a remedy that was taken, after so many iterations.
type Restart struct {
	Remedy    Remedy
	Iteration int
}

// A row of the table says when a remedy is taken, and where it leads.
type row struct {
	remedy Remedy
	// after holds the outcomes that call for it.
	after outcomes
	// most limits its uses in one attempt.
	most int
	// next returns the leg that it starts, unless it does not apply.
	next func(*Run, context.Context) (leg, bool)
}

const (
	// often is the limit of a remedy that may well help again from the next point, but could also cycle.
	often = 6
	// unlimited is that of one whose every use has made progress, so that the limit on iterations bounds it.
	unlimited = math.MaxInt
)

// failed holds every outcome after which another start, or another method, may do better.
var failed = failures | setOf(Undefined, Plateau, Infeasible)

// remedies returns the whole control flow of a solve. The first row that applies is taken, and if none does, the solve has ended.
func remedies() [remedyCount - 1]row {
	return [...]row{
		{LeaveSaddle, setOf(Saddle), unlimited, (*Run).optimizeFromFound},
		{Retreat, setOf(Inferior, Diverged), often, (*Run).retreat},
		{LeavePlateau, setOf(Plateau), 2 * often, (*Run).restoreFromFound},
		{ResumeFeasible, setOf(Feasible), unlimited, (*Run).resumeFeasible},
		{MeetLinearRows, setOf(Undefined), 1, (*Run).meetLinearRows},
		{PerturbStart, setOf(Undefined), 1, (*Run).perturbStart},
		{AllowForNoise, stuck, 1, (*Run).allowForNoise},
		{AbandonNewton, failures, 1, (*Run).abandonNewton},
		{Rescale, setOf(Misscaled, Stalled), often, (*Run).rescale},
		{SeekFeasibility, failures | setOf(Unbounded), often, (*Run).seekFeasibility},
		{UndoPresolve, failed | setOf(Unconfirmed, Unbounded, Feasible), 1, (*Run).undoPresolve},
		{NextMethod, failed | setOf(Refused), 1, (*Run).nextMethod},
	}
}

// remedy returns the leg that follows the one that has ended, or false.
func (r *Run) remedy(ctx context.Context) (leg, bool) {
	if ctx.Err() != nil {
		return leg{}, false
	}
	for _, row := range remedies() {
		if !row.after.has(r.end.Outcome) || r.used[row.remedy] == row.most {
			continue
		}
		r.used[row.remedy]++
		if next, applies := row.next(r, ctx); applies {
			r.Restarts = append(r.Restarts, Restart{row.remedy, r.Iterations})
			next.Iterations, next.remedy = r.Iterations, row.remedy
			return next, true
		}
		r.used[row.remedy]--
	}
	return leg{}, false
}

func (r *Run) optimizeFromFound(context.Context) (leg, bool) {
	return leg{r.leg.Stage, optimizing, r.found}, true
}

// retreat goes back to the lowest feasible point. That has other scales, too, than those which let the iterates run off.
func (r *Run) retreat(context.Context) (leg, bool) {
	l := r.leg
	return leg{l.Stage, optimizing, origin{x: slices.Clone(l.lowest.x), reached: true}}, l.role == optimizing && l.lowest.exists()
}

func (r *Run) restoreFromFound(context.Context) (leg, bool) {
	return leg{r.leg.Stage, restoring, r.found}, true
}

// resumeFeasible goes on from a feasible point, unless all that was wanted of it was to confirm a ray.
func (r *Run) resumeFeasible(context.Context) (leg, bool) {
	return leg{r.leg.Stage, optimizing, r.found}, r.standing.Outcome != Unbounded
}

// meetLinearRows starts well inside the bounds and the linear rows, which often describe the domain of the other functions.
func (r *Run) meetLinearRows(ctx context.Context) (leg, bool) {
	const iterations = 100 // several times what a linear program without an objective takes
	next := r.leg
	rows := next.Program.Source.LinearRows(next.from.x)
	if rows == nil {
		return leg{}, false
	}
	settings := r.settings
	settings.Limits = Limits{Tolerance: verdict.Verified, MaxIterations: iterations}
	settings.Scaling, settings.BoundPush = true, 0
	linear := New(rows, r.Counter, settings)
	linear.Solve(ctx, []Plan{{Algorithm: settings.Interior}}) // any point that it finds is worth a try
	if linear.Best.Attempt < 0 {
		return leg{}, false
	}
	x := linear.Best.X
	next.from.x = x
	return next, next.Program.Place(next.Program.NewPoint(), x, r.margin(r.algorithm(), next.from))
}

// perturbStart starts from a random point nearby.
func (r *Run) perturbStart(context.Context) (leg, bool) {
	next := r.leg
	next.from.x = next.Program.DefinedNear(next.from.x, r.margin(r.algorithm(), next.from))
	return next, next.from.x != nil
}

// allowForNoise goes on from the last iterate, with accurate differences and a slack for the noise.
func (r *Run) allowForNoise(context.Context) (leg, bool) {
	l := r.leg
	if l.role == restoring || !l.surprised {
		return leg{}, false
	}
	l.suspicious = true
	l.Program.Source.SetAccurate(true)
	return leg{l.Stage, l.role, l.warmOrigin(l.Last.Point, l.Last.Y)}, true
}

// abandonNewton gives a square system to the plan's own algorithm, from the same start.
func (r *Run) abandonNewton(context.Context) (leg, bool) {
	return leg{r.leg.Stage, optimizing, r.leg.from}, r.leg.role == square
}

// methodFailed reports whether it was the method that failed, after it had begun, and with nothing nearly solved.
func (r *Run) methodFailed() bool {
	l := r.leg
	return l.role == optimizing && l.Last.Point != nil && !l.Acceptable(l.Best.Errors)
}

// rescale starts from the last iterate, if that has left the scales behind. A method that was still running keeps its multipliers.
func (r *Run) rescale(context.Context) (leg, bool) {
	l := r.leg
	switch {
	case r.end.Outcome == Misscaled:
		return leg{l.Stage, optimizing, l.warmOrigin(l.Last.Point, l.Last.Y)}, true
	case r.methodFailed() && r.settings.Scaling && l.Misscaled(l.Last.Point):
		return leg{l.Stage, optimizing, l.coldOrigin(l.Last.Point)}, true
	}
	return leg{}, false
}

// seekFeasibility starts the feasibility phase.
func (r *Run) seekFeasibility(context.Context) (leg, bool) {
	l := r.leg
	feasibleSeen := l.Feasible(l.Best.Errors)
	switch {
	case r.end.Outcome == Unbounded:
		// Far out, rounding hides any violation. So a ray proves nothing without a feasible point.
		return leg{l.Stage, restoring, origin{x: l.Program.Source.Start}}, !feasibleSeen
	case !r.methodFailed():
		return leg{}, false
	case !feasibleSeen:
		return leg{l.Stage, restoring, l.bestOrigin()}, r.used[SeekFeasibility] == 1
	}
	// The method has been feasible, and may have strayed to where it cannot lower the violation.
	return leg{l.Stage, restoring, l.coldOrigin(l.Last.Point)}, r.end.Outcome == StillViolated
}

// undoPresolve goes over to the original problem. The evidence for a verdict must be about the user's own rows, and a failure may be the reduction's.
func (r *Run) undoPresolve(context.Context) (leg, bool) {
	switch {
	case r.leg.Stage == r.Stage:
		return leg{}, false
	case r.end.Outcome == Unconfirmed:
		return r.opening(r.Stage, r.found), true
	case r.Solved(), r.seemsInfeasible(), r.Far != nil:
		return leg{}, false
	}
	return r.opening(r.Stage, origin{x: r.Program.Source.Start}), true
}

// nextMethod begins the next attempt.
func (r *Run) nextMethod(context.Context) (leg, bool) {
	if len(r.Attempts) == len(r.plans) || !r.mendable() {
		return leg{}, false
	}
	from := origin{x: r.Program.Source.Start}
	if r.plans[len(r.Attempts)].Resume {
		if r.seemsInfeasible() {
			return leg{}, false
		}
		from = r.bestOrigin()
	}
	r.Attempts, r.began, r.saddle = append(r.Attempts, Attempt{}), r.Iterations, nil
	return r.opening(r.Stage, from), true
}

// mendable reports whether another method could do better than the solve has done.
func (r *Run) mendable() bool {
	best := r.Best.Errors
	nearlySolved := r.Acceptable(best) && best.Plain.Max() <= verdict.Verified
	hopeless := r.Best.Attempt < 0 || r.Program.N == 0 || r.seemsInfeasible() && r.ProvedInfeasible()
	return failed.has(r.standing.Outcome) && !nearlySolved && !hopeless
}
