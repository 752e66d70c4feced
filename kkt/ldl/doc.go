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
// have become so costly that the pattern is analyzed again,
// or a zero pivot has to be confirmed.
//
// The method is multifrontal with threshold pivoting. A column that offers no stable
// pivot is delayed to a later front; no pivot is ever perturbed. On one type of
// processor, results are the same to the bit for any number of threads.
//
// Methods that only read the factors, among them every solve, may run concurrently.
// The others may not run alongside any method. A solution may overwrite its right-hand side.
//
// # Scaling and analysis
//
// Each set of values is equilibrated by powers of two. That can leave many rows with their only large entries in a few
// dense columns, which would end as one dense block. The analysis then computes a maximum-product matching, and keeps
// its scaling as the start of later equilibrations if that predicts less work.
//
// A row whose scaled diagonal entry is too small for a pivot is ordered together with a neighbour, or after one. The default
// ordering cuts a regular lattice by planes, starts any other large mesh with nested dissection, and the rest with
// minimum fill. If the predicted work points to the other method, that is tried too. Under any ordering and any
// number of threads, a long thin matrix may then be eliminated from both ends, so that two threads can share it.
//
// When the values drift, delays can outgrow the analysis. Once they have cost as much as a new one would, by counts and not by
// the clock, Factorize scales by a matching, and if that does not help it analyzes again. The price doubles each time.
//
// # Zero pivots
//
// A pivot is zero if rounding has left it fewer than two correct digits. So one of 1e-20 that came without cancellation keeps
// its sign, and noise of 1e-13 in a singular matrix counts as zero. A loose threshold or badly chosen units can also lose those
// digits, so zero pivots are confirmed by factorizing again, stably and in units that the matrix itself sets. That is costly
// where the stable factors are dense, as those of [αI A; Aᵀ 0] are for a tiny α.
package ldl
