package main

import (
	"fmt"

	"github.com/saddle/saddle/nlp"
)

const (
	exitOK = iota
	exitError
	exitUsage
	exitAcceptable
	exitInfeasible
	exitUnbounded
	exitLimit
	exitFailed
	exitInterrupted = 130 // as a shell reports Ctrl-C
)

const exitCodesHelp = `Exit codes:
    0  success; for a solve, an optimal point
    1  an error: a file cannot be read or written, the model is refused, or memory runs out
    2  a mistake in the arguments
    3  the solve stopped near a solution, short of the tolerance
    4  the model is locally infeasible
    5  the model is unbounded
    6  the limit on iterations or time ran out
    7  the method failed
  130  interrupted; a solve has still reported its best point

With -AMPL the code is 0 whenever a .sol file was written, and that file holds the outcome.
`

// A usageError is a mistake in the arguments.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// An outcomeError is a solve that has been reported, and that ended short of optimal.
type outcomeError struct{ status nlp.Status }

func (e outcomeError) Error() string { return e.status.String() }

func (e outcomeError) exitCode() int {
	switch e.status {
	case nlp.Acceptable:
		return exitAcceptable
	case nlp.Infeasible:
		return exitInfeasible
	case nlp.Unbounded:
		return exitUnbounded
	case nlp.IterationLimit, nlp.TimeLimit:
		return exitLimit
	case nlp.Interrupted:
		return exitInterrupted
	}
	return exitFailed
}
