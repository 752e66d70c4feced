package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
)

// These are the values of print_level from which there is a summary, and a log.
const (
	printSummary = 1
	printLog     = ipopt.PrintIterations
)

// outputConfig holds the options that say what is printed, and where.
type outputConfig struct {
	file               string
	fileLevel          int // zero is printLog, and a negative level prints nothing
	appends            bool
	everyIterations    int
	everySeconds       float64
	listGiven, listAll bool
}

// A solveLog prints one solve, in saddle's layout or in Ipopt's.
type solveLog interface {
	Problem(name string, p *nlp.Problem)
	Iteration(nlp.Iteration)
	Result(p *nlp.Problem, r *nlp.Result)
}

// output passes each event of a solve to the console and to output_file, as their levels allow.
type output struct {
	outputConfig
	text                  io.Writer // for what an option of its own has asked for
	iterations, summaries []solveLog
	printed               time.Duration  // when the last iteration was
	console, copy         *watchedWriter // copy is output_file, or nil
	closeCopy             func() error
}

func (c *config) openOutput(console io.Writer) (*output, error) {
	out := &output{outputConfig: c.output, console: &watchedWriter{w: console}}
	out.text = out.console
	c.addLog(out, out.console, c.printLevel)
	if out.file != "" {
		mode := os.O_TRUNC
		if out.appends {
			mode = os.O_APPEND
		}
		file, err := openInPlace(out.file, mode)
		if err != nil {
			return nil, cannotWrite(out.file, err)
		}
		out.copy, out.closeCopy = &watchedWriter{w: file}, file.Close
		out.text = io.MultiWriter(out.console, out.copy)
		c.addLog(out, out.copy, cmp.Or(out.fileLevel, printLog))
	}
	if out.listAll {
		printOptions(out.text)
	}
	if out.listGiven {
		fmt.Fprint(out.text, "List of user-set options:\n")
		for _, s := range c.given {
			fmt.Fprintf(out.text, "%40s = %s\n", s.Name, plain(s.Value))
		}
		fmt.Fprintln(out.text)
	}
	return out, nil
}

// close warns of a log that was lost, whatever print_level is. That is no error, since a client
// would then ignore the solution. A reader that has closed its pipe wanted no more.
func (out *output) close(stderr io.Writer) {
	tell := func(name string, err error) {
		if err != nil && !errors.Is(err, syscall.EPIPE) {
			fmt.Fprintln(stderr, "warning:", plain(cannotWrite(name, err).Error()))
		}
	}
	tell("the log", out.console.err)
	if out.copy != nil {
		tell(out.file, cmp.Or(out.copy.err, out.closeCopy()))
	}
}

// A watchedWriter keeps its first error to itself, and then writes no more. So one log's failure does not stop another.
type watchedWriter struct {
	w   io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	if w.err == nil {
		_, w.err = w.w.Write(p)
	}
	return len(p), nil
}

func (c *config) addLog(out *output, w io.Writer, level int) {
	log, summaryLevel := solveLog(&saddleLog{w: w}), printSummary
	if c.asIpopt {
		log, summaryLevel = c.newIpoptLog(w), ipopt.PrintSummary
	}
	if level >= summaryLevel {
		out.summaries = append(out.summaries, log)
	}
	if level >= printLog {
		out.iterations = append(out.iterations, log)
	}
}

func (out *output) problem(name string, p *nlp.Problem) {
	for _, log := range out.iterations {
		log.Problem(name, p)
	}
}

func (out *output) iteration(it nlp.Iteration) {
	skipped := it.Number%max(out.everyIterations, 1) != 0
	tooSoon := (it.Elapsed - out.printed).Seconds() < out.everySeconds
	if it.Number > 0 && (skipped || tooSoon) {
		return
	}
	out.printed = it.Elapsed
	for _, log := range out.iterations {
		log.Iteration(it)
	}
}

func (out *output) result(p *nlp.Problem, r *nlp.Result) {
	for _, log := range out.summaries {
		log.Result(p, r)
	}
}

// notify tells what became of the options, unless print_level=0.
func (c *config) notify(stderr io.Writer) {
	for _, notice := range c.notices {
		c.warn(stderr, "%s", notice)
	}
	if names := c.ignored(); len(names) > 0 {
		c.warn(stderr, "ignored options of Ipopt's, which have no meaning for saddle: %s", strings.Join(names, ", "))
	}
}

func (c *config) warn(stderr io.Writer, format string, args ...any) {
	if !c.silent {
		fmt.Fprintln(stderr, "warning:", plain(fmt.Sprintf(format, args...)))
	}
}
