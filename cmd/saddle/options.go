package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// The values of print_level from which there is a summary, and a log. They are Ipopt's.
const (
	printSummary = 1
	printLog     = 5
)

// config is what the key=value options set.
type config struct {
	solve      nlp.Settings
	read       ampl.Settings
	linear     linearConfig
	printLevel int
	coldStart  bool
}

// An option has a name, the form of its value, and a description that ends with its default.
type option struct {
	name, value, help string
	set               func(c *config, value string) error
}

func options() []option {
	return []option{
		{"method", "NAME", "auto, barrier, regsqp, pdal, pdal-linear, penalty, npsqp or trust (auto)",
			func(c *config, v string) error { return c.solve.Method.UnmarshalText([]byte(v)) }},
		{"hessian", "NAME", "auto, exact, lbfgs, lsr1 or bfgs (auto)",
			func(c *config, v string) error { return c.solve.Hessian.UnmarshalText([]byte(v)) }},
		{"memory", "N", "pairs in a limited-memory Hessian (6)",
			func(c *config, v string) error { return setInt(&c.solve.Memory, v, 1) }},
		{"kkt", "NAME", "linear back end: " + strings.Join(backEndNames(), ", ") + " (auto)",
			func(c *config, v string) error { return setChoice(&c.linear.name, v, backEndNames()...) }},
		{"threshold", "U", "pivot threshold of the factorization, up to 0.5 (1e-8, raised as needed)",
			func(c *config, v string) error { return setPositive(&c.linear.threshold, v, 0.5) }},
		{"threads", "N", "threads of the factorization (all cores)",
			func(c *config, v string) error { return setInt(&c.linear.threads, v, 1) }},
		{"ordering", "NAME", "pivot order: those of \"saddle ldl\", or for mumps amd, amf, qamd, scotch or pord (auto)",
			func(c *config, v string) error { c.linear.ordering = v; return nil }},
		{"capture", "FOLDER", "write each KKT system there in Matrix Market format, for \"saddle bench kkt\" (none)",
			func(c *config, v string) error { c.linear.capture = v; return nil }},
		{"tol", "E", "goal for the primal and dual errors (1e-8)",
			func(c *config, v string) error { return setPositive(&c.solve.Tolerance, v, math.MaxFloat64) }},
		{"max_iter", "N", "limit on the iterations of all attempts (10000)",
			func(c *config, v string) error { return setNoneAsNegative(&c.solve.MaxIterations, v) }},
		{"max_time", "S", "limit on the solve's wall-clock time, in seconds or as 2m30s (none)", setMaxTime},
		{"scaling", "BOOL", "scale the functions by their first gradients (yes)",
			func(c *config, v string) error { return setBool(&c.solve.NoScaling, v, false) }},
		{"warm_start", "BOOL", "start from the file's multipliers, where it has any (yes)",
			func(c *config, v string) error { return setBool(&c.coldStart, v, false) }},
		{"barrier_monotone", "BOOL", "lower the barrier parameter only when its subproblem is solved (no)",
			func(c *config, v string) error { return setBool(&c.solve.Barrier.Monotone, v, true) }},
		{"regsqp_slack", "F", "factor by which an outer iteration of regsqp may miss its decrease (10)",
			func(c *config, v string) error { return setPositive(&c.solve.RegSQP.Slack, v, math.MaxFloat64) }},
		{"regsqp_wolfe", "BOOL", "add the curvature condition to regsqp's line search (no)",
			func(c *config, v string) error { return setBool(&c.solve.RegSQP.Wolfe, v, true) }},
		{"trust_arc", "BOOL", "let trust search along the second-order arc (yes)",
			func(c *config, v string) error { return setBool(&c.solve.Trust.NoArc, v, false) }},
		{"print_level", "N", "0 prints nothing, 1 to 4 the summary, and 5 or more the log too (5)",
			func(c *config, v string) error { return setInt(&c.printLevel, v, 0) }},
		{"objno", "N", "which objective to use, from 1; 0 for none (1)",
			func(c *config, v string) error { return setNoneAsNegative(&c.read.Objective, v) }},
		{"relax_integrality", "BOOL", "treat integer variables as continuous (no)",
			func(c *config, v string) error { return setBool(&c.read.RelaxIntegrality, v, true) }},
		{"complete_jacobian", "BOOL", "keep derivatives that an inconsistent file's J segments omit (no)",
			func(c *config, v string) error { return setBool(&c.read.CompleteJacobian, v, true) }},
		{"max_bytes", "N", "limit on the .nl file's size after decompression (1073741824)", setMaxBytes},
		{"max_nonzeros", "N", "entries beyond which a Hessian or a Jacobian is not formed (50005000)",
			func(c *config, v string) error { return setInt(&c.read.MaxNonzeros, v, 1) }},

		{"max_wall_time", "S", "Ipopt's name for max_time", setMaxTime},
		{"max_cpu_time", "S", "taken as max_time", setMaxTime},
		{"hessian_approximation", "NAME", "Ipopt's exact or limited-memory: hessian=exact or hessian=lbfgs", setApproximation},
		{"limited_memory_max_history", "N", "Ipopt's name for memory",
			func(c *config, v string) error { return setInt(&c.solve.Memory, v, 1) }},
		{"warm_start_init_point", "BOOL", "Ipopt's name for warm_start",
			func(c *config, v string) error { return setBool(&c.coldStart, v, false) }},
		{"mu_strategy", "NAME", "Ipopt's monotone or adaptive: barrier_monotone=yes or no", setStrategy},
		{"wantsol", "N", "ignored: with -AMPL the .sol file is always written",
			func(_ *config, v string) error { return setInt(new(int), v, 0) }},
	}
}

