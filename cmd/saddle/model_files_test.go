package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// planQPS minimizes x² − 4x + y subject to x + y ≥ 1 and x ≤ 5, for the value −4 at (2, 0).
const planQPS = "NAME\nROWS\n N f\n G c\nCOLUMNS\n x f -4 c 1\n y f 1 c 1\nRHS\n b c 1\nBOUNDS\n UP b x 5\nQUADOBJ\n x x 2\nENDATA\n"

func TestSolveChoosesTheReader(t *testing.T) {
	folder := t.TempDir()
	for _, c := range []struct {
		name, text, options string
		code                int
		says                string
	}{
		{"plan.QPS", planQPS, "", exitOK, "optimal"},
		{"plan", planQPS, "", exitOK, "optimal"},
		{"-", planQPS, "", exitOK, "optimal"},
		{"can.txt", canModel(t), "", exitOK, "optimal"},
		{"reversed.mps", planQPS, "obj_scaling_factor=-1", exitUnbounded, "unbounded"},
		{"sets.mps", strings.Replace(planQPS, "BOUNDS", " other c 9\nBOUNDS", 1), "", exitOK, "warning: line 10"},
		{"integer.mps", strings.Replace(planQPS, "UP", "UI", 1), "", exitError, "relax_integrality=1"},
		{"integer.mps", strings.Replace(planQPS, "UP", "UI", 1), "relax_integrality=1", exitOK, "optimal"},
		{"large.mps", planQPS, "max_bytes=10", exitError, "max_bytes changes"},
		{"broken.mps", "hello", "", exitError, "broken.mps:1"},
		{"plan.lp", "Minimize\n x\nEnd\n", "", exitError, "the LP format"},
		{"A.mtx", ldlSaddle, "", exitError, "a Matrix Market file"},
	} {
		path := c.name
		if path != "-" {
			path = saved(t, folder, c.name, c.text)
		}
		var out strings.Builder
		code := run(t.Context(), append([]string{"solve", path}, strings.Fields(c.options)...), strings.NewReader(c.text), &out, &out)
		if code != c.code || !strings.Contains(out.String(), c.says) {
			t.Errorf("%s %s: exit code %d, want %q in\n%s", c.name, c.options, code, c.says, &out)
		}
	}
}

func TestSolutionOfAnMPSModelHasNames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.sol")
	var out strings.Builder
	run(t.Context(), []string{"solve", "-", "-o", path}, strings.NewReader(planQPS), &out, &out)
	text, err := os.ReadFile(path)
	var x, y float64
	_, values, _ := strings.Cut(string(text), "\nx ")
	if n, _ := fmt.Sscanf(values, "%g\ny %g\n", &x, &y); n != 2 || math.Abs(x-2)+math.Abs(y) > 1e-6 {
		t.Errorf("got %q, %v: %s", text, err, &out)
	}
}
