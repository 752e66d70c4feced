package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
)

type decodedResult struct {
	Status        nlp.Status
	Objective     *float64
	X             []float64
	VariableNames []string `json:"variable_names"`
	Violations    []struct{ Name string }
}

func decodeResult(t *testing.T, got outcome) (r decodedResult) {
	t.Helper()
	if err := json.Unmarshal([]byte(got.stdout), &r); err != nil {
		t.Fatalf("%v in %+v", err, got)
	}
	return r
}

func TestSolveFromCompressedStandardInput(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	io.WriteString(w, canModel(t))
	w.Close()
	sol := filepath.Join(t.TempDir(), "out.sol")
	got := inProcess(t, zipped.String(), "solve", "-", "print_level=5", "-json", "-o", sol)
	if r := decodeResult(t, got); got.code != exitOK || r.Status != nlp.Optimal || math.Abs(r.X[0]-5) > 1e-6 || !strings.Contains(got.stderr, " iter ") {
		t.Errorf("got %+v", got)
	}
	checkCan(t, readSolution(t, sol))
}

func TestJSONHasNullForNaN(t *testing.T) {
	got := inProcess(t, freeModel(1, "o43 o16 o44 v0"), "solve", "-json", "-")
	if r := decodeResult(t, got); got.code != exitFailed || r.Objective != nil {
		t.Errorf("got %+v", got)
	}
}

func TestNamesStayText(t *testing.T) {
	const name = "Options \"a\\b\"\t\x1b[2J%s é"
	folder := t.TempDir()
	path := saved(t, folder, "m.nl", strings.Replace(canModel(t), "\n2 0\n", "\n2 50\n", 1))
	saved(t, folder, "m.row", "sheet\n"+name+"\nvolume\n")
	saved(t, folder, "m.col", "007\nnull\n")
	r := decodeResult(t, inProcess(t, "", "solve", "-json", path))
	if len(r.Violations) == 0 || r.Violations[0].Name != name || !reflect.DeepEqual(r.VariableNames, []string{"007", "null"}) {
		t.Errorf("got %+v", r)
	}
	table := inProcess(t, "", path, "-AMPL").stdout
	for _, text := range []string{table, readSolution(t, filepath.Join(folder, "m.sol")).message} {
		if !strings.Contains(text, `Options "a\b"\t\x1b[2J%s é`) || strings.Contains(text, "\x1b") {
			t.Errorf("got %q", text)
		}
	}
}

func TestDemo(t *testing.T) {
	var objectives []float64
	for _, args := range [][]string{{}, {"hessian=lbfgs"}, {"-no-bounds", "method=regsqp"}} {
		got := inProcess(t, "", append([]string{"demo", "-grid", "8", "-json"}, args...)...)
		r := decodeResult(t, got)
		if got.code != exitOK || len(r.X) != 128 {
			t.Fatalf("%v: got %+v", args, got)
		}
		objectives = append(objectives, *r.Objective)
	}
	if math.Abs(objectives[0]-objectives[1]) > 1e-5 || objectives[2] >= objectives[0] {
		t.Errorf("the objectives are %v", objectives)
	}
}

func TestMistakesAreExplained(t *testing.T) {
	folder := t.TempDir()
	can, broken := saved(t, folder, "can.nl", canModel(t)), saved(t, folder, "bad.nl", strings.Replace(canModel(t), "n2\n", "n2,5\n", 1))
	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{nil, exitUsage, "Usage"},
		{[]string{"slove"}, exitUsage, `did you mean "solve"`},
		{[]string{"m.nl"}, exitUsage, `did you mean "saddle solve m.nl"`},
		{[]string{"help", "option"}, exitUsage, `did you mean "options"`},
		{[]string{"solve"}, exitUsage, "name a model"},
		{[]string{"-AMPL"}, exitUsage, "name a stub"},
		{[]string{"solve", can, "other.nl"}, exitUsage, "second model"},
		{[]string{"solve", can, "-jsno"}, exitUsage, `did you mean "-json"`},
		{[]string{"solve", can, "-tol", "1"}, exitUsage, "the option tol=VALUE"},
		{[]string{"solve", can, "maxiter=3"}, exitUsage, `did you mean "max_iter"`},
		{[]string{"solve", can, "tolerance=1"}, exitUsage, `did you mean "tol"`},
		{[]string{"solve", can, "branching_effort=1"}, exitUsage, "saddle help options"},
		{[]string{"solve", can, "tol"}, exitUsage, "needs a value"},
		{[]string{"solve", can, "tol=0"}, exitUsage, "positive"},
		{[]string{"solve", can, "max_iter=1.5"}, exitUsage, "whole number"},
		{[]string{"solve", can, "max_time=soon"}, exitUsage, "seconds"},
		{[]string{"solve", can, "method=sqp"}, exitUsage, "npsqp"},
		{[]string{"solve", can, "scaling=maybe"}, exitUsage, "yes or no"},
		{[]string{"demo", "-grid", "0"}, exitUsage, "-grid"},
		{[]string{"solve", can, "max_bytes=100"}, exitError, "max_bytes changes"},
		{[]string{"solve", can, "-o", filepath.Join(folder, "no", "x.sol")}, exitError, "cannot write"},
		{[]string{"solve", filepath.Join(folder, "none.nl")}, exitError, "none.nl"},
		{[]string{"solve", broken}, exitError, "bad.nl:18: a number has a comma"},
	} {
		if got := inProcess(t, "", c.args...); got.code != c.code || !strings.Contains(got.stderr, c.says) || got.stdout != "" {
			t.Errorf("%v: got %+v", c.args, got)
		}
	}
}

