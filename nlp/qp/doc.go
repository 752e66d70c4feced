// Package qp solves sparse quadratic programs,
//
//	minimize ½xᵀHx + gᵀx  subject to  cL ≤ Ax ≤ cU,  xL ≤ x ≤ xU,
//
// and returns the active set with its multipliers. Constraints may be dependent,
// degenerate or elastic. H may be singular or indefinite; a nonconvex problem is
// solved to a local minimizer near its start, as far as [Result.SecondOrder] verifies.
//
// [Solve] takes one problem. A [Workspace] takes a sequence, reuses its analysis and
// allocates nothing; from the last solution, a slightly changed problem mostly costs
// one or two factorizations.
//
// The Lagrangian is ½xᵀHx + gᵀx − yᵀAx − zᵀx, so that a multiplier is the derivative
// of the optimal objective with respect to its bound.
//
// # Nonconvex problems
//
// A solution is no higher than a feasible start, and is found by descent from there. Above 200 variables and
// rows, descent gets 20 steps, after which an interior method may end anywhere lower. Where the inertia shows a
// saddle or a maximum, the solve moves 1% away and descends again, up to four times.
//
// # Limits
//
//   - [Result.Farkas] and [Result.Ray] are exact for a problem whose entries differ from the given ones in the thirteenth digit.
//   - An inactive row still takes part in the factorization. Only the default back end updates its factors when the
//     active set changes, and only where they are costly.
//   - Where the multipliers are not unique, they may be central ones, and large.
//   - An entry of A that is only rounding, such as 1e-16 on a free variable, can leave a contradiction without a
//     proof. The solve then ends as [Failed].
//   - Penalties of more than about 1e8 times the objective's gradient cost accuracy.
package qp
