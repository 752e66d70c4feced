package ampl_test

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// operators has each operator's value at v0 = 0.7 and v1 = −2.6.
var operators = map[string]float64{
	"o0 v0 v1": -1.9, "o1 v0 v1": 3.3, "o2 v0 v1": -1.82, "o3 v1 v0": -2.6 / 0.7, "o3 n2 v0": 2 / 0.7, "o3 v0 n4": 0.175,
	"o4 v1 v0": math.Mod(-2.6, 0.7), "o55 v1 v0": -3, "o6 v0 v1": 3.3, "o6 v1 v0": 0,
	"o5 v0 v1": math.Pow(0.7, -2.6), "o5 v1 n3": -17.576, "o5 n3 v1": math.Pow(3, -2.6), "o5 v1 n0": 1,
	"o11 3 v0 v1 n1": -2.6, "o12 3 v0 v1 n0": 0.7, "o54 3 v0 v1 n1": -0.9,
	"o13 v1": -3, "o14 v1": -2, "o15 v1": 2.6, "o16 v1": 2.6, "o57 v1 n0": -3, "o58 v1 n0": -2, "o57 o2 v0 v1 n1": -1.8,
	"o37 v0": math.Tanh(0.7), "o38 v0": math.Tan(0.7), "o39 v0": math.Sqrt(0.7), "o40 v0": math.Sinh(0.7), "o41 v0": math.Sin(0.7),
	"o42 v0": math.Log10(0.7), "o43 v0": math.Log(0.7), "o44 v0": math.Exp(0.7), "o45 v0": math.Cosh(0.7), "o46 v0": math.Cos(0.7),
	"o47 v0": math.Atanh(0.7), "o48 v0 v1": math.Atan2(0.7, -2.6), "o49 v0": math.Atan(0.7), "o50 v0": math.Asinh(0.7),
	"o51 v0": math.Asin(0.7), "o52 o16 v1": math.Acosh(2.6), "o53 v0": math.Acos(0.7),

	"o35 o22 v1 v0 v0 o43 v1": 0.7, "o35 o23 v0 v1 o43 v1 v1": -2.6, "o35 o24 v0 v1 v0 v1": -2.6,
	"o35 o28 v0 v1 v0 v1": 0.7, "o35 o29 v1 v0 v0 v1": -2.6, "o35 o30 v0 v1 v0 v1": 0.7, "o35 o34 o22 v0 v1 v0 v1": 0.7,
	"o35 o21 o29 v1 n0 o29 o43 v1 n0 v0 v1": -2.6, "o35 o20 o22 v1 n0 o29 o43 v1 n0 v0 v1": 0.7,
	"o35 o70 3 o22 v1 n0 o22 v0 n1 o22 v0 n0 v0 v1": -2.6, "o35 o71 3 o22 v0 n0 o22 v0 v1 o22 v1 n0 v0 v1": 0.7,
	"o35 o73 o22 v0 n0 o22 v0 v1 v0 v1": 0.7, "o59 3 o22 v1 n0 o22 v0 n1 o22 v0 n0": 2,

	"o64 3 n-1 n-1 n2 n0.5 n4 v0": 1.8, "o64 3 n-1 n-1 n2 n0.5 n4 v1": -0.4,
	"o64 3 n5 n-1e30 n2 n1e30 n4 v0": 1.4, "o64 3 n5 n-Infinity n2 nInfinity n4 v1": -5.2,

	"o76 v1 n3": -17.576, "o77 v1": 6.76, "o78 n3 v1": math.Pow(3, -2.6),
	"o79 v1": 1 / (1 + math.Exp(2.6)), "o80 v1 n2": -6.76, "o80 v1 v0": -math.Pow(2.6, 0.7),
	"o11 2 v0 nInfinity": 0.7, "o12 2 n-Infinity v1": -2.6, "o35 o22 v0 nInfinity v1 nInfinity": -2.6,
}

func TestOperators(t *testing.T) {
	x := []float64{0.7, -2.6}
	for words, want := range operators {
		for _, file := range []string{withObjective(words), toBinary(withObjective(words), binary.LittleEndian)} {
			p := read(t, file, nil).Problem()
			if got := p.Objective(x); !(math.Abs(got-want) <= 1e-14*max(1, math.Abs(want))) {
				t.Errorf("%s is %v, want %v", words, got, want)
			}
			if wrong, err := nlp.CheckDerivatives(t.Context(), p, &nlp.CheckSettings{X: x}); err != nil || len(wrong) > 0 {
				t.Errorf("%s: %v, %v", words, wrong, err)
			}
		}
		folded := strings.NewReplacer("v0", "n0.7", "v1", "n-2.6").Replace(words)
		if got := read(t, withObjective(folded), nil).Problem().Objective(x); !(math.Abs(got-want) <= 1e-14*max(1, math.Abs(want))) {
			t.Errorf("%s is %v, want %v", folded, got, want)
		}
	}
}

