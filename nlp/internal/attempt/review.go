package attempt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/escape"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// A review stands between a driver's outcome and the verdict of its attempt. It is the same for
// every method: it verifies what the outcome claims, or else finds where the driver can go on.
type review struct {
	*Run
	restarts int
	saddle   *monitor.Record // the solution that the attempt left by negative curvature
}

const (
	// maxRestarts limits the restarts that no better solution has paid for.
	maxRestarts = 6
	// maxEscapes limits the moves off a stationary point of the violation, in one feasibility phase.
	maxEscapes = 8
)

var (
	errSaddle       = errors.New("the point is a saddle, and the way down from it led to no solution")
	errLostFeasible = driver.Stalled("the violation does not fall, although a feasible point was seen")
	errNoVerdict    = driver.Stalled("the feasibility phase keeps finding points from which the method fails")
)

// judge returns where the driver is to start again, or else nil and the verdict.
func (v *review) judge(ctx context.Context, env *driver.Env, outcome error) (*origin, error) {
	m := v.Monitor
	feasibleSeen, last := m.Feasible(m.Best.Errors), m.Last
	v.restarts++
	switch {
	case m.Solved():
		return v.leaveSaddle(ctx, env)
	case errors.Is(outcome, monitor.ErrUnbounded) && !feasibleSeen:
		// Far out, rounding hides any violation. So a ray proves nothing without a feasible point.
		if _, err := v.restore(ctx, &origin{x: v.Source.Start}); err != nil {
			return nil, err
		}
	case !Failure(outcome) || last.Point == nil:
	case outcome == monitor.ErrMisfit:
		return v.originAt(last.Point, last.Y), nil
	case m.Acceptable(m.Errors) && v.restarts <= maxRestarts:
		// A method is slow to leave a saddle, so that may be what stalled it.
		if next, _ := v.descend(ctx, env); next != nil {
			return next, nil
		}
	case m.Acceptable(m.Best.Errors) || v.restarts > maxRestarts:
	case outcome == monitor.ErrDiverged && feasibleSeen:
		// The scales had let the violation look small. The best point has others.
		return &origin{x: slices.Clone(m.Best.X), reached: true}, nil
	case v.settings.Scaling && m.Misfit(last.Point), feasibleSeen && v.restarts == 1 && !errors.Is(outcome, monitor.ErrStagnated):
		// New scales may help. So may a fresh start alone, where the driver's parameters have led it to a dead end.
		return v.originAt(last.Point, nil), nil
	case !feasibleSeen:
		return v.restore(ctx, &origin{x: slices.Clone(m.Best.X), reached: true})
	case !m.Feasible(m.Errors):
		// The driver has strayed to where it cannot lower the violation.
		next, err := v.restore(ctx, v.originAt(last.Point, nil))
		if !Failure(err) {
			return next, err
		}
	}
	switch {
	case Failure(outcome) && v.saddle != nil && !m.Acceptable(m.Best.Errors):
		m.Best = *v.saddle
		return nil, errSaddle
	case !errors.Is(outcome, monitor.ErrInfeasible):
		return nil, outcome
	case feasibleSeen:
		return nil, errLostFeasible
	}
	return nil, errNoVerdict
}

// Failure reports whether an outcome is the method's own, and not a limit or a refusal.
func Failure(outcome error) bool {
	return slices.ContainsFunc([]error{monitor.ErrStalled, monitor.ErrInfeasible, ErrUndefined, kkt.ErrInertia, kkt.ErrInvalid},
		func(target error) bool { return errors.Is(outcome, target) })
}

// originAt returns the origin at an evaluated point, which is warm unless y is nil.
func (v *review) originAt(pt *program.Point, y []float64) *origin {
	if y == nil {
		return &origin{x: slices.Clone(v.Program.SourcePoint(pt.X)), reached: true}
	}
	s := v.Monitor.NewRecord(pt, y)
	return &origin{x: s.X, y: s.Y, z: s.Z, reached: true}
}

