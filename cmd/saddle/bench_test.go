package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func runQuietly(t *testing.T, args ...string) (code int, stdout, stderr string) {
	var out, complaints strings.Builder
	code = run(t.Context(), args, nil, &out, &complaints)
	return code, out.String(), complaints.String()
}

func TestBenchOnACapturedSolve(t *testing.T) {
	folder, charts := t.TempDir(), t.TempDir()
	if code, _, stderr := runQuietly(t, "demo", "-grid", "3", "tol=1e-2", "capture="+folder); code != exitOK && code != exitAcceptable {
		t.Fatalf("exit code %d: %s", code, stderr)
	}
	matrices, _ := filepath.Glob(filepath.Join(folder, "kkt-*.mtx"))
	code, stdout, stderr := runQuietly(t, "bench", "kkt", folder, "-budget", "1ns", "-format", "json", "-with", "ldl threshold=0.1", "-with", "minres")
	var rows []struct {
		Outcome string
		Order   int
	}
	if err := json.Unmarshal([]byte(stdout), &rows); code != exitOK || err != nil || len(rows) != 2*len(matrices) || rows[0].Outcome != "solved" || rows[0].Order != 27 {
		t.Errorf("%d matrices gave exit code %d, %s%s", len(matrices), code, stdout, stderr)
	}

	code, stdout, stderr = runQuietly(t, "bench", "nlp", "flow2d-3", "-budget", "1ns", "-charts", charts, "-with", "regsqp kkt=lsmr hessian=lbfgs")
	if files, _ := os.ReadDir(charts); code != exitOK || len(files) != 6 || !strings.Contains(stdout, "solved 1 of 1") {
		t.Errorf("exit code %d and the charts %v, %s%s", code, files, stdout, stderr)
	}
}

func TestBenchGoesOnPastABrokenFile(t *testing.T) {
	broken := filepath.Join(t.TempDir(), "broken.mtx")
	os.WriteFile(broken, []byte("hello"), 0o666)
	code, stdout, stderr := runQuietly(t, "bench", "kkt", broken, "network-5", "-with", "ldl", "-budget", "1ns")
	if code != exitError || !strings.Contains(stdout, "solved 1 of 1") || !strings.Contains(stderr, "broken.mtx:1") {
		t.Errorf("exit code %d, %s%s", code, stdout, stderr)
	}
}

func TestBenchMistakes(t *testing.T) {
	for args, want := range map[string]string{
		"kernel":                       `did you mean "kernels"`,
		"kernels 0":                    "whole number",
		"kkt flow2-10":                 `did you mean "flow2d"`,
		"kkt flow2d":                   "as in flow2d-20",
		"kkt flow3d-9999":              "at most",
		"kkt -with cholesky":           "expected one of",
		"kkt -with ldl ordering=metis": "this back end has",
		"kkt -format xml":              "benchstat",
		"kkt -repeat 0":                "at least 1",
		"nlp -with ./no-such-solver":   "no-such-solver",
		"nlp capture=here":             "saddle solve",
		"nlp objno=2":                  "as its file has it",
	} {
		if code, _, stderr := runQuietly(t, append([]string{"bench"}, strings.Fields(args)...)...); code == exitOK || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit code %d and %q, want %q", args, code, stderr, want)
		}
	}
}
