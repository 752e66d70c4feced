package krylov

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/typed"
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// ErrInvalid reports arguments of the wrong shape, out of range, or not finite.
var ErrInvalid = errors.New("krylov: invalid argument")

// Settings configures a solve. Nil or the zero value is the default.
//
// LSQR and LSMR minimize
//
//	(Ax − b)ᵀW(Ax − b) + λ²(x − c)ᵀN(x − c),
//
// whose terms are the last four fields. The other methods refuse those.
type Settings struct {
	// Tolerance ends a solve at ‖r‖ ≤ Tolerance·‖b‖, in the norms of [Progress]. Where LSQR or
	// LSMR ends with [LeastSquares] instead, ‖Aᵀr‖ ≤ Tolerance·‖A‖‖r‖. A negative one leaves
	// all but an exact solution to Stop and MaxIterations. The default is 1e-8.
	Tolerance float64
	// MaxIterations limits the iterations. The default is 10·len(x) + 20.
	MaxIterations int
	// Start is the first guess, and may be x itself. It has no part in what is
	// minimized. The default is zero.
	Start []float64
	// Preconditioner is symmetric positive definite, and near A⁻¹ for CG and
	// MINRES, or (AᵀWA + λ²N)⁻¹ for LSQR and LSMR. With N⁻¹ these two run the
	// generalized Golub–Kahan process in the norms of W and N. For GMRES it is
	// any operator near A⁻¹. The default is I.
	Preconditioner Operator
	// Stop is called after each iteration, with x up to date, and ends the solve
	// by returning true. The default is none.
	Stop func(Progress) bool
	// History asks for Result.History. The default is not to keep it.
	History bool
	// StopAtCurvature ends MINRES at the first residual of nonpositive curvature,
	// as CG always ends. The default is to note it and go on.
	StopAtCurvature bool
	// Radius keeps CG, LSQR and LSMR within the trust region √(xᵀP⁻¹x) ≤ Radius, for
	// the preconditioner P. A step that would leave it ends the solve with [Boundary]. The other
	// methods refuse a Radius, and so does a solve with a Start. The default is no limit.
	Radius float64
	// Restart is the number of steps after which GMRES starts again from its iterate. It
	// keeps a vector for each step, or two with a preconditioner. The default is 30.
	Restart int

	// Damping is λ. The default is 0.
	Damping float64
	// Weight is W, symmetric positive semidefinite. The default is I.
	Weight Operator
	// Penalty is N, symmetric positive semidefinite. The default is I.
	Penalty Operator
	// Center is c. The default is zero.
	Center []float64
}

// refuseRadius is for the methods whose iterates need not grow, so that a step out of the region would prove nothing.
func (s *Settings) refuseRadius() error {
	if s.Radius != 0 {
		return fmt.Errorf("%w: Radius is for CG, LSQR and LSMR", ErrInvalid)
	}
	return nil
}

func (s *Settings) checkSquare(x []float64, a Operator, b []float64) error {
	if s.Damping != 0 || s.Weight != nil || s.Penalty != nil || s.Center != nil {
		return fmt.Errorf("%w: Damping, Weight, Penalty and Center are for LSQR and LSMR", ErrInvalid)
	}
	if len(x) != len(b) {
		return fmt.Errorf("%w: x and b have lengths %d and %d, and the method needs a square system", ErrInvalid, len(x), len(b))
	}
	return s.check(x, a, b)
}

func (s *Settings) check(x []float64, a Operator, b []float64) error {
	m, n := len(b), len(x)
	switch {
	case a == nil:
		return fmt.Errorf("%w: A is nil", ErrInvalid)
	case vector.Overlap(x, b) || vector.Overlap(x, s.Center):
		return fmt.Errorf("%w: x shares memory with b or Center", ErrInvalid)
	case !finite(s.Tolerance):
		return fmt.Errorf("%w: Tolerance is %v", ErrInvalid, s.Tolerance)
	case s.MaxIterations < 0:
		return fmt.Errorf("%w: MaxIterations is %d", ErrInvalid, s.MaxIterations)
	case s.Damping < 0 || !finite(s.Damping):
		return fmt.Errorf("%w: Damping is %v", ErrInvalid, s.Damping)
	case s.Restart < 0:
		return fmt.Errorf("%w: Restart is %d", ErrInvalid, s.Restart)
	case !(s.Radius >= 0):
		return fmt.Errorf("%w: Radius is %v", ErrInvalid, s.Radius)
	case s.Radius > 0 && s.Start != nil:
		return fmt.Errorf("%w: a solve with a Radius starts from zero, and takes no Start", ErrInvalid)
	}
	return errors.Join(
		checkOperator("A", a, m, n),
		checkOperator("Preconditioner", s.Preconditioner, n, n),
		checkOperator("Weight", s.Weight, m, m),
		checkOperator("Penalty", s.Penalty, n, n),
		checkVector("b", b, m),
		checkVector("Start", s.Start, n),
		checkVector("Center", s.Center, n),
	)
}

func checkOperator(name string, a Operator, rows, cols int) error {
	if a == nil {
		return nil
	}
	if typed.Nil(a) {
		return fmt.Errorf("%w: %s is a nil %T", ErrInvalid, name, a)
	}
	if f, ok := a.(*funcs); ok && (f.mul == nil || f.mulTrans == nil) {
		return fmt.Errorf("%w: %s was made from a nil function", ErrInvalid, name)
	}
	if r, c := a.Dims(); r != rows || c != cols {
		return fmt.Errorf("%w: %s is %d × %d, and x and b call for %d × %d", ErrInvalid, name, r, c, rows, cols)
	}
	return nil
}

func checkVector(name string, x []float64, n int) error {
	if x != nil && len(x) != n {
		return fmt.Errorf("%w: %s has length %d, not %d", ErrInvalid, name, len(x), n)
	}
	if size := simd.NormInf(x); !finite(size) {
		return fmt.Errorf("%w: %s holds %v", ErrInvalid, name, size)
	}
	return nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
