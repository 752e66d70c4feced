package nlp

import (
	"context"
	"errors"
	"github.com/saddle/saddle/kkt"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/simd"
)

type barrier struct {
	*interior.Stepper
	env    *driver.Env
	filter *interior.Filter
	merit  interior.Merit
	lambda []float64

	free            bool
	errors          history
	goal, lastTheta float64
	maxMu           float64
	shortened       int
	soft            int
	stuck           int
	crawl, jam, big      int
	watch           *interior.Filter
}

func solveBarrier(ctx context.Context, env *driver.Env, _ *Settings) error {
	stepper, err := interior.Start(ctx, env)
	if err != nil {
		return err
	}
	b := barrier{Stepper: stepper, env: env, filter: interior.NewFilter(stepper.Now.Theta), lambda: make([]float64, env.M)}
	b.free = (knob("free", 0) > 0 || knob("linfree", 1) > 0 && env.AllLinear() && env.M >= int(knob("linm", 0))) && b.HasBounds()
	b.Lazy(int(knob("lazy", 1e9)))
	b.maxMu = knob("maxmu", 1e3) * max(b.Now.Complementarity(), b.Mu)
	for err == nil {
		err = b.iterate(ctx)
	}
	return err
}

func (b *barrier) iterate(ctx context.Context) error {
	b.updateMu()
	unit := max(1, simd.NormInf(b.Now.G))
	if b.big++; b.Rho() == 0 || simd.NormInf(b.Now.Y) < knob("bigy", 1e300)*unit {
		b.big = 0
	}
	if b.env.M > 0 && !b.env.AllLinear() && (b.Rho()*b.StepNorm() > knob("inflate", 1e3)*unit || b.big > int(knob("bign", 10))) {
		b.big = 0
		if err := b.ResetMultipliers(ctx); err != nil {
			return err
		}
	}
	corrected, err := b.direction(ctx)
	if errors.Is(err, kkt.ErrInertia) && b.env.M > 0 && b.stuck == 0 {
		return b.restore(ctx)
	}
	if err != nil {
		return err
	}
	if b.shortened >= int(knob("watchdog", 1000)) {
		b.shortened = 0
		if ok, err := b.watchdog(ctx); ok || err != nil {
			return err
		}
		if corrected, err = b.direction(ctx); err != nil {
			return err
		}
	}
	found := false
	if corrected {
		b.filter.Aim(b.Now, b.Mu, b.Slope())
		if found, err = b.Search(ctx, b.filter, 1); err == nil && !found {
			err = b.Recenter(ctx, false)
		}
	}
	if !found && err == nil {
		found, err = b.Search(ctx, b.filter, b.filter.Aim(b.Now, b.Mu, b.Slope()))
	}
	if b.crawl++; !found || b.Length() > knob("crawlalpha", 1e-3) || b.Backtracks == 0 && knob("crawlbt", 1) > 0 || b.env.Monitor.Errors.Primal < knob("crawltheta", 1e-4) {
		b.crawl = 0
	}
	switch {
	case err != nil:
		return err
	case b.crawl >= int(knob("crawl", 5)):
		b.crawl = 0
	case found:
		b.soft = 0
		if b.shortened++; b.Backtracks == 0 {
			b.shortened = 0
		}
		b.filter.Record(b.Trial, b.Length())
		b.damp()
		return b.Accept(ctx, false)
	case b.soft < 10 && b.Leap() && b.Residuals(b.Trial, b.Mu).Max() < 0.9999*b.Residuals(b.Now, b.Mu).Max():
		b.soft++
		return b.Accept(ctx, false)
	case b.env.Hessian.Forget():
		return nil
	}
	b.soft, b.shortened = 0, 0
	return b.restore(ctx)
}

func (b *barrier) watchdog(ctx context.Context) (bool, error) {
	b.Save()
	b.filter.Aim(b.Now, b.Mu, b.Slope())
	for i := range 4 {
		if i > 0 {
			if err := b.Direction(ctx, b.Mu); err != nil {
				if ctx.Err() != nil {
					return false, err
				}
				break
			}
		}
		if !b.Leap() {
			break
		}
		ok := b.filter.Accepts(b.Trial, 1)
		if ok {
			b.filter.Record(b.Trial, 1)
		} else if i == 3 || math.Abs(b.Trial.F) > 1e20 || b.Trial.Theta > 1e20 {
			break
		}
		if err := b.Accept(ctx, false); ok || err != nil {
			return ok, err
		}
	}
	b.Restore()
	return false, nil
}

func (b *barrier) direction(ctx context.Context) (corrected bool, err error) {
	goal := b.Mu
	if b.free {
		goal = 0
	}
	if err := b.Direction(ctx, goal); err != nil {
		return false, err
	}
	if !b.free {
		return false, nil
	}
	mean := b.Now.Complementarity()
	sigma := math.Pow(b.ReachableComplementarity()/mean, knob("sigpow", 3))
	r := b.Residuals(b.Now, 0)
	floor := min(mean, knob("mufloor", 0)*max(r.Primal, r.Dual))
	if b.Rho() > 0 || b.Backtracks > 0 {
		floor = max(floor, min(mean, knob("ncfloor", 1e-2)*max(r.Primal, r.Dual)), knob("ncsig", 0)*mean)
	}
	b.Mu = min(b.maxMu, max(min(sigma, knob("sigmax", 100))*mean, knob("sigmin", 0)*mean, floor, b.LeastMu()))
	b.filter.Clear()
	corrected = knob("corr", 1) > 0
	return corrected, b.Recenter(ctx, corrected)
}

