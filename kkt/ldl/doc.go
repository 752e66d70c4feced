// Package ldl factorizes a sparse symmetric matrix, which may be indefinite or singular, as
//
//	P·S·A·S·Pᵀ = L·D·Lᵀ,
//
// where S scales, P permutes, L is unit lower triangular, and D has 1×1 and 2×2 blocks.
// The factors solve systems and give the inertia, the determinant and a condition estimate.
//
// [Factorize] does everything in one call. For many matrices with one pattern, call
// [Analyze] once and [Factorization.Factorize] for each. Once its workspace has
// grown to fit, a factorization or a solve allocates nothing, unless delays
// have become so costly that the pattern is analyzed again.
//
// The method is multifrontal with threshold pivoting. A column that offers no stable
// pivot is delayed to a later front; no pivot is ever perturbed. On one type of
// processor, results are the same to the bit for any number of threads.
//
// Methods that only read the factors, among them every solve, may run concurrently.
// The others may not run alongside any method. A solution may overwrite its right-hand side.
package ldl
