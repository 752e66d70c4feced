package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse/mtx"
)

const (
	ldlBanner   = "%%MatrixMarket matrix coordinate real symmetric\n"
	ldlSaddle   = ldlBanner + "3 3 4\n1 1 2\n2 2 2\n3 1 1\n3 2 1\n"
	ldlSingular = ldlBanner + "2 2 3\n1 1 1\n2 1 1\n2 2 1\n"
)

// runLDLOn gives the matrix on standard input, and the right-hand side, if any, in a file.
func runLDLOn(t *testing.T, matrix, rhs string, flags ...string) (code int, stdout, stderr string) {
	t.Helper()
	args := append(append([]string{"ldl"}, flags...), "-")
	if rhs != "" {
		path := filepath.Join(t.TempDir(), "b.txt")
		if err := os.WriteFile(path, []byte(rhs), 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, path)
	}
	var out, errs strings.Builder
	code = run(context.Background(), args, strings.NewReader(matrix), &out, &errs)
	return code, out.String(), errs.String()
}

func TestLDLWritesTheSolution(t *testing.T) {
	for rhs, want := range map[string]*mat.Dense{
		"0 0 1\n":         mat.NewDense(3, 1, []float64{0.5, 0.5, -1}),
		"0 2\n0 0\n1 1\n": mat.NewDense(3, 2, []float64{0.5, 1, 0.5, 0, -1, 0}),
		"0 0 1\n2 0 1\n":  mat.NewDense(3, 2, []float64{0.5, 1, 0.5, 0, -1, 0}),
		"0\n0\n1\n":       mat.NewDense(3, 1, []float64{0.5, 0.5, -1}),
		"%%MatrixMarket matrix array real general\n3 2\n0\n0\n1\n2\n0\n1\n": mat.NewDense(3, 2, []float64{0.5, 1, 0.5, 0, -1, 0}),
	} {
		path := filepath.Join(t.TempDir(), "x.mtx")
		code, stdout, stderr := runLDLOn(t, ldlSaddle, rhs, "-json", "-cond", "-repeat", "2", "-ordering", "dissection", "-o", path)
		var r map[string]any
		if err := json.Unmarshal([]byte(stdout), &r); code != exitOK || err != nil {
			t.Fatalf("exit code %d, %v: %s", code, err, stderr)
		}
		if r["negative"] != 1.0 || r["ordering"] != "dissection" || r["condition"] == nil || math.Abs(r["log_abs_det"].(float64)-math.Log(4)) > 1e-14 {
			t.Errorf("report %s", stdout)
		}
		written, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if x, err := mtx.ReadDense(strings.NewReader(string(written)), nil); err != nil || !mat.EqualApprox(x, want, 1e-15) {
			t.Errorf("solution %s, %v", written, err)
		}
	}
}

func TestLDLOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		matrix, rhs, flags string
		code               int
		stdout, stderr     string
	}{
		"text":         {ldlSaddle, "", "", exitOK, "2 positive, 1 negative, 0 zero", ""},
		"singular":     {ldlSingular, "", "-json -cond", exitOK, `"zero":1`, ""},
		"inconsistent": {ldlSingular, "1\n2\n", "", exitError, "1 zero", "no accurate solution"},
		"short b":      {ldlSaddle, "1\n2\n", "", exitError, "", "has 2 rows"},
		"NaN":          {ldlBanner + "1 1 1\n1 1 nan\n", "", "", exitError, "", "standard input"},
		"unsymmetric":  {"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 2\n", "", "", exitError, "", "not symmetric"},
		"one triangle": {strings.Replace(ldlSaddle, "symmetric", "general", 1), "", "-triangle", exitOK, "2 positive, 1 negative", ""},
		"its own b":    {"\n4 1 1 1 1\nRSA 1 1 1\n(2I2) (I2) (F4.1) (F4.1)\nF 1\n1 2\n1\n0.0\n1.0\n", "", "", exitError, "1 zero", "no accurate solution"},
		"threshold":    {ldlSaddle, "", "-threshold 0", exitUsage, "", "outside (0, 0.5]"},
		"ordering":     {ldlSaddle, "", "-ordering metis", exitUsage, "", "one of auto, degree"},
	} {
		code, stdout, stderr := runLDLOn(t, c.matrix, c.rhs, strings.Fields(c.flags)...)
		if code != c.code || !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) {
			t.Errorf("%s: exit code %d\n%s%s", name, code, stdout, stderr)
		}
	}
}

func TestLDLKeepsItsInput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "A.mtx")
	if err := os.WriteFile(path, []byte(ldlSaddle), 0o600); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	code := run(context.Background(), []string{"ldl", "-o", path, path}, nil, &out, &out)
	if kept, err := os.ReadFile(path); code == exitOK || err != nil || string(kept) != ldlSaddle {
		t.Errorf("exit code %d, %v: %s", code, err, out.String())
	}
}
