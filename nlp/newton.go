package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// newton is the damped Newton method for a square system c(x) = 0, whose roots are isolated, so that
// neither the objective nor the bounds have a say. The barrier method tries it first. Its system
//
//	[ 0  Jᵀ ] [ Δx ]   [  g ]
//	[ J  0  ] [  y ] = [ −c ]
//
// has no regularization. A step is judged by Deuflhard's natural test: the correction that the same
// factors give at its end must be shorter than the step. No scaling of the rows changes that.
type newton struct {
	env        *run.Env
	now, trial *problem.Point
	y, z       []float64
	dx, next   []float64 // the step, and the correction at its end
	dy, b      []float64
	weights    []float64 // of each variable's square, in the norm of a step
	sigmaY     []float64 // the regularization of each row, where J is singular
	regular    bool      // the last step was Newton's own
}

const (
	newtonIterations = 30    // after so many, the start was not near enough for this method
	newtonDamped     = 6     // and so it is after so many damped steps
	newtonShortest   = 0.03  // or one that has to be as short as this
	newtonNoise      = 1e-12 // a singular value whose square is this share of its row's counts as zero
	newtonFraction   = 0.99  // of the way to a bound, at most, since a function may be undefined there
)

var errNewton = run.Stall("Newton's method does not converge from the start")

func solveNewton(ctx context.Context, env *run.Env, _ *Settings) error {
	vector := func() []float64 { return make([]float64, env.N) }
	n := newton{
		env: env, now: env.Start, trial: env.NewPoint(), y: env.Y, z: vector(),
		dx: vector(), next: vector(), dy: vector(), b: vector(), weights: vector(), sigmaY: vector(),
	}
	err := env.Monitor.Check(ctx, n.now, n.y, nil, run.Step{})
	for k, damped := 0, 0; err == nil; k++ {
		if k == newtonIterations || damped == newtonDamped {
			return errNewton
		}
		var alpha float64
		alpha, err = n.step(ctx)
		if err != nil {
			break
		}
		if alpha < 1 {
			damped++
		}
		// With a regular J there is no feasible direction to have curvature along.
		err = env.Monitor.Check(ctx, n.now, n.y, nil, run.Step{Norm: simd.NormInf(n.dx), Length: alpha, Convex: n.regular})
	}
	if errors.Is(err, kkt.ErrSingular) || errors.Is(err, kkt.ErrInaccurate) {
		return errNewton
	}
	return err
}

// step moves the iterate, and returns the step's length. Where J is singular, or so nearly that
// Newton's direction leads nowhere, it takes the shortest step that meets what J can tell.
func (n *newton) step(ctx context.Context) (alpha float64, err error) {
	env := n.env
	sizes := env.Monitor.Test().Sizes(n.now.X)
	n.now.Terms(n.sigmaY, sizes)
	for j, size := range sizes {
		n.weights[j] = 1 / (size * size)
	}
	alpha, err = n.search(ctx, &kkt.System{J: n.now.J})
	n.regular = err != errNewton
	if n.regular {
		return alpha, err
	}
	for i, terms := range n.sigmaY {
		n.sigmaY[i] = newtonNoise * terms * terms
	}
	return n.search(ctx, &kkt.System{J: n.now.J, SigmaX: n.weights, SigmaY: n.sigmaY})
}

// search damps the step of one system until the natural test accepts it.
func (n *newton) search(ctx context.Context, sys *kkt.System) (float64, error) {
	env := n.env
	err := env.Backend.Prepare(ctx, sys)
	if err == nil {
		err = n.correction(ctx, n.dx, n.y, n.now, n.now.G, kkt.Accuracy{})
	}
	length := n.norm(n.dx)
	switch {
	case err != nil && !errors.Is(err, kkt.ErrSingular):
		return 0, err
	case err != nil, kkt.AbilitiesOf(env.Backend).InertiaReporter.Inertia().Zero > 0, !(length <= math.MaxFloat64):
		return 0, errNewton
	}
	for alpha := 1.0; alpha >= newtonShortest; alpha /= 2 {
		n.move(alpha)
		if !env.Evaluate(n.trial) {
			continue
		}
		clear(n.z)
		if n.correction(ctx, n.next, n.dy, n.trial, n.z, kkt.Accuracy{Unrefined: true}) != nil {
			continue
		}
		nearer := n.norm(n.next) <= (1-alpha/4)*length || simd.Norm2(n.trial.C) <= (1-alpha/2)*simd.Norm2(n.now.C)
		if nearer && env.Differentiate(n.trial) {
			n.now, n.trial = n.trial, n.now
			return alpha, n.followMultipliers(ctx)
		}
	}
	return 0, errNewton
}

// correction solves for the right-hand side (a, −c), with the c of pt.
func (n *newton) correction(ctx context.Context, dx, y []float64, pt *problem.Point, a []float64, accuracy kkt.Accuracy) error {
	simd.ScaleTo(n.b, -1, pt.C)
	_, err := n.env.Backend.Solve(ctx, dx, y, a, n.b, accuracy)
	if errors.Is(err, kkt.ErrInaccurate) {
		return nil // the natural test is the judge
	}
	return err
}

// followMultipliers corrects y, which belongs to the last point, for the new one.
func (n *newton) followMultipliers(ctx context.Context) error {
	if !n.now.LagrangianGradient(n.z, n.y) || simd.NormInf(n.z) == 0 {
		return nil
	}
	err := n.correction(ctx, n.next, n.dy, n.now, n.z, kkt.Accuracy{Unrefined: true})
	simd.Axpy(n.y, 1, n.dy)
	return err
}

// move sets the trial point to x + αΔx, with each variable stopped short of its own bounds.
func (n *newton) move(alpha float64) {
	fraction := max(newtonFraction, 1-n.env.Monitor.Errors.Primal)
	for j, x := range n.now.X {
		lower, upper := n.env.Lower[j], n.env.Upper[j]
		n.trial.X[j] = min(max(x+min(max(alpha*n.dx[j], fraction*(lower-x)), fraction*(upper-x)), lower), upper)
	}
}

func (n *newton) norm(d []float64) float64 {
	sum := 0.0
	for j, weight := range n.weights {
		sum += weight * d[j] * d[j]
	}
	return math.Sqrt(sum)
}
