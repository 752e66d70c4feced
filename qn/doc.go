// Package qn provides quasi-Newton approximations B of a Hessian: limited-memory
// BFGS and SR1 in compact form, and dense BFGS.
//
// Each learns from pairs (s, y), a step and the change of gradient along it, and
// is a [krylov.Operator]. The BFGS approximations stay positive definite, by
// Powell's damping or by skipping pairs, and also multiply by B⁻¹. The
// limited-memory ones hand out their [Factors], so that a factorization can take
// them as a diagonal plus a correction of low rank.
//
// Updates and products allocate nothing. They share scratch space, so a value
// serves one goroutine at a time. A vector of the wrong length panics.
//
// The first pair sets the scale of the initial matrix before any damping, so B does not depend on the units of f. BFGS skips a
// pair whose damped s and y have a cosine below 1e-8, or a curvature outside 1e±60.
package qn
