// Package sqp holds what the two methods on quadratic subproblems share: the iterate
// and the elastic subproblem with its weight.
package sqp

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Stepper is an iterate with its subproblem. Drivers only read its fields.
type Stepper struct {
	// Now is the iterate, and Trial the last point tried from it.
	Now, Trial *problem.Point
	// Step is the last subproblem's solution.
	Step Step

	env *run.Env
	rows
	weight    float64 // the cost, in the next subproblem, of a unit of violation in a row that is not kept
	bulk      float64 // |xᵀHx|, for the last subproblem's H
	problem   qp.Problem
	workspace qp.Workspace
	z         []float64 // the last step's multipliers of the bounds
	work      []float64 // of length n
	probe     []float64 // a fixed vector that follows no pattern
	zeros     []float64
}

// rows holds the bounds of the constraints, and marks the linear ones that every iterate
// satisfies. Those are hard in the subproblem, and no part of a merit function.
type rows struct {
	lower, upper []float64
	kept         []bool
}

// violation returns the signed distance by which the value c of row i passes its bounds.
func (r *rows) violation(i int, c float64) float64 { return c - min(max(c, r.lower[i]), r.upper[i]) }

// Options are where the methods differ in their use of a stepper.
type Options struct {
	// KeepLinear moves the start on to the linear rows, and keeps them satisfied.
	KeepLinear bool
}

// Start returns a stepper, and shows its first iterate to the monitor.
func Start(ctx context.Context, env *run.Env, options Options) (*Stepper, error) {
	if _, ok := env.Start.J.(*sparse.CSR); !ok {
		return nil, fmt.Errorf("%w: a quadratic subproblem needs the entries of the Jacobian, and the problem gives none, or the back end is matrix-free", kkt.ErrUnsupported)
	}
	columns := func() []float64 { return make([]float64, env.N) }
	values := func() []float64 { return make([]float64, env.M) }
	s := &Stepper{
		Now: env.Start, Trial: env.NewPoint(), env: env, rows: rows{env.RowLower, env.RowUpper, make([]bool, env.M)},
		Step:    Step{D: columns(), Y: env.Y, C: values()},
		problem: qp.Problem{Lower: columns(), Upper: columns(), ConstraintLower: values(), ConstraintUpper: values(), Penalty: values()},
		z:       env.Z, work: columns(), probe: columns(), zeros: columns(),
	}
	vector.Scatter(s.probe, 0)
	s.weight = heavyWeight * max(s.gradientSize(), simd.NormInf(env.Y))
	s.dropSlack(s.z, s.Now.X, env.Lower, env.Upper)
	s.dropSlack(s.Step.Y, s.Now.C, s.lower, s.upper)
	if options.KeepLinear {
		if err := s.meetLinearRows(ctx); err != nil {
			return nil, err
		}
	}
	return s, env.Monitor.Check(ctx, s.Now, env.Y, nil, run.Step{})
}

// dropSlack zeroes each multiplier that is smaller than the distance to its bound, both taken
// relatively. The signs of the others are the first guess of the active set, and a result's
// inactive constraints have multipliers of the size of its errors, with either sign.
func (s *Stepper) dropSlack(multipliers, values, lower, upper []float64) {
	unit := s.gradientSize()
	for k, y := range multipliers {
		distance := problem.Distance(y, values[k], lower[k], upper[k])
		if math.Abs(y)/unit < distance/max(1, math.Abs(values[k])) {
			multipliers[k] = 0
		}
	}
}

