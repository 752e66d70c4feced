package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"github.com/saddle/saddle/cmd/saddle/internal/amplfunc"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/mps"
)

const solveUsage = `Usage: saddle solve [flags] MODEL [key=value ...]

Solves a model in AMPL's .nl format, or in MPS or QPS format, compressed with gzip or not.
The name - reads standard input. Ctrl-C ends the solve, and reports its best point.
See "saddle help options" for the options, and "saddle help exit-codes".
`

func runSolve(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("solve", flag.ContinueOnError)
	asJSON := flags.Bool("json", false, jsonFlagHelp)
	var output string
	outputFlag(flags, &output, "write the solution to `FILE`, in the .sol format, or for an MPS model as names and values")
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
	if err := c.reserveOutputs(path, output); err != nil {
		return err
	}
	return c.linear.onFirstRank(func() error {
		a, err := c.solveFile(ctx, path, stdin, log, stderr)
		if err != nil {
			return err
		}
		if output != "" {
			err = a.write(output)
		}
		return cmp.Or(err, report(stdout, a.problem, a.result, *asJSON))
	})
}

// reserveOutputs checks output_file and the file of the solution. The model and the solution may be "" for none.
func (c *config) reserveOutputs(model, solution string) error {
	stub := stubOf(strings.TrimSuffix(model, ".gz"))
	inputs := append(amplfunc.Paths(), c.optionFile, model, stub+".row", stub+".col")
	log := c.output.file
	if log != "" && solution != "" && samePlace(log, solution) {
		return usagef("output_file and the solution would both go to %s", solution)
	}
	for _, path := range [...]string{solution, log} {
		if path == "" {
			continue
		}
		if err := reserveOutput(path, inputs...); err != nil {
			return err
		}
	}
	return nil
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

// configure reads the options, and returns where the log goes: JSON has standard output to itself.
func configure(args []string, asJSON bool, stdout, stderr io.Writer) (c *config, log io.Writer, err error) {
	c, log = &config{printLevel: printLog}, stdout
	if asJSON {
		c.printLevel, log = 0, stderr
	}
	err = c.gather(args)
	if err == nil {
		c.notify(stderr)
	}
	return c, log, err
}

// solveFile reads a model and solves it. If it is the solver that refuses the
// model, the error comes with an answer that has no result.
func (c *config) solveFile(ctx context.Context, path string, stdin io.Reader, log, stderr io.Writer) (*answer, error) {
	c.read.NoHessian = c.solve.Hessian != nlp.AutoHessian && c.solve.Hessian != nlp.Exact
	libraries := amplfunc.FromEnvironment(c.read.NoHessian)
	defer libraries.Close()
	c.read.Functions, c.read.Complementarity = libraries, true
	m, err := c.readModel(ctx, path, stdin)
	if err != nil {
		return nil, err
	}
	fmt.Fprint(stderr, warning(m))
	j := job{path, m.Problem(), nlp.Solve}
	if m, ok := m.(*ampl.Model); ok {
		j.solve = m.Solve
		c.warnIfRelaxed(stderr, m)
	}
	r, err := c.run(ctx, j, log, stderr)
	var troubles string
	if r != nil && r.Status != nlp.Optimal {
		for _, trouble := range libraries.Troubles() {
			c.warn(stderr, "%s", plain(trouble))
			troubles += plain(trouble) + "\n"
		}
	}
	a := c.newAnswer(m, j.problem, r, troubles)
	return a, err
}

func (c *config) readModel(ctx context.Context, path string, stdin io.Reader) (m modelFile, err error) {
	s := c.read
	read := func() (modelFile, error) { return readModelFile(path, stdin, &s) }
	if len(amplfunc.Paths()) > 0 {
		m, err = read() // it may load the libraries, which must happen on this goroutine
	} else {
		m, err = interruptible(ctx, read)
	}
	switch {
	case errors.Is(err, ampl.ErrInteger), errors.Is(err, mps.ErrInteger):
		err = fmt.Errorf("%w; relax_integrality=1 solves the continuous relaxation", err)
	case errors.Is(err, ampl.ErrTooLarge), errors.Is(err, mps.ErrTooLarge):
		err = fmt.Errorf("%w; max_bytes changes the limit", err)
	}
	return m, err
}

// report prints a result if JSON was asked for, and returns its status as an error unless it is optimal.
func report(w io.Writer, p *nlp.Problem, r *nlp.Result, asJSON bool) error {
	if asJSON {
		if err := printJSON(w, p, r); err != nil {
			return err
		}
	}
	if r.Status != nlp.Optimal {
		return outcomeError{r.Status}
	}
	return nil
}
