// Package mumps is a back end for package kkt on MUMPS, which can spread a
// factorization over the memory of many machines with MPI.
//
// It needs cgo, the build tag mumps, and Debian's packages libmumps-dev,
// libopenmpi-dev and pkg-config. Without the tag this package is empty.
//
// A Solver works in any program, as one process. A program that mpirun starts
// wraps its work in Run, which gives the work to rank 0 and has the other ranks
// join in each factorization and solve.
//
// MPI belongs to the process, and MUMPS is not reentrant, so the calls of all
// solvers take turns. A context is looked at between them.
package mumps
