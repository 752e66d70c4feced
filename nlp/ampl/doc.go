// Package ampl speaks the AMPL solver protocol, as AMPL, Pyomo and JuMP do.
//
// [Read] and [ReadFile] turn an .nl file, text or binary, into a [Model]. Its [Model.Problem] has
// exact sparse first and second derivatives, and [Model.WriteSolution] writes a result as a .sol file.
//
// A file is never trusted: a broken one gives an [*Error] that names the place and the cause, and
// nothing is allocated for sizes that the file is too short to hold.
//
// The package loads no shared libraries: [Settings.Functions] supplies a model's imported functions in Go.
// A model with complementarity constraints is read with [Settings.Complementarity], and solved by [Model.Solve].
//
// Segments may come in any order, but a defined variable comes before its uses, and stays shared. Step functions give the
// values of the AMPL Solver Library, also at ties: mod is C's fmod, and round takes the exact decimal value, with ties to even.
package ampl
