//go:build !mumps

package main

import "github.com/saddle/saddle/kkt"

const hasMUMPS = false

func joinMPI(work func() error) error { return work() }

func mumpsBackEnd(linearConfig) (func() kkt.Solver, error) {
	return nil, usagef("this saddle was built without MUMPS; install libmumps-dev and libopenmpi-dev, and build with -tags mumps")
}
