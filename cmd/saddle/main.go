package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/saddle/saddle/cmd/saddle/internal/amplfunc"
	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/cmd/saddle/internal/memory"
	"github.com/saddle/saddle/internal/textio"
)

const version = "0.3.0"

// A command takes the arguments after its name. It prints its own help for -h.
type command struct {
	name, summary string
	run           func(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error
}

func commands() []command {
	return []command{
		{"demo", "solve a built-in control problem of some 50,000 variables", runDemo},
		{"solve", "solve a model in an .nl, MPS or QPS file", runSolve},
		{"ldl", "factorize a symmetric matrix from a file, and solve with it", runLDL},
		{"bench", "compare kernels, linear back ends or solvers", runBench},
		{"help", "describe a command, the options or the exit-codes", runHelp},
	}
}

// memoryLimit is the system's limit on this process, as it stood when it was first asked for.
var memoryLimit = sync.OnceValue(memory.Find)

// Libraries of imported functions are called on the main thread, since only its stack is as large as
// ulimit -s says. A lock during initialization keeps main on that thread.
func init() {
	if len(amplfunc.Paths()) > 0 {
		runtime.LockOSThread()
	}
}

func main() {
	args := os.Args[1:]
	command := func(ctx context.Context) int {
		if ipopt.IsName(os.Args[0]) {
			return runAsIpopt(ctx, args, os.Stdout, os.Stderr)
		}
		return run(ctx, args, os.Stdin, os.Stdout, os.Stderr)
	}
	// A lone flag only prints. Clients ask for the version before each solve, so it skips what a solve needs.
	if len(args) == 1 && strings.HasPrefix(args[0], "-") {
		os.Exit(command(context.Background()))
	}

	ctx, sawCtrlC := catchSignals()
	memoryLimit().TellCollector()
	tuneHeap(args)
	code := command(ctx)

	// A client reads the .sol file only after exit code 0, so an interrupted solve keeps that code.
	answeredClient := code == exitOK && slices.Contains(args, "-AMPL")
	if sawCtrlC() && !answeredClient {
		dieOfCtrlC()
	}
	amplfunc.Exit(code)
}

// run returns the exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	return exitCode(dispatch(ctx, args, stdin, stdout, stderr), stderr)
}

// exitCode reports a command's error, and returns its code.
func exitCode(err error, stderr io.Writer) int {
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return exitOK
	}
	var outcome outcomeError
	if errors.As(err, &outcome) {
		return outcome.exitCode() // the summary has said why
	}
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(stderr, "saddle: interrupted")
		return exitInterrupted
	}
	printError(stderr, err)
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitError
}

// printError gives an error one line, in which no name can move the cursor. Joined errors get a line each.
func printError(stderr io.Writer, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && errors.Join(joined.Unwrap()...).Error() == err.Error() {
		for _, part := range joined.Unwrap() {
			printError(stderr, part)
		}
		return
	}
	fmt.Fprintln(stderr, "saddle:", plain(err.Error()))
}

func dispatch(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		printUsage(stderr)
		return usagef("no command")
	}
	if at := slices.Index(args, "-AMPL"); at >= 0 {
		return runAMPL(ctx, slices.Delete(slices.Clone(args), at, at+1), stdout, stderr)
	}
	switch args[0] {
	case "-v", "-version", "--version", "version":
		fmt.Fprintf(stdout, "saddle %s (%s/%s)\n", version, runtime.GOOS, runtime.GOARCH)
		return nil
	case "-=":
		printOptions(stdout)
		return nil
	case "-h", "-help", "--help", "-?":
		printUsage(stdout)
		return nil
	}
	var names []string
	for _, c := range commands() {
		if c.name == args[0] {
			return c.run(ctx, args[1:], stdin, stdout, stderr)
		}
		names = append(names, c.name)
	}
	if _, format := textio.SplitName(args[0]); format == textio.NL || format == textio.MPS {
		return usagef("unknown command %q; did you mean \"saddle solve %s\"?", args[0], args[0])
	}
	return usagef("unknown command %q; %s", args[0], suggest(args[0], names, "saddle help"))
}
