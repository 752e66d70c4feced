// Package verdict decides what may be claimed of a point, for every method and for package qp.
//
// # The test of optimality
//
// A change of units multiplies a residual and all of its terms alike. A change of origin leaves
// derivatives and distances alone. So a verdict that is to survive both may compare a residual only with
// terms that are made of derivatives and distances. |x|, |f| and the user's 1 enter in two ways
// only: they bound rounding, and they may make the test stricter.
//
// Each variable has a length ℓⱼ, which is how far it has come from its start, or its unit if that is
// more. With z = g − Jᵀy and the Hessian H of the Lagrangian, [Test] asks that these be within the tolerance:
//
//	a row's violation          over  (|J|ℓ)ᵢ, what a move by ℓ would change in it;
//	a variable's imbalance zⱼ  over  |gⱼ| + (|J|ᵀ|y|)ⱼ + (|H|ℓ)ⱼ, the forces on it and what that move would change in them;
//	a row's multiplier         over  the same, by the largest share that it has in any variable's forces.
//
// That is a backward error: the point solves a problem whose terms differ by so little. Next to a
// bound, an imbalance or a multiplier is instead excused if its product with the distance, which is
// what f could still gain there, is within the tolerance of the energy: what f changes by when a typical
// variable moves by its length. A variable that has a cost of its own is held to that cost.
//
// A small backward error means a small distance only at a well-conditioned solution. Newton's next
// step would show the distance, in no units at all: if the last one contracted the error tenfold, the next will
// leave little but rounding, and if it still changed f, or had to be shifted, there may be far to go.
// So a solve goes on for as long as [Gauge.Settled] says that its steps have more to show.
//
// # The other claims
//
// Each further check has a [Finding]: confirmed, refuted, or unknown. One that was cancelled, failed or met a NaN is unknown.
//
//	no saddle   [Examiner.Saddle]            the inertia of the system with the active set held
//	no shelf    [Examiner.Shelf]             no lower point on the way back along variables that have ceased to matter
//	infeasible  [Gauge.StationaryViolation]  weights of the rows that no move can lower, and [Examiner.Plateau] finds no lower point
//	unbounded   [Gauge.FollowRay]            f falls along a ray, and no violation grows beyond the terms of its row
package verdict

// A Finding is the outcome of a check.
type Finding uint8

// The findings. Unknown claims nothing.
const (
	Unknown Finding = iota
	Confirmed
	Refuted
)
