package main

import (
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
)

// linearConfig holds the options that choose and tune the back end.
type linearConfig struct {
	name      string
	threshold float64
	threads   int
}

func backEndNames() []string { return []string{"auto", "ldl", "minres", "lsmr", "lsqr"} }

// solver returns the back end, or nil to leave the choice to nlp.Solve.
func (c linearConfig) solver() kkt.Solver {
	switch {
	case c.name == "minres":
		return kkt.NewMINRES(nil)
	case c.name == "lsmr":
		return kkt.NewLSMR(nil)
	case c.name == "lsqr":
		return kkt.NewLSQR(nil)
	case c.name == "ldl" || c.threshold != 0 || c.threads != 0:
		return kkt.NewLDL(&ldl.Settings{Threshold: c.threshold, Threads: c.threads})
	}
	return nil
}
