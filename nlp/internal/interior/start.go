package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// ColdMargin and WarmMargin are how far inside its bounds a start is pushed, as for [program.PushInside].
const ColdMargin, WarmMargin = 1e-2, 1e-6

// Start returns a stepper at the attempt's start, with its first μ.
func Start(ctx context.Context, env *driver.Env) (*Stepper, error) {
	s := newStepper(env, listBounds(env))
	now := s.Now
	now.Point.CopyFrom(env.Start)
	margin := knob("smargin", ColdMargin)
	if env.Warm {
		margin = WarmMargin
	}
	for i, c := range now.C {
		now.slacks()[i] = program.PushInside(c, env.RowLower[i], env.RowUpper[i], margin)
	}
	now.measureGaps(s.bounds)
	now.measureResidual()
	if env.Warm {
		s.startWarm()
	} else if err := s.startCold(ctx); err != nil {
		return nil, err
	}
	now.LagrangianGradient(now.GradL, 1, now.Y)
	return s, env.Monitor.Check(ctx, now.Point, now.Y, now.GradL, monitor.Step{Mu: s.Mu})
}

// listBounds returns the finite bounds of w. Those of the slacks give way by a fraction of the
// tolerance, so that constraints which together leave no interior still have one.
func listBounds(env *driver.Env) []bound {
	var bounds []bound
	add := func(index int, lower, upper float64) {
		hasLower, hasUpper := !math.IsInf(lower, -1), !math.IsInf(upper, 1)
		if hasLower {
			bounds = append(bounds, bound{at: lower, sign: 1, index: int32(index), alone: !hasUpper})
		}
		if hasUpper {
			bounds = append(bounds, bound{at: upper, sign: -1, index: int32(index), alone: !hasLower})
		}
	}
	for j := range env.N {
		g := knob("xrelax", 0)
		if g == 0 {
			add(j, env.Lower[j], env.Upper[j])
		} else {
			add(j, env.Lower[j]-g*max(1, math.Abs(env.Lower[j])), env.Upper[j]+g*max(1, math.Abs(env.Upper[j])))
		}
	}
	give := knob("relax", 0.1) * min(env.Monitor.Tolerance, 1e-8)
	for i, unit := range env.RowScale {
		if lower, upper := env.RowLower[i], env.RowUpper[i]; lower < upper {
			add(env.N+i, lower-give*max(unit, math.Abs(lower)), upper+give*max(unit, math.Abs(upper)))
		}
	}
	return bounds
}

func (s *Stepper) startCold(ctx context.Context) error {
	s.Mu = knob("mu0", 0.1)
	for k := range s.Now.Z {
		s.Now.Z[k] = 1
	}
	if s.env.AllLinear() && knob("lslin", 0) == 0 {
		return nil // y does not enter the first Δx
	}
	return s.EstimateMultipliers(ctx)
}

// EstimateMultipliers sets y to minimize the dual residual for the present z.
func (s *Stepper) EstimateMultipliers(ctx context.Context) error {
	now, n := s.Now, s.env.N
	copy(s.a, now.G)
	clear(s.a[n:])
	for k, b := range s.bounds {
		s.a[b.index] -= b.sign * now.Z[k]
	}
	for i := range s.sigmaY {
		if s.sigmaY[i] = 1; s.env.IsEquality(i) {
			s.sigmaY[i] = 0
		}
	}
	err := s.env.EstimateMultipliers(ctx, now.Y, now.Point, s.a[:n], s.a[n:], s.sigmaY, knob("ymax", 1e3))
	now.LagrangianGradient(now.GradL, 1, now.Y)
	return err
}

// startWarm takes the given multipliers, and a μ of the size of the start's error, so that
// a start that is further from the solution than it claims has room to move.
func (s *Stepper) startWarm() {
	env, now := s.env, s.Now
	copy(now.Y, env.Y)
	now.LagrangianGradient(now.GradL, 1, now.Y)
	errors := monitor.Measure(env.Program, now.Point, now.Y, now.GradL)
	s.Mu = min(0.1, max(s.LeastMu(), knob("warmmu", 1e-2)*errors.Max()))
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
