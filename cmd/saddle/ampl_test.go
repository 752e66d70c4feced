package main

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// A solution is a .sol file, read as strictly as the clients read it.
type solution struct {
	message  string
	x, y     []float64
	code     int
	suffixes map[string]map[int]float64
}

func readSolution(t *testing.T, path string) (s solution) {
	t.Helper()
	message, rest, ok := strings.Cut(contents(t, path), "\n\nOptions\n")
	if !ok {
		t.Fatalf("no block of options in %q", message)
	}
	lines := strings.Split(strings.TrimSuffix(rest, "\n"), "\n")
	scan := func(format string, into ...any) {
		t.Helper()
		if len(lines) == 0 {
			t.Fatalf("%q ends early", rest)
		}
		if _, err := fmt.Sscanf(lines[0]+"\n", format+"\n", into...); err != nil || strings.Contains(lines[0], "  ") {
			t.Fatalf("%q is not %q: %v", lines[0], format, err)
		}
		lines = lines[1:]
	}
	var count, m, duals, n, primals int
	for scan("%d", &count); count > 0; count-- {
		scan("%d", new(int))
	}
	for _, size := range []*int{&m, &duals, &n, &primals} {
		scan("%d", size)
	}
	values := make([]float64, duals+primals)
	for k := range values {
		scan("%g", &values[k])
	}
	s = solution{message: message, y: values[:duals], x: values[duals:], suffixes: map[string]map[int]float64{}}
	for scan("objno 0 %d", &s.code); len(lines) > 0; {
		var name string
		var length int
		scan("suffix 4 %d %d 0 0", &count, &length)
		scan("%s", &name)
		if length != len(name)+1 {
			t.Errorf("suffix %s has the length %d", name, length)
		}
		for s.suffixes[name] = map[int]float64{}; count > 0; count-- {
			var j int
			var v float64
			scan("%d %g", &j, &v)
			s.suffixes[name][j] = v
		}
	}
	return s
}

func checkCan(t *testing.T, s solution) {
	t.Helper()
	got := slices.Concat(s.x, s.y, []float64{s.suffixes["ipopt_zU_out"][0], s.suffixes["ipopt_zL_out"][0]})
	want := []float64{5, 60/math.Pi - 5, 2.5, 0, 300 - 75*math.Pi, 0}
	summary := regexp.MustCompile(`^saddle [0-9.]+; optimal; objective 1107\.30\d*; \d+ iterations, \d+ function evaluations`)
	if s.code != 0 || !floats.EqualApprox(got, want, 1e-5) || !summary.MatchString(s.message) {
		t.Errorf("code %d, %q: got %v, want %v", s.code, s.message, got, want)
	}
}

func TestAsPyomoCalls(t *testing.T) {
	folder := t.TempDir()
	if got := finish(t, process(t, folder, "-v")); got.code != 0 || !regexp.MustCompile(`^saddle \d+\.\d+\.\d+ `).MatchString(got.stdout) {
		t.Errorf("-v gives %+v", got)
	}
	path := saved(t, folder, "tmp ab.pyomo.nl", canModel(t))
	cmd := process(t, t.TempDir(), path, "-AMPL", "tol=1e-09", "scaling=True", "max_iter=500.0", "hessian_approximation=limited-memory")
	cmd.Env = append(cmd.Env, `saddle_options=tol=1e-09 scaling=True max_iter=500.0 hessian_approximation="limited-memory"`)
	if got := finish(t, cmd); got.code != 0 || !strings.Contains(got.stdout, "Hessians 0") {
		t.Fatalf("got %+v", got)
	}
	checkCan(t, readSolution(t, filepath.Join(folder, "tmp ab.pyomo.sol")))
}

func TestAsJuMPCalls(t *testing.T) {
	folder := t.TempDir()
	path := saved(t, folder, "model.nl", canModel(t))
	if got := finish(t, process(t, folder, path, "-AMPL", `method="barrier"`, "print_level=0", "max_wall_time=60.0", "scaling=false")); got != (outcome{}) {
		t.Fatalf("got %+v", got)
	}
	checkCan(t, readSolution(t, filepath.Join(folder, "model.sol")))
}