func (b *barrier) updateMu() {
	if !b.HasBounds() {
		b.Mu = b.LeastMu()
		return
	}
	if b.free {
		r := b.Residuals(b.Now, 0)
		e := r.Dual + r.Primal + b.Now.Complementarity()
		if b.errors[3] == 0 || e <= knob("freered", 0.9999)*b.errors.max(4) {
			b.errors.push(e)
			return
		}
		b.free = false
		b.Mu = min(b.maxMu, max(0.8*b.Now.Complementarity(), min(0.1, knob("backmu", 1e-4)*min(e, b.errors.max(4))), b.LeastMu()))
		b.filter.Clear()
		return
	}
	if b.jam++; b.Length() > knob("jamalpha", 0.1) {
		b.jam = 0
	}
	if b.jam >= int(knob("jam", 5)) {
		b.jam = 0
		if mu := min(0.1, knob("jamfrac", 1e-3)*b.Residuals(b.Now, b.Mu).Max()); mu > 10*b.Mu {
			b.Mu = mu
			b.filter.Clear()
		}
	}
	for least := b.LeastMu(); b.Mu > least && (b.Residuals(b.Now, b.Mu).Max() <= knob("kappa", 10)*b.Mu || b.stuck > 0); b.stuck = 0 {
		b.Mu = max(least, min(0.2*b.Mu, math.Pow(b.Mu, 1.5)))
		b.filter.Clear()
		if knob("free", 0) > 0 || knob("latefree", 1) > 0 {
			r := b.Residuals(b.Now, 0)
			e := r.Dual + r.Primal + b.Now.Complementarity()
			if b.errors[0] == 0 || e <= b.errors.max(4) {
				b.free = true
				b.errors.push(e)
				return
			}
		}
	}
}

var (
	errNoStep      = driver.Stalled("the line search found no better point")
	errRestoration = driver.Stalled("the feasibility phase found no better point")
)

func (b *barrier) restore(ctx context.Context) error {
	violation, theta := simd.NormInf(b.Now.R), b.Now.Theta
	if violation <= 1e-2*b.env.Monitor.Tolerance || b.env.M == 0 {
		// Nothing to restore
		if b.Mu > b.LeastMu() {
			b.stuck, b.free = 1, false
			return nil
		}
		if b.stuck++; b.stuck > 3 {
			return errNoStep
		}
		b.filter.Clear()
		b.LeastRho = max(100*b.Rho(), 1e-4)
		err := b.iterate(ctx)
		b.LeastRho = 0
		return err
	}
	b.filter.Add()
	if b.goal *= knob("regoal", 1); b.goal == 0 || theta < knob("reclear", 0.5)*b.lastTheta {
		b.goal = knob("restred", 0.5)
	}
	b.goal = max(b.goal, 1e-2)
	b.lastTheta = theta
	mu := b.Mu
	b.free = false
	if b.HasBounds() {
		b.Mu = max(b.Mu, min(knob("restmu", 0.1), violation))
	}
	b.Lambda, b.Delta = b.lambda, violation/(knob("resty", 100)*max(1, simd.NormInf(b.Now.G)))
	if simd.NormInf(b.Now.Y) > 10*violation/b.Delta || knob("resety", 1) > 0 {
		b.Penalize()
	}
	b.merit.MaxTheta = 10 * theta
	defer func() { b.Lambda = nil }()
	for failures, slow, floored := 0, 0, 0; ; {
		delta := b.Delta
		if err := b.Direction(ctx, b.Mu); err != nil {
			return err
		}
		b.merit.Aim(b.Stepper)
		found, err := b.Search(ctx, &b.merit, 1e-12)
		if found {
			failures = 0
			b.damp()
			err = b.Accept(ctx, true)
		}
		if err != nil {
			return err
		}
		if found && b.Now.Theta <= b.goal*theta && (b.filter.Admits(b.Now) || b.Now.Theta <= knob("restred2", 1e-2)*theta) {
			if !b.filter.Admits(b.Now) {
				b.filter.Clear()
			}
			if knob("keepmu", 0) > 0 && b.Mu != mu {
				b.filter.Clear()
			} else {
				b.Mu = mu
			}
			return b.ResetMultipliers(ctx)
		}
		if slow++; !found || -b.merit.Slope <= knob("restdec", 1e-2)*b.merit.Penalty && b.Length() > 0.1 || b.Now.Theta > 5*theta || slow > int(knob("restslow", 20)) {
			slow = 0
			if b.Delta <= 1e-6*violation && b.env.Monitor.StationaryViolation(b.Now.Point) {
				return monitor.ErrInfeasible
			}
			if !found {
				failures++
			}
			if b.Delta > 1e-12*violation {
				b.Delta = min(delta, b.Delta) / 10
			} else if floored++; failures > 0 || floored > 5 {
				return errRestoration
			}
			if failures > 3 {
				return errRestoration
			}
		}
	}
}

func (b *barrier) damp() {
	switch {
	case b.Backtracks >= int(knob("lm", 1000)):
		b.LeastRho = max(knob("lmup", 10)*b.Rho(), knob("lmfrac", 1e-2)*b.Residuals(b.Now, b.Mu).Dual/(b.Length()*b.StepNorm()+1e-300))
		b.LeastRho = min(b.LeastRho, 1e10)
	case b.Backtracks == 0:
		if b.LeastRho /= knob("lmdown", 1e300); b.LeastRho < 1e-10 {
			b.LeastRho = 0
		}
	}
}