func TestEachCommandHasHelp(t *testing.T) {
	for _, c := range commands() {
		got := inProcess(t, "", "help", c.name)
		if got.code != exitOK || !strings.Contains(got.stdout, "Usage") || got != inProcess(t, "", c.name, "-h") {
			t.Errorf("%s: got %+v", c.name, got)
		}
	}
}

func TestOptionsReachEverySetting(t *testing.T) {
	var c config
	err := c.set(strings.Fields(`method=trust hessian=lsr1 memory=3 tol=1e-3 max_iter=7 max_evals=9 max_time=1m scaling=no presolve=no barrier_monotone=yes
		regsqp_slack=2 regsqp_wolfe=yes trust_arc=no objno=2 relax_integrality=1 complete_jacobian=1 max_bytes=1e6 max_nonzeros=1e3
		constr_viol_tol=1 dual_inf_tol=1 compl_inf_tol=1 mu_init=1 bound_push=0.1 regsqp_published=yes penalty_fast=yes obj_scaling_factor=-1
		acceptable_tol=1 acceptable_obj_change_tol=1`))
	if err != nil {
		t.Fatal(err)
	}
	// The command sets these itself.
	c.solve.Progress, c.read.NoHessian, c.read.Complementarity = func(nlp.Iteration) bool { return true }, true, true
	c.solve.Acceptable = c.acceptable.Rule()
	c.solve.Concurrency = 1 // it is for finite differences, which a model from a file never needs
	var check func(v reflect.Value)
	check = func(v reflect.Value) {
		for k := range v.NumField() {
			if name := v.Type().Field(k).Name; v.Field(k).Kind() == reflect.Struct {
				check(v.Field(k))
			} else if v.Field(k).IsZero() && name != "KKT" && name != "Functions" {
				t.Errorf("no option sets %s.%s", v.Type(), name)
			}
		}
	}
	check(reflect.ValueOf(c.solve))
	check(reflect.ValueOf(c.read))
}

func TestFileIsWrittenWholeOrNotAtAll(t *testing.T) {
	folder := t.TempDir()
	path, full := saved(t, folder, "out.sol", "old"), errors.New("disk full")
	err := writeFile(path, func(w io.Writer) error { io.WriteString(w, "half"); return full })
	if files, _ := os.ReadDir(folder); !errors.Is(err, full) || contents(t, path) != "old" || len(files) != 1 {
		t.Errorf("got %v, with %q among %v", err, contents(t, path), files)
	}
	err = writeFile(path, func(w io.Writer) error { _, err := io.WriteString(w, "new"); return err })
	if err != nil || contents(t, path) != "new" {
		t.Errorf("got %v, with %q", err, contents(t, path))
	}
}

func TestInterruptEndsAWaitForInput(t *testing.T) {
	silent, w := io.Pipe()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if code := run(ctx, []string{"solve", "-"}, silent, io.Discard, io.Discard); code != exitInterrupted {
		t.Errorf("the exit code is %d", code)
	}
}

func TestOutputNeverReplacesAnInput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte("kept"), 0o666); err != nil {
		t.Fatal(err)
	}
	for output, want := range map[string]string{path: "would overwrite", "-": "name of a file"} {
		if got := inProcess(t, "", "solve", path, "-o", output); got.code != exitUsage || !strings.Contains(got.stderr, want) {
			t.Errorf("-o %s: got %+v", output, got)
		}
	}
}
