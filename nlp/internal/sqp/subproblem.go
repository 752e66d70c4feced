package sqp

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Step solves the elastic subproblem at the iterate x,
//
//	minimize gᵀd + ½dᵀ(H + Shift·I)d + Weight·‖violation of c + Jd‖₁  subject to the bounds on x + d.
//
// Where the linearized constraints can be met with multipliers below the weight, that is
// the subproblem of the papers.
type Step struct {
	D, Y []float64 // d and the rows' multipliers μ
	C    []float64 // c + Jd
	// Shift and Weight are as posed.
	Shift, Weight float64
	// Slope is gᵀd, Curvature is dᵀ(H + Shift·I)d, and Force is ‖(H + Shift·I)d‖.
	Slope, Curvature, Force float64
	// Infeasibility is the ℓ₁ norm of the violations that the step leaves in the linearized rows.
	Infeasibility float64
}

// Elastic reports whether the step leaves a linearized row violated.
func (s *Step) Elastic() bool { return s.Infeasibility > 0 }

// The ways in which a subproblem gives no step. A larger shift mends both.
var (
	errUnbounded = errors.New("the subproblem is unbounded")
	errUnsolved  = errors.New("the subproblem was not solved")
)

// NeedsShift reports whether an error of [Stepper.Direction] is one that a larger shift mends.
func NeedsShift(err error) bool { return err == errUnbounded || err == errUnsolved }

// MostShift returns a shift under which a step along the gradient is lost in the rounding of x.
func (s *Stepper) MostShift() float64 { return mostShift * s.gradientSize() }

// Limits on the factorizations of one subproblem. A step that needs more is cheaper under a larger
// shift, and a correction that needs more has left the step's active set.
const stepEffort, correctionEffort = 300, 4

// These steer the weight.
const (
	share        = 0.1  // of the possible fall in violation, which a step must make
	weightGrowth = 10   // where it does not
	lightWeight  = 1e2  // over the size of the gradient: above most multipliers
	heavyWeight  = 1e6  // above all ordinary ones, so that the subproblem is the papers'
	heaviest     = 1e12 // under a heavier weight, f is lost in the rounding
	slightGain   = 1e-6 // a part of the violation that is no gain
)

// Direction sets Step. It returns [run.Converged] if the step's multipliers make the iterate
// a solution, and [run.StillViolated] if the violation is stationary there.
//
// An elastic row's multiplier is the weight, and fills the next Hessian. So the first step that is elastic
// in spite of a heavy weight is sought again under a light one, still well above the given multiplier.
func (s *Stepper) Direction(ctx context.Context, h krylov.Operator, shift, multiplier float64) error {
	wasElastic, light := s.Step.Elastic(), max(lightWeight*s.gradientSize(), weightGrowth*multiplier)
	err := s.steer(ctx, h, shift)
	if err == nil && s.Step.Elastic() && !wasElastic && s.weight > weightGrowth*light {
		s.setWeight(light)
		err = s.steer(ctx, h, shift)
	}
	return err
}

// steer sets Step, and raises the weight until the step does its share for feasibility.
func (s *Stepper) steer(ctx context.Context, h krylov.Operator, shift float64) error {
	before := s.Infeasibility(s.Now.C)
	for {
		r, err := s.subproblem(ctx, h, shift, s.Now.G)
		if err != nil {
			return err
		}
		s.record(r)
		if s.env.Monitor.Consider(s.Now, s.Step.Y, nil) {
			return run.End{Outcome: run.Converged}
		}
		gain := before - s.Step.Infeasibility
		if !s.Step.Elastic() || gain >= share*before {
			return nil
		}
		// Without the objective's slope, the subproblem shows what could be gained.
		possible, stationary := before, false
		if s.env.Monitor.Errors.Primal > verdict.Verified {
			possible, stationary, err = s.feasibilityStep(ctx, h, shift, before)
			if err != nil {
				return err
			}
		}
		switch {
		case stationary && math.Abs(s.Step.Slope)+s.weight*math.Abs(gain) <= slightGain*s.weight*before:
			return run.End{Outcome: run.StillViolated}
		case gain >= share*possible && s.Step.Slope <= (1-share)*s.weight*gain, stationary && gain >= 0:
			return nil
		case s.weight >= heaviest*s.gradientSize():
			return nil
		}
		s.setWeight(weightGrowth * s.weight)
	}
}

