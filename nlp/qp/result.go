package qp

import (
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// A solve refuses its arguments with an error that wraps one of these.
var (
	// ErrProblem is a malformed [Problem].
	ErrProblem = errors.New("qp: invalid problem")
	// ErrSettings is a setting out of range.
	ErrSettings = errors.New("qp: invalid settings")
)

// Result is the best point of a solve, however it ended.
type Result struct {
	Status Status
	// Objective is the value at X, with the cost of violated elastic constraints.
	Objective float64
	// X holds the variables, which are within their bounds, and Constraints holds AX.
	X, Constraints []float64
	// Y and Z hold the multipliers of the constraints and of the variables' bounds, with
	// HX + G = AᵀY + Z at a solution.
	Y, Z []float64
	// ConstraintActivity and BoundActivity are the active set. Each multiplier has
	// exactly the sign that its activity implies, and a variable at a bound equals it.
	ConstraintActivity, BoundActivity []Activity

	// PrimalError is the largest distance of a row from where its activity puts it, beyond rounding,
	// and relative to what a typical move of x changes in the row.
	PrimalError float64
	// DualError is the largest element of HX + G − AᵀY − Z, beyond rounding, and relative to its own terms.
	DualError float64
	// SecondOrder says that a solution was verified to be no saddle and no maximum: H has no
	// negative curvature along the constraints that have nonzero multipliers.
	SecondOrder bool
	// Farkas proves [Infeasible], unless two bounds cross. It holds a weight y for each row. With
	// z = −Aᵀy, the sum of each weight in y and z times the bound that its sign points at is positive.
	Farkas []float64
	// Ray proves [Unbounded]. X + t·Ray is feasible for all t ≥ 0, and the objective there falls without end.
	Ray []float64
	// Iterations counts the systems that the back end prepared: for a direct one, its factorizations and their updates.
	Iterations int
}

// Activity says where a constraint or a variable stands with respect to its bounds.
type Activity int8

const (
	// Inactive is between its bounds, with a zero multiplier.
	Inactive Activity = iota
	// AtLower is on its lower bound, with a multiplier that is not negative.
	AtLower
	// AtUpper is on its upper bound, with a multiplier that is not positive.
	AtUpper
	// Equality is on two equal bounds.
	Equality
	// Below is an elastic constraint under its lower bound. Its multiplier is its penalty.
	Below
	// Above is an elastic constraint over its upper bound. Its multiplier is minus its penalty.
	Above
)

var activityNames = []string{"inactive", "at lower", "at upper", "equality", "below", "above"}

// String returns the activity in words, such as "at lower".
func (a Activity) String() string { return enum.Name(a, activityNames...) }

// MarshalText returns the activity in words.
func (a Activity) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText sets a from its words.
func (a *Activity) UnmarshalText(text []byte) error { return parseEnum(a, activityNames, text) }

// held reports whether the constraint is kept on a bound.
func (a Activity) held() bool { return AtLower <= a && a <= Equality }

// violated reports whether an elastic constraint is given up.
func (a Activity) violated() bool { return a >= Below }

// Status says how a solve ended.
type Status verdict.Status

const (
	// Failed means that the solver could make no more progress.
	Failed Status = iota
	// Optimal means that both errors were verified to be at most [Settings.Tolerance].
	// For a nonconvex problem, see [Result.SecondOrder].
	Optimal
	// Acceptable means that the errors exceed the tolerance, but only by what rounding
	// in the sums that measure them may explain, or that the tolerance is itself below rounding.
	Acceptable
	// Infeasible means that two bounds cross, or that [Result.Farkas] shows that no point meets the constraints.
	Infeasible
	// Unbounded means that X is feasible, and that the objective falls without end along [Result.Ray].
	Unbounded
	// IterationLimit means that [Settings.MaxIterations] ran out.
	IterationLimit
	// TimeLimit means that the context's deadline passed.
	TimeLimit
	// Interrupted means that the context was cancelled.
	Interrupted
)

var statusNames = verdict.StatusNames()

// String returns the status in words, such as "iteration limit".
func (s Status) String() string { return enum.Name(s, statusNames...) }

// MarshalText returns the status in words.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its words.
func (s *Status) UnmarshalText(text []byte) error { return parseEnum(s, statusNames, text) }

func parseEnum[E ~int | ~int8](e *E, names []string, text []byte) error {
	if err := enum.Parse(e, names, text); err != nil {
		return fmt.Errorf("qp: %v", err)
	}
	return nil
}
