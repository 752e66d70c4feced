package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

const ipoptUsage = `This is saddle, under the name and with the interface of Ipopt's program.

Usage: ipopt [flags] STUB [-AMPL] [key=value ...]

Solves STUB.nl. Options also come from the variable ipopt_options, and from the file ipopt.opt.

  -AMPL, -s        write STUB.sol
  -v, --version    print the version
  -=               list the commonest options
  --print-options  list all options
`

// These are the bits of the option wantsol.
const (
	wantFile = 1 << iota
	wantVariables
	wantDuals
	wantNoMessage
)

// runAsIpopt is the command under the name ipopt. It returns the exit code.
func runAsIpopt(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	err := dispatchIpopt(ctx, args, stdout, stderr)
	if refused := (optionError{}); errors.As(err, &refused) {
		ipopt.PrintInvalid(stdout, refused.name, refused.known)
	}
	return exitCode(err, stderr)
}

func dispatchIpopt(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var rest []string
	var forClient, writes bool
	for _, arg := range args {
		switch arg {
		case "-v", "-version", "--version":
			fmt.Fprintln(stdout, ipopt.Version(version))
			return nil
		case "-=": // clients take the first word of each line for an option
			for _, name := range ipopt.Keywords() {
				o, _ := findOption(name)
				fmt.Fprintf(stdout, "%-33s %s\n", name, o.help)
			}
			fmt.Fprintln(stderr, "These are the commonest. --print-options lists all.")
			return nil
		case "--print-options":
			printOptions(stdout)
			return nil
		case "-?", "-h", "-help", "--help":
			fmt.Fprint(stdout, ipoptUsage)
			return nil
		case "-AMPL":
			forClient = true
		case "-s":
			writes = true
		case "-e", "--": // options are not echoed, and a stub is never taken for a flag's value
		default:
			if strings.HasPrefix(arg, "-") {
				return usagef("unknown flag %s; see \"ipopt --help\"", plain(arg))
			}
			rest = append(rest, arg)
		}
	}
	if len(rest) == 0 {
		fmt.Fprint(stderr, ipoptUsage)
		return usagef("name a stub, as in \"ipopt STUB -AMPL\"")
	}

	c := ipoptConfig()
	if err := c.gather(rest[1:], "saddle_options", "ipopt_options"); err != nil {
		return err
	}
	stub, solution := stubOf(rest[0]), ""
	if forClient || writes || c.wantSolution&wantFile != 0 {
		solution = stub + ".sol"
	}
	if err := c.reserveOutputs(stub+".nl", solution); err != nil {
		return err
	}
	return c.linear.onFirstRank(func() error {
		a, err := c.solveStub(ctx, stub, stdout, stderr)
		if err != nil {
			return err
		}
		if !forClient {
			a.print(stdout, c.wantSolution)
		}
		if solution != "" {
			return writeFile(solution, func(w io.Writer) error { return ipopt.WriteSolution(w, a.writeTo) })
		}
		if a.result == nil {
			return errors.New("the model was not solved")
		}
		return nil
	})
}

// ipoptConfig returns the options at Ipopt's defaults.
func ipoptConfig() *config {
	c := &config{asIpopt: true, printLevel: printLog, coldStart: true}
	c.optionFile, c.acceptable.Tolerance, c.solve.Absolute = ipopt.OptionFile, ipopt.AcceptableTolerance, ipopt.Limits()
	c.read.RelaxIntegrality, c.pose.noFactors = true, true
	return c
}

// warnIfRelaxed tells what Ipopt leaves out of a model without being asked to.
func (c *config) warnIfRelaxed(stderr io.Writer, m *ampl.Model) {
	integers, sets := m.Relaxed()
	if c.asIpopt && integers > 0 {
		c.warn(stderr, "treating %d binary and integer variables as continuous", integers)
	}
	if c.asIpopt && sets {
		c.warn(stderr, "ignoring the special ordered sets")
	}
}

// print shows what wantsol asks for.
func (a *answer) print(w io.Writer, want int) {
	if want&wantNoMessage == 0 {
		fmt.Fprint(w, "\n", a.message)
	}
	list := func(heading, letter string, names []string, values []float64) {
		fmt.Fprintf(w, "\n%s\n", heading)
		for i, v := range values {
			name := fmt.Sprintf("%s[%d]", letter, i+1)
			if i < len(names) {
				name = plain(names[i])
			}
			fmt.Fprintf(w, "%-11s %v\n", name, v)
		}
	}
	if a.result != nil && want&wantVariables != 0 {
		list("variable    value", "_svar", a.problem.VariableNames, a.result.X)
	}
	if a.result != nil && want&wantDuals != 0 {
		list("constraint  dual value", "_scon", a.problem.ConstraintNames, a.result.Y)
	}
}

// ipoptLog follows Ipopt's summary with saddle's account of a solve that fell short.
type ipoptLog struct{ *ipopt.Log }

func (c *config) newIpoptLog(w io.Writer) ipoptLog {
	return ipoptLog{&ipopt.Log{W: w, Saddle: version, BackEnd: cmp.Or(c.linear.name, "auto"), Acceptable: c.acceptable}}
}

func (l ipoptLog) Result(p *nlp.Problem, r *nlp.Result) {
	l.Log.Result(p, r)
	io.WriteString(l.W, remarks(r))
}
