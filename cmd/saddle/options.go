package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// config is what the key=value options set.
type config struct {
	solve             nlp.Settings
	read              ampl.Settings
	linear            linearConfig
	wallTime, cpuTime time.Duration // Ipopt's two limits
	coldStart         bool
	printLevel        int
	silent            bool // print_level=0 was asked for, and is not just the default of -json
	wantSolution      int  // the bits of wantsol
	singleSolve

	asIpopt bool            // the command runs under that name
	given   []ipopt.Setting // the last value of each option that the user set
	notices []string        // about those options
}

// singleSolve holds the options that the command carries out itself, around one solve.
type singleSolve struct {
	pose             poseConfig
	output           outputConfig
	acceptable       ipopt.Acceptable
	stopIfAcceptable bool
	warmBoundPush    float64
	checkDerivatives bool
	optionFile       string
}

// An option has a name, the form of its value, and a description that ends with its default.
type option struct {
	name, value, help string
	set               func(c *config, value string) error
}

// An optionGroup is the options on one topic.
type optionGroup struct {
	topic   string
	options []option
}

const anyNumber = math.MaxFloat64

// optionGroups returns saddle's own options. The tables in docs/cli.md are made from them.
func optionGroups() []optionGroup {
	return []optionGroup{
		{"The method", methodOptions()},
		{"Stopping", stoppingOptions()},
		{"The model and its start", modelOptions()},
		{"Output", outputOptions()},
	}
}

func methodOptions() []option {
	return []option{
		{"method", "NAME", "barrier, regsqp, pdal, pdal-linear, penalty, npsqp, trust, projected-lbfgs, homogeneous, or auto, which may try several (auto)",
			func(c *config, v string) error { return c.solve.Method.UnmarshalText([]byte(v)) }},
		{"hessian", "NAME", "second derivatives: auto, exact, lbfgs, lsr1 or bfgs (auto)",
			func(c *config, v string) error { return c.solve.Hessian.UnmarshalText([]byte(v)) }},
		{"memory", "N", "pairs in a limited-memory Hessian (6, or 12 for projected-lbfgs)",
			func(c *config, v string) error { return setInt(&c.solve.Memory, v, 1) }},
		{"kkt", "NAME", "linear back end: " + strings.Join(backEndNames(), ", ") + "; mumps needs a build with that tag (auto)",
			func(c *config, v string) error { return setChoice(&c.linear.name, v, backEndNames()...) }},
		{"preconditioner", "NAME", "for minres, lsmr and lsqr: auto, jacobi, incomplete, schur, multigrid or constraint (auto)",
			func(c *config, v string) error { return c.linear.preconditioner.UnmarshalText([]byte(v)) }},
		{"threshold", "U", "pivot threshold of the factorization, up to 0.5 (1e-8, raised as needed)",
			func(c *config, v string) error { return setPositive(&c.linear.threshold, v, 0.5) }},
		{"threads", "N", "threads of the factorization (all cores)",
			func(c *config, v string) error { return setInt(&c.linear.threads, v, 1) }},
		{"ordering", "NAME", "pivot order: those of \"saddle ldl\", or for mumps amd, amf, qamd, scotch or pord (auto)",
			func(c *config, v string) error { c.linear.ordering = v; return nil }},
		{"mu_init", "MU", "the first barrier parameter (0.1, or less for a warm start)",
			func(c *config, v string) error { return setPositive(&c.solve.Barrier.InitialMu, v, anyNumber) }},
		{"barrier_monotone", "BOOL", "lower the barrier parameter only when its subproblem is solved (no)",
			func(c *config, v string) error { return setBool(&c.solve.Barrier.Monotone, v, true) }},
		{"regsqp_slack", "F", "factor by which an outer iteration of regsqp may miss its decrease (10)",
			func(c *config, v string) error { return setPositive(&c.solve.RegSQP.Slack, v, anyNumber) }},
		{"regsqp_wolfe", "BOOL", "add the curvature condition to regsqp's line search (no)",
			func(c *config, v string) error { return setBool(&c.solve.RegSQP.Wolfe, v, true) }},
		{"regsqp_published", "BOOL", "run regsqp as its paper states it (no)",
			func(c *config, v string) error { return setBool(&c.solve.RegSQP.Published, v, true) }},
		{"penalty_fast", "BOOL", "let penalty lower its parameter superlinearly, as SPDOPT-QP-1 does (no)",
			func(c *config, v string) error { return setBool(&c.solve.Penalty.Fast, v, true) }},
		{"trust_arc", "BOOL", "let trust search along the second-order arc (yes)",
			func(c *config, v string) error { return setBool(&c.solve.Trust.NoArc, v, false) }},
	}
}

