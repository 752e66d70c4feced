// Package bench measures kernels, linear back ends and optimizers, and trusts none
// of them: it computes every residual and optimality error itself.
//
// [Kernels] times package simd beside gonum. [KKT] times back ends, yours among
// them, on a [System], and [NLP] times solvers on a [Problem]. Systems and problems
// come from files, or from a [Family] at any size. Results from several calls
// may be appended, and then written in any [Format] or drawn as a [Chart].
//
// Times are wall-clock, so run nothing else meanwhile.
//
// [Replay] takes each back end through the systems that [kkt.Capture] wrote, in order, as the optimizer met them.
// An [Application] is a scalable problem that offers only products with its Jacobian.
//
// # Folders of cases
//
// The command "saddle bench" takes from a folder, at any depth, the matrices named .mtx, .mm, .rb, .hb, .rsa, .rua, .psa,
// .tar or .tgz, and the models named .nl, .mps or .qps, each with or without .gz. It passes over hidden folders and
// a matrix's vectors: rhs-*, and NAME_b, NAME_x and NAME_coord beside NAME.
package bench
