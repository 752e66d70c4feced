package interior

import (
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

// coldMu is the first μ, and the largest that a safeguard goes back to.
const coldMu = 0.1

// Start returns a stepper at the attempt's start, with its first μ.
func Start(ctx context.Context, env *driver.Env) (*Stepper, error) {
	s := newStepper(env, listBounds(env))
	now := s.Now
	now.Point.CopyFrom(env.Start)
	for i, c := range now.C {
		now.slacks()[i] = program.PushInside(c, env.RowLower[i], env.RowUpper[i], Margin(env.Warm))
	}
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

// listBounds returns the finite bounds of w. Those of the slacks give way by a fraction of the
// tolerance, so that constraints which together leave no interior still have one.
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
	give := min(env.Monitor.Tolerance, 1e-8) / 10
	for i, unit := range env.RowScale {
		if lower, upper := env.RowLower[i], env.RowUpper[i]; lower < upper {
			add(env.N+i, lower-give*max(unit, math.Abs(lower)), upper+give*max(unit, math.Abs(upper)))
		}
	}
	return bounds
}

func (s *Stepper) startCold(ctx context.Context) error {
	s.Mu = coldMu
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
	errors := monitor.Measure(env.Program, now.Point, now.Y, now.GradL)
	s.Mu = min(coldMu, max(s.LeastMu(), errors.Max()/100))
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