// setWeight changes the cost of a unit of violation. The rows that the last step left violated stay so in the next warm start.
func (s *Stepper) setWeight(w float64) {
	for i, y := range s.Step.Y {
		if math.Abs(y) >= min(w, s.weight) && !s.kept[i] {
			s.Step.Y[i] = math.Copysign(w, y)
		}
	}
	s.weight = w
}

// feasibilityStep returns the fall in the linearized violation that the subproblem makes
// with g = 0, and whether that shows the violation to be stationary.
func (s *Stepper) feasibilityStep(ctx context.Context, h krylov.Operator, shift, before float64) (gain float64, stationary bool, err error) {
	r, err := s.subproblem(ctx, h, shift, s.zeros)
	if err != nil {
		return 0, false, err
	}
	gain = before - s.leftover(r)
	// A subgradient of the violation is −(H + shift·I)d/Weight.
	s.curve(r.X)
	for j, x := range s.Now.X {
		s.work[j] *= max(1, math.Abs(x)) // a large variable may move by as much as its size
	}
	return gain, gain <= slightGain*before && simd.NormInf(s.work) <= slightGain*s.weight*min(1, before), nil
}

// subproblem solves for the gradient g, from the last step's active set.
func (s *Stepper) subproblem(ctx context.Context, h krylov.Operator, shift float64, g []float64) (*qp.Result, error) {
	p := s.linearize(s.Now.X, s.Now.C)
	p.H, p.Shift, p.G, p.StartY, p.StartZ = h, shift, g, s.Step.Y, s.z
	r, err := s.solve(ctx, stepEffort)
	switch {
	case err != nil || solved(r):
		return r, err
	case r.Status == qp.Unbounded:
		return nil, errUnbounded
	}
	return nil, errUnsolved
}

// Shifts, over the size of the Hessian.
const (
	slightShift = 1e-8  // bounds a subproblem whose Hessian is singular
	safeShift   = 1e-2  // an unsolved subproblem is too costly to risk again under a slight one
	tinyShift   = 1e-30 // absolute, for a Hessian that is zero
	mostShift   = 1e20  // over the size of the gradient instead
)

// LeastShift returns the least shift of h that is worth a try after the last one gave no step,
// with the error err, if any.
func (s *Stepper) LeastShift(h krylov.Operator, err error) float64 {
	h.MulVecTo(s.work, s.probe)
	size := simd.NormInf(s.work)
	if err == errUnsolved {
		return max(safeShift*size, tinyShift)
	}
	return max(slightShift*size, tinyShift)
}

// A subproblem's errors.
const (
	finestTolerance, usualTolerance = 1e-14, 1e-9 // what rounding allows, and what gives an exact active set
	toleranceMargin                 = 0.1         // of the monitor's tolerance
	forcing                         = 1e-3        // of the iterate's error, which a step need not beat by more
)

func solved(r *qp.Result) bool { return r.Status == qp.Optimal || r.Status == qp.Acceptable }

// linearize poses the constraints on a step from x, where the rows have the values c, with the iterate's Jacobian.
func (s *Stepper) linearize(x, c []float64) *qp.Problem {
	p := &s.problem
	p.A, p.StartY, p.StartZ = s.Now.J.(*sparse.CSR), nil, nil
	for j, v := range x {
		p.Lower[j], p.Upper[j] = s.env.Lower[j]-v, s.env.Upper[j]-v
	}
	for i, v := range c {
		p.ConstraintLower[i], p.ConstraintUpper[i] = s.lower[i]-v, s.upper[i]-v
		p.Penalty[i] = s.weight
		if s.kept[i] {
			p.Penalty[i] = math.Inf(1)
		}
	}
	return p
}

