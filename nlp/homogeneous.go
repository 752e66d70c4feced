package nlp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/homogeneous"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/nlp/internal/run"
)

// convexSolve runs the method of package homogeneous on a linear or convex quadratic program, which it reads off at
// the start. Its iterates are judged on the problem's own functions, like those of any other method.
type convexSolve struct {
	env     *run.Env
	program *quadratic.Reading
	method  homogeneous.Method
	proofs  *run.Proofs
	now     *problem.Point
}

func solveHomogeneous(ctx context.Context, env *run.Env, settings *Settings) error {
	if env.Warm || env.Reached {
		return solveBarrier(ctx, env, settings) // the embedding has no use for a start, and would only repeat itself
	}
	hessian := env.Hessian.At(env.Start, env.Y)
	if err := env.Monitor.Check(ctx, env.Start, env.Y, nil, run.Step{}); err != nil {
		return err
	}
	c := convexSolve{env: env, program: quadratic.Read(&env.Form, env.Start, hessian), now: env.NewPoint()}
	c.method.Convex = true
	q := &c.program.Program
	c.proofs = run.NewProofs(env, q)
	c.now.CopyFrom(env.Start)
	c.proofs.IsRay(q.LoneRay())
	err := c.proofs.End(c.now)
	if err == nil {
		err = c.follow(ctx, q)
	}
	if err == run.ErrUndecided && c.proofs.SeekWitness() {
		// A ray proves nothing without a feasible point, and may have drawn the iterates away from Farkas's proof.
		err = c.follow(ctx, q.WithoutObjective())
	}
	if err != run.ErrUndecided {
		return err
	}
	if m := env.Monitor; m.Acceptable(m.Best.Errors) && !m.Solved() {
		// The iterates are moves from the start, which leave few digits to a solution that is far smaller than it.
		return run.End{Outcome: run.Misscaled}
	}
	return c.proofs.Last()
}

// follow iterates on q until there is a verdict, or no more to learn.
func (c *convexSolve) follow(ctx context.Context, q *quadratic.Program) error {
	m := &c.method
	err := m.Start(ctx, q, c.env.Backend, make([]float64, q.N))
	for err == nil && !m.Stalled() {
		err = m.Iterate(ctx, c.proofs)
		if err == nil {
			err = c.proofs.End(c.now)
		}
		if err == nil {
			err = c.check(ctx)
		}
	}
	return cmp.Or(err, run.ErrUndecided)
}

// check shows the iterate to the monitor, within its bounds.
func (c *convexSolve) check(ctx context.Context) error {
	env, m := c.env, &c.method
	for j, x := range env.Start.X {
		c.now.X[j] = max(env.Lower[j], min(x+m.V[j], env.Upper[j]))
	}
	copy(env.Y, m.Y[env.N:])
	if !env.Evaluate(c.now) || !env.Differentiate(c.now) || !c.program.Explains(c.now) {
		return run.Stall("the objective is not the quadratic function that it is said to be")
	}
	if env.Monitor.Errors.Near() {
		env.Hessian.At(c.now, env.Y) // from which the test knows what rounding explains
	}
	step := run.Step{Norm: m.Last.Norm, Length: m.Last.Length, Mu: m.Last.Mu, Rho: m.Last.Shift, Convex: true, Proving: true}
	if err := env.Monitor.Check(ctx, c.now, env.Y, nil, step); err != nil {
		return err
	}
	return c.proofs.End(c.now)
}

// withHomogeneous returns the plans of [Auto] with that method first, if it suits the problem. Without
// an inequality one Newton step solves such a program, and the barrier method makes more of a warm start.
func (v *solve) withHomogeneous(ctx context.Context, plans []plan) []plan {
	p := v.Program
	cold := len(p.Source.StartY)+len(p.Source.StartZ) == 0
	inequalities := p.FirstInequality() >= 0 || p.FirstBoundedVariable() >= 0
	if !cold || !inequalities || v.settings.Barrier != (BarrierSettings{}) || !v.Counter.Factorizes() || v.checkConvex(ctx) != nil {
		return plans
	}
	return slices.Insert(plans, 0, plan{method: Homogeneous})
}

// checkConvex returns the reason why the problem is not known to be a linear or convex quadratic program, or nil.
func (v *solve) checkConvex(ctx context.Context) error {
	p := v.Program
	if i := slices.Index(p.Linear, false); i >= 0 {
		return fmt.Errorf("%s is not known to be linear", p.Source.ConstraintName(p.SourceRow(i)))
	}
	switch {
	case !p.Source.Quadratic:
		return errors.New("the objective is not known to be quadratic")
	case !v.exactHessian() || !p.HasHessianEntries() || p.Source.OnlyJacobianProducts() || p.Source.Estimated():
		return errors.New("it needs the exact entries of all derivatives")
	}
	var backend kkt.Solver = v.Counter
	if v.settings.KKT == nil || !v.Counter.Factorizes() {
		backend = kkt.NewLDL(nil) // so that the solver's own keeps its analysis
	}
	pt := p.ImportPoint(p.Source.Start)
	for j, x := range pt.X {
		pt.X[j] = p.Push(j, x, problem.ColdMargin)
	}
	hessian := p.NewHessian()
	if h := hessian.At(pt, make([]float64, p.M)); !hessian.Defined() || !quadratic.Semidefinite(ctx, backend, h) {
		return errors.New("the objective was not found to be convex")
	}
	return nil
}

// weightiest returns the violations that have the largest parts in Farkas's proof y, which has shown
// the values c to be infeasible. Those are no minimum of the violation, and may miss any other row too.
func weightiest(s *problem.Source, c, y []float64) []Violation {
	var violated []Violation
	for i, v := range c {
		if miss := min(max(v, s.ConstraintLower[i]), s.ConstraintUpper[i]) - v; miss*y[i] > 0 {
			violated = append(violated, Violation{Index: i, Amount: math.Abs(miss)})
		}
	}
	part := func(v Violation) float64 { return v.Amount * math.Abs(y[v.Index]) }
	slices.SortStableFunc(violated, func(a, b Violation) int { return cmp.Compare(part(b), part(a)) })
	return worst(s, violated[:min(len(violated), 5)])
}
