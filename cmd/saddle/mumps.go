//go:build mumps

package main

import (
	"fmt"
	"os"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/mumps"
)

const hasMUMPS = true

// onFirstRank runs the command on rank 0, while any other ranks of an mpirun serve its factorizations.
func onFirstRank(command func() int) (code int) {
	if err := mumps.Run(func() { code = command() }); err != nil {
		fmt.Fprintln(os.Stderr, "saddle:", err)
		return exitError
	}
	return code
}

func mumpsBackEnd(c linearConfig) (func() kkt.Solver, error) {
	s := &mumps.Settings{Threshold: c.threshold}
	err := setOrdering(&s.Ordering, c.ordering, mumps.PORD)
	return func() kkt.Solver { return mumps.New(s) }, err
}
