package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
)

func printUsage(w io.Writer) {
	fmt.Fprint(w, "saddle solves nonlinear programs and sparse symmetric systems.\n\nUsage: saddle COMMAND [arguments]\n\n")
	for _, c := range commands() {
		fmt.Fprintf(w, "  %-6s %s\n", c.name, c.summary)
	}
	fmt.Fprint(w, `
For AMPL, Pyomo and JuMP:

  saddle STUB -AMPL [key=value ...]   solve STUB.nl and write STUB.sol
  saddle -v                           print the version
  saddle -=                           list the options
`)
}

func runHelp(ctx context.Context, args []string, stdin io.Reader, stdout, _ io.Writer) error {
	if len(args) == 0 || args[0] == "-h" {
		printUsage(stdout)
		return nil
	}
	switch args[0] {
	case "options":
		printOptions(stdout)
		return nil
	case "exit-codes":
		fmt.Fprint(stdout, exitCodesHelp)
		return nil
	}
	topics := []string{"options", "exit-codes"}
	for _, c := range commands() {
		if c.name == args[0] {
			return c.run(ctx, append(args[1:len(args):len(args)], "-h"), stdin, stdout, stdout)
		}
		topics = append(topics, c.name)
	}
	return usagef("no help on %q; %s", args[0], suggest(args[0], topics, "saddle help"))
}

// parseFlags parses flags that may stand anywhere among the other arguments, and returns those others.
// For -h it prints the usage and the flags, and returns flag.ErrHelp.
func parseFlags(flags *flag.FlagSet, args []string, usage string, stdout io.Writer) (rest []string, err error) {
	flags.SetOutput(io.Discard)
	for {
		switch err := flags.Parse(args); {
		case errors.Is(err, flag.ErrHelp):
			fmt.Fprint(stdout, usage, "\nFlags:\n")
			flags.SetOutput(stdout)
			flags.PrintDefaults()
			return nil, err
		case err != nil:
			return nil, flagError(flags, err)
		}
		if used := len(args) - flags.NArg(); flags.NArg() == 0 || used > 0 && args[used-1] == "--" {
			return append(rest, flags.Args()...), nil
		}
		rest, args = append(rest, flags.Arg(0)), flags.Args()[1:]
	}
}

func flagError(flags *flag.FlagSet, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: ")
	if !unknown {
		return usageError{err}
	}
	var names []string
	flags.VisitAll(func(f *flag.Flag) { names = append(names, "-"+f.Name) })
	if _, ok := findOption(name[1:]); ok && (flags.Name() == "solve" || flags.Name() == "demo") {
		return usagef("unknown flag %s; did you mean the option %s=VALUE?", name, name[1:])
	}
	return usagef("unknown flag %s; %s", name, suggest(name, names, "saddle help "+flags.Name()))
}

// suggest offers the name that is nearest to a mistyped word, or else the command that lists them.
func suggest(word string, names []string, listing string) string {
	word = strings.ToLower(word)
	best, least := "", 2+len(word)/5
	for _, name := range names {
		d := editDistance(word, name)
		if len(word) >= 3 && len(name) >= 3 && (strings.HasPrefix(name, word) || strings.HasPrefix(word, name)) {
			d = min(d, 1)
		}
		if d < least {
			best, least = name, d
		}
	}
	if best == "" {
		return fmt.Sprintf("see %q", listing)
	}
	return fmt.Sprintf("did you mean %q?", best)
}

// editDistance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
