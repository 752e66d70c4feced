package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// runAMPL follows the AMPL solver protocol.
func runAMPL(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return usagef("name a stub, as in \"saddle STUB -AMPL\"")
	}
	c := &config{printLevel: printLog}
	if err := c.gather(args[1:], "saddle_options"); err != nil {
		return err
	}
	stub := stubOf(args[0])
	if err := c.reserveOutputs(stub+".nl", stub+".sol"); err != nil {
		return err
	}
	return c.linear.onFirstRank(func() error {
		a, err := c.solveStub(ctx, stub, stdout, stderr)
		if err != nil {
			return err
		}
		return a.write(stub + ".sol")
	})
}

func stubOf(arg string) string { return strings.TrimSuffix(arg, ".nl") }

// solveStub solves a model for a client. Clients ignore the .sol file after any exit code but 0,
// so once the model has been read, every outcome but a lack of memory is an answer, and not an error.
func (c *config) solveStub(ctx context.Context, stub string, stdout, stderr io.Writer) (*answer, error) {
	c.notify(stderr)
	a, err := c.solveFile(ctx, stub+".nl", nil, stdout, stderr)
	if a != nil && err != nil && !errors.Is(err, ldl.ErrMemoryLimit) {
		printError(stderr, err)
		a.message, err = fmt.Sprintf("saddle %s; failed; %s\n", version, plain(err.Error()))+warning(a.model), nil
	}
	return a, err
}

// An answer is what goes into a .sol file.
type answer struct {
	model    modelFile
	problem  *nlp.Problem
	result   *nlp.Result // nil if the solver refused the problem
	accepted bool        // the result is within acceptable_tol
	message  string
}

// newAnswer returns the answer for a result. The lines of troubles end its message.
func (c *config) newAnswer(m modelFile, p *nlp.Problem, r *nlp.Result, troubles string) *answer {
	a := &answer{model: m, problem: p, result: r}
	if r == nil {
		return a
	}
	a.accepted = c.acceptable.Met(p, r)
	a.message = fmt.Sprintf("saddle %s; %v; objective %.10g; %d iterations, %d function evaluations\n",
		version, r.Status, r.Objective, r.Iterations, r.Counts.Functions) + remarks(r) + warning(m) + troubles
	if c.asIpopt {
		a.message = ipopt.Message(r.Status, a.accepted, a.message)
	}
	return a
}

func (a *answer) write(path string) error { return writeFile(path, a.writeTo) }

func (a *answer) writeTo(w io.Writer) error {
	if m, ok := a.model.(*ampl.Model); ok && a.accepted {
		return m.WriteSolutionWithCode(w, a.message, a.result, ipopt.AcceptableCode)
	}
	return a.model.WriteSolution(w, a.message, a.result)
}

// remarks returns lines on what went wrong in a solve, or nothing.
func remarks(r *nlp.Result) string {
	var b strings.Builder
	if len(r.Attempts) > 1 {
		fmt.Fprintf(&b, "methods: %s\n", describeAttempts(r))
	}
	if r.Reason != nil {
		fmt.Fprintf(&b, "reason: %s\n", plain(r.Reason.Error()))
	}
	for _, v := range violations(r) {
		fmt.Fprintf(&b, "violated: %s\n", v)
	}
	return b.String()
}
