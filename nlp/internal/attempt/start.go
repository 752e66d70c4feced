package attempt

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/internal/source"
)

// An origin is where a driver starts, in the user's terms. With multipliers, the start is warm.
type origin struct {
	x, y, z []float64
	// reached says that the solve came to x itself, so that its small elements may be noise.
	reached bool
}

func (o *origin) warm() bool { return len(o.y)+len(o.z) > 0 }

// margin returns how far a start at the origin is pushed inside its bounds.
func (r *Run) margin(from *origin) float64 {
	if from.reached {
		return interior.Margin(from.warm())
	}
	return min(cmp.Or(r.settings.BoundPush, interior.Margin(from.warm())), interior.WidestMargin)
}

// newEnv scales the program for a start at the origin, pushed inside its bounds, and returns what a driver needs there.
func (r *Run) newEnv(ctx context.Context, algorithm Algorithm, from *origin, push float64) (env *driver.Env, err error) {
	env = &driver.Env{Program: r.Program, Monitor: r.Monitor, Backend: r.Counter.Solver(), Warm: from.warm(), Reached: from.reached, Push: push}
	if env.Hessian, err = algorithm.Hessian(r.Program); err != nil {
		return nil, err
	}
	if env.Start, err = r.place(ctx, from, push, r.Program.OrdinarySizes(hessian.IsExact(env.Hessian))); err != nil {
		return nil, err
	}
	env.Y, env.Z = r.Program.ImportMultipliers(from.y, from.z)
	return env, nil
}

// ErrUndefined is the outcome of an attempt that found no start.
var ErrUndefined = errors.New("the problem or its derivatives are undefined at the start, and near it")

// place returns the differentiated start, with the program scaled for it. The variables' scales
// come first, since the push depends on them.
func (r *Run) place(ctx context.Context, from *origin, push float64, ordinary program.Range) (*program.Point, error) {
	p, pt := r.Program, r.Program.NewPoint()
	scales := p.GivenScales()
	if r.settings.Scaling && !p.Ordinary(from.x, ordinary) && p.Place(pt, from.x, 0) {
		scales.Variable = p.OwnVariableScales(pt, ordinary, from.reached || from.warm())
	}
	p.Apply(scales)
	if !p.Place(pt, from.x, push) && !r.meetLinearRows(ctx, pt, from.x, push) && !p.Scatter(pt, from.x, push) {
		return nil, ErrUndefined
	}
	if r.settings.Scaling {
		p.Convert(pt, p.OwnScales(pt, scales.Variable))
	}
	return pt, nil
}

// meetLinearRows places pt well inside the bounds and the linear rows, which often describe the
// domain of the other functions, and reports whether the problem is defined there.
func (r *Run) meetLinearRows(ctx context.Context, pt *program.Point, x []float64, push float64) (defined bool) {
	const iterations = 100
	definition, ok := r.Source.LinearRows(x)
	if !ok {
		return false
	}
	rows, err := source.New(definition)
	if err != nil {
		return false
	}
	linear := NewRun(rows, &driver.Counter{Backend: kkt.NewLDL(nil)}, Settings{
		Limits: monitor.Limits{Tolerance: monitor.Verified, MaxIterations: iterations}, Scaling: true, Feasibility: r.settings.Feasibility,
	})
	_ = linear.Attempt(ctx, Plan{Algorithm: r.settings.Feasibility}) // any point that it found is worth a try
	return linear.Monitor.Best.Attempt >= 0 && r.Program.Place(pt, linear.Monitor.Best.X, push)
}

// ExplainUndefined returns [ErrUndefined] with what is not finite at the start, once that is moved inside the bounds.
func ExplainUndefined(s *source.Source) error {
	x := make([]float64, len(s.Start))
	for j, v := range s.Start {
		x[j] = program.PushInside(v, s.Lower[j], s.Upper[j], interior.Margin(false)) // a function may be undefined on a bound alone
	}
	culprit := s.UndefinedValue(x)
	if culprit == "" {
		culprit = s.UndefinedDerivative(x)
	}
	if culprit == "" {
		return ErrUndefined
	}
	return fmt.Errorf("%w: %s is not finite", ErrUndefined, culprit)
}
