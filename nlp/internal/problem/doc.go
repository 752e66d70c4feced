// Package problem brings a user's problem to the form in which every method sees it.
//
// A [Source] is the problem in the user's own terms, made complete: it has true infinities for
// absent bounds, a pattern for each matrix, and finite differences for missing first derivatives.
// It zeroes the destination of each callback, and counts the calls.
//
// A [Program] is a source in standard form: a minimization without fixed variables or unbounded
// rows, whose equalities read cᵢ(x) = 0, and whose objective, variables and rows are scaled by
// powers of two. A method evaluates it at a [Point]:
//
//	p := problem.NewProgram(source)
//	pt := p.NewPoint()
//	defined := p.Place(pt, source.Start, margin)
//
// All scaling is here. scale.go applies factors, scale_choice.go chooses them, and convert.go
// takes a solution back to the user's terms.
package problem
