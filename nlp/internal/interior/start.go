package interior

import (
	"cmp"
	"context"

	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// coldMu is the first μ, and the largest that a safeguard goes back to.
const coldMu = 0.1

// Start returns a stepper at the attempt's start, with the given μ, or its own for 0.
func Start(ctx context.Context, env *run.Env, mu float64) (*Stepper, error) {
	s := newStepper(env)
	s.mu, s.guessed = mu, mu == 0 && !env.Warm
	now := s.now
	now.Point.CopyFrom(env.Start)
	env.PushSlacks(now.slacks(), now.Point, env.Push)
	now.measure(s.bounds)
	s.relaxBounds(true)
	var err error
	if env.Warm {
		s.startWarm()
	} else {
		err = s.startCold(ctx)
	}
	if err != nil {
		return nil, err
	}
	now.LagrangianGradient(now.gradL, now.y)
	return s, env.Monitor.Check(ctx, now.Point, now.y, now.gradL, run.Step{Mu: s.mu})
}

func (s *Stepper) startCold(ctx context.Context) error {
	s.mu = cmp.Or(s.mu, coldMu)
	for k := range s.now.z {
		s.now.z[k] = 1
	}
	if s.env.AllLinear() {
		return nil // y does not enter the first Δx
	}
	return s.estimateMultipliers(ctx)
}

// startWarm takes the given multipliers, and a μ of the size of the start's error, so that
// a start that is further from the solution than it claims has room to move.
func (s *Stepper) startWarm() {
	env, now := s.env, s.now
	copy(now.y, env.Y)
	now.LagrangianGradient(now.gradL, now.y)
	if s.mu == 0 {
		measured, _, _ := env.Monitor.Measure(now.Point, now.y, now.gradL)
		s.mu = min(coldMu, max(s.leastMu(), poorModelShare*measured.Max()))
	}
	given := env.Z
	if simd.NormInf(given) == 0 {
		given = now.gradL
	}
	for k, b := range s.bounds {
		multiplier := 0.0
		if i := int(b.index); i < env.N {
			multiplier = given[i]
		} else {
			multiplier = now.y[i-env.N]
		}
		now.z[k] = max(b.sign*multiplier, min(1, s.mu/now.gap[k]))
	}
}

// An infeasible start needs gaps and multipliers that are large beside those of the solution. Otherwise the
// bounds cut each step to a sliver, for hundreds of iterations. Two remedies follow, for when that shows.

// raiseMultipliers raises μ and z to the size of the objective's gradient. It leaves x where the modeller put it.
func (s *Stepper) raiseMultipliers() {
	unit := min(s.multiplierUnit(), largeMultiplier) // a larger cost is one that scaling saw to be unused
	s.mu *= unit
	for k, z := range s.now.z {
		s.now.z[k] = max(z, unit)
	}
}

// mehrotraStart is for linear constraints. It goes to the end of the direction, which is a predictor,
// and then so far inside as that overshot any bound. It refuses a point that is far beyond the quadratic model of f.
func (s *Stepper) mehrotraStart() bool {
	const (
		beyond = 1.5  // the new margins, over the overshoots
		widest = 0.25 // of the distance between two bounds
	)
	env, now, trial := s.env, s.now, s.trial
	margin, leastZ := 0.0, 1.0
	for k, gap := range now.gap {
		margin = max(margin, -beyond*(gap+s.dgap[k]))
		leastZ = max(leastZ, -beyond*(now.z[k]+s.dz[k]))
	}
	for j, v := range now.w {
		lower, upper := s.limits(j)
		if room := min(margin, widest*(upper-lower)); room > 0 {
			v = min(max(v+s.dw[j], lower+room), upper-room)
		}
		trial.w[j] = v
	}
	if !env.Evaluate(trial.Point) || !env.Differentiate(trial.Point) || s.steeperThanModelled() {
		return false
	}
	trial.measure(s.bounds)
	for k, z := range now.z {
		trial.z[k] = max(z+s.dz[k], leastZ)
	}
	copy(trial.y, now.y)
	trial.LagrangianGradient(trial.gradL, trial.y)
	s.now, s.trial = trial, now
	s.mu = max(s.mu, coldMu*trial.complementarity())
	return true
}

// steeperThanModelled reports whether the gradient at the trial point is more than twice what the Hessian predicts at most.
func (s *Stepper) steeperThanModelled() bool {
	move, change := s.workW[:s.env.N], s.corrected[:s.env.N]
	simd.Axpby(move, 1, s.trial.X, -1, s.now.X)
	s.system.H.MulVecTo(change, move)
	return simd.NormInf(s.trial.G) > 2*(simd.NormInf(s.now.G)+simd.NormInf(change))
}

// limits returns the program's bounds on element j of w.
func (s *Stepper) limits(j int) (lower, upper float64) {
	if i := j - s.env.N; i >= 0 {
		return s.env.RowLower[i], s.env.RowUpper[i]
	}
	return s.env.Lower[j], s.env.Upper[j]
}
