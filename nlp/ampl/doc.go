// Package ampl speaks the AMPL solver protocol, as AMPL, Pyomo and JuMP do.
//
// [Read] and [ReadFile] turn an .nl file, text or binary, into a [Model]. Its [Model.Problem] has
// exact sparse first and second derivatives, and [Model.WriteSolution] writes a result as a .sol file.
//
// A file is never trusted: a broken one gives an [*Error] that names the place and the cause, and
// nothing is allocated for sizes that the file is too short to hold.
package ampl
