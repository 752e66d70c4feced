package run

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/presolve"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
)

// presolve returns the reduction of the user's problem, or nil if it has none that is worth having, and the start.
func (r *Run) presolve(ctx context.Context) (*presolve.Reduction, []float64) {
	p := r.Program
	reduction := presolve.Reduce(ctx, p.Source)
	if reduction == nil {
		return nil, p.Source.Start
	}
	// A derivative in a pinned variable may be infinite, and only the reduction drops it.
	if x := reduction.PinnedStart(p.Source); x != nil && p.Place(p.Nearby(), x, r.margin(r.plan().Algorithm, origin{})) {
		return nil, x
	}
	return reduction, p.Source.Start
}

// postsolve follows each leg on the presolved problem. It makes that problem's best point the original's,
// with its multipliers recovered, and returns the leg's end as far as it holds for the original.
func (r *Run) postsolve(end End) End {
	reduced := r.leg.Stage
	if reduced.Best.Attempt < 0 {
		return end
	}
	best := reduced.Best.Clone()
	r.Program.Source.FindBoundMultipliers(best, 1)
	r.reduction.Recover(best.Y, best.Z)
	reached := origin{x: best.X, y: best.Y, z: best.Z, reached: true}

	solved := false
	if env, err := r.newEnv(r.Stage, r.plan().Algorithm, reached, 0); err == nil {
		env.Hessian.At(env.Start, env.Y) // from which the test knows what rounding explains
		r.Begin(0, Watch{})
		r.forgetBest()
		solved = r.Consider(env.Start, env.Y, nil)
	}
	wantProof := reduced.refuted && r.Program.N+r.Program.M > HandWritten
	switch {
	case r.Program.Source.Refused(), r.Best.Attempt < 0 && setOf(OutOfIterations, OutOfTime, Stopped).has(end.Outcome):
		// The original was refused its calls, or has no derivative in a variable that the reduction fixes.
		r.Best = Record{best, reduced.Best.Errors, reduced.Best.Attempt} // the two problems have the same variables and rows
	case end.Outcome == Saddle, end.Outcome == Inferior:
		r.demote()
	case wantProof, end.Outcome == Infeasible:
		return r.recoverInfeasibility(end, wantProof)
	case end.Outcome == Unbounded && r.Feasible(r.Best.Errors):
		r.Far = reduced.Far // the feasible set is the same
	case end.Outcome == Converged && solved:
		r.SecondOrder = reduced.SecondOrder // the feasible set is the same
	case end.Outcome == Converged:
		r.found = reached
		return End{Outcome: Unconfirmed}
	}
	return end
}

// recoverInfeasibility keeps the presolved problem's evidence of infeasibility, if it also holds on the
// user's own rows: as Farkas's proof if one is wanted, or as a minimum of the violation. It returns the leg's end.
func (r *Run) recoverInfeasibility(end End, wantProof bool) End {
	evidence := r.leg.LeastViolated.Clone()
	simd.Scale(evidence.Y, math.Copysign(1, r.Program.ObjectiveScale)) // weights have the signs of a minimization
	r.Program.Source.LagrangianGradient(evidence.Z, evidence.X, 0, evidence.Y)
	r.reduction.Recover(evidence.Y, evidence.Z)
	env, err := r.newEnv(r.Stage, r.plan().Algorithm, origin{x: evidence.X, y: evidence.Y, reached: true}, 0)
	if err != nil {
		return end
	}
	r.Begin(0, Watch{FeasibilityOnly: true})
	r.Consider(env.Start, env.Y, nil)
	if wantProof {
		proofs := NewProofs(env, &quadratic.Read(&env.Form, env.Start, nil).Program)
		if proofs.IsFarkas(env.Y) {
			return EndOf(proofs.End(env.Start))
		}
	}
	if end.Outcome == Infeasible && r.StationaryViolation(env.Start, env.Y) {
		r.infeasibleAt(env.Start, env.Y)
	}
	return end
}
