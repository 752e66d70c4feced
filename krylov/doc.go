// Package krylov solves linear systems and least-squares problems from products alone.
//
//	CG      Ax = b, for a symmetric positive definite A
//	MINRES  Ax = b, for any symmetric A
//	GMRES   Ax = b, for any square A, with any preconditioner
//	LSQR    min ‖Ax − b‖² + λ²‖x‖², with ‖Ax − b‖ falling at each step
//	LSMR    the same, with the residual of the normal equations falling too
//
// Each is a function for one solve, and a method of [Workspace] for many that
// allocate nothing. The matrices of package sparse are operators as they stand;
// [Func], [Funcs], [Diagonal] and [FromMatrix] make one of anything else.
//
// With Settings.Radius, CG, LSQR and LSMR give the step of a trust-region method.
//
// How a solve ended is its [Status]; the error is for bad arguments and for
// cancellation. Convergence is never taken on trust from a recurrence: the
// residual is computed afresh, and the method restarts if rounding has misled it.
//
// # Singular and ill-conditioned systems
//
// A consistent system has ‖Aᵀr‖/(‖A‖‖r‖) as low as 1/cond(A) while its whole residual can still be removed. So
// [LeastSquares] needs that ratio at the level of rounding, and a system of full rank ends as [Converged] or unsolved.
// On an inconsistent system this takes up to twice the iterations of a ratio of 1e-8. To end sooner, test
// [Progress.NormalResidual] in [Settings.Stop]. MINRES solves such a system a second time, without the part of b
// that is out of range, and so takes three to five times the iterations of a consistent one.
//
// # Size
//
// A and b may have any magnitude, since vectors and products are scaled inside. Long vectors and large sparse
// matrices are shared among GOMAXPROCS threads, with the same bits on any number.
package krylov
