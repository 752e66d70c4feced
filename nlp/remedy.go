package nlp

import (
	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/nlp/internal/run"
)

// A Restart is a remedy that a solve took.
type Restart struct {
	Remedy Remedy
	// Iteration is the number of iterations before it.
	Iteration int
}

// A Remedy is a way to go on after a method has ended without a verdict. A solve takes the first that applies, in this order.
type Remedy int

const (
	// NoRemedy marks an ordinary [Iteration].
	NoRemedy = Remedy(run.NoRemedy)
	// LeaveSaddle goes on from a lower point: along negative curvature, or past the edge of a region where f is flat.
	LeaveSaddle = Remedy(run.LeaveSaddle)
	// Retreat goes back to the best feasible point, from iterates that diverge, or from a worse solution that may be no minimum.
	Retreat = Remedy(run.Retreat)
	// LeavePlateau goes on minimizing the violation, from a point with less near one where it was stationary.
	LeavePlateau = Remedy(run.LeavePlateau)
	// ResumeFeasible starts the method from the feasible point that [SeekFeasibility] found.
	ResumeFeasible = Remedy(run.ResumeFeasible)
	// MeetLinearRows replaces a start where the problem is undefined by a point inside its linear constraints.
	MeetLinearRows = Remedy(run.MeetLinearRows)
	// PerturbStart replaces such a start by a seeded point nearby.
	PerturbStart = Remedy(run.PerturbStart)
	// AbandonNewton gives a square system to the barrier method, after Newton's has failed on it.
	AbandonNewton = Remedy(run.AbandonNewton)
	// Rescale starts from the last iterate, with the scales that suit it.
	Rescale = Remedy(run.Rescale)
	// SeekFeasibility minimizes the violation alone.
	SeekFeasibility = Remedy(run.SeekFeasibility)
	// UndoPresolve goes over from the presolved problem to the original.
	UndoPresolve = Remedy(run.UndoPresolve)
	// NextMethod begins the next [Attempt] of [Auto].
	NextMethod = Remedy(run.NextMethod)
	// AllowForNoise goes on from the last iterate, with accurate differences and with line searches that allow
	// for the functions' noise. It is taken before [AbandonNewton].
	AllowForNoise = Remedy(run.AllowForNoise)
)

var remedyNames = []string{
	"none", "leave saddle", "retreat", "leave plateau", "resume feasible", "meet linear rows", "perturb start", "abandon Newton",
	"rescale", "seek feasibility", "undo presolve", "next method", "allow for noise",
}

// String returns the remedy in words, such as "leave saddle".
func (r Remedy) String() string { return enum.Name(r, remedyNames...) }

// MarshalText returns the remedy in words.
func (r Remedy) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText sets r from its words.
func (r *Remedy) UnmarshalText(text []byte) error { return parseEnum(r, "remedy", remedyNames, text) }
