//go:build mumps

package main

import (
	"cmp"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/mumps"
)

const hasMUMPS = true

// joinMPI does the work on rank 0, while any other ranks of an mpirun serve its factorizations.
func joinMPI(work func() error) error {
	var err error
	failure := mumps.Run(func() { err = work() })
	return cmp.Or(failure, err)
}

func mumpsBackEnd(c linearConfig) (func() kkt.Solver, error) {
	s := &mumps.Settings{Threshold: c.threshold}
	err := setOrdering(&s.Ordering, c.ordering, mumps.PORD)
	return func() kkt.Solver { return mumps.New(s) }, err
}
