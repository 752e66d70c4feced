package main

import "github.com/saddle/saddle/kkt"

// linearConfig holds the options that choose and tune the back end.
type linearConfig struct {
	name      string
	threshold float64
	threads   int
}

func backEndNames() []string { return []string{"auto", "ldl"} }

// solver returns the back end, or nil to leave the choice to nlp.Solve.
func (c linearConfig) solver() kkt.Solver {
	return nil
}
