// Package ipopt is the dialect of Ipopt's program: the names of its options, its option files,
// its level of acceptable points, and the version line, log and messages that its clients parse.
//
// It only translates. Nothing here is known to the solver.
package ipopt
