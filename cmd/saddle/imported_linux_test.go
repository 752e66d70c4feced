package main

import (
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestImportedFunctionsGetWhatASLGives(t *testing.T) {
	library := buildLibrary(t, "demanding.c")
	printed := "listed 1234.5625 %.g 1234.56\n"
	if runtime.GOARCH == "amd64" {
		printed += "variadic    0.375 123456 12345678 1234.5625\n"
	}
	for name, c := range map[string]struct {
		names, words string
		x            float64
		prints       string
	}{
		"libm, and one thread": {"bowl", "f0,1 v0", 2, ""},
		"a large stack":        {"deep", "o5 o1 v0 f0,0 n2", 3, ""},
		"all the digits":       {"digits", "o5 o1 v0 f0,0 n2", 0, printed},
		// Each of these is (x − 1.25)² + √x for x > 0.5, which is least at x = 1.
		"then":     {"root", "o0 o5 o1 v0 n1.25 n2 o35 o22 n0.5 v0 f0,1 v0 n9", 1, ""},
		"else":     {"root", "o0 o5 o1 v0 n1.25 n2 o35 o23 v0 n0.5 n9 o16 o16 f0,1 v0", 1, ""},
		"nested":   {"root", "o0 o5 o1 v0 n1.25 n2 o35 o22 n0.5 v0 o35 o22 v0 n99 f0,1 v0 f0,1 n-1 n9", 1, ""},
		"and":      {"root", "o0 o5 o1 v0 n1.25 n2 o35 o21 o22 n0.5 v0 o22 n0 f0,1 v0 f0,1 v0 n9", 1, ""},
		"or":       {"root", "o0 o5 o1 v0 n1.25 n2 o35 o20 o23 v0 n0.5 o22 f0,1 v0 n0 n9 f0,1 v0", 1, ""},
		"constant": {"root", "o0 o5 o1 v0 n1 n2 o35 n0 f0,1 v0 n9", 1, ""},
	} {
		folder := t.TempDir()
		// With this setting, a thread other than the main one has too small a stack.
		cmd := inShell(process(t, folder, saved(t, folder, "m.nl", importing(1, c.names, c.words)), "-AMPL"), `ulimit -s unlimited; exec "$@"`)
		cmd.Env = append(cmd.Env, "AMPLFUNC="+library, "ampl_funclibs=")
		got := finish(t, cmd)
		if got.code != 0 || !strings.Contains(got.stdout, c.prints) || !strings.HasSuffix(got.stdout, "destructor\n") {
			t.Errorf("%s: exit code %d, with\n%s%.500s", name, got.code, got.stdout, got.stderr)
			continue
		}
		if s := readSolution(t, filepath.Join(folder, "m.sol")); s.code != 0 || math.Abs(s.x[0]-c.x) > 1e-6 {
			t.Errorf("%s: got %+v, want %v", name, s, c.x)
		}
	}
}
