package qp

// An outcome says how a phase, or a part of one, ended.
type outcome uint8

const (
	// succeeded means that it did its job. A phase has then solved the problem.
	succeeded outcome = iota

	// These three end only a phase, and leave another to try.
	stalled   // it made no progress
	nonconvex // a system had negative curvature
	singular  // a system had no solution

	// weakPenalty has descent start again, since its penalty could not hold x against negative curvature.
	weakPenalty

	// These end the solve.
	infeasible
	unbounded
	outOfIterations
	aborted // by the context or the back end, whose error is in system.failure
)

// isSetback reports whether another phase may still solve the problem.
func (o outcome) isSetback() bool { return o == stalled || o == nonconvex || o == singular }