func stoppingOptions() []option {
	return []option{
		{"tol", "E", "goal for the primal and dual errors (1e-8)",
			func(c *config, v string) error { return setLimit(&c.solve.Tolerance, v) }},
		{"constr_viol_tol", "E", "limit on a solution's violation, in the model's own units (none)",
			func(c *config, v string) error { return setLimit(&c.solve.Absolute.Violation, v) }},
		{"dual_inf_tol", "E", "the same for the Lagrangian's gradient (none)",
			func(c *config, v string) error { return setLimit(&c.solve.Absolute.Dual, v) }},
		{"compl_inf_tol", "E", "the same for each multiplier times the distance to its bound (none)",
			func(c *config, v string) error { return setLimit(&c.solve.Absolute.Complementarity, v) }},
		{"acceptable_tol", "E", "a looser tol: a solve that stays within it ends as acceptable, and its .sol file reports success (none)",
			func(c *config, v string) error {
				c.stopIfAcceptable = true
				return setLimit(&c.acceptable.Tolerance, v)
			}},
		{"acceptable_iter", "N", "iterations in a row within acceptable_tol that end a solve; 0 for never (15)",
			func(c *config, v string) error {
				c.stopIfAcceptable = true
				return setNoneAsNegative(&c.acceptable.Iterations, v)
			}},
		{"acceptable_constr_viol_tol", "E", "constr_viol_tol for acceptable_tol (0.01)",
			func(c *config, v string) error { return setLimit(&c.acceptable.Absolute.Violation, v) }},
		{"acceptable_dual_inf_tol", "E", "dual_inf_tol for acceptable_tol (1e10)",
			func(c *config, v string) error { return setLimit(&c.acceptable.Absolute.Dual, v) }},
		{"acceptable_compl_inf_tol", "E", "compl_inf_tol for acceptable_tol (0.01)",
			func(c *config, v string) error {
				return setLimit(&c.acceptable.Absolute.Complementarity, v)
			}},
		{"acceptable_obj_change_tol", "E", "limit on the objective's relative change in an iteration that counts for acceptable_iter (none)", setObjectiveChange},
		{"max_iter", "N", "limit on the iterations of all attempts (10000)",
			func(c *config, v string) error { return setNoneAsNegative(&c.solve.MaxIterations, v) }},
		{"max_evals", "N", "limit on the points at which the functions are evaluated (none)",
			func(c *config, v string) error { return setInt(&c.solve.MaxEvaluations, v, 1) }},
		{"max_time", "S", "limit on the solve's wall-clock time, without reading, in seconds or as 2m30s (none)", setMaxTime},
		{"max_wall_time", "S", "Ipopt's name for max_time (none)",
			func(c *config, v string) error { return setOneOfTwoTimes(c, &c.wallTime, v) }},
		{"max_cpu_time", "S", "taken as wall-clock time too; the lesser of the two holds (none)",
			func(c *config, v string) error { return setOneOfTwoTimes(c, &c.cpuTime, v) }},
	}
}

func modelOptions() []option {
	return []option{
		{"objno", "N", "which objective to use, from 1; 0 for none (1)",
			func(c *config, v string) error { return setNoneAsNegative(&c.read.Objective, v) }},
		{"relax_integrality", "BOOL", "treat integer variables as continuous (no)",
			func(c *config, v string) error { return setBool(&c.read.RelaxIntegrality, v, true) }},
		{"presolve", "BOOL", "take out linear constraints that only bound a variable, force several, or repeat another (yes)",
			func(c *config, v string) error { return setBool(&c.solve.NoPresolve, v, false) }},
		{"scaling", "BOOL", "let the solver choose scales (yes)",
			func(c *config, v string) error { return setBool(&c.solve.NoScaling, v, false) }},
		{"scaling_factors", "BOOL", "take the scales that the suffix scaling_factor gives (yes)",
			func(c *config, v string) error { return setBool(&c.pose.noFactors, v, false) }},
		{"obj_scaling_factor", "F", "the objective's scale, times its scaling_factor; a negative one reverses its sense (chosen)", setObjectiveFactor},
		{"nlp_lower_bound_inf", "B", "a lower bound from here down is none; -1e19 always is (-1e19)",
			func(c *config, v string) error {
				return setNumber(&c.pose.noLower, finite(v), "a negative number", func(b float64) bool { return b < 0 })
			}},
		{"nlp_upper_bound_inf", "B", "an upper bound from here up is none; 1e19 always is (1e19)",
			func(c *config, v string) error { return setLimit(&c.pose.noUpper, v) }},
		{"warm_start", "BOOL", "start from the file's multipliers, where it has any (yes)",
			func(c *config, v string) error { return setBool(&c.coldStart, v, false) }},
		{"bound_push", "F", "how far the barrier method moves the start inside a bound, relative to it (0.01, or 1e-6 for a warm start)",
			func(c *config, v string) error { return setPositive(&c.solve.Barrier.BoundPush, v, anyNumber) }},
		{"warm_start_bound_push", "F", "takes the place of bound_push, unless warm_start=no (none)",
			func(c *config, v string) error { return setPositive(&c.warmBoundPush, v, anyNumber) }},
		{"check_derivatives", "BOOL", "first compare the derivatives with differences, as a test of imported functions (no)",
			func(c *config, v string) error { return setBool(&c.checkDerivatives, v, true) }},
		{"complete_jacobian", "BOOL", "keep derivatives that an inconsistent file's J segments omit (no)",
			func(c *config, v string) error { return setBool(&c.read.CompleteJacobian, v, true) }},
		{"max_bytes", "N", "limit on the model file's size after decompression (1073741824)", setMaxBytes},
		{"max_nonzeros", "N", "entries beyond which a Hessian or a Jacobian is not formed (50005000)",
			func(c *config, v string) error { return setInt(&c.read.MaxNonzeros, v, 1) }},
		{"option_file_name", "FILE", "read more options from a file (none)",
			func(c *config, v string) error { c.optionFile = v; return nil }},
	}
}

