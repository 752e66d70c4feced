package interior

import (
	"cmp"
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// Margin returns how far inside its bounds a start is pushed, as for [program.PushInside].
func Margin(warm bool) float64 {
	if warm {
		return 1e-6
	}
	return 1e-2
}

// WidestMargin leaves a start in the middle of its bounds.
const WidestMargin = 0.5

// coldMu is the first μ, and the largest that a safeguard goes back to.
const coldMu = 0.1

// Start returns a stepper at the attempt's start, with the given μ, or its own for 0.
func Start(ctx context.Context, env *driver.Env, mu float64) (*Stepper, error) {
	s := newStepper(env, listBounds(env))
	s.Mu = mu
	now := s.Now
	now.Point.CopyFrom(env.Start)
	for i, c := range now.C {
		now.slacks()[i] = program.PushInside(c, env.RowLower[i], env.RowUpper[i], env.Push)
	}
	s.relax(env.Start)
	now.measureGaps(s.bounds)
	now.measureResidual()
	if env.Warm {
		s.startWarm()
	} else if err := s.startCold(ctx); err != nil {
		return nil, err
	}
	now.LagrangianGradient(now.GradL, now.Y)
	return s, env.Monitor.Check(ctx, now.Point, now.Y, now.GradL, monitor.Step{Mu: s.Mu})
}

// listBounds returns the finite bounds of w.
func listBounds(env *driver.Env) []bound {
	count := 0
	for _, side := range [...][]float64{env.Lower, env.Upper, env.RowLower, env.RowUpper} {
		for _, at := range side {
			if !math.IsInf(at, 0) {
				count++
			}
		}
	}
	bounds := make([]bound, 0, count)
	add := func(index int, lower, upper float64) {
		b := bound{index: int32(index)}
		if math.IsInf(upper-lower, 1) {
			b.damping = loneDamping
		}
		if b.at, b.sign = lower, 1; !math.IsInf(lower, -1) {
			bounds = append(bounds, b)
		}
		if b.at, b.sign = upper, -1; !math.IsInf(upper, 1) {
			bounds = append(bounds, b)
		}
	}
	for j := range env.N {
		add(j, env.Lower[j], env.Upper[j])
	}
	for i, lower := range env.RowLower {
		if upper := env.RowUpper[i]; lower < upper {
			add(env.N+i, lower, upper)
		}
	}
	return bounds
}

// relax lets the slacks' bounds give way by a fraction of the tolerance at pt, so that constraints which
// together leave no interior still have one. Later calls only take some of that back, with the slack if it is in the way.
func (s *Stepper) relax(pt *program.Point) {
	const fraction, loosest = 0.1, 1e-8
	env, allowed, moved := s.env, s.workY, false
	if !s.hasBounds() || int(s.bounds[len(s.bounds)-1].index) < env.N {
		return
	}
	env.Monitor.LeastViolations(allowed, pt, min(env.Monitor.Tolerance, loosest))
	for k := len(s.bounds) - 1; k >= 0 && int(s.bounds[k].index) >= env.N; k-- {
		b, i := &s.bounds[k], int(s.bounds[k].index)-env.N
		exact := env.RowUpper[i]
		if b.sign > 0 {
			exact = env.RowLower[i]
		}
		if given := math.Abs(exact - b.at); pt == env.Start || given > allowed[i]/2 {
			at := exact - b.sign*fraction*allowed[i]
			if pt != env.Start && s.Now.gap[k] < 2*given {
				s.Now.w[b.index] += at - b.at
			}
			b.at, moved = at, true
		}
	}
	if moved {
		s.Now.measureGaps(s.bounds)
		s.Now.measureResidual()
	}
}

func (s *Stepper) startCold(ctx context.Context) error {
	s.Mu = cmp.Or(s.Mu, coldMu)
	for k := range s.Now.Z {
		s.Now.Z[k] = 1
	}
	if s.env.AllLinear() {
		return nil // y does not enter the first Δx
	}
	return s.estimateMultipliers(ctx)
}

// startWarm takes the given multipliers, and a μ of the size of the start's error, so that
// a start that is further from the solution than it claims has room to move.
func (s *Stepper) startWarm() {
	env, now := s.env, s.Now
	copy(now.Y, env.Y)
	now.LagrangianGradient(now.GradL, now.Y)
	if s.Mu == 0 {
		s.Mu = min(coldMu, max(s.LeastMu(), env.Monitor.Measure(now.Point, now.Y, now.GradL).Max()/100))
	}
	given := env.Z
	if simd.NormInf(given) == 0 {
		given = now.GradL
	}
	for k, b := range s.bounds {
		multiplier := 0.0
		if i := int(b.index); i < env.N {
			multiplier = given[i]
		} else {
			multiplier = now.Y[i-env.N]
		}
		now.Z[k] = max(b.sign*multiplier, min(1, s.Mu/now.gap[k]))
	}
}
