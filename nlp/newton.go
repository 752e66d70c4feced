package nlp

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/internal/vector"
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
// has no regularization. A step is judged by the natural test of P. Deuflhard, "Newton Methods for Nonlinear Problems"
// (Springer, 2004): the correction that the same factors give at its end must be shorter than the step.
// Where J is so nearly singular that Newton's direction leads far away, the step is Levenberg and Marquardt's
// instead. That is the shortest for what it gains, and so keeps to the root that is nearest.
type newton struct {
	env        *run.Env
	now, trial *problem.Point
	y, z       []float64
	dx, next   []float64 // the step, and the correction at its end
	dy, b      []float64
	sizes      []float64 // of the variables
	terms      []float64 // what a move by those changes in each row
	weights    []float64 // 1/size², the norm of a step
	sigmaY     []float64 // λ·terms²
	lambda     float64   // Levenberg and Marquardt's
	regular    bool      // the last step was Newton's own
}

const (
	newtonIterations = 30   // after so many, the start was not near enough for this method
	newtonDamped     = 6    // and so it is after so many damped steps
	newtonShortest   = 0.25 // a direction that needs more damping than this is not worth following
	newtonFar        = 3    // sizes: beside a longer step, any correction looks short
	newtonFraction   = 0.99 // of the way to a bound, at most, since a function may be undefined there

	// λ ranges from a squared singular value that is only noise to one that leaves next to no step.
	leastLambda, mostLambda = 1e-12, 1e4
	lambdaRise, lambdaFall  = 10, 100
	marquardtGain           = 0.9 // the most of the squared residual that such a step may leave
)

var errNewton = run.Stall("Newton's method does not converge from the start")

func solveNewton(ctx context.Context, env *run.Env, _ *Settings) error {
	zeros := func() []float64 { return make([]float64, env.N) }
	n := newton{
		env: env, now: env.Start, trial: env.NewPoint(), y: env.Y, z: zeros(),
		dx: zeros(), next: zeros(), dy: zeros(), b: zeros(),
		sizes: zeros(), terms: zeros(), weights: zeros(), sigmaY: zeros(),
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

// step moves the iterate, and returns the step's length.
func (n *newton) step(ctx context.Context) (alpha float64, err error) {
	for j, x := range n.now.X {
		size := n.env.Size(j, x)
		n.sizes[j], n.weights[j] = size, 1/(size*size)
	}
	n.now.Terms(n.terms, n.sizes)
	alpha, err = n.dampedStep(ctx)
	n.regular = err != errNewton
	if n.regular {
		return alpha, err
	}
	return 1, n.marquardtStep(ctx)
}

// dampedStep shortens Newton's step until it leads nearer to the root.
func (n *newton) dampedStep(ctx context.Context) (float64, error) {
	env := n.env
	err := env.Backend.Prepare(ctx, &kkt.System{J: n.now.J})
	if err == nil {
		err = n.correction(ctx, n.dx, n.y, n.now, n.now.G, kkt.Accuracy{})
	}
	switch {
	case err != nil && !errors.Is(err, kkt.ErrSingular):
		return 0, err
	case err != nil, kkt.AbilitiesOf(env.Backend).InertiaReporter.Inertia().Zero > 0, !vector.Finite(n.dx):
		return 0, errNewton
	}
	for alpha := 1.0; alpha >= newtonShortest; alpha /= 2 {
		n.move(alpha)
		if !env.Evaluate(n.trial) || !n.nearer(ctx, alpha) {
			continue
		}
		length := n.firstValley(alpha)
		if env.Differentiate(n.trial) {
			return length, n.accept(ctx)
		}
	}
	return 0, errNewton
}

// firstValley shortens a step that may have passed a root. It looks along the step at one size, two, four and so on,
// for a point after which the residual rises again from a low. It leaves the trial point there, or at α, and returns the length.
func (n *newton) firstValley(alpha float64) float64 {
	const low = 0.25 // of the squared residual
	reach := 0.0
	for j, size := range n.sizes {
		reach = max(reach, math.Abs(n.dx[j])/size)
	}
	if alpha*reach <= 1 {
		return alpha
	}
	start := n.residual(n.now)
	length, residual := 0.0, start
	for length < alpha {
		further := min(max(2*length, 1/reach), alpha)
		n.move(further)
		next := math.Inf(1)
		if n.env.Evaluate(n.trial) {
			next = n.residual(n.trial)
		}
		if residual <= low*start && next > residual {
			n.move(length)
			n.env.Evaluate(n.trial)
			break
		}
		length, residual = further, next
	}
	return length
}

// nearer reports whether the trial point, at the length α, is nearer to the root than the iterate.
func (n *newton) nearer(ctx context.Context, alpha float64) bool {
	for j, size := range n.sizes {
		if alpha*math.Abs(n.dx[j]) > newtonFar*size {
			return n.residual(n.trial) <= (1-alpha/2)*n.residual(n.now)
		}
	}
	if simd.Norm2(n.trial.C) <= (1-alpha/2)*simd.Norm2(n.now.C) {
		return true
	}
	clear(n.z)
	err := n.correction(ctx, n.next, n.dy, n.trial, n.z, kkt.Accuracy{Unrefined: true})
	return err == nil && n.norm(n.next) <= (1-alpha/4)*n.norm(n.dx)
}

// marquardtStep raises λ until the minimizer of ‖(c + JΔx)/terms‖² + λ‖Δx/sizes‖² lowers the residual.
func (n *newton) marquardtStep(ctx context.Context) error {
	env := n.env
	for n.lambda = max(n.lambda/lambdaFall, leastLambda); n.lambda < mostLambda; n.lambda *= lambdaRise {
		for i, terms := range n.terms {
			n.sigmaY[i] = n.lambda * cmp.Or(terms*terms, 1)
		}
		if err := env.Backend.Prepare(ctx, &kkt.System{J: n.now.J, SigmaX: n.weights, SigmaY: n.sigmaY}); err != nil {
			return err
		}
		clear(n.z)
		if err := n.correction(ctx, n.dx, n.dy, n.now, n.z, kkt.Accuracy{}); err != nil {
			return err
		}
		n.move(1)
		if !env.Evaluate(n.trial) || !(n.residual(n.trial) < marquardtGain*n.residual(n.now)) {
			continue
		}
		n.firstValley(1)
		if env.Differentiate(n.trial) {
			return n.accept(ctx)
		}
	}
	return errNewton
}

// residual returns ‖c/terms‖² at pt, which no scaling of the rows changes.
func (n *newton) residual(pt *problem.Point) (sum float64) {
	for i, terms := range n.terms {
		if terms > 0 {
			sum += (pt.C[i] / terms) * (pt.C[i] / terms)
		}
	}
	return sum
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

// accept moves to the trial point, and corrects y, which belongs to the last point, for the new one.
func (n *newton) accept(ctx context.Context) error {
	n.now, n.trial = n.trial, n.now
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
		move := min(max(alpha*n.dx[j], fraction*(lower-x)), fraction*(upper-x))
		n.trial.X[j] = min(max(x+move, lower), upper)
	}
}

func (n *newton) norm(d []float64) float64 {
	sum := 0.0
	for j, weight := range n.weights {
		sum += weight * d[j] * d[j]
	}
	return math.Sqrt(sum)
}
