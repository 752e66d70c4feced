// Package kkt solves the saddle-point systems of constrained optimization,
//
//	[ H + Σx + ρI          Jᵀ       ] [ u ]   [ a ]
//	[      J        −(C + Σy + δI)  ] [ v ] = [ b ]
//
// A [System] names the blocks, and a [Solver] is a back end that solves it. A
// [Corrector] drives any back end to a step that an optimizer can use, by raising
// ρ and δ until the system has the inertia of a minimizer.
// [Held], [Multipliers], [Correction] and [NegativeCurvature] are the other questions
// that an optimizer asks of its system, and [AbilitiesOf] says what a back end can do.
// [Bordered] spares an active-set method most of its factorizations.
// The iterative back ends take their preconditioners from package precond.
//
// A back end holds factors and workspace, so one value serves one goroutine.
// Package kkttest checks that a back end, ours or yours, keeps the contract.
package kkt
