package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/ldl"
)

// linearConfig holds the options that choose and tune the back end.
type linearConfig struct {
	name, ordering string
	preconditioner kkt.Preconditioner
	threshold      float64
	threads        int
	capture        string // a folder
}

func backEndNames() []string { return []string{"auto", "ldl", "minres", "lsmr", "lsqr", "mumps"} }

func (c linearConfig) isDefault() bool { return c == linearConfig{} || c == linearConfig{name: "auto"} }

// onFirstRank does the work. If the back end is MUMPS, the process first joins the MPI job that started it,
// and a rank other than 0 serves that one's factorizations in place of the work.
func (c linearConfig) onFirstRank(work func() error) error {
	if c.name == "mumps" {
		return joinMPI(work)
	}
	return work()
}

// backEnd returns a function that makes the back end, or nil to leave the choice to nlp.Solve.
func (c linearConfig) backEnd() (func() kkt.Solver, error) {
	iterative := &kkt.IterativeSettings{Preconditioner: c.preconditioner}
	switch {
	case c.name == "minres":
		return func() kkt.Solver { return kkt.NewMINRES(iterative) }, nil
	case c.name == "lsmr":
		return func() kkt.Solver { return kkt.NewLSMR(iterative) }, nil
	case c.name == "lsqr":
		return func() kkt.Solver { return kkt.NewLSQR(iterative) }, nil
	case c.preconditioner != kkt.AutoPreconditioner:
		return nil, usagef("option preconditioner=%v: it needs kkt=minres, lsmr or lsqr", c.preconditioner)
	case c.name == "mumps":
		return mumpsBackEnd(c)
	}
	s := &ldl.Settings{Threshold: c.threshold, Threads: c.threads, MemoryLimit: memoryLimit().ForFactors()}
	if c.isDefault() && s.MemoryLimit == 0 {
		return func() kkt.Solver { return nil }, nil
	}
	err := setOrdering(&s.Ordering, c.ordering, ldl.NestedDissection)
	return func() kkt.Solver { return kkt.NewLDL(s) }, err
}

// setOrdering finds a name among the orderings from 0 to last.
func setOrdering[T interface {
	~int
	fmt.Stringer
}](dst *T, name string, last T) error {
	var names []string
	for *dst = 0; *dst <= last; *dst++ {
		if strings.EqualFold(cmp.Or(name, "auto"), (*dst).String()) {
			return nil
		}
		names = append(names, (*dst).String())
	}
	return usagef("option ordering=%s: this back end has %s", name, strings.Join(names, ", "))
}

// open returns the back end of one solve, with any capture round it, and the function that frees it.
func (c linearConfig) open() (solver kkt.Solver, release func(), err error) {
	newSolver, err := c.backEnd()
	if err != nil {
		return nil, nil, err
	}
	solver, release = newSolver(), func() {}
	if closer, ok := solver.(io.Closer); ok {
		release = func() { closer.Close() }
	}
	if c.capture != "" {
		solver, err = kkt.Capture(solver, c.capture)
	}
	return solver, release, err
}
