package run

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
)

// A driver's end is only a claim. These functions have package verdict check it, and return what is left of it.

// examiner returns the verdict's view of a leg.
func (env *Env) examiner() verdict.Examiner {
	return verdict.Examiner{Gauge: env.Monitor.Gauge, Backend: env.Backend, Zero: env.Hessian.Zero}
}

// examine checks a leg that has come to a first-order solution, or has stalled near one. That must be on no shelf, and no saddle. And unless
// the last step has shown it to be a strict minimum, it must be no worse than a feasible point that the solve has already seen.
func (r *Run) examine(ctx context.Context, env *Env, end End) End {
	l := r.leg
	if end.Outcome != Converged && !failures.has(end.Outcome) || l.Last.Point == nil {
		return end
	}
	if !l.Acceptable(l.Best.Errors) {
		// What has stopped the method may be rounding, which only the full test allows for.
		l.Refit()
		l.Consider(l.Last.Point, l.Last.Y, nil)
	}
	if !l.Acceptable(l.Best.Errors) {
		return end
	}
	if l.Solved() && end.Outcome != Stagnated { // steps that never settle show that there may be far to go
		end = End{Outcome: Converged}
	}
	if l.Acceptable(l.Errors) && l.saddle == nil {
		if lower := env.examiner().Shelf(ctx, l.Last.Point, l.Last.Y); lower != nil {
			l.saddle, r.found = l.demote(), l.coldOrigin(lower)
			return End{Outcome: Saddle}
		}
	}
	if l.Solved() && l.Last.Step.Convex && (l.saddle == nil || r.leftSaddle()) {
		l.SecondOrder = true
		return end
	}
	if r.used[Retreat] == 0 && l.inferior() {
		l.demote()
		return End{Outcome: Inferior}
	}
	switch {
	case !l.Acceptable(l.Errors) && !l.Solved():
		return end // the last iterate is not the point to examine
	case l.saddle != nil && !r.leftSaddle():
		return end // the way down has led back
	case env.Warm && !env.HasHessianEntries():
		return end // a probe would cost more than the whole solve
	}

	minimum, lower := env.examiner().Saddle(ctx, l.Last.Point, l.Last.Y)
	switch {
	case minimum == verdict.Refuted:
		l.saddle = l.demote()
		r.found = l.coldOrigin(lower)
		if l.Program.Differentiate(lower) {
			r.found = l.warmOrigin(lower, l.Last.Y)
		}
		return End{Outcome: Saddle}
	case minimum == verdict.Unknown && ctx.Err() != nil:
		return EndOf(ctx.Err())
	}
	l.SecondOrder = minimum == verdict.Confirmed && l.Solved()
	return end
}

// inferior reports whether the best point is far above a feasible one that the solve has seen.
func (s *Stage) inferior() bool {
	const far = 0.01
	scale := s.Program.ObjectiveScale
	return s.lowest.exists() && s.Undercuts(s.Last.Point, s.lowest.f*scale, s.Best.F*scale, far)
}

// leftSaddle reports whether the solution is clearly below the saddle that led to it. The constraints
// may bend back what looked like a way down, and then the better of the two stands.
func (r *Run) leftSaddle() bool {
	l := r.leg
	gain, _ := l.Test().GainUnits(l.Last.Point)
	fall, clearly := l.saddle.F*l.Program.ObjectiveScale-l.Last.F, verdict.Verified*gain
	if fall < -clearly && l.saddle.Errors.Max() <= l.Tolerance {
		l.Best = *l.saddle
	}
	return fall > clearly
}

// examineConstant is the whole leg of a program without variables, which is either solved or infeasible.
func (s *Stage) examineConstant(ctx context.Context, env *Env) End {
	clear(env.Y)
	_ = s.Check(ctx, env.Start, env.Y, nil, Step{}) // no limit matters where there is no step to take
	if s.Solved() {
		s.SecondOrder = true
		return End{Outcome: Converged}
	}
	return s.infeasibleAt(env.Start, env.ViolationWeights(env.Start))
}

// examineViolation checks that a feasibility phase which has found no feasible point is at a minimum of the violation.
func (r *Run) examineViolation(ctx context.Context, env *Env, end End) End {
	l := r.leg
	pt, weights := l.Last.Point, l.Last.Y
	switch {
	case end.Outcome == Feasible, end.Outcome == Converged:
		r.found = l.coldOrigin(pt)
		return End{Outcome: Feasible}
	case pt == nil || !failures.has(end.Outcome):
		return end
	}
	lower := env.examiner().Plateau(ctx, pt)
	switch {
	case ctx.Err() != nil:
		return EndOf(ctx.Err())
	case lower != nil:
		r.found = l.coldOrigin(lower)
		return End{Outcome: Plateau}
	case l.StationaryViolation(pt, weights):
		return l.infeasibleAt(pt, weights)
	}
	return Stall("the feasibility phase found no better point")
}

// infeasibleAt keeps the differentiated point pt, with the weights y of its violations, as the evidence for the end that it returns.
func (s *Stage) infeasibleAt(pt *problem.Point, y []float64) End {
	evidence := *pt
	evidence.G = make([]float64, len(pt.G))
	record := s.NewRecord(&evidence, y)
	if s.LeastViolated == nil || record.Errors.Plain.Primal < s.LeastViolated.Errors.Plain.Primal {
		scale := math.Copysign(1/simd.NormInf(record.Y), s.Program.ObjectiveScale)
		simd.Scale(record.Y, scale)
		simd.Scale(record.Z, scale)
		record.Errors.Plain.Dual = s.Best.Errors.Plain.Dual
		s.LeastViolated = record
	}
	return End{Outcome: Infeasible}
}

// seemsInfeasible reports whether a leg found a minimum of the violation, and none saw a feasible point.
func (s *Stage) seemsInfeasible() bool {
	return s.LeastViolated != nil && !s.Feasible(s.Best.Errors)
}

// ProvedInfeasible reports whether the evidence of infeasibility rests on linear rows alone, so that it holds everywhere.
func (s *Stage) ProvedInfeasible() bool {
	linear := s.Program.Source.Linear
	for i, y := range s.LeastViolated.Y {
		if y != 0 && (len(linear) == 0 || !linear[i]) {
			return false
		}
	}
	return true
}