func TestAsAMPLCalls(t *testing.T) {
	folder := t.TempDir()
	saved(t, folder, "at12.nl", canModel(t))
	for _, c := range []struct {
		args []string
		code int
	}{{nil, 400}, {[]string{"max_iter=100"}, 0}} {
		cmd := process(t, folder, append([]string{"at12", "-AMPL"}, c.args...)...)
		cmd.Env = append(cmd.Env, "saddle_options= max_iter 1\n method = 'barrier' ")
		if got := finish(t, cmd); got.code != 0 {
			t.Fatalf("got %+v", got)
		}
		if s := readSolution(t, filepath.Join(folder, "at12.sol")); s.code != c.code {
			t.Errorf("with %v the code is %d", c.args, s.code)
		}
	}
}

func TestOutcomes(t *testing.T) {
	can := canModel(t)
	for name, c := range map[string]struct {
		model, option string
		exit, code    int
		says          string
	}{
		"optimal":    {can, "tol=1e-8", exitOK, 0, "optimal"},
		"acceptable": {freeModel(1, "o2 n1e12 o5 o1 o5 v0 n2 n2 n2"), "tol=1e-8", exitAcceptable, 100, "acceptable"},
		"infeasible": {strings.Replace(can, "\n2 0\n", "\n2 50\n", 1), "tol=1e-8", exitInfeasible, 200, "violated"},
		"unbounded":  {freeModel(1, "o5 v0 n3"), "tol=1e-8", exitUnbounded, 300, "unbounded"},
		"iterations": {can, "max_iter=0", exitLimit, 400, "iteration limit"},
		"time":       {can, "max_time=1ns", exitLimit, 401, "time limit"},
		"undefined":  {freeModel(1, "o43 o16 o44 v0"), "tol=1e-8", exitFailed, 500, "undefined"},
		"refused":    {can, "method=regsqp", exitError, 500, "equalities"},
		"unlisted":   {strings.NewReplacer(" 4 2\t", " 3 2\t", "J0 2\n0 0\n1 0", "J0 1\n1 0").Replace(can), "max_iter=0", exitLimit, 400, "omit 1 "},
	} {
		path := saved(t, t.TempDir(), "m.nl", c.model)
		if got := inProcess(t, "", "solve", path, c.option); got.code != c.exit || !strings.Contains(got.stdout+got.stderr, c.says) {
			t.Errorf("%s: solve gives %+v", name, got)
		}
		if got := inProcess(t, "", path, "-AMPL", c.option); got.code != 0 {
			t.Errorf("%s: -AMPL gives %+v", name, got)
		}
		if s := readSolution(t, strings.TrimSuffix(path, "nl")+"sol"); s.code != c.code || !strings.Contains(s.message, c.says) {
			t.Errorf("%s: the code is %d, with %q", name, s.code, s.message)
		}
	}
}

func TestIntegerVariablesAreRefusedOrRelaxed(t *testing.T) {
	path := saved(t, t.TempDir(), "m.nl", strings.Replace(canModel(t), " 0 0 0 0 0\t", " 0 0 1 0 0\t", 1))
	sol := strings.TrimSuffix(path, "nl") + "sol"
	if got := inProcess(t, "", path, "-AMPL"); got.code != exitError || !strings.Contains(got.stderr, "relax_integrality=1") || exists(sol) {
		t.Errorf("got %+v", got)
	}
	inProcess(t, "", path, "-AMPL", "relax_integrality=1")
	checkCan(t, readSolution(t, sol))
}

// pairedCan is the can whose constraint 4r − h ≥ 0 complements h ≥ 0.1.
func pairedCan(t *testing.T) string { return strings.Replace(canModel(t), "\n2 0\n", "\n5 1 2\n", 1) }

func TestComplementarityIsSolved(t *testing.T) {
	// With h = 4r, the sheet of 10πr² sets the radius.
	path := saved(t, t.TempDir(), "m.nl", pairedCan(t))
	got := inProcess(t, "", path, "-AMPL", "check_derivatives=yes")
	r := math.Sqrt(60 / math.Pi)
	if s := readSolution(t, strings.TrimSuffix(path, "nl")+"sol"); s.code != 0 || !floats.EqualApprox(s.x, []float64{r, 4 * r}, 1e-7) {
		t.Errorf("got %+v, and %+v", got, s)
	}
}
