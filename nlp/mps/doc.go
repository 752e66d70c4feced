// Package mps reads linear and quadratic programs from MPS and QPS files, in fixed or free format.
//
// [Read] and [ReadFile] return a [Model], whose [Model.Problem] is for [nlp.Solve]. The text may be
// compressed with gzip, in UTF-8 or UTF-16, and with any line ends. Keywords may be in any case.
//
// A broken file gives an [*Error] that names the line and the cause. So does one that programs read
// in different ways, unless most of them agree: then [Model.Warnings] says what was assumed.
package mps