// meetLinearRows projects the iterate on the linear rows and the bounds, and marks those
// rows as kept. If there is no such point, or the problem is
// undefined there, they stay rows like any other.
func (s *Stepper) meetLinearRows(ctx context.Context) error {
	violated := false
	for i, c := range s.Now.C {
		violated = violated || s.env.Linear[i] && s.violation(i, c) != 0
	}
	copy(s.kept, s.env.Linear)
	if !violated {
		return nil
	}
	p := s.linearize(s.Now.X, s.Now.C)
	p.H, p.Shift, p.G = s.env.Hessian.Zero(), 1, s.zeros
	for i, linear := range s.env.Linear {
		p.Penalty[i] = math.Inf(1)
		if !linear {
			p.ConstraintLower[i], p.ConstraintUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	r, err := s.solve(ctx, 0)
	if err != nil {
		return err
	}
	if solved(r) && s.try(1, r.X, nil) && s.DifferentiateTrial() {
		s.Now, s.Trial = s.Trial, s.Now
	} else {
		clear(s.kept)
	}
	return nil
}

// Try evaluates the trial point x + t·d + t²·v, where d is the step and v may be nil, and
// reports whether the problem is defined there.
func (s *Stepper) Try(t float64, v []float64) bool { return s.try(t, s.Step.D, v) }

// DifferentiateTrial reports whether the derivatives are defined at the evaluated trial point.
func (s *Stepper) DifferentiateTrial() bool { return s.env.Differentiate(s.Trial) }

// Hessian returns the Hessian of the Lagrangian at the iterate, with the multipliers y.
func (s *Stepper) Hessian(y []float64) krylov.Operator { return s.env.Hessian.At(s.Now, y) }

// Learn shows a quasi-Newton Hessian the step to the differentiated trial point, under the multipliers y.
func (s *Stepper) Learn(y []float64) { s.env.Hessian.Observe(s.Now, s.Trial, y, nil) }

// Forget drops what a quasi-Newton Hessian has learnt, and reports whether there was anything.
func (s *Stepper) Forget() bool { return s.env.Hessian.Forget() }

// gradientSize returns max(1, ‖g‖∞), the unit of the multipliers and of the elastic weight.
func (s *Stepper) gradientSize() float64 { return max(1, simd.NormInf(s.Now.G)) }

func (s *Stepper) try(t float64, d, v []float64) bool {
	for j, x := range s.Now.X {
		move := d[j]
		if v != nil {
			move += t * v[j]
		}
		lower, upper := s.env.Lower[j], s.env.Upper[j]
		// A step to a bound ends exactly on it, whatever x + (bound − x) rounds to.
		move *= t
		switch {
		case move <= lower-x:
			s.Trial.X[j] = lower
		case move >= upper-x:
			s.Trial.X[j] = upper
		default:
			s.Trial.X[j] = max(lower, min(x+move, upper))
		}
	}
	return s.env.Evaluate(s.Trial)
}

// Accept moves to the differentiated trial point, with the multipliers y, and shows it to the monitor.
func (s *Stepper) Accept(ctx context.Context, y []float64, length float64) error {
	s.Now, s.Trial = s.Trial, s.Now
	step := run.Step{Norm: simd.NormInf(s.Step.D), Length: length, Rho: s.Step.Shift, Inner: s.Step.Elastic()}
	return s.env.Monitor.Check(ctx, s.Now, y, nil, step)
}

// Infeasibility returns the ℓ₁ norm of the violations of the values c, outside the kept rows.
func (s *Stepper) Infeasibility(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		if !s.kept[i] {
			sum += math.Abs(s.violation(i, v))
		}
	}
	return sum
}

// SlopeNoise returns the error to expect in a slope along the step.
func (s *Stepper) SlopeNoise() float64 { return s.env.Monitor.SlopeSlack(s.Step.Y, s.Step.D) }

// CostlyDerivatives reports whether they come from finite differences.
func (s *Stepper) CostlyDerivatives() bool { return s.env.Source.Estimated() }

// Noise returns the rounding error, and the noise, to expect in f + Σ ±(|μᵢ| + weight)·cᵢ near the iterate,
// over the rows that are active or violated.
func (s *Stepper) Noise(weight float64) float64 {
	x, y, jacobian := s.Now.X, s.Step.Y, s.Now.J.(*sparse.CSR)
	// A sum of squares rounds as its residuals do, whose terms are about as large as √xᵀHx.
	size := math.Abs(s.Now.F) + math.Sqrt(math.Abs(s.Now.F)*s.bulk)
	for j, g := range s.Now.G {
		size += math.Abs(g * x[j])
	}
	for i, c := range s.Now.C {
		if y[i] == 0 && s.violation(i, c) == 0 && !s.env.IsEquality(i) {
			continue
		}
		terms := math.Abs(c) + math.Abs(s.env.RowShift[i]*s.env.RowScale[i])
		cols, values := jacobian.Row(i)
		for t, j := range cols {
			terms += math.Abs(values[t] * x[j])
		}
		size += (math.Abs(y[i]) + weight) * terms
	}
	return run.Roundoff*size + s.env.Monitor.Slack()
}
