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
package nlp
