// Package nlp solves nonlinear programs,
//
//	minimize f(x)  subject to  cL ≤ c(x) ≤ cU,  xL ≤ x ≤ xU,
//
// to a local optimum. A [Problem] comes from package model, from an .nl file
// through package ampl, or from callbacks. [Solve] runs one of the methods that
// [Method] lists, each a thin driver on package kkt.
//
// The Lagrangian is f − yᵀc − zᵀx, so that a multiplier is the derivative of the
// optimal objective with respect to its bound.
//
// Every derivative is optional, and [CheckDerivatives] tests those that a problem has. With [Residuals] it is a
// least-squares fit, whose [Result.Covariance] gives the parameters' uncertainty.
//
// Solve returns an error only when it refuses its arguments, so look at [Result.Status]. For a sequence of
// problems, keep a [Solver] and call [Problem.WarmStart]. [Result.Sensitivity] differentiates a solution.
package nlp
