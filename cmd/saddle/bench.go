package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/saddle/saddle/bench"
)

const benchUsage = `Usage: saddle bench WHAT [flags] [arguments]

  kernels   each vector kernel on each instruction set, beside gonum
  kkt       linear back ends, on matrix files or built-in systems
  nlp       methods and other AMPL solvers, on .nl and MPS files or built-in problems
  paper     the main comparison of a method's paper, beside the paper's own counts

See "saddle help bench WHAT" for each. Ctrl-C prints the results so far.
`

const familiesHelp = `A built-in case is a family and a size, such as flow3d-20, or several, as in flow3d-10,20,40.
The families are control2d, control3d, flow2d and flow3d, on grids of that many points a
side; mesh2d, on an irregular mesh of about as many; and network, with that many nodes.
`

func runBench(ctx context.Context, args []string, _ io.Reader, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		fmt.Fprint(stderr, benchUsage)
		return usagef("name what to measure: kernels, kkt, nlp or paper")
	}
	b := newBenchmark(args[0], stdout, stderr)
	switch args[0] {
	case "kernels":
		return b.kernels(ctx, args[1:])
	case "kkt":
		return b.kkt(ctx, args[1:])
	case "nlp":
		return b.nlp(ctx, args[1:])
	case "paper":
		return b.paper(ctx, args[1:])
	case "-h", "-help", "--help":
		fmt.Fprint(stdout, benchUsage)
		return nil
	}
	return usagef("unknown benchmark %q; %s", args[0], suggest(args[0], []string{"kernels", "kkt", "nlp", "paper"}, "saddle help bench"))
}

// A benchmark holds what all kinds share.
type benchmark struct {
	flags          *flag.FlagSet
	settings       bench.Settings
	format         bench.Format
	output, charts string
	with           []string        // the contestants
	parallel       linearConfig    // is that of a contestant that the ranks of an MPI job share, if there is one
	drawn          map[string]bool // the names of charts, in lower case
	stdout, stderr io.Writer
}