func printOptions(w io.Writer) {
	fmt.Fprint(w, "Options, given as key=value. Defaults are in parentheses.\n\n")
	for _, o := range options() {
		fmt.Fprintf(w, "  %-29s %s\n", o.name+"="+o.value, o.help)
	}
}

func findOption(name string) (option, bool) {
	all := options()
	name = strings.ReplaceAll(strings.ToLower(name), "-", "_")
	if k := slices.IndexFunc(all, func(o option) bool { return o.name == name }); k >= 0 {
		return all[k], true
	}
	return option{}, false
}

// set applies key=value arguments in order.
func (c *config) set(args []string) error {
	for _, arg := range args {
		key, value, hasValue := strings.Cut(arg, "=")
		o, ok := findOption(key)
		if !ok {
			var names []string
			for _, o := range options() {
				names = append(names, o.name)
			}
			return usagef("unknown option %q; %s", key, suggest(key, names, "saddle help options"))
		}
		if value = unquote(value); !hasValue || value == "" {
			return usagef("option %s needs a value, as in %s=%s", o.name, o.name, o.value)
		}
		if err := o.set(c, value); err != nil {
			return usagef("option %s=%s: %s", o.name, value, strings.TrimPrefix(err.Error(), nlp.ErrSettings.Error()+": "))
		}
	}
	return nil
}

// unquote removes the quotation marks that JuMP and Pyomo put around strings.
func unquote(s string) string {
	if n := len(s); n >= 2 && s[0] == s[n-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : n-1]
	}
	return s
}

// splitOptions cuts the text of an environment variable into key=value arguments.
// As in AMPL, a value may be quoted, and blanks may surround the equals sign or replace it.
func splitOptions(text string) (args []string) {
	const blanks = " \t\r\n"
	until := func(stops string) (word string) {
		n := strings.IndexAny(text+" ", stops)
		word, text = text[:n], strings.TrimLeft(text[n:], blanks)
		return word
	}
	for text = strings.TrimLeft(text, blanks); text != ""; {
		key := until(blanks + "=")
		text = strings.TrimLeft(strings.TrimPrefix(text, "="), blanks)
		if text != "" && (text[0] == '"' || text[0] == '\'') {
			if value, rest, closed := strings.Cut(text[1:], text[:1]); closed {
				args, text = append(args, key+"="+value), strings.TrimLeft(rest, blanks)
				continue
			}
		}
		args = append(args, key+"="+until(blanks))
	}
	return args
}

// setInt takes 1e4 and 3000.0 too, for that is how scripts often write a count.
func setInt(dst *int, text string, least int) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || v != math.Trunc(v) || v < float64(least) {
		return fmt.Errorf("expected a whole number from %d up", least)
	}
	*dst = int(min(v, math.MaxInt32))
	return nil
}

// setNoneAsNegative sets a field whose zero is its default, and whose negative values mean none.
func setNoneAsNegative(dst *int, text string) error {
	err := setInt(dst, text, 0)
	if *dst == 0 {
		*dst = -1
	}
	return err
}

func setPositive(dst *float64, text string, most float64) error {
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || !(v > 0) || math.IsInf(v, 0):
		return errors.New("expected a positive number")
	case v > most:
		return fmt.Errorf("expected at most %v", most)
	}
	*dst = v
	return nil
}

// setBool stores yes for a true value, and its opposite for a false one.
func setBool(dst *bool, text string, yes bool) error {
	switch strings.ToLower(text) {
	case "1", "yes", "true", "on":
		*dst = yes
	case "0", "no", "false", "off":
		*dst = !yes
	default:
		return errors.New("expected yes or no")
	}
	return nil
}

func setChoice(dst *string, text string, choices ...string) error {
	if *dst = strings.ToLower(text); !slices.Contains(choices, *dst) {
		return fmt.Errorf("expected one of %s", strings.Join(choices, ", "))
	}
	return nil
}

func setMaxTime(c *config, text string) error {
	const forever = 1e9 // seconds that still fit in a time.Duration
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil {
		d, _ := time.ParseDuration(text)
		seconds = d.Seconds()
	}
	if !(seconds > 0) {
		return errors.New("expected a positive number of seconds, or a time such as 2m30s")
	}
	c.solve.MaxTime = max(1, time.Duration(min(seconds, forever)*float64(time.Second)))
	return nil
}

func setMaxBytes(c *config, text string) error {
	var n int
	err := setInt(&n, text, 1)
	c.read.MaxBytes = int64(n)
	return err
}

func setStrategy(c *config, text string) error {
	var name string
	err := setChoice(&name, text, "adaptive", "monotone")
	c.solve.Barrier.Monotone = name == "monotone"
	return err
}

func setApproximation(c *config, text string) error {
	var name string
	err := setChoice(&name, text, "exact", "limited-memory")
	if c.solve.Hessian = nlp.LBFGS; name == "exact" {
		c.solve.Hessian = nlp.Exact
	}
	return err
}