// solve solves the posed problem a little more accurately than the monitor asks, in the user's units.
func (s *Stepper) solve(ctx context.Context, maxIterations int) (*qp.Result, error) {
	unit := min(1, s.env.Monitor.LeastGap(s.Now, 1)/s.env.Monitor.Tolerance)
	if s.env.M > 0 {
		unit = min(unit, slices.Min(s.env.RowScale))
	}
	tolerance := max(finestTolerance, min(usualTolerance, toleranceMargin*unit*max(s.env.Monitor.Tolerance, forcing*s.env.Monitor.Errors.Max())))
	r, err := s.workspace.Solve(ctx, &s.problem, &qp.Settings{Tolerance: tolerance, Slack: tolerance, FirstOrder: true, MaxIterations: maxIterations, KKT: s.env.Backend})
	if err == nil {
		err = ctx.Err()
	}
	return r, err
}

func (s *Stepper) record(r *qp.Result) {
	step := &s.Step
	copy(step.D, r.X)
	copy(step.Y, r.Y)
	copy(s.z, r.Z)
	simd.Axpby(step.C, 1, s.Now.C, 1, r.Constraints)
	s.problem.H.MulVecTo(s.work, s.Now.X)
	s.bulk = math.Abs(simd.Dot(s.work, s.Now.X))
	s.curve(step.D)
	step.Shift, step.Weight, step.Infeasibility = s.problem.Shift, s.weight, s.leftover(r)
	step.Slope, step.Curvature, step.Force = simd.Dot(s.Now.G, step.D), simd.Dot(step.D, s.work), simd.Norm2(s.work)
}

// curve sets work ← (H + shift·I)d.
func (s *Stepper) curve(d []float64) {
	s.problem.H.MulVecTo(s.work, d)
	simd.Axpy(s.work, s.problem.Shift, d)
}

// leftover returns the ℓ₁ norm of the violations of the rows that r gave up on.
func (s *Stepper) leftover(r *qp.Result) float64 {
	sum := 0.0
	for i, a := range r.ConstraintActivity {
		if a == qp.Below || a == qp.Above {
			sum += math.Abs(s.violation(i, s.Now.C[i]+r.Constraints[i]))
		}
	}
	return sum
}

// Correct adds to v the least change, in the last subproblem's norm, that takes the
// evaluated trial point back to the linearized rows, and to the bound of each constraint
// that has a multiplier. It reports false, and leaves v, unless v stays shorter than the step.
func (s *Stepper) Correct(ctx context.Context, v []float64) (bool, error) {
	p := s.linearize(s.Trial.X, s.Trial.C)
	p.G = s.zeros
	hold(p.Lower, p.Upper, s.z)
	hold(p.ConstraintLower, p.ConstraintUpper, s.Step.Y)
	for i, y := range s.Step.Y {
		if math.Abs(y) == s.weight { // a row that stays violated has no bound to return to
			p.ConstraintLower[i], p.ConstraintUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	r, err := s.solve(ctx, correctionEffort)
	if err != nil || !solved(r) {
		return false, err
	}
	simd.Axpby(s.work, 1, v, 1, r.X)
	if size := simd.Norm2(s.work); size == 0 || size > simd.Norm2(s.Step.D) {
		return false, nil
	}
	copy(v, s.work)
	return true, nil
}

// hold makes an equality of the bound that each nonzero multiplier belongs to.
func hold(lower, upper, y []float64) {
	for i, v := range y {
		switch {
		case v > 0:
			upper[i] = lower[i]
		case v < 0:
			lower[i] = upper[i]
		}
	}
}