func newBenchmark(kind string, stdout, stderr io.Writer) *benchmark {
	b := &benchmark{flags: flag.NewFlagSet("bench "+kind, flag.ContinueOnError), drawn: map[string]bool{}, stdout: stdout, stderr: stderr}
	enumFlag(b.flags, "format", &b.format, bench.Benchstat)
	outputFlag(b.flags, &b.output, "write the results to `FILE`")
	b.flags.IntVar(&b.settings.Repeats, "repeat", 5, "time each step `N` times, after a warm-up")
	b.durationFlag(&b.settings.Budget, "budget", "end the repeats of a step after `S` seconds (default 1)")
	if isTerminal(stderr) {
		b.settings.Progress = func(what string) { fmt.Fprintf(stderr, "\r\x1b[K%.78s", plain(what)) }
	}
	return b
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (b *benchmark) durationFlag(dst *time.Duration, name, help string) {
	b.flags.Func(name, help, func(text string) error {
		var c config
		err := setMaxTime(&c, text)
		*dst = c.solve.MaxTime
		return err
	})
}

// contestFlags defines the flags of the benchmarks that compare solvers.
func (b *benchmark) contestFlags(withHelp, toleranceHelp string) {
	b.flags.Func("with", withHelp, func(spec string) error {
		b.with = append(b.with, strings.TrimSpace(spec))
		if strings.TrimSpace(spec) == "" {
			return errors.New("expected a name")
		}
		return nil
	})
	b.flags.Func("tol", toleranceHelp, func(text string) error { return setPositive(&b.settings.Tolerance, text, 1) })
	b.flags.StringVar(&b.charts, "charts", "", "draw charts into `FOLDER`, as SVG and PNG")
	b.durationFlag(&b.settings.MaxTime, "limit", "cancel any one run after `S` seconds (default 60)")
}

// parse returns the arguments that name cases, and those that are key=value options.
func (b *benchmark) parse(args []string, usage string) (cases, options []string, err error) {
	args, err = parseFlags(b.flags, args, usage, b.stdout)
	if err != nil {
		return nil, nil, err
	}
	for _, arg := range args {
		if strings.Contains(arg, "=") && !exists(arg) {
			options = append(options, arg)
		} else {
			cases = append(cases, arg)
		}
	}
	if b.settings.Repeats < 1 {
		return nil, nil, usagef("-repeat must be at least 1")
	}
	if b.charts != "" {
		if err := os.MkdirAll(b.charts, 0o777); err != nil {
			return nil, nil, err
		}
		if err := reserveOutput(filepath.Join(b.charts, "profile.svg")); err != nil {
			return nil, nil, err
		}
	}
	if b.output != "" {
		err = reserveOutput(b.output)
	}
	return cases, options, err
}

// findCases resolves the arguments, and refuses to write the results over a file among them.
func (b *benchmark) findCases(args []string, kind caseKind) ([]benchCase, error) {
	cases, err := findCases(args, kind)
	if err != nil || b.output == "" {
		return cases, err
	}
	var inputs []string
	for _, c := range cases {
		inputs = append(inputs, c.path)
	}
	return cases, reserveOutput(b.output, inputs...)
}

// configureContestant applies the options of all contestants, and then one's own.
func (b *benchmark) configureContestant(shared []string, key, spec string) (*config, error) {
	own := strings.Fields(spec)
	if !strings.Contains(own[0], "=") {
		own[0] = key + "=" + own[0]
	}
	c := new(config)
	if err := c.set(append(shared[:len(shared):len(shared)], own...)); err != nil {
		return nil, err
	}
	if c.singleSolve != (singleSolve{}) || len(c.ignored()) > 0 {
		return nil, usagef("a benchmark takes only the options that steer the solver itself")
	}
	if c.linear.capture != "" {
		return nil, usagef("capture= would be timed too; use it with \"saddle solve\"")
	}
	if c.linear.name == "mumps" {
		b.parallel = c.linear
	}
	return c, nil
}

// measureEach goes on past a case that cannot be run, and returns the errors of all such at the end.
func measureEach[C any, R ~[]E, E any](ctx context.Context, cases []C, measure func(C) (R, error)) (all R, err error) {
	for _, c := range cases {
		results, failure := measure(c)
		all = append(all, results...)
		if ctx.Err() != nil {
			return all, ctx.Err()
		}
		err = errors.Join(err, failure)
	}
	return all, err
}

// print writes the results, unless there are none.
func (b *benchmark) print(count int, write func(io.Writer, bench.Format) error) error {
	if b.settings.Progress != nil {
		b.settings.Progress("")
	}
	switch {
	case count == 0:
		return nil
	case b.output != "":
		return writeFile(b.output, func(w io.Writer) error { return write(w, b.format) })
	}
	return write(b.stdout, b.format)
}

// draw saves a chart in both formats, if charts were asked for and this one has anything to show.
func (b *benchmark) draw(name string, plot func() (*bench.Chart, error)) error {
	if b.charts == "" {
		return nil
	}
	chart, err := plot()
	if errors.Is(err, bench.ErrNoData) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("drawing %s: %w", plain(name), err)
	}
	path := filepath.Join(b.charts, b.freshName(name))
	return errors.Join(writeFile(path+".svg", chart.WriteSVG), writeFile(path+".png", chart.WritePNG))
}

// freshName returns a file name that no earlier chart has, even where letter case does not count.
func (b *benchmark) freshName(name string) string {
	name = strings.NewReplacer("/", "_", `\`, "_", ":", "_").Replace(name)
	fresh := name
	for k := 2; b.drawn[strings.ToLower(fresh)]; k++ {
		fresh = fmt.Sprintf("%s-%d", name, k)
	}
	b.drawn[strings.ToLower(fresh)] = true
	return fresh
}
