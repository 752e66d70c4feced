// Package sqp holds what the two methods on quadratic subproblems share: the iterate,
// the elastic subproblem with its weight, and the verdict of infeasibility.
package sqp

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Stepper is an iterate with its subproblem.
type Stepper struct {
	*driver.Env
	Now, Trial *program.Point
	// Kept marks the linear rows that every iterate satisfies. They are hard in the
	// subproblem, and no part of a merit function.
	Kept []bool
	// Weight is the cost, in the subproblem, of a unit of violation in any other row.
	Weight float64
	// Step is the last subproblem's solution.
	Step Step

	options    Options
	problem    qp.Problem
	workspace  qp.Workspace
	z          []float64 // the last step's multipliers of the bounds
	work       []float64 // of length n
	zeros      []float64
	leastError float64 // of any iterate
	escapes    int
}

// Options are where the methods differ in their use of a stepper.
type Options struct {
	// Weight is the first elastic weight, over the size of the gradient.
	Weight float64
	// KeepLinear moves the start on to the linear rows, and keeps them satisfied.
	KeepLinear bool
}

// Start returns a stepper, and shows its first iterate to the monitor.
func Start(ctx context.Context, env *driver.Env, options Options) (*Stepper, error) {
	if _, ok := env.Start.J.(*sparse.CSR); !ok {
		return nil, fmt.Errorf("%w: a quadratic subproblem needs the entries of the Jacobian, and the problem gives none, or the back end is matrix-free", kkt.ErrUnsupported)
	}
	columns := func() []float64 { return make([]float64, env.N) }
	rows := func() []float64 { return make([]float64, env.M) }
	s := &Stepper{
		Env: env, Now: env.Start, Trial: env.NewPoint(), Kept: make([]bool, env.M),
		Step:    Step{D: columns(), Y: env.Y, C: rows()},
		problem: qp.Problem{Lower: columns(), Upper: columns(), ConstraintLower: rows(), ConstraintUpper: rows(), Penalty: rows()},
		options: options, z: env.Z, work: columns(), zeros: columns(), leastError: math.Inf(1),
	}
	s.Weight = options.Weight * max(1, simd.NormInf(s.Now.G), simd.NormInf(env.Y))
	if options.KeepLinear {
		if err := s.meetLinearRows(ctx); err != nil {
			return nil, err
		}
	}
	return s, env.Monitor.Check(ctx, s.Now, env.Y, nil, monitor.Step{})
}