func outputOptions() []option {
	return []option{
		{"print_level", "N", "0 prints nothing, 1 to 4 the summary, and 5 or more the log too (5)", setPrintLevel},
		{"print_frequency_iter", "N", "log only every Nth iteration (1)",
			func(c *config, v string) error { return setInt(&c.output.everyIterations, v, 1) }},
		{"print_frequency_time", "S", "let at least S seconds pass between lines of the log (0)",
			func(c *config, v string) error {
				return setNumber(&c.output.everySeconds, v, "a number of seconds", func(s float64) bool { return s >= 0 })
			}},
		{"output_file", "FILE", "write the log and the summary there too (none)",
			func(c *config, v string) error { c.output.file = v; return nil }},
		{"file_print_level", "N", "print_level for output_file (5)",
			func(c *config, v string) error { return setNoneAsNegative(&c.output.fileLevel, v) }},
		{"file_append", "BOOL", "add to output_file, and keep what it holds (no)",
			func(c *config, v string) error { return setBool(&c.output.appends, v, true) }},
		{"print_user_options", "BOOL", "list the options that were set (no)",
			func(c *config, v string) error { return setBool(&c.output.listGiven, v, true) }},
		{"print_options_documentation", "BOOL", "list all options (no)",
			func(c *config, v string) error { return setBool(&c.output.listAll, v, true) }},
		{"sb", "BOOL", "suppress the banner; there is none (yes)",
			func(_ *config, v string) error { return setBool(new(bool), v, true) }},
		{"wantsol", "N", "for ipopt without -AMPL, a sum: 1 writes the .sol file, 2 prints x, 4 prints y, 8 omits the message (0)",
			func(c *config, v string) error { return setInt(&c.wantSolution, v, 0) }},
		{"capture", "FOLDER", "write each KKT system there in Matrix Market format, for \"saddle bench kkt\" (none)",
			func(c *config, v string) error { c.linear.capture = v; return nil }},
	}
}

func options() (all []option) {
	for _, g := range optionGroups() {
		all = append(all, g.options...)
	}
	return all
}

func printOptions(w io.Writer) {
	fmt.Fprint(w, "Options, given as key=value. Defaults are in parentheses.\n")
	for _, g := range optionGroups() {
		fmt.Fprintf(w, "\n%s:\n", g.topic)
		for _, o := range g.options {
			fmt.Fprintf(w, "  %-32s %s\n", o.name+"="+o.value, o.help)
		}
	}
	fmt.Fprint(w, "\nIpopt's names for these. Its other options are taken, and ignored with a notice:\n")
	for _, g := range ipopt.Table {
		for _, o := range g.Translated {
			fmt.Fprintf(w, "  %-32s %s\n", o.Name+"=VALUE", o.Meaning())
		}
	}
}

func findOwnOption(name string) (option, bool) {
	own := options()
	if k := slices.IndexFunc(own, func(o option) bool { return o.name == name }); k >= 0 {
		return own[k], true
	}
	return option{}, false
}

// findOption finds one of saddle's own options, or else one of Ipopt's.
func findOption(name string) (option, bool) {
	name = strings.ReplaceAll(strings.ToLower(name), "-", "_")
	if o, ok := findOwnOption(name); ok {
		return o, true
	}
	theirs, ok := ipopt.Find(name)
	return option{name, "VALUE", theirs.Meaning(), func(c *config, value string) error {
		settings, err := theirs.Translate(value)
		for k := 0; k < len(settings) && err == nil; k++ {
			o, _ := findOwnOption(settings[k].Name)
			err = o.set(c, settings[k].Value)
		}
		return err
	}}, ok
}