// leaveSaddle is the second-order test of a first-order solution.
func (v *review) leaveSaddle(ctx context.Context, env *driver.Env) (*origin, error) {
	m, last := v.Monitor, v.Monitor.Last
	if v.saddle != nil {
		// The constraints may bend back what looked like a way down.
		gain, _ := m.Test().GainUnits(last.Point)
		if before := v.saddle.F * env.ObjectiveScale; !(last.F < before-monitor.Verified*gain) {
			if last.F > before+monitor.Verified*gain && v.saddle.Errors.Max() <= m.Tolerance {
				m.Best = *v.saddle
			}
			return nil, monitor.ErrConverged
		}
		v.restarts = 0
	}
	if last.Step.Convex || env.Warm && !env.HasHessianEntries() {
		v.SecondOrder = last.Step.Convex
		return nil, monitor.ErrConverged
	}
	next, convex := v.descend(ctx, env)
	v.SecondOrder = convex
	return next, monitor.ErrConverged
}

// descend returns the origin that negative curvature leads to from the last iterate, which is nearly
// stationary, or else nil, and whether it verified that there is none.
func (v *review) descend(ctx context.Context, env *driver.Env) (_ *origin, convex bool) {
	last := v.Monitor.Last
	lower, convex, err := escape.Saddle(ctx, env, last.Point, last.Y)
	if lower == nil || err != nil || !v.Program.Differentiate(lower) {
		return nil, convex
	}
	saddle := v.Monitor.Demote()
	v.saddle = &saddle
	return v.originAt(lower, last.Y), false
}

// restore minimizes the violation alone. It returns a feasible point, or else the verdict.
func (v *review) restore(ctx context.Context, from *origin) (*origin, error) {
	const away = 0x1p-200 // scales the objective out of sight, and rounds nothing
	for range maxEscapes {
		env, err := v.newEnv(ctx, v.settings.Feasibility, from, interior.Margin(false))
		if err != nil {
			return nil, err
		}
		scales := env.Scales()
		scales.Objective *= away
		env.Convert(env.Start, scales)
		v.Monitor.Begin(v.number, monitor.Watch{FeasibilityOnly: true})
		pt, y, err := interior.MinimizeViolation(ctx, env)
		switch {
		case err == nil, errors.Is(err, monitor.ErrConverged):
			return v.originAt(pt, nil), nil
		case pt == nil || !Failure(err):
			return nil, err
		}
		lower, _ := escape.Violation(ctx, env, pt)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case lower != nil:
			from = v.originAt(lower, nil)
		case v.Monitor.StationaryViolation(pt, y):
			return nil, v.infeasibleAt(pt, y)
		default:
			return nil, fmt.Errorf("%w: the feasibility phase found no better point", monitor.ErrStalled)
		}
	}
	return nil, errNoVerdict
}

// infeasibleAt keeps the differentiated point pt, with the weights y of its violations, as the evidence for the verdict that it returns.
func (r *Run) infeasibleAt(pt *program.Point, y []float64) error {
	evidence := *pt
	evidence.G = make([]float64, len(pt.G))
	record := r.Monitor.NewRecord(&evidence, y)
	if r.Infeasible != nil && r.Infeasible.Errors.Plain.Primal <= record.Errors.Plain.Primal {
		return monitor.ErrInfeasible
	}
	scale := math.Copysign(1/simd.NormInf(record.Y), r.Program.ObjectiveScale)
	simd.Scale(record.Y, scale)
	simd.Scale(record.Z, scale)
	record.Errors.Plain.Dual = r.Monitor.Best.Errors.Plain.Dual
	r.Infeasible = record
	return monitor.ErrInfeasible
}

// ProvedInfeasible reports whether the evidence of infeasibility rests on linear rows alone, so that it holds everywhere.
func (r *Run) ProvedInfeasible() bool {
	for i, y := range r.Infeasible.Y {
		if y != 0 && (len(r.Source.Linear) == 0 || !r.Source.Linear[i]) {
			return false
		}
	}
	return true
}
