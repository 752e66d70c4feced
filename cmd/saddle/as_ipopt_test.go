package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/saddle/saddle/cmd/saddle/internal/ipopt"
	"github.com/saddle/saddle/nlp"
)

// withModel moves the test into a folder that holds only m.nl.
func withModel(t *testing.T, model string) {
	t.Chdir(t.TempDir())
	t.Setenv("saddle_options", "")
	t.Setenv("ipopt_options", "")
	saved(t, ".", "m.nl", model)
}

func asIpopt(t *testing.T, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := runAsIpopt(t.Context(), args, &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// solvedAsIpopt solves m.nl for a client.
func solvedAsIpopt(t *testing.T, options ...string) (outcome, solution) {
	t.Helper()
	got := asIpopt(t, append([]string{"m.nl", "-AMPL"}, options...)...)
	if got.code != 0 {
		t.Fatalf("%v: got %+v", options, got)
	}
	return got, readSolution(t, "m.sol")
}

// quartic converges linearly to its minimum at zero, so each tolerance takes its own number of iterations.
func quartic() string { return freeModel(1, "o5 v0 n4") }

func TestNameChoosesTheDialect(t *testing.T) {
	for name, want := range map[string]string{"ipopt": `^Ipopt 3\.14\.\d+ .*saddle \d`, "IPOPT.exe": "^Ipopt ", "myipopt": "^saddle "} {
		cmd := process(t, t.TempDir(), "--version")
		cmd.Args[0] = filepath.Join("bin", name)
		if got := finish(t, cmd); got.code != 0 || !regexp.MustCompile(want).MatchString(got.stdout) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestIpoptsLogParses(t *testing.T) {
	can := canModel(t)
	for _, c := range []struct{ model, exit string }{
		{can, "Optimal Solution Found."},
		{pairedCan(t), "Optimal Solution Found."},
		{freeModel(1, "o5 v0 n3"), "Iterates diverging"},
		{strings.Replace(can, "\n2 0\n", "\n2 50\n", 1), "Converged to a point of local infeasibility"},
	} {
		withModel(t, c.model)
		got, s := solvedAsIpopt(t)
		const number = ` *-?\d\.\d+e[-+]\d+`
		row := regexp.MustCompile(`^ *(\d+)[ r]` + strings.Repeat(number, 3) + ` +-?\d+\.\d` + number + ` +(-|-?\d+\.\d) +` + number + number + ` +\d+$`)
		rows := regexp.MustCompile(`(?m)^ *\d.*$`).FindAllString(got.stdout, -1)
		for k, line := range rows {
			if match := row.FindStringSubmatch(line); match == nil || match[1] != strconv.Itoa(k) {
				t.Fatalf("row %d is %q", k, line)
			}
		}
		ending := fmt.Sprintf("%s\n\nNumber of Iterations....: %d\n", rows[len(rows)-1], len(rows)-1)
		if !strings.Contains(got.stdout, ending) || !strings.Contains(got.stdout, "\nEXIT: "+c.exit) || !strings.HasPrefix(s.message, "Ipopt 3.14") {
			t.Errorf("got %+v, and the message %q", got, s.message)
		}
	}
}

func TestIpoptsSolutionCanBeReadByCountingLines(t *testing.T) {
	for model, ending := range map[string]string{
		canModel(t): "Optimal Solution Found",
		quartic():   "Optimal Solution Found", // which has no bounds
		strings.Replace(canModel(t), "\n2 0\n", "\n2 50\n", 1): "Problem may be infeasible", // which has remarks
	} {
		withModel(t, model)
		_, s := solvedAsIpopt(t)
		file, err := os.ReadFile("m.sol")
		if err != nil {
			t.Fatal(err)
		}
		layout := fmt.Sprintf(`^Ipopt.*\n.*%s.*\n\nOptions\n(.*\n){%d}objno.*\nsuffix.*\nipopt_zU_out\n(\d.*\n)*suffix.*\nipopt_zL_out\n(\d.*\n)*$`,
			ending, 8+len(s.y)+len(s.x))
		if !regexp.MustCompile(layout).Match(file) {
			t.Errorf("the file is\n%s", file)
		}
	}
}

func TestIpoptsSummaryIsUnscaled(t *testing.T) {
	withModel(t, strings.Replace(canModel(t), "0 1.5\n1 2.5\n", "0 4.9\n1 19\n", 1)) // a start that needs too much sheet
	got, s := solvedAsIpopt(t, "max_iter=0")
	var scaled, unscaled float64
	_, line, _ := strings.Cut(got.stdout, "Constraint violation....:")
	fmt.Sscan(line, &scaled, &unscaled)
	r, h := s.x[0], s.x[1]
	if want := 2*math.Pi*r*(r+h) - 600; want < 100 || math.Abs(unscaled-want) > 1e-9*want {
		t.Errorf("at %v the violation is %v: got %s", s.x, want, got.stdout)
	}
}

func TestEveryOptionOfIpoptsIsTaken(t *testing.T) {
	var names []string
	for _, o := range ipopt.Options() {
		_, own := findOwnOption(o.Name)
		if _, target := findOwnOption(o.As); own != (o.As == o.Name) || target != (o.As != "") || slices.Contains(names, o.Name) {
			t.Errorf("%+v disagrees with saddle's options, or is listed twice", o)
		}
		for _, w := range o.Words {
			if err := new(config).set([]string{o.Name + "=" + w.Value}); err != nil {
				t.Error(err)
			}
		}
		names = append(names, o.Name)
	}
	for line := range strings.Lines(asIpopt(t, "-=").stdout) {
		if !slices.Contains(names, strings.Fields(line)[0]) {
			t.Errorf("-= lists %q", line)
		}
	}
}

func TestIgnoredOptionsGetOneLine(t *testing.T) {
	withModel(t, canModel(t))
	options := []string{"m.nl", "-AMPL", "linear_solver=MA57", "tol=1e-7", "ma57_automatic_scaling=yes", "resto.tol=1", "linear_solver=ma27"}
	for _, got := range []outcome{asIpopt(t, options...), inProcess(t, "", options...)} {
		if got.code != 0 || strings.Count(got.stderr, "\n") != 1 || !strings.HasSuffix(got.stderr, ": ma57_automatic_scaling, resto.tol, linear_solver\n") {
			t.Errorf("got %+v", got)
		}
	}
	if got := asIpopt(t, append(options, "print_level=0")...); got != (outcome{}) {
		t.Errorf("print_level=0 gives %+v", got)
	}
}

func TestInvalidOptionsAreRefusedAsByIpopt(t *testing.T) {
	withModel(t, canModel(t))
	for text, says := range map[string]string{
		"tol 1e-6\n\nma57_pivtoll 1": `ipopt.opt:3: unknown option "ma57_pivtoll"; did you mean "ma57_pivtol"`,
		"linear_solver bogus":        "expected one of ma27",
		"resto.bogus 1":              "unknown option",
		"tol 1,5":                    "positive number",
		"# nothing\nmax_iter":        "ipopt.opt:2: option max_iter needs a value",
	} {
		saved(t, ".", "ipopt.opt", text)
		got := asIpopt(t, "m", "-AMPL")
		if got.code != exitUsage || !strings.Contains(got.stdout, "OPTION_INVALID") || !strings.Contains(got.stderr, says) || exists("m.sol") {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}

func TestSourcesOfOptions(t *testing.T) {
	withModel(t, quartic())
	saved(t, ".", "ipopt.opt", "max_iter 1")
	saved(t, ".", "other file", "max_iter 2\nmax_iter 7\n")
	t.Setenv("ipopt_options", "maxit 3")
	for _, c := range []struct {
		args          []string
		ipopt, saddle int
	}{
		{[]string{"max_iter=4"}, 1, 4},
		{[]string{"max_iter=4", `option_file_name="other file"`}, 2, 4},
		{[]string{"option_file_name=other file"}, 2, 2},
		{[]string{"max_iter=4", `option_file_name=""`}, 4, 4},
		{[]string{"option_file_name=", "tol=1e-30", "maxit=5"}, 5, 5},
	} {
		_, theirs := solvedAsIpopt(t, c.args...)
		inProcess(t, "", append([]string{"m", "-AMPL"}, c.args...)...)
		ours := readSolution(t, "m.sol")
		if !strings.Contains(theirs.message, fmt.Sprintf("; %d iterations", c.ipopt)) || !strings.Contains(ours.message, fmt.Sprintf("; %d iterations", c.saddle)) {
			t.Errorf("%v: got %q and %q", c.args, theirs.message, ours.message)
		}
	}
	if got, s := solvedAsIpopt(t, "option_file_name=none"); !strings.Contains(s.message, "; 3 iterations") || !strings.Contains(got.stderr, "no option file") {
		t.Errorf("got %+v, %q", got, s.message)
	}
	if got := inProcess(t, "", "m", "-AMPL", "option_file_name=none"); got.code != exitError {
		t.Errorf("got %+v", got)
	}
}

func TestAcceptableLevel(t *testing.T) {
	withModel(t, quartic())
	for options, code := range map[string]int{
		"acceptable_tol=1e-3 acceptable_iter=2":                       1,
		"acceptable_tol=1e-3 acceptable_iter=0":                       0,
		"acceptable_tol=1e-3 acceptable_iter=2 max_iter=3":            400,
		"acceptable_tol=1e-3 acceptable_iter=2 obj_scaling_factor=-1": 300,
	} {
		got, s := solvedAsIpopt(t, strings.Fields(options)...)
		if s.code != code || strings.Contains(got.stdout, "Solved To Acceptable Level") != (code == 1) || code <= 1 && math.Abs(4*math.Pow(s.x[0], 3)) > 1e-3 {
			t.Errorf("%s: the code is %d at %v, with %q", options, s.code, s.x, s.message)
		}
	}
	if got := inProcess(t, "", "solve", "m.nl", "acceptable_tol=1e-3", "acceptable_iter=2"); got.code != exitAcceptable {
		t.Errorf("got %+v", got)
	}
}

func TestIntegerVariablesAreRelaxedAsByIpopt(t *testing.T) {
	withModel(t, strings.Replace(canModel(t), " 0 0 0 0 0\t", " 0 0 1 0 0\t", 1))
	if got, s := solvedAsIpopt(t); s.code != 0 || math.Abs(s.x[1]-60/math.Pi+5) > 1e-5 || !strings.Contains(got.stderr, "1 binary and integer variables as continuous") {
		t.Errorf("got %+v, %+v", got, s)
	}
}

func TestOutputFile(t *testing.T) {
	withModel(t, quartic())
	quiet, _ := solvedAsIpopt(t, "print_level=0", "output_file=log", "print_frequency_iter=4")
	first := contents(t, "log")
	if quiet.stdout != "" || !strings.Contains(first, "\n   4 ") || strings.Contains(first, "\n   5 ") || !strings.Contains(first, "EXIT") {
		t.Errorf("got %+v, and the file %q", quiet, first)
	}
	solvedAsIpopt(t, "output_file=log", "file_print_level=3", "file_append=yes")
	if added, kept := strings.CutPrefix(contents(t, "log"), first); !kept || strings.Contains(added, "inf_pr") || !strings.Contains(added, "EXIT") {
		t.Errorf("the file gained %q", added)
	}
	if got := asIpopt(t, "m", "output_file=m.nl"); got.code != exitUsage || contents(t, "m.nl") != quartic() {
		t.Errorf("got %+v", got)
	}
}

func TestIpoptWithoutAClient(t *testing.T) {
	withModel(t, canModel(t))
	for args, writes := range map[string]bool{"m": false, "m wantsol=6": false, "-s m.nl": true, "m wantsol=1": true} {
		got := asIpopt(t, strings.Fields(args)...)
		if got.code != 0 || exists("m.sol") != writes || strings.Contains(got.stdout, "_svar[2]    14.098") != (args == "m wantsol=6") {
			t.Errorf("%s: got %+v", args, got)
		}
		os.Remove("m.sol")
	}
}

func TestLesserLimitOnTimeHolds(t *testing.T) {
	for options, want := range map[string]time.Duration{
		"max_wall_time=2 max_cpu_time=1d6": 2, "max_cpu_time=2 max_wall_time=9": 2, "max_cpu_time=2 max_cpu_time=9": 9, "max_cpu_time=2 max_time=9": 9,
	} {
		var c config
		if err := c.set(strings.Fields(options)); err != nil || c.solve.MaxTime != want*time.Second {
			t.Errorf("%s gives %v, %v", options, c.solve.MaxTime, err)
		}
	}
}

func TestOptionsThatPoseTheProblem(t *testing.T) {
	inf := math.Inf(1)
	for options, want := range map[string][]float64{ // the objective's scale, the variables' scales, and their bounds
		"":                     {4, 2, 3, -1e6, 7, 1e6, 7},
		"obj_scaling_factor=5": {20, 2, 3, -1e6, 7, 1e6, 7},
		"nlp_scaling_method=none obj_scaling_factor=1":       {0, -1e6, 7, 1e6, 7},
		"nlp_lower_bound_inf=-1e6 nlp_upper_bound_inf=5":     {4, 2, 3, -inf, 7, inf, 7},
		"scaling_factors=no nlp_scaling_method=user-scaling": {4, 2, 3, -1e6, 7, 1e6, 7},
	} {
		var c config
		err := c.set(strings.Fields(options))
		p := &nlp.Problem{ObjectiveScale: 4, VariableScale: []float64{2, 3}, Lower: []float64{-1e6, 7}, Upper: []float64{1e6, 7}}
		c.pose.apply(p)
		if got := slices.Concat([]float64{p.ObjectiveScale}, p.VariableScale, p.Lower, p.Upper); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", options, got, err)
		}
	}
}

func TestAbsoluteLimitsOutlastALooseTolerance(t *testing.T) {
	const loose, tight = "tol=0.1 constr_viol_tol=1e3 dual_inf_tol=1e3 compl_inf_tol=1e3", 1e-10
	for option, c := range map[string]struct {
		model string
		error func(s solution) float64
	}{
		"dual_inf_tol":    {quartic(), func(s solution) float64 { return 4 * math.Pow(s.x[0], 3) }},
		"compl_inf_tol":   {canModel(t), func(s solution) float64 { return (300 - 75*math.Pi) * (5 - s.x[0]) }},
		"constr_viol_tol": {strings.Replace(canModel(t), "\n1 600\n", "\n4 600\n", 1), func(s solution) float64 { return 2*math.Pi*s.x[0]*(s.x[0]+s.x[1]) - 600 }},
	} {
		withModel(t, c.model)
		_, free := solvedAsIpopt(t, strings.Fields(loose)...)
		_, held := solvedAsIpopt(t, append(strings.Fields(loose), fmt.Sprint(option, "=", tight))...)
		if free.code != 0 || held.code != 0 || math.Abs(c.error(free)) <= tight || math.Abs(c.error(held)) > tight {
			t.Errorf("%s: the error is %v without it, and %v with it; the codes are %d and %d", option, c.error(free), c.error(held), free.code, held.code)
		}
	}
}

func TestOptionsSetTheBarriersStart(t *testing.T) {
	withModel(t, strings.Replace(canModel(t), "0 1.5\n1 2.5\n", "0 1.5\n1 0.1\nd1\n0 2\n", 1)) // the height starts on its bound
	for options, want := range map[string]float64{
		"bound_push=0.25": 0.35,
		"bound_push=0.25 warm_start_bound_push=0.125":                           0.35,
		"bound_push=0.25 warm_start_bound_push=0.125 warm_start_init_point=yes": 0.225,
	} {
		got, s := solvedAsIpopt(t, strings.Fields(options+" mu_init=1e-3 max_iter=0 nlp_scaling_method=none")...)
		if !regexp.MustCompile(`(?m)^   0( +\S+){3} +-3\.0 `).MatchString(got.stdout) || math.Abs(s.x[1]-want) > 1e-12 {
			t.Errorf("%s: the start is %v, after\n%s", options, s.x, got.stdout)
		}
	}
}

func TestValuesThatIpoptTakes(t *testing.T) {
	for _, option := range []string{"dual_inf_tol=inf", "constr_viol_tol=Infinity", "acceptable_dual_inf_tol=inf", "nlp_lower_bound_inf=-inf",
		"nlp_upper_bound_inf=inf", "acceptable_obj_change_tol=0", "limited_memory_max_history=0"} {
		if got := inProcess(t, canModel(t), "solve", "-", option); got.code != exitOK || got.stderr != "" {
			t.Errorf("%s: got %+v", option, got)
		}
	}
}

func TestAnAcceptableSolveWaitsForTheObjectiveToSettle(t *testing.T) {
	rosenbrock := freeModel(2, "o0 o2 n100 o5 o1 v1 o5 v0 n2 n2 o5 o1 n1 v0 n2")
	for change, want := range map[string]int{"inf": exitAcceptable, "1e-30": exitOK} {
		if got := inProcess(t, rosenbrock, "solve", "-", "acceptable_tol=1e10", "acceptable_iter=3", "acceptable_obj_change_tol="+change); got.code != want {
			t.Errorf("%s: got %+v", change, got)
		}
	}
}

// A limit on threads, like one on memory, must not change the method.
func TestThreadsLeaveTheMethodAlone(t *testing.T) {
	got := inProcess(t, freeModel(1, "o5 v0 n4"), "solve", "-", "hessian=lbfgs", "threads=1")
	if got.code != exitOK || !strings.Contains(got.stdout, "projected-lbfgs") {
		t.Errorf("got %+v", got)
	}
}