func TestBrokenFilesNameTheirLineAndCause(t *testing.T) {
	text := sample(t)
	for _, c := range []struct {
		old, new string
		kind     error
		line     int
		cause    string
	}{
		{text, "", ampl.ErrFormat, 0, "empty"},
		{text, "var x >= 0;\n", ampl.ErrFormat, 1, "not an .nl file"},
		{text, "break;\n", ampl.ErrFormat, 1, "not an .nl file"},
		{"g3 1 1 0", "g30 1 1 0", ampl.ErrFormat, 1, "options"},
		{" 2 2 1 0 0", " 2 -2 1 0 0", ampl.ErrFormat, 2, "negative"},
		{" 2 2 1 0 0", " 2 99999999999999999999 1 0 0", ampl.ErrFormat, 2, "more than a file"},
		{" 2 2 1 0 0", " 2 2", ampl.ErrFormat, 2, "numbers of variables"},
		{" 2 2 1 0 0", " 2 2 1 0 0 1", ampl.ErrUnsupported, 2, "logical"},
		{" 1 1\t", " 1 1 1 0 0 0\t", ampl.ErrUnsupported, 3, "complementarity"},
		{" 0 0 0 0 0\t", " 0 0 1 0 0\t", ampl.ErrInteger, 7, "integer"},
		{"S0 1 priority", "S0 1 sosno", ampl.ErrInteger, 11, "ordered sets"},
		{"S0 1 priority\n1 7", "F0 1 -1 gamma", ampl.ErrUnsupported, 11, `"gamma"`},
		{"V2 0 0", "V1 0 0", ampl.ErrFormat, 13, "cannot be defined"},
		{"n3.14", "n3,14", ampl.ErrFormat, 15, "decimal mark"},
		{"n3.141592653589793", "nNaN", ampl.ErrFormat, 15, "NaN"},
		{"0 1.5", "0 1e999", ampl.ErrFormat, 36, "infinite"},
		{"n3.141592653589793", "n3.1.4", ampl.ErrFormat, 15, "3.1.4"},
		{"o5\t", "o74\t", ampl.ErrUnsupported, 16, "alldiff"},
		{"o5\t", "o9\t", ampl.ErrFormat, 16, "not an operator"},
		{"v0\t", "v2\t", ampl.ErrFormat, 17, "used before"},
		{"v0\t", "v3\t", ampl.ErrFormat, 17, "out of range"},
		{"\n3\n", "\n2000000000\n", ampl.ErrFormat, 21, "cannot follow"},
		{"\n3\n", "\n4\n", ampl.ErrFormat, 29, "expected an operator"},
		{"C1\t", "C0\t", ampl.ErrFormat, 29, "twice"},
		{"O0 1", "O0 2", ampl.ErrFormat, 31, "sense"},
		{"0 1.5", "1.5", ampl.ErrFormat, 36, "expected an integer"},
		{"0 1.5", "0 1.5 3", ampl.ErrFormat, 36, "end of the line"},
		{"1 600", "1600", ampl.ErrFormat, 39, "kind of bound"},
		{"1 600", "5 1 2", ampl.ErrUnsupported, 39, "complementarity"},
		{"1 600", "1 -inf", ampl.ErrFormat, 39, "no number lies"},
		{"0 0.1 5", "0 0.1", ampl.ErrFormat, 42, "line ends"},
		{"J1 2\n0 4\n1 -1\n", "", ampl.ErrFormat, 51, "2 of its 4 Jacobian entries"},
		{"k1\t", "?\t", ampl.ErrFormat, 44, "letter of a segment"},
	} {
		_, err := ampl.Read(strings.NewReader(strings.Replace(text, c.old, c.new, 1)), nil)
		var e *ampl.Error
		if !errors.As(err, &e) || !errors.Is(err, c.kind) || e.Line != c.line || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%q: got %v, want %q on line %d", c.new, err, c.cause, c.line)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	text := strings.TrimSpace(sample(t))
	for _, file := range []string{text, toBinary(text, binary.LittleEndian), toForm(text, 'h', binary.BigEndian), gzipped(text)} {
		for n := range len(file) {
			if _, err := ampl.Read(strings.NewReader(file[:n]), nil); !errors.Is(err, ampl.ErrFormat) {
				t.Fatalf("the first %d of %d bytes: %v", n, len(file), err)
			}
		}
	}
}

func TestSettings(t *testing.T) {
	text := sample(t)
	if _, err := ampl.Read(strings.NewReader(gzipped(text)), &ampl.Settings{MaxBytes: int64(len(text)) - 1}); !errors.Is(err, ampl.ErrTooLarge) {
		t.Errorf("past MaxBytes: %v", err)
	}
	read(t, text, &ampl.Settings{MaxBytes: int64(len(text))})
	read(t, strings.Replace(text, " 0 0 0 0 0\t", " 1 0 0 0 0\t", 1), &ampl.Settings{RelaxIntegrality: true})
	for _, s := range []*ampl.Settings{{NoHessian: true}, {MaxNonzeros: 1}} {
		p := read(t, text, s).Problem()
		if wrong, err := nlp.CheckDerivatives(t.Context(), p, nil); p.Hessian != nil || p.HessianProduct == nil || err != nil || len(wrong) > 0 {
			t.Errorf("%+v: has entries %v; %v, %v", s, p.Hessian != nil, wrong, err)
		}
	}

	two := strings.Replace(text, " 2 2 1 0 0", " 2 2 2 0 0", 1) + "O1 0\nv1\n"
	for objective, want := range map[int]float64{0: 3 * math.Pi, 1: 3 * math.Pi, 2: 3, -1: 0} {
		p := read(t, two, &ampl.Settings{Objective: objective}).Problem()
		if got := p.Objective([]float64{1, 3}); math.Abs(got-want) > 1e-14 || p.Maximize != (want > 3) {
			t.Errorf("objective %d is %v, with Maximize %v", objective, got, p.Maximize)
		}
	}
	if _, err := ampl.Read(strings.NewReader(two), &ampl.Settings{Objective: 3}); !errors.Is(err, ampl.ErrUnsupported) {
		t.Errorf("a third objective: %v", err)
	}
}

func TestStartingMultipliers(t *testing.T) {
	p := read(t, sample(t)+"d1\n1 0.5\nS4 1 ipopt_zL_in\n1 2\nS4 1 ipopt_zU_in\n0 -3\n", nil).Problem()
	if !slices.Equal(p.StartY, []float64{0, 0.5}) || !slices.Equal(p.StartZ, []float64{-3, 2}) {
		t.Errorf("got %v and %v", p.StartY, p.StartZ)
	}
	if p := read(t, sample(t)+"d2\n0 0\n1 0\n", nil).Problem(); p.StartY != nil {
		t.Errorf("zeros make the warm start %v", p.StartY)
	}
}

func TestReadFile(t *testing.T) {
	stub := filepath.Join(t.TempDir(), "a.b")
	if _, err := ampl.ReadFile(stub+".nl", nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	for suffix, text := range map[string]string{".nl.gz": gzipped(sample(t)), ".nl": "g\n?", ".row": "\ufeffx['a b']\r\ny\r\nf\r\n", ".col": "stale\n"} {
		if err := os.WriteFile(stub+suffix, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := ampl.ReadFile(stub+".nl", nil); err == nil || !strings.Contains(err.Error(), "a.b.nl:2: ") {
		t.Errorf("a broken file: %v", err)
	}
	m, err := ampl.ReadFile(stub+".nl.gz", nil)
	if err != nil {
		t.Fatal(err)
	}
	if p := m.Problem(); !slices.Equal(p.ConstraintNames, []string{"x['a b']", "y"}) || p.VariableNames != nil {
		t.Errorf("got the names %q and %q", p.ConstraintNames, p.VariableNames)
	}
	if err := os.WriteFile(stub+".col", []byte("radius\nheight\nlid\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err = ampl.ReadFile(stub+".nl.gz", nil)
	if err != nil || !slices.Equal(m.Problem().VariableNames, []string{"radius", "height"}) {
		t.Errorf("a defined variable's name spoils the others: %v", err)
	}
}

func TestDeepSumsTakeLinearMemory(t *testing.T) {
	for name, nest := range map[string]func(depth int) string{
		"left":  func(depth int) string { return strings.Repeat("o0 ", depth) + strings.Repeat("o44 v0 ", depth) + "v1" },
		"right": func(depth int) string { return strings.Repeat("o0 o44 v0 ", depth) + "v1" },
	} {
		var bytes []uint64
		for _, depth := range []int{100_000, 1_000_000} {
			file := withObjective(nest(depth))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			p := read(t, file, nil).Problem()
			runtime.ReadMemStats(&after)
			bytes = append(bytes, after.TotalAlloc-before.TotalAlloc)
			h := []float64{0}
			p.Hessian(h, p.Start, 1, nil)
			if p.Objective(p.Start) != float64(depth) || h[0] != float64(depth) {
				t.Errorf("%s, %d deep: f is %v and H is %v", name, depth, p.Objective(p.Start), h)
			}
		}
		if bytes[1] > 14*bytes[0] {
			t.Errorf("%s: ten times the depth takes %d bytes, against %d", name, bytes[1], bytes[0])
		}
	}
}
