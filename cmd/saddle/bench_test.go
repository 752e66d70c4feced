package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/saddle/saddle/bench"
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

func TestBenchReplaysASequence(t *testing.T) {
	folder, charts := filepath.Join(t.TempDir(), "systems"), t.TempDir()
	if code, _, stderr := runQuietly(t, "demo", "-grid", "3", "capture="+folder); code != exitOK {
		t.Fatalf("exit code %d: %s", code, stderr)
	}
	matrices, _ := filepath.Glob(filepath.Join(folder, "kkt-*.mtx"))
	code, stdout, stderr := runQuietly(t, "bench", "kkt", "-sequence", folder, "-repeat", "1", "-charts", charts, "-with", "ldl", "-with", "minres")
	if totals := regexp.MustCompile(fmt.Sprintf(`systems +ldl +%d +0 `, len(matrices))); code != exitOK || !totals.MatchString(stdout) {
		t.Errorf("%d matrices gave exit code %d, %s%s", len(matrices), code, stdout, stderr)
	}
	if chart := contents(t, filepath.Join(charts, "sequence-systems.svg")); !strings.Contains(chart, ">minres<") {
		t.Error("the chart's legend lacks minres")
	}
}

func TestBenchRacesPreconditioners(t *testing.T) {
	code, stdout, stderr := runQuietly(t, "bench", "kkt", "flow2d-8", "-budget", "1ns", "-format", "csv",
		"-with", "minres preconditioner=Multigrid", "-with", "lsmr", "-with", "lsqr preconditioner=jacobi")
	for _, used := range []string{",multigrid\n", ",schur\n", ",jacobi\n"} {
		if code != exitOK || !strings.Contains(stdout, used) {
			t.Errorf("code %d, and no %q in:\n%s%s", code, used, stdout, stderr)
		}
	}
	for contestant, cause := range map[string]string{"ldl preconditioner=schur": "needs kkt=minres", "minres preconditioner=ilu": "none of auto"} {
		if code, _, stderr := runQuietly(t, "bench", "kkt", "flow2d-8", "-with", contestant); code == exitOK || !strings.Contains(stderr, cause) {
			t.Errorf("%s: code %d, %s", contestant, code, stderr)
		}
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
		"kkt -sequence":                "needs a folder",
		"kkt -sequence flow2d-8":       "a sequence is a folder",
		"kkt -sequence .":              "no captured system",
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

func TestBenchOnFoldersWithinFolders(t *testing.T) {
	root, charts := t.TempDir(), t.TempDir()
	for name, text := range map[string]string{
		"a/K.mtx": ldlSaddle, "a/K_b.mtx": "?", "a/._K.mtx": "?", "b/c/K.MTX": ldlSaddle, ".git/K.mtx": "?", "b/plan.qps": planQPS,
	} {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o777); err != nil {
			t.Fatal(err)
		}
		saved(t, root, name, text)
	}
	t.Chdir(root)
	code, stdout, stderr := runQuietly(t, "bench", "kkt", ".", "-budget", "1ns", "-with", "ldl", "-charts", charts)
	drawn, _ := filepath.Glob(filepath.Join(charts, "sparsity-*.svg"))
	if code != exitOK || len(drawn) != 2 || !strings.Contains(stdout, "solved 2 of 2") || !strings.Contains(stdout, "b/c/K.MTX") {
		t.Errorf("exit code %d and the charts %v, %s%s", code, drawn, stdout, stderr)
	}
	code, stdout, stderr = runQuietly(t, "bench", "nlp", ".", "-budget", "1ns", "-with", "auto")
	if code != exitOK || !strings.Contains(stdout, "solved 1 of 1") {
		t.Errorf("exit code %d, %s%s", code, stdout, stderr)
	}
}

func TestBenchChartsTheFillOfItsTable(t *testing.T) {
	for _, contestant := range []string{"ldl", "ldl ordering=dissection threshold=0.5"} {
		charts := t.TempDir()
		_, stdout, stderr := runQuietly(t, "bench", "kkt", "control2d-12", "-budget", "1ns", "-format", "json", "-charts", charts, "-with", contestant)
		var rows []struct {
			Fill int `json:"factor_nnz"`
		}
		if err := json.Unmarshal([]byte(stdout), &rows); err != nil {
			t.Fatal(err, stderr)
		}
		if chart, err := os.ReadFile(filepath.Join(charts, "sparsity-control2d-12.svg")); !strings.Contains(string(chart), fmt.Sprintf("fill %d,", rows[0].Fill)) {
			t.Errorf("%s: the chart lacks the fill %d; %v", contestant, rows[0].Fill, err)
		}
	}
}

func TestBenchOnAnApplication(t *testing.T) {
	code, stdout, stderr := runQuietly(t, "bench", "nlp", "heating-200", "transport-100", "-budget", "1ns", "-with", "auto")
	if code != exitOK || !strings.Contains(stdout, "solved 2 of 2") {
		t.Errorf("exit code %d, %s%s", code, stdout, stderr)
	}
	if code, _, stderr := runQuietly(t, "bench", "kkt", "heating-200"); code == exitOK || !strings.Contains(stderr, "has no matrix") {
		t.Errorf("exit code %d, %s", code, stderr)
	}
}

func TestBenchPaperSetsCountsBesideThePapers(t *testing.T) {
	folder := t.TempDir()
	p, err := bench.Flow2D.Problem(3)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, "BT1.nl"), p.NL, 0o666); err != nil {
		t.Fatal(err)
	}
	_, stdout, _ := runQuietly(t, "bench", "paper", "regsqp-2016", folder, "-format", "json")
	var rows []struct{ Evaluations float64 }
	if err := json.Unmarshal([]byte(stdout), &rows); err != nil || len(rows) != 2 {
		t.Fatalf("%v: %s", err, stdout)
	}
	code, stdout, stderr := runQuietly(t, "bench", "paper", "regsqp-2016", folder)
	for _, want := range []string{"- / 54 / 69", "regsqp: solved 1 of 1", fmt.Sprintf("evaluations: %.2f times the paper's", rows[0].Evaluations/54)} {
		if code != exitOK || !strings.Contains(stdout, want) || !strings.Contains(stderr, "lacks elec50") {
			t.Errorf("exit code %d, and no %q in %s%s", code, want, stdout, stderr)
		}
	}
	for args, want := range map[string]string{"npsqp " + folder: "none of the comparison's models", "regsq " + folder: "unknown comparison", "pdal": "a folder of models"} {
		if code, _, stderr := runQuietly(t, append([]string{"bench", "paper"}, strings.SplitN(args, " ", 2)...)...); code == exitOK || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit code %d, %s", args, code, stderr)
		}
	}
}
