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
package qn
