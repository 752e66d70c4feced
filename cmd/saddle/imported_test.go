package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/cmd/saddle/internal/amplfunc"
)

// buildLibrary compiles a file of functions into a folder with a blank in its name.
func buildLibrary(t *testing.T, source string, flags ...string) string {
	if !amplfunc.Supported {
		t.Skip("this build loads no libraries")
	}
	path := filepath.Join(t.TempDir(), "my functions.so")
	args := []string{"-shared", "-fPIC", "-I/usr/include/ampl-netlib-solvers", "internal/amplfunc/testdata/" + source, "-o", path}
	out, err := exec.Command("cc", append(args, flags...)...).CombinedOutput()
	if err != nil && os.Getenv("SADDLE_NEEDS_CC") == "" {
		t.Skipf("this needs cc and the header funcadd.h: %v\n%s", err, out)
	} else if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return path
}

// importing is a freeModel that declares functions. In its words, a comma stands for a blank.
func importing(n int, names, words string) string {
	var declarations strings.Builder
	for k, name := range strings.Fields(names) {
		fmt.Fprintf(&declarations, "F%d 1 -1 %s\n", k, name)
	}
	return strings.NewReplacer("O0 0\n", declarations.String()+"O0 0\n", ",", " ").Replace(freeModel(n, words))
}

func TestImportedFunctions(t *testing.T) {
	library := buildLibrary(t, "functions.c", "-lm")
	solve := func(t *testing.T, libraries, model string, options ...string) (outcome, string) {
		folder := t.TempDir()
		cmd := process(t, folder, append([]string{saved(t, folder, "m.nl", model), "-AMPL"}, options...)...)
		cmd.Env = append(cmd.Env, "AMPLFUNC="+libraries, "ampl_funclibs=", "SADDLE_TEST_SETTING=1.5", "SADDLE_TEST_FAREWELL=1")
		return finish(t, cmd), filepath.Join(folder, "m.sol")
	}

	// 2(−x)·log(−x), from x = −9. The first Newton step leaves the domain.
	entropy := strings.Replace(importing(1, "mix", "f0,3 o16 v0 h13:heavy,#,water o16 v0"), "0 -1.2", "0 -9", 1)
	for name, c := range map[string]struct {
		model, option string
		x             []float64
	}{
		"a string, and a failure that shortens the step": {entropy, "tol=1e-10", []float64{-1 / math.E}},
		"a constant argument":                            {importing(1, "power", "o1 f0,2 v0 n4 o2 n32 v0"), "tol=1e-10", []float64{2}},
		"no second derivative":                           {importing(1, "rough", "f0,1 o1 v0 n3"), "hessian=lbfgs", []float64{3}},
		"nested calls, and the host's services": {
			importing(2, "power second setting", "o0 f0,2 o1 v0 f2,0 n2 f0,2 o1 v1 f1,4 n3 n9 n-1 n7 n2"), "tol=1e-10", []float64{42.5, 7}},
	} {
		t.Run(name, func(t *testing.T) {
			got, path := solve(t, "\n"+library+"\r\n"+library, c.model, c.option)
			if got.code != 0 || got.stderr != "" || strings.Count(got.stdout, "farewell from C") != 1 {
				t.Fatalf("got %+v", got)
			}
			if s := readSolution(t, path); s.code != 0 || !floats.EqualApprox(s.x, c.x, 1e-7) {
				t.Errorf("got %+v, want %v", s, c.x)
			}
		})
	}

	t.Run("derivatives agree with differences", func(t *testing.T) {
		model := importing(2, "mix power", "f0,3 f1,2 o2 v0 v1 n3 h1:a f0,3 o16 v0 h13:heavy,#,water o0 n4 v1")
		if got, _ := solve(t, library, model, "check_derivatives=yes", "max_iter=0"); !strings.Contains(got.stdout, "with differences: 0\n") {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("a failed solve has the function's message", func(t *testing.T) {
		for model, says := range map[string]string{
			importing(1, "mix", "f0,3 v0 h0: o16 o44 v0"): `, "", -`,
			importing(1, "mix", "f0,3 v0 h1:a n-2"):       `, "a", -2): y is -2.0`,
			importing(2, "power", "f0,2 o44 v0 v1"):       "): the exponent is not constant",
		} {
			if _, path := solve(t, library, model); !strings.Contains(readSolution(t, path).message, says) {
				t.Errorf("got %q, want %q", readSolution(t, path).message, says)
			}
		}
	})

	t.Run("refusals", func(t *testing.T) {
		folder := t.TempDir()
		for _, c := range []struct{ libraries, names, words, says string }{
			{"", "power", "f0,2 v0 n2", `: the imported function "power": the variable AMPLFUNC names no library`},
			{library, "enthalpy", "f0,1 v0", `"enthalpy": it is in none of the libraries`},
			{filepath.Join(folder, "gone.so"), "power", "f0,2 v0 n2", "cannot load a library: "},
			{saved(t, folder, "text.so", "no code"), "power", "f0,2 v0 n2", "cannot load a library: "},
			{library, "power", "f0,1 v0", "takes 2 arguments, and is called with 1"},
			{library, "second", "f0,1 v0", "takes at least 2"},
			{library, "power", "f0,2 v0 h1:2", "takes no strings"},
			{library, "noise", "f0,1 v0", "is random"},
		} {
			got, path := solve(t, c.libraries, importing(1, c.names, c.words))
			if got.code != exitError || !strings.Contains(got.stderr, c.says) || exists(path) {
				t.Errorf("%+v: got %+v", c, got)
			}
		}
	})

	t.Run("a model without functions loads nothing", func(t *testing.T) {
		if got, _ := solve(t, library, canModel(t)); got.code != 0 || strings.Contains(got.stdout, "farewell") {
			t.Errorf("got %+v", got)
		}
	})
}
