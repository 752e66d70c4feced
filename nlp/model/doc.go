// Package model builds nonlinear programs from expressions, and differentiates them exactly.
//
// A [Model] has variables, parameters, constraints and an objective. Functions such as [Sum], [Mul]
// and [Exp] combine expressions with each other, and methods such as [Expr.Plus] and [Expr.Pow]
// combine one with a number. [Model.Problem] gives a problem for [nlp.Solve], with a sparse Jacobian,
// a sparse Hessian, and products with both. The same handles then read the result.
//
// An expression that is used in several places is computed once. Sums and products may be of any
// length, and nested to any depth. The cost of a derivative follows the size of the expressions
// and the number of its nonzeros.
//
// A mistake in building, such as a sum of two models' variables, does not panic.
// The model keeps the first one, and [nlp.Solve] returns it.
package model
