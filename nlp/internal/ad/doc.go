// Package ad differentiates expression graphs, for packages model and ampl.
//
// A Graph records expressions. Compile lowers an objective and constraints to a Program, in which
// every function has the form
//
//	constant + Σ aⱼxⱼ + Σ q(xᵢ + s)(xⱼ + t) + one value from the tape.
//
// The tape is shared by all the functions, so an expression that is used twice is computed once.
// Its forward sweep stores each operation's first and second partial derivatives. Everything after
// that is sparse linear algebra on those numbers, and looks at no operation again:
//
//	sweep.go      values and partials; adjoints and tangents
//	gradients.go  sparse gradients of chosen values on the tape
//	jacobian.go   the Jacobian, from the gradients of the shared values
//	hessian.go    the Hessian, from the gradients of the nonlinear operations' arguments
//
// Nothing recurses, so expressions may be nested to any depth.
package ad
