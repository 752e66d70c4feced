// Package ad differentiates expression graphs, for packages model and ampl.
//
// A Graph records expressions. Compile lowers an objective and constraints to a Program, in which
// every function is a row
//
//	constant + Σ aⱼxⱼ + Σ elements.
//
// An element is a small expression. One that is too large, such as a long sum under a square, or that is
// used in many places, becomes an intermediate w: a row of its own, which later elements read as
// they read a variable. So a model is a sparse triangular system in x and w.
//
// Real models repeat a few shapes of element thousands of times. Each shape is differentiated
// once, symbolically, and its straight-line code runs over arrays of its instances:
//
//	roles.go, lower.go     from the graph to rows and elements
//	shape.go, algebra.go   a shape's value and two derivatives, as code
//	kernel.go, block.go    that code over arrays, on several threads
//	convex.go              the same code without its negative curvature
//	mend.go, tape.go       an element whose code gave NaN, again with care
//	wide.go                numbers that do not overflow, for that
//
// This gives the rows' partial derivatives D and the Lagrangian's second derivatives Ĥ, both in
// (x, w). Without intermediates those are the Jacobian and the Hessian. The rest is sparse algebra
// that eliminates w, and looks at no operation again:
//
//	gradients.go           G = ∂w/∂x
//	jacobian.go            J = D·[I; G]
//	hessian.go, form.go    H = [I; G]ᵀ·Ĥ·[I; G]
//	panel.go               its dense part
//	stages.go, circuit.go  J and H as straight-line code, where the intermediates repeat
//	lifted.go              H as Ĥ and D, where that is much smaller
//	products.go            products with J and H, which need no G
//
// Recursion stays within an element, so expressions may be nested to any depth.
package ad