// meetLinearRows projects the iterate on the linear rows and the bounds, and marks those
// rows as kept if the options say so. If there is no such point, or the problem is
// undefined there, they stay rows like any other.
func (s *Stepper) meetLinearRows(ctx context.Context) error {
	violated := false
	for i, c := range s.Now.C {
		violated = violated || s.Linear[i] && s.Violation(i, c) != 0
	}
	if s.options.KeepLinear {
		copy(s.Kept, s.Linear)
	}
	if !violated {
		return nil
	}
	p := s.linearize(s.Now.X, s.Now.C)
	p.H, p.Shift, p.G = s.Hessian.Zero(), 1, s.zeros
	for i, linear := range s.Linear {
		if p.Penalty[i] = math.Inf(1); !linear {
			p.ConstraintLower[i], p.ConstraintUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	r, err := s.solve(ctx, 0)
	if err != nil {
		return err
	}
	if solved(r) && s.Try(1, r.X, nil) && s.Differentiate(s.Trial) {
		s.Now, s.Trial = s.Trial, s.Now
	} else {
		clear(s.Kept)
	}
	return nil
}

// Try evaluates the trial point x + t·d + t²·v, where v may be nil, and reports whether
// the problem is defined there.
func (s *Stepper) Try(t float64, d, v []float64) bool {
	for j, x := range s.Now.X {
		move := d[j]
		if v != nil {
			move += t * v[j]
		}
		lower, upper := s.Lower[j], s.Upper[j]
		// A step to a bound ends exactly on it, whatever x + (bound − x) rounds to.
		switch move *= t; {
		case move <= lower-x:
			s.Trial.X[j] = lower
		case move >= upper-x:
			s.Trial.X[j] = upper
		default:
			s.Trial.X[j] = max(lower, min(x+move, upper))
		}
	}
	return s.Evaluate(s.Trial)
}

// Accept moves to the differentiated trial point, with the multipliers y, and shows it to the monitor.
func (s *Stepper) Accept(ctx context.Context, y []float64, length float64) error {
	s.Now, s.Trial = s.Trial, s.Now
	step := monitor.Step{Norm: simd.NormInf(s.Step.D), Length: length, Rho: s.Step.Shift, Inner: s.Step.Infeasibility > 0}
	if err := s.Monitor.Check(ctx, s.Now, y, nil, step); err != nil {
		return err
	}
	if length*step.Norm >= longStep && s.Step.Slope < 0 && s.followsRay(y) {
		return monitor.ErrUnbounded
	}
	return nil
}

// longStep is the length from which a step may lie along a ray. Steps cannot follow one
// to its end, because rounding in the subproblem's rows stops them near 1e15.
const longStep = 1e10

// followsRay reports whether the last step, extended until its slope takes the objective
// beyond every limit, shows the problem to be unbounded.
func (s *Stepper) followsRay(y []float64) bool {
	t := -1e22 * math.Abs(s.ObjectiveScale) / s.Step.Slope
	return s.Try(t, s.Step.D, nil) && s.Differentiate(s.Trial) && s.Monitor.ProvesUnbounded(s.Trial, y)
}

// Converging reports whether the differentiated trial point, with the step's multipliers,
// halves the least error so far, and that error was already small. Such a point is taken
// whatever a merit function says, whose differences are by then of the size of the errors
// in the derivatives.
func (s *Stepper) Converging() bool {
	if !s.Near() {
		return false
	}
	s.Trial.LagrangianGradient(s.work, s.Step.Y)
	return monitor.Measure(s.Program, s.Trial, s.Step.Y, s.work).Max() <= s.leastError/2
}

// Near reports whether the iterate's error is small, and about the least so far.
func (s *Stepper) Near() bool {
	return s.leastError <= 1e-3 && s.Monitor.Errors.Max() <= 10*s.leastError
}

// Infeasibility returns the ℓ₁ norm of the violations of the values c, outside the kept rows.
func (s *Stepper) Infeasibility(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		if !s.Kept[i] {
			sum += math.Abs(s.Violation(i, v))
		}
	}
	return sum
}

// Noise returns the rounding error to expect in f + Σ ±(|μᵢ| + weight)·cᵢ near the iterate,
// over the rows that are active or violated.
func (s *Stepper) Noise(weight float64) float64 {
	x, y, jacobian := s.Now.X, s.Step.Y, s.Now.J.(*sparse.CSR)
	size := math.Abs(s.Now.F)
	for j, g := range s.Now.G {
		size += math.Abs(g * x[j])
	}
	for i, c := range s.Now.C {
		if y[i] == 0 && s.Violation(i, c) == 0 && !s.IsEquality(i) {
			continue
		}
		terms := math.Abs(c) + math.Abs(s.RowShift[i]*s.RowScale[i])
		cols, values := jacobian.Row(i)
		for t, j := range cols {
			terms += math.Abs(values[t] * x[j])
		}
		size += (math.Abs(y[i]) + weight) * terms
	}
	return driver.Roundoff * size
}

// Escape moves a little way off a point where the violation is stationary, or where no
// step helps, since that may be a saddle or a kink. It then meets the linear rows,
// whose violation may be what holds the point. It returns verdict if it has been tried
// often enough.
func (s *Stepper) Escape(ctx context.Context, verdict error) error {
	const maxEscapes = 2
	if s.escapes++; s.escapes > maxEscapes || s.Monitor.BestErrors.Max() <= monitor.Verified {
		return verdict
	}
	random := rand.New(rand.NewPCG(1, uint64(s.escapes)))
	radius := math.Pow10(s.escapes - maxEscapes - 1)
	for j, x := range s.Now.X {
		s.Step.D[j] = radius * max(1, math.Abs(x)) * (2*random.Float64() - 1)
		if to := x + s.Step.D[j]; to < s.Lower[j] || to > s.Upper[j] {
			s.Step.D[j] *= -1
		}
	}
	if !s.Try(1, s.Step.D, nil) || !s.Differentiate(s.Trial) {
		return verdict
	}
	s.Now, s.Trial = s.Trial, s.Now
	if err := s.meetLinearRows(ctx); err != nil {
		return err
	}
	s.Hessian.Forget()
	clear(s.Step.Y)
	clear(s.z)
	s.Weight = min(s.Weight, 100*max(1, simd.NormInf(s.Now.G)))
	s.leastError = math.Inf(1)
	return s.Monitor.Check(ctx, s.Now, s.Step.Y, nil, monitor.Step{Norm: simd.NormInf(s.Step.D), Length: 1, Inner: true})
}
