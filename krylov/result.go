package krylov

import "fmt"

// Status says why a solve ended. Whichever it is, x holds the last iterate.
type Status int

const (
	// Unsolved is the status that comes with an [ErrInvalid].
	Unsolved Status = iota
	// Converged means that the residual is within the tolerance.
	Converged
	// LeastSquares means that the residual is not, but that x minimizes it: what is left
	// of b is outside the range of A, as far as the rounding of A's products can show.
	LeastSquares
	// Singular means that CG met a null vector of A, which is Result.Direction.
	Singular
	// NegativeCurvature means that dᵀAd ≤ 0 for d = Result.Direction.
	NegativeCurvature
	// Stopped means that Settings.Stop ended the solve.
	Stopped
	// IterationLimit means that Settings.MaxIterations did.
	IterationLimit
	// Stalled means that rounding errors, or the restarts of GMRES, keep the residual above the tolerance.
	Stalled
	// IndefinitePreconditioner means that the Preconditioner, Weight or Penalty is not positive.
	IndefinitePreconditioner
	// NotFinite means that a product overflowed, or held a NaN.
	NotFinite
	// Interrupted means that the context ended, and comes with its error.
	Interrupted
	// Boundary means that x is on the boundary of the trust region of Settings.Radius.
	Boundary
)

var statusNames = [...]string{
	Unsolved:                 "unsolved",
	Converged:                "converged",
	LeastSquares:             "least-squares solution",
	Singular:                 "singular",
	NegativeCurvature:        "negative curvature",
	Stopped:                  "stopped",
	IterationLimit:           "iteration limit",
	Stalled:                  "stalled",
	IndefinitePreconditioner: "indefinite preconditioner",
	NotFinite:                "not finite",
	Interrupted:              "interrupted",
	Boundary:                 "on the boundary",
}

func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return statusNames[s]
}

// Solved reports whether s is [Converged] or [LeastSquares].
func (s Status) Solved() bool { return s == Converged || s == LeastSquares }

// Progress describes an iterate. Below, P is the preconditioner and r = b − Ax.
type Progress struct {
	// Iterations counts the steps so far.
	Iterations int
	// Residual is √(rᵀPr) for CG and MINRES, and ‖r‖ for GMRES. For LSQR and LSMR it is the
	// square root of what they minimize, damping included.
	Residual float64
	// NormalResidual is, for LSQR and LSMR, √(gᵀPg) with g = AᵀWr − λ²N(x − c).
	NormalResidual float64
}

// Result describes a solve. Its slices belong to the [Workspace], until the next solve.
type Result struct {
	Status Status
	Progress
	// Indefinite reports that CG or MINRES met a direction of nonpositive curvature.
	Indefinite bool
	// Direction is set with the statuses NegativeCurvature and Singular, and with Boundary if Indefinite.
	Direction []float64
	// History holds the start and each iterate, if Settings.History is set.
	History []Progress
}
