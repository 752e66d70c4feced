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
//
// The matrix and the vectors stay on rank 0. The last front is factorized on one rank, since only then does MUMPS count
// its negative pivots. A pivot counts as zero below 1e-13 of the scaled matrix's norm. If the smallest other one is below 1e-14
// of the largest, the inertia is in doubt, and the matrix is factorized again with a threshold of 0.01. The ordering PORD
// gives way to AMF on a small or dense matrix, where it may end the process.
package mumps
