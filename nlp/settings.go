package nlp

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/kkt"
)

// Settings control a solve. The zero value, or a nil pointer, is the default.
type Settings struct {
	// Method is the algorithm. The default, [Auto], chooses, and may try several.
	Method Method
	// Hessian is the source of second derivatives. The default is exact where the
	// problem has them, and quasi-Newton otherwise.
	Hessian Hessian
	// Memory is the number of pairs in a limited-memory Hessian. The default is 6, or 12 for [ProjectedLBFGS].
	Memory int
	// KKT is the linear back end. The default is [kkt.LDL] for a problem that gives its
	// Jacobian's entries, and an iterative back end for one that gives only products.
	// A back end serves one solve at a time.
	KKT kkt.Solver

	// Tolerance is the relative error allowed in each constraint, and in the balance of forces on each variable.
	// It also bounds [Result.PrimalError] and [Result.DualError], but for rounding. The default is 1e-8.
	Tolerance float64
	// Absolute holds further limits that a solution must meet. The default is none.
	Absolute AbsoluteLimits
	// Acceptable ends a solve that stays near a solution without meeting the tolerance. The default is to go on.
	Acceptable AcceptableLimits
	// MaxIterations limits the iterations of all attempts together. The default is 10,000,
	// and a negative value allows none.
	MaxIterations int
	// MaxEvaluations limits [Counts.Functions]: the points at which the functions are evaluated, with those
	// of finite differences. A solve that needs more ends as [IterationLimit]. The default is no limit.
	MaxEvaluations int
	// MaxTime limits the wall-clock time. The default is no limit.
	MaxTime time.Duration
	// Concurrency is the number of goroutines that may evaluate the points of a finite difference at once. Above 1, the functions'
	// values must be safe to compute concurrently. The result does not depend on it. By default every call is on the caller's goroutine.
	Concurrency int
	// NoScaling turns off the solver's own scaling. The problem's factors still apply, and the optimality test is the same.
	NoScaling bool
	// NoPresolve keeps every linear constraint in the problem. By default, a cold start of an interior method
	// with an exact Hessian first takes out those that only bound a variable, force several, or repeat another.
	NoPresolve bool

	// Progress is called with the start, and after each iteration. Returning false
	// ends the solve as [Interrupted]. The default is no call.
	Progress func(Iteration) bool

	// These hold the settings that only one method has.
	Barrier BarrierSettings
	RegSQP  RegSQPSettings
	Penalty PenaltySettings
	Trust   TrustSettings
}

// AbsoluteLimits are limits in the problem's units as it is written, with no scaling. A zero is no limit.
type AbsoluteLimits struct {
	// Violation limits the distance by which a constraint passes its bound.
	Violation float64
	// Dual limits each element of ∇f − JᵀY − Z.
	Dual float64
	// Complementarity limits the product of each multiplier with the distance to its bound.
	Complementarity float64
}

// AcceptableLimits are a second, looser level of tolerance. Once enough iterates in a row have met it, a solve ends as [Acceptable].
type AcceptableLimits struct {
	// Tolerance limits [Iteration.PrimalError] and [Iteration.DualError].
	Tolerance float64
	// Violation is as in [AbsoluteLimits].
	Violation float64
	// ObjectiveChange limits the change of f in an iteration, over max(1, |f|). Zero is no limit.
	ObjectiveChange float64
	// Iterations is the number of iterates in a row. Zero is never.
	Iterations int
}

// BarrierSettings are the variants of the barrier method.
type BarrierSettings struct {
	// Monotone lowers μ only when its barrier problem is solved. The default also
	// adapts μ at each iteration, for as long as that makes progress.
	Monotone bool
	// InitialMu is the first μ. The default is 0.1, or a hundredth of a warm start's error.
	InitialMu float64
	// BoundPush is how far the start moves inside each bound, over max(1, |bound|) or the distance
	// between the bounds if that is less. At most ½ counts. The default is 0.01, or 1e-6 for a warm start.
	BoundPush float64
}

// RegSQPSettings are the choices that the RegSQP paper leaves open.
type RegSQPSettings struct {
	// Slack is the factor in εₖ = Slack·δₖ, by which an outer iteration may miss its
	// decrease of the residual. The default is 10, or 1000 if Published is set.
	Slack float64
	// Wolfe adds the curvature condition to the inner line search. The default is Armijo's alone.
	Wolfe bool
	// Published makes the method [RegSQP] run as its paper states it: without scaling, and
	// without this package's safeguards. It is for comparisons, and solves fewer problems.
	Published bool
}

// PenaltySettings are the variants of the quadratic penalty method.
type PenaltySettings struct {
	// Fast lowers σ to min(0.1σ, σ^1.8), which is the paper's SPDOPT-QP-1. The default is
	// SPDOPT-QP-2, with min(0.2σ, σ^1.5).
	Fast bool
}

// TrustSettings are the variants of the implicit trust-region method.
type TrustSettings struct {
	// NoArc searches along the step (Algorithm 2). The default follows the
	// second-order arc (Algorithm 3).
	NoArc bool
}

// Method names an algorithm.
type Method int

