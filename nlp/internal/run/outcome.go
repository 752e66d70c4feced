package run

import (
	"context"
	"errors"

	"github.com/saddle/saddle/kkt"
)

// An Outcome says how a leg ended.
type Outcome uint8

// A driver, or its monitor, ends a leg with one of the first group. The checks that follow may turn that into one of the second.
const (
	// Converged means that an iterate passed the first-order test.
	Converged Outcome = iota
	// Unbounded means that x and f ran off along points that are feasible up to rounding.
	Unbounded
	// Stalled means that the method found no step, for the reason that the cause gives.
	Stalled
	// Stagnated means that its steps have stopped making progress.
	Stagnated
	// Diverged means that its iterates ran off without showing a ray.
	Diverged
	// Misscaled means that its iterates have left the scales behind.
	Misscaled
	// StillViolated means that it cannot lower the violation. That is no verdict yet.
	StillViolated
	// Undefined means that the problem has no values or no derivatives at the start.
	Undefined
	// Sufficient means that the iterates have met the acceptable limits for long enough.
	Sufficient
	// AtNoise means that what is left of the errors is within the noise of the functions.
	AtNoise
	// OutOfIterations and OutOfTime are the limits, and Stopped is the caller's wish.
	OutOfIterations
	OutOfTime
	Stopped
	// Refused means that the method or the back end cannot take the problem, and Broken that the back end failed otherwise.
	Refused
	Broken

	// Saddle means that a lower point lies along negative curvature.
	Saddle
	// Inferior means that a solution, which may be no minimum, is worse than a feasible point already seen.
	Inferior
	// Unconfirmed means that the solution of the presolved problem fails the test on the original.
	Unconfirmed
	// Feasible, Plateau and Infeasible are the outcomes of a feasibility phase: a feasible point, a
	// stationary violation with a lower one nearby, and a verified minimum of the violation.
	Feasible
	Plateau
	Infeasible
)

var outcomeTexts = [...]string{
	Converged:       "converged",
	Unbounded:       "the objective improves without limit",
	Stalled:         "no further progress",
	Stagnated:       "no further progress: the errors have stopped falling",
	Diverged:        "no further progress: the iterates diverge",
	Misscaled:       "no further progress: the scales no longer fit",
	StillViolated:   "no further progress: the violation does not fall",
	Undefined:       "the problem or its derivatives are undefined at the start, and near it",
	Sufficient:      "the errors stayed within the acceptable limits, short of the tolerance",
	AtNoise:         "the solve has reached the noise of the functions",
	OutOfIterations: "the iteration limit was reached",
	OutOfTime:       "the time limit was reached",
	Stopped:         "the progress callback asked to stop",
	Refused:         "the problem was refused",
	Broken:          "the back end failed",
	Saddle:          "the point is a saddle",
	Inferior:        "a feasible point is better",
	Unconfirmed:     "the solution of the presolved problem does not solve the original",
	Feasible:        "the point is feasible",
	Plateau:         "no further progress: the violation keeps coming to rest short of a minimum",
	Infeasible:      "the violation is at a local minimum",
}

// An End is an outcome with its cause, which may be nil. It is an error so that it can
// travel up through a driver together with those of the context and the back end.
type End struct {
	Outcome Outcome
	Cause   error
}

func (e End) Error() string {
	if e.Cause != nil {
		return e.Cause.Error()
	}
	return outcomeTexts[e.Outcome]
}

func (e End) Unwrap() error { return e.Cause }

// Stall returns the end of a leg that cannot go on, for the given reason.
func Stall(reason string) End {
	return End{Stalled, errors.New(outcomeTexts[Stalled] + ": " + reason)}
}

// ErrNoStep is the end of a failed line search.
var ErrNoStep error = Stall("the line search found no better point")

// EndOf returns the end that a driver's error stands for.
func EndOf(err error) End {
	if end, ok := err.(End); ok {
		return end // without the allocation that errors.As takes
	}
	var end End
	switch {
	case errors.As(err, &end):
		return end
	case errors.Is(err, context.DeadlineExceeded):
		return End{OutOfTime, err}
	case errors.Is(err, context.Canceled):
		return End{Stopped, err}
	case errors.Is(err, kkt.ErrInertia), errors.Is(err, kkt.ErrInvalid):
		return End{Stalled, err}
	case errors.Is(err, kkt.ErrUnsupported):
		return End{Refused, err}
	}
	return End{Broken, err}
}

// outcomes is a set of them.
type outcomes uint32

func setOf(members ...Outcome) (set outcomes) {
	for _, o := range members {
		set |= 1 << o
	}
	return set
}

func (set outcomes) has(o Outcome) bool { return set&(1<<o) != 0 }

// failures are the ways in which a method that has started can fail by itself.
var failures = setOf(Stalled, Stagnated, Diverged, Misscaled, StillViolated)
