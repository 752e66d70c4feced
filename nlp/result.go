package nlp

import (
	"errors"
	"time"

	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// [Solve] refuses its arguments with an error that wraps one of these.
var (
	// ErrProblem is a malformed [Problem].
	ErrProblem = errors.New("nlp: invalid problem")
	// ErrSettings is a setting out of range.
	ErrSettings = errors.New("nlp: invalid settings")
	// ErrUnsupported is a method, Hessian and back end that cannot work together, or on this problem.
	ErrUnsupported = errors.New("nlp: unsupported combination")
)

// Result is the best point of a solve, however it ended, in the problem's own units and sense.
type Result struct {
	Status Status
	// Reason says why the solve ended short of [Optimal], and is nil otherwise.
	Reason error

	// Objective is f(X).
	Objective float64
	// X holds the variables, and Constraints their c(X).
	X, Constraints []float64
	// Y and Z hold the multipliers of the constraints and of the variables' bounds, with
	// ∇f = JᵀY + Z at a solution. Each is the derivative of the optimal objective with
	// respect to its active bound, whether the problem minimizes or maximizes.
	//
	// For an [Infeasible] result, Y weighs the violations: it is positive below a lower bound and negative
	// above an upper one, and JᵀY + Z = 0. If its rows are linear, that is Farkas's proof.
	Y, Z []float64

	// PrimalError is the largest violation of a bound or constraint, over max(1, |bound|).
	PrimalError float64
	// DualError covers stationarity, the multipliers' signs and complementarity. With
	// z = ∇f − JᵀY, it is the largest |zⱼ| or |Yᵢ| times min(1, distance to the bound
	// that its sign points at), over max(1, ‖∇f‖∞).
	DualError float64
	// SecondOrder reports that X was verified to be no saddle point or maximum: the exact Hessian of
	// the Lagrangian has no negative curvature along the active constraints, by the inertia of a factorization.
	SecondOrder bool
	// FeasibleX is set for an [Unbounded] result. It is a feasible point of moderate size, and X one far out.
	FeasibleX []float64
	// Violations lists up to five of the most violated constraints and bounds, the
	// worst first, when X is not feasible.
	Violations []Violation

	// Method is the one that found X.
	Method Method
	// Attempts lists the methods that ran, in order. Only [Auto] runs more than one.
	Attempts []Attempt
	// Restarts lists each time that a method was started again, or another in its place.
	Restarts []Restart
	// Iterations, Counts and Elapsed cover all attempts.
	Iterations int
	Counts     Counts
	Elapsed    time.Duration

	solved    *solved        // for Sensitivity
	hidden    hidden         // for Problem.WarmStart
	fitted    *fitted        // for Covariance
	curvature hessian.Memory // for Problem.WarmStart
}

// A Violation is a constraint, or a variable's bound, that a point does not meet.
type Violation struct {
	// Index is that of a constraint, or of a variable if Variable is set.
	Index    int
	Variable bool
	// Name is the problem's name for it, or else "c[3]" or "x[3]".
	Name string
	// Amount is the distance from its value to the violated bound.
	Amount float64
}

// An Attempt is one run of one method.
type Attempt struct {
	Method     Method
	Status     Status
	Iterations int
}

// Counts is the work of a solve.
type Counts struct {
	// Functions counts the points at which f and c were evaluated, and Gradients those for ∇f.
	Functions, Gradients int
	// Jacobians and Hessians count evaluations of their entries.
	Jacobians, Hessians int
	// JacobianProducts counts products with J and with Jᵀ that the problem computed.
	JacobianProducts, HessianProducts int
	// Factorizations counts the back end's calls of Prepare, and Solves those of Solve.
	Factorizations, Solves int
	// LinearIterations counts Krylov iterations, or steps of refinement.
	LinearIterations int
}

// Iteration reports the state after one iteration to [Settings.Progress].
type Iteration struct {
	// Number is 0 for the start, and runs on through all attempts.
	Number int
	Method Method
	// Remedy is set when the solve starts again, and says why. Number is then that of the report before.
	Remedy Remedy
	// X is the iterate. It is valid during the call only, and must not be changed.
	X []float64
	// Objective, PrimalError and DualError are as in [Result].
	Objective, PrimalError, DualError float64
	// StepNorm is the infinity norm of the direction, and StepLength the fraction of it that was taken.
	StepNorm, StepLength float64
	// Mu is the barrier parameter, and Rho and Delta are the regularizations of the KKT system.
	Mu, Rho, Delta float64
	// Inner marks an iteration of a method's safeguard: its inner loop, or its feasibility phase.
	Inner   bool
	Elapsed time.Duration
}

// Status says how a solve ended.
type Status verdict.Status

const (
	// Failed means that the method could make no more progress. [Result.Reason] says why.
	Failed Status = iota
	// Optimal means that every constraint and every variable passed the optimality test, in the
	// problem's own units, at [Settings.Tolerance], and that no way down from a saddle was found.
	// The result's two errors are then at most 1e-6, or the tolerance if that is looser.
	Optimal
	// Acceptable means that the solve stalled at a point that passes the same test at 1e-6, or
	// that rounding, noise or finite differences keep a solution from being verified, or that [Settings.Acceptable] ended it.
	Acceptable
	// Infeasible means that the solve came to a local minimum of the violation, and saw no feasible
	// point. For nonconvex constraints, one may exist elsewhere. [Result.Y] holds the evidence.
	// [Homogeneous] may stop as soon as that is a proof, short of the minimum.
	Infeasible
	// Unbounded means that there is a feasible point, [Result.FeasibleX], and that both x
	// and the objective ran off beyond 1e20 along points that are feasible up to rounding.
	Unbounded
	// IterationLimit means that [Settings.MaxIterations] or [Settings.MaxEvaluations] ran out.
	IterationLimit
	// TimeLimit means that [Settings.MaxTime], or the context's deadline, ran out.
	TimeLimit
	// Interrupted means that the context was cancelled, or that [Settings.Progress] returned false.
	Interrupted
)

var statusNames = verdict.StatusNames()

// String returns the status in words, such as "iteration limit".
func (s Status) String() string { return enum.Name(s, statusNames...) }

// MarshalText returns the status in words.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its words.
func (s *Status) UnmarshalText(text []byte) error { return parseEnum(s, "status", statusNames, text) }
