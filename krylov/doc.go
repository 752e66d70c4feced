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
package krylov
