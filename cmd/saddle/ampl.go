package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// runAMPL follows the AMPL solver protocol. Clients ignore the .sol file after any exit code but 0,
// so once the model has been read, every outcome goes into that file and none is an error.
func runAMPL(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return usagef("name a stub, as in \"saddle STUB -AMPL\"")
	}
	c := &config{printLevel: printLog}
	if err := c.set(splitOptions(os.Getenv("saddle_options"))); err != nil {
		return fmt.Errorf("in saddle_options: %w", err)
	}
	if err := c.set(args[1:]); err != nil {
		return err
	}
	stub := strings.TrimSuffix(args[0], ".nl")
	m, err := c.readModel(ctx, stub+".nl", nil)
	if err != nil {
		return err
	}

	fmt.Fprint(stderr, warning(m))

	var message string
	r, err := c.run(ctx, stub+".nl", m.Problem(), stdout)
	if err != nil {
		fmt.Fprintln(stderr, "saddle:", err)
		r, message = nil, fmt.Sprintf("saddle %s; failed; %s\n", version, plain(err.Error()))
	} else if message = solutionMessage(r); c.printLevel >= printSummary {
		printResult(stdout, r, c.printLevel >= printLog)
	}
	return writeFile(stub+".sol", func(w io.Writer) error { return m.WriteSolution(w, message+warning(m), r) })
}

// solutionMessage returns the message of a .sol file.
func solutionMessage(r *nlp.Result) string {
	var b strings.Builder
	fmt.Fprintf(&b, "saddle %s; %v; objective %.10g; %d iterations, %d function evaluations\n",
		version, r.Status, r.Objective, r.Iterations, r.Counts.Functions)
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
