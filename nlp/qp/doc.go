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
package qp