const (
	// Auto chooses from the problem's structure, and goes on to another method if one fails.
	Auto Method = iota
	// Barrier is the regularized primal-dual method with a logarithmic barrier.
	Barrier
	// RegSQP is Arreckx and Orban's regularized SQP. It takes equalities only.
	RegSQP
	// PDAL is Armand and Omheni's primal-dual augmented Lagrangian method, with a
	// quadratic rate. It takes equalities only.
	PDAL
	// PDALLinear is PDAL with a penalty that stays bounded, and a linear rate.
	PDALLinear
	// Penalty is PDAL without multiplier estimates: the primal-dual quadratic penalty method.
	Penalty
	// NPSQP is Gill, Murray, Saunders and Wright's SQP with a smooth merit function.
	NPSQP
	// Trust is Bonnans and Launay's implicit trust-region SQP.
	Trust
	// ProjectedLBFGS is limited-memory BFGS within bounds. It takes no constraints, and solves no KKT system for its steps.
	ProjectedLBFGS
	// Homogeneous is Mehrotra's interior method on a homogeneous embedding. It takes linear and convex quadratic
	// programs only, and proves infeasibility and unboundedness as soon as it would find a solution.
	Homogeneous
)

var methodNames = []string{"auto", "barrier", "regsqp", "pdal", "pdal-linear", "penalty", "npsqp", "trust", "projected-lbfgs", "homogeneous"}

// String returns the method's name as an option, such as "pdal-linear".
func (m Method) String() string { return enum.Name(m, methodNames...) }

// MarshalText returns the method's name.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText sets m from its name.
func (m *Method) UnmarshalText(text []byte) error { return parseEnum(m, "method", methodNames, text) }

// Hessian names a source of second derivatives.
type Hessian int

const (
	// AutoHessian is exact where the problem and the back end allow, and quasi-Newton
	// otherwise. For [NPSQP] it is damped BFGS. For [Residuals] without a Hessian, it is Gauss and Newton's.
	AutoHessian Hessian = iota
	// Exact uses the problem's Hessian, or its products.
	Exact
	// LBFGS is limited-memory BFGS with Powell's damping.
	LBFGS
	// LSR1 is the limited-memory symmetric rank-one update.
	LSR1
	// BFGS is dense BFGS with Powell's damping. It stores n² numbers.
	BFGS
)

var hessianNames = []string{"auto", "exact", "lbfgs", "lsr1", "bfgs"}

// String returns the source's name as an option, such as "lbfgs".
func (h Hessian) String() string { return enum.Name(h, hessianNames...) }

// MarshalText returns the source's name.
func (h Hessian) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText sets h from its name.
func (h *Hessian) UnmarshalText(text []byte) error {
	return parseEnum(h, "hessian", hessianNames, text)
}

func parseEnum[E ~int](e *E, kind string, names []string, text []byte) error {
	if err := enum.Parse(e, names, text); err != nil {
		return fmt.Errorf("%w: %s %v", ErrSettings, kind, err)
	}
	return nil
}

// withDefaults returns a checked copy of s in which no field stands for a default,
// but for those that depend on the problem.
func (s *Settings) withDefaults() (Settings, error) {
	var out Settings
	if s != nil {
		out = *s
	}
	switch {
	case out.Method < 0 || int(out.Method) >= len(methodNames):
		return out, fmt.Errorf("%w: unknown method %v", ErrSettings, out.Method)
	case out.Hessian < 0 || int(out.Hessian) >= len(hessianNames):
		return out, fmt.Errorf("%w: unknown Hessian %v", ErrSettings, out.Hessian)
	case isNilPointer(out.KKT):
		return out, fmt.Errorf("%w: KKT holds a nil %T", ErrSettings, out.KKT)
	case out.Memory < 0:
		return out, fmt.Errorf("%w: Memory is %d", ErrSettings, out.Memory)
	case out.Acceptable.Iterations < 0:
		return out, fmt.Errorf("%w: Acceptable.Iterations is %d", ErrSettings, out.Acceptable.Iterations)
	case out.MaxEvaluations < 0:
		return out, fmt.Errorf("%w: MaxEvaluations is %d", ErrSettings, out.MaxEvaluations)
	case out.Concurrency < 0:
		return out, fmt.Errorf("%w: Concurrency is %d", ErrSettings, out.Concurrency)
	case out.MaxTime < 0:
		return out, fmt.Errorf("%w: MaxTime is %v", ErrSettings, out.MaxTime)
	}
	for _, field := range [...]struct {
		name  string
		value float64
	}{
		{"Tolerance", out.Tolerance}, {"Absolute.Violation", out.Absolute.Violation},
		{"Absolute.Dual", out.Absolute.Dual}, {"Absolute.Complementarity", out.Absolute.Complementarity},
		{"Barrier.InitialMu", out.Barrier.InitialMu}, {"Barrier.BoundPush", out.Barrier.BoundPush},
		{"Acceptable.Tolerance", out.Acceptable.Tolerance}, {"Acceptable.Violation", out.Acceptable.Violation},
		{"Acceptable.ObjectiveChange", out.Acceptable.ObjectiveChange}, {"RegSQP.Slack", out.RegSQP.Slack},
	} {
		if !(field.value >= 0 && field.value <= math.MaxFloat64) {
			return out, fmt.Errorf("%w: %s is %v", ErrSettings, field.name, field.value)
		}
	}
	out.Tolerance = cmp.Or(out.Tolerance, 1e-8)
	out.MaxIterations = max(0, cmp.Or(out.MaxIterations, 10_000))
	out.RegSQP.Published = out.RegSQP.Published && out.Method == RegSQP
	if out.RegSQP.Published {
		out.NoScaling, out.RegSQP.Slack = true, cmp.Or(out.RegSQP.Slack, 1e3)
	}
	out.RegSQP.Slack = cmp.Or(out.RegSQP.Slack, 10)
	return out, nil
}

func isNilPointer(backend kkt.Solver) bool {
	v := reflect.ValueOf(backend)
	return v.Kind() == reflect.Pointer && v.IsNil()
}
