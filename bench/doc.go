// Package bench measures kernels, linear back ends and optimizers, and trusts none
// of them: it computes every residual and optimality error itself.
//
// [Kernels] times package simd beside gonum. [KKT] times back ends, yours among
// them, on a [System], and [NLP] times solvers on a [Problem]. Systems and problems
// come from files, or from a [Family] at any size. Results from several calls
// may be appended, and then written in any [Format] or drawn as a [Chart].
//
// Times are wall-clock, so run nothing else meanwhile.
package bench
