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

// examine gives the second-order test to a first-order solution. It also gives it to a
// method that has stalled near one, since a method is slow to leave a saddle.
func (r *Run) examine(ctx context.Context, env *Env, end End) End {
	l := r.leg
	switch {
	case l.Solved():
		end = End{Outcome: Converged}
		if l.saddle != nil && !r.leftSaddle() {
			return end
		}
		if l.Last.Step.Convex || env.Warm && !env.HasHessianEntries() {
			l.SecondOrder = l.Last.Step.Convex
			return end
		}
	case !failures.has(end.Outcome) || l.Last.Point == nil || !l.Acceptable(l.Errors):
		return end
	}
	lower, convex, err := env.examiner().Saddle(ctx, l.Last.Point, l.Last.Y)
	if lower == nil || err != nil || !l.Program.Differentiate(lower) {
		l.SecondOrder = convex
		return end
	}
	l.saddle = l.demote()
	r.found = l.warmOrigin(lower, l.Last.Y)
	return End{Outcome: Saddle}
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
	lower, _ := env.examiner().Plateau(ctx, pt)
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
