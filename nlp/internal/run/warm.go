package run

// A start may be a solution, or nearly one, and come without multipliers: modelling systems send back the
// last x, and seldom more. Pushed inside its bounds it would be solved anew, and perhaps end somewhere else.

import (
	"context"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

const (
	// nearlySolved is the error up to which such a start counts as warm.
	nearlySolved = 1e-4
	// touching is the margin at which it is examined, since a function may be undefined on a bound.
	touching = 1e-10
)

// warmedIfSolved returns the cold origin with multipliers, if some make it nearly a solution, and else as it is.
func (r *Run) warmedIfSolved(ctx context.Context, stage *Stage, cold origin) origin {
	// A push that the user asked for stays, and only a factorized Hessian can tell such a start from a saddle.
	if r.settings.BoundPush > 0 || !r.Counter.Factorizes() || !r.Program.HasHessianEntries() || !placedAndFeasible(stage.Program, cold.x) {
		return cold
	}
	env, err := r.newEnv(stage, r.plan().Algorithm, cold, touching)
	if err != nil {
		return cold
	}
	y, z := signedMultipliers(ctx, env)
	if y == nil {
		return cold
	}
	stage.Begin(0, Watch{})
	if measured, _, _ := stage.Measure(env.Start, y, z); measured.Own.Max() > nearlySolved {
		return cold
	}
	s := stage.NewRecord(env.Start, y)
	return origin{x: cold.x, y: s.Y, z: s.Z}
}

// placedAndFeasible reports whether a push would move x or a slack, and x nearly meets the rows. A corner of the bounds and
// zeros does not count: it is what a modeller gets by giving no start, and is often a stationary point and a poor one.
func placedAndFeasible(p *problem.Program, x []float64) bool {
	pt, placed, pushed := p.ImportPoint(x), false, p.FirstInequality() >= 0
	for j, v := range pt.X {
		pt.X[j] = p.Push(j, v, touching)
		placed = placed || v != 0 && p.Lower[j] < v && v < p.Upper[j]
		pushed = pushed || v != p.Push(j, v, problem.ColdMargin)
	}
	return placed && pushed && p.Evaluate(pt) && verdict.PlainPrimal(&p.Form, pt) <= nearlySolved
}

// signedMultipliers returns the y and z = g − Jᵀy that about minimize the dual error at the start, or nil if that is clearly
// too large. It is the norm of each multiplier times d, its distance from the bound that its sign points at, or 1.
// For given distances that is a least-squares problem, with Σx = 1/d² and Σy = d². The first pass takes the
// nearer bounds, and later ones raise the distances of wrong signs.
func signedMultipliers(ctx context.Context, env *Env) (y, z []float64) {
	const (
		passes  = 4
		nearest = 1e-7  // a distance whose square is still clear of rounding
		delta   = 1e-16 // for dependent equalities
	)
	pt := env.Start
	y, z = make([]float64, env.M), slices.Clone(pt.G)
	if env.M == 0 {
		return y, z
	}
	sys := kkt.System{H: env.Hessian.Zero(), J: pt.J, SigmaX: make([]float64, env.N), SigmaY: make([]float64, env.M), Delta: delta}
	square := func(distance float64) float64 { d := min(max(distance, nearest), 1); return d * d }
	for j, x := range pt.X {
		sys.SigmaX[j] = 1 / square(min(x-env.Lower[j], env.Upper[j]-x))
	}
	for i, c := range pt.C {
		sys.SigmaY[i] = square(min(c-env.RowLower[i], env.RowUpper[i]-c))
	}
	for range passes {
		if kkt.Multipliers(ctx, env.Backend, &sys, y, pt.G, nil, kkt.Accuracy{}) != nil {
			return nil, nil
		}
		pt.LagrangianGradient(z, y)
		if verdict.Plain(&env.Form, pt, y, z).Dual <= nearlySolved*nearlySolved {
			break
		}
		limit := nearlySolved * verdict.PlainDualUnit(&env.Form, pt)
		for j, x := range pt.X {
			if z[j]*z[j] > limit*limit*sys.SigmaX[j] {
				return nil, nil // and larger distances can only add to it
			}
			sys.SigmaX[j] = min(sys.SigmaX[j], 1/square(problem.Distance(z[j], x, env.Lower[j], env.Upper[j])))
		}
		for i, c := range pt.C {
			sys.SigmaY[i] = max(sys.SigmaY[i], square(problem.Distance(y[i], c, env.RowLower[i], env.RowUpper[i])))
		}
	}
	return y, z
}
