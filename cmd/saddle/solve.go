package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

const solveUsage = `Usage: saddle solve [flags] MODEL.nl [key=value ...]

Solves a model in AMPL's .nl format: text or binary, and compressed with gzip or not.
The name - reads standard input. Ctrl-C ends the solve, and reports its best point.
See "saddle help options" for the options, and "saddle help exit-codes".
`

func runSolve(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("solve", flag.ContinueOnError)
	asJSON := flags.Bool("json", false, jsonFlagHelp)
	output := flags.String("o", "", "write the solution to `FILE`, in the .sol format")
	args, err := parseFlags(flags, args, solveUsage, stdout)
	if err != nil {
		return err
	}
	path, args, err := takeModel(args)
	if err != nil {
		return err
	}
	c, log, err := configure(args, *asJSON, stdout, stderr)
	if err != nil {
		return err
	}
	if *output != "" {
		if err := checkWritable(*output, path); err != nil {
			return err
		}
	}
	m, err := c.readModel(ctx, path, stdin)
	if err != nil {
		return err
	}
	fmt.Fprint(stderr, warning(m))
	p := m.Problem()
	r, err := c.run(ctx, path, p, log)
	if err != nil {
		return err
	}
	if *output != "" {
		err = writeFile(*output, func(w io.Writer) error { return m.WriteSolution(w, solutionMessage(r)+warning(m), r) })
	}
	if reported := c.report(stdout, p, r, *asJSON); err == nil {
		return reported
	}
	return err
}

// takeModel separates the model's path from the options.
func takeModel(args []string) (path string, rest []string, err error) {
	for _, arg := range args {
		_, isName := findOption(arg)
		switch {
		case strings.Contains(arg, "=") && !exists(arg), isName && path != "":
			rest = append(rest, arg)
		case path != "":
			return "", nil, usagef("%q is a second model; options have the form key=value", arg)
		default:
			path = arg
		}
	}
	if path == "" {
		return "", nil, usagef("name a model, as in \"saddle solve MODEL.nl\"")
	}
	return path, rest, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// configure reads the options, and returns where the log goes: JSON has standard output to itself.
func configure(args []string, asJSON bool, stdout, stderr io.Writer) (c *config, log io.Writer, err error) {
	c, log = &config{printLevel: printLog}, stdout
	if asJSON {
		c.printLevel, log = 0, stderr
	}
	return c, log, c.set(args)
}

func (c *config) readModel(ctx context.Context, path string, stdin io.Reader) (*ampl.Model, error) {
	s := c.read
	s.NoHessian = c.solve.Hessian != nlp.AutoHessian && c.solve.Hessian != nlp.Exact
	m, err := interruptible(ctx, func() (*ampl.Model, error) {
		if path == "-" {
			return ampl.Read(stdin, &s)
		}
		return ampl.ReadFile(path, &s)
	})
	switch {
	case errors.Is(err, ampl.ErrInteger):
		err = fmt.Errorf("%w; relax_integrality=1 solves the continuous relaxation", err)
	case errors.Is(err, ampl.ErrTooLarge):
		err = fmt.Errorf("%w; max_bytes changes the limit", err)
	}
	return m, err
}

// warning returns a line about what is amiss in a model that could be read, or nothing.
func warning(m *ampl.Model) string {
	if m.Unlisted() == 0 {
		return ""
	}
	return fmt.Sprintf("warning: the file's J segments omit %d derivatives that its constraints have. They are taken as zero, "+
		"so the result may be wrong; complete_jacobian=yes keeps them\n", m.Unlisted())
}

// run solves a problem, and prints the log.
func (c *config) run(ctx context.Context, name string, p *nlp.Problem, log io.Writer) (*nlp.Result, error) {
	s := c.solve
	solver, release, err := c.linear.open()
	if err != nil {
		return nil, err
	}
	defer release()
	s.KKT = solver
	if c.coldStart {
		p.StartY, p.StartZ = nil, nil
	}
	if c.printLevel >= printLog {
		printProblem(log, name, p)
		s.Progress = (&iterationLog{w: log}).print
	}
	return nlp.Solve(ctx, p, &s)
}

// report prints a result, and returns its status as an error unless it is optimal.
func (c *config) report(w io.Writer, p *nlp.Problem, r *nlp.Result, asJSON bool) error {
	if asJSON {
		if err := printJSON(w, p, r); err != nil {
			return err
		}
	} else if c.printLevel >= printSummary {
		printResult(w, r, c.printLevel >= printLog)
	}
	if r.Status != nlp.Optimal {
		return outcomeError{r.Status}
	}
	return nil
}
