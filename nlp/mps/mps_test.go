package mps_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/mps"
)

var (
	inf   = math.Inf(1)
	relax = &mps.Settings{RelaxIntegrality: true}
)

func sample(t testing.TB) string {
	data, err := os.ReadFile("testdata/plan.qps")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func read(t *testing.T, file string, s *mps.Settings) *mps.Model {
	t.Helper()
	m, err := mps.Read(strings.NewReader(file), s)
	if err != nil {
		t.Fatalf("%v in\n%s", err, file)
	}
	return m
}

// small returns a file with a row of some type, the columns x and y, and more sections, with | for line ends.
func small(rowType, sections string) string {
	return strings.ReplaceAll("ROWS| N f| "+rowType+" c|COLUMNS| x f 1 c 2| y c 3|"+sections+"|ENDATA|", "|", "\n")
}

// values returns the objective and the constraints at x = (2, 3, …).
func values(p *nlp.Problem) []float64 {
	n, m := p.Dims()
	x, out := make([]float64, n), make([]float64, 1+m)
	for j := range x {
		x[j] = float64(j + 2)
	}
	out[0] = p.Objective(x)
	if m > 0 {
		p.Constraints(out[1:], x)
	}
	return out
}

func fingerprint(p *nlp.Problem) string {
	return fmt.Sprint(p.Maximize, p.Lower, p.Upper, p.ConstraintLower, p.ConstraintUpper, values(p))
}

func zipped(file string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	io.WriteString(w, file)
	w.Close()
	return b.String()
}

func spellings(text string) map[string]string {
	eachLine := func(change func(string) string) (out string) {
		for line := range strings.Lines(text) {
			out += change(strings.TrimSuffix(line, "\n")) + "\n"
		}
		return out
	}
	blanks := strings.NewReplacer("CHAIRS", "CH IRS", "MACHINE", "MAC 1 E", "RNG", "R G", "BND", "   ").Replace
	return map[string]string{
		"plain":                  text,
		"gzip":                   zipped(text),
		"CRLF":                   "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"),
		"UTF-16":                 "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00",
		"lower case":             strings.ToLower(text),
		"blank lines":            "\n" + strings.ReplaceAll(text, "\n", " \t\n\n"),
		"comments":               strings.NewReplacer("\n", "\n*caf\xe9\n  * ROWS\n", "3.5", "3.5 $ at most", "1.0\n", "1.0 $one\n").Replace(text),
		"no final newline":       strings.TrimSpace(text),
		"text after the end":     text + "IMPORTANCES\nCHAIRS 2\n\x1a",
		"tabs":                   strings.ReplaceAll(text, " ", "\t"),
		"nothing indented":       eachLine(func(line string) string { return strings.Join(strings.Fields(line), " ") }),
		"all indented":           eachLine(func(line string) string { return "  " + line }),
		"no names of sets":       strings.NewReplacer("    RHS", "   ", "RNG", "", "BND", "").Replace(text),
		"sense on one line":      strings.Replace(text, "OBJSENSE\n    MAX", "OBJSENSE Maximize", 1),
		"Fortran's numbers":      strings.NewReplacer("16.0", "1.6D+01", "-0.5", "-.5").Replace(text),
		"blanks in names":        blanks(text),
		"and sequence numbers":   blanks(strings.Replace(text, "2.0\n", "2.0           PLAN0010\n", 1)),
		"and a comment":          blanks(strings.Replace(text, "1.0\n", "1.0   $ one of each kind\n", 1)),
		"a column in two places": strings.NewReplacer("    CHAIRS    STORE              1.0\n", "", "\nRHS\n", "\n CHAIRS STORE 1\nRHS\n").Replace(text),
		"a named objective":      strings.Replace(text, "ROWS\n", "OBJNAME\n PROFIT\nROWS\n N OTHER\n", 1),
		"upper triangle":         strings.Replace(text, "TABLES    CHAIRS", "CHAIRS    TABLES", 1),
		"QMATRIX":                strings.Replace(text, "QUADOBJ", "QMATRIX\n CHAIRS TABLES -0.5", 1),
		"QSECTION":               strings.Replace(text, "QUADOBJ", "QSECTION PROFIT", 1),
		"a second part":          strings.Replace(text, "QUADOBJ", "ENDATA\nNAME PLAN\nQUADOBJ", 1),
	}
}

func TestEverySpellingReadsTheSame(t *testing.T) {
	const objective = 12*2 + 20*3 - 5 - 2*2 - 0.5*2*3 - 2*3*3
	want := fmt.Sprint(true, []float64{0, 0}, []float64{inf, 3.5}, []float64{-inf, 2}, []float64{16, 10}, []float64{objective, 16, 5})
	for name, file := range spellings(sample(t)) {
		if m, err := mps.Read(strings.NewReader(file), nil); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := fingerprint(m.Problem()); got != want || m.Warnings() != nil {
			t.Errorf("%s: got %s and %q, want %s", name, got, m.Warnings(), want)
		}
	}
}

func TestRanges(t *testing.T) {
	for words, want := range map[string][2]float64{
		"E 4": {4, 4}, "L 4": {-inf, 4}, "G 4": {4, inf}, "L 1e30": {-inf, inf}, "G -Inf": {-inf, inf},
		"E 4 3": {4, 7}, "E 4 -3": {1, 4}, "L 4 3": {1, 4}, "L 4 -3": {1, 4}, "G 4 3": {4, 7}, "G 4 -3": {4, 7},
		"E 4 0": {4, 4}, "L 4 0": {4, 4}, "E 4 -1e30": {-inf, 4}, "G 4 1e30": {4, inf},
	} {
		f := strings.Fields(words)
		sections := "RHS| b c " + f[1]
		if len(f) > 2 {
			sections = "RANGES| r c " + f[2] + "|" + sections
		}
		if p := read(t, small(f[0], sections), nil).Problem(); p.ConstraintLower[0] != want[0] || p.ConstraintUpper[0] != want[1] {
			t.Errorf("%s gives %v to %v, want %v", words, p.ConstraintLower, p.ConstraintUpper, want)
		}
	}
}

func TestBounds(t *testing.T) {
	const marked = "COLUMNS| m 'MARKER' 'INTORG'| z c 1| m 'MARKER' 'INTEND'|BOUNDS|"
	for _, c := range []struct {
		lines        string
		lower, upper float64
		discrete     bool
	}{
		{"", 0, inf, false}, {"UP b y 4", 0, 4, false}, {"UP y 0", 0, 0, false}, {"LO b y -2", -2, inf, false}, {"FX b y -3", -3, -3, false},
		{"FR b y", -inf, inf, false}, {"FR y", -inf, inf, false}, {"FR y 0", -inf, inf, false}, {"FR x y", -inf, inf, false},
		{"MI b y", -inf, inf, false}, {"UP b y 4| MI b y 0", -inf, 4, false}, {"UP b y 4| PL b y", 0, inf, false},
		{"UP b y -4", -inf, -4, false}, {"UP b y -4| LO b y -9", -9, -4, false}, {"LO b y 0| UP b y -4", 0, -4, false},
		{"LO b y -1e30| UP b y Infinity", -inf, inf, false},
		{"BV b y", 0, 1, true}, {"BV y 1", 0, 1, true}, {"LI b y 2", 2, inf, true}, {"UI b y 7", 0, 7, true},
		{"SC b y 9| LO b y 2", 0, 9, true}, {"LO b y 2| SC b y", 0, inf, true},
		{marked, 0, 1, true}, {marked + " LO b z 2", 2, inf, true}, {marked + "COLUMNS| w c 1", 0, inf, true},
		{"SOS| S1 SOS s 1| x 1| y 2", 0, inf, true},
	} {
		file := small("E", "BOUNDS| "+c.lines)
		p := read(t, file, relax).Problem()
		if j := len(p.Lower) - 1; p.Lower[j] != c.lower || p.Upper[j] != c.upper {
			t.Errorf("%s gives %v to %v", c.lines, p.Lower, p.Upper)
		}
		if _, err := mps.Read(strings.NewReader(file), nil); errors.Is(err, mps.ErrInteger) != c.discrete {
			t.Errorf("%s, not relaxed: %v", c.lines, err)
		}
	}
}

var quadraticRows = map[string]float64{ // the row's value
	small("L", "QCMATRIX c| x x 1| x y 2| y x 2"): 13 + 4 + 24,
	small("L", "QSECTION c| x x 1| x y 2"):        13 + 2 + 12,
	small("L", "QCMATRIX c| y y 1"):               13 + 9,
}

func TestQuadraticRows(t *testing.T) {
	for file, want := range quadraticRows {
		if got := values(read(t, file, nil).Problem()); !slices.Equal(got, []float64{2, want}) {
			t.Errorf("%q gives %v, want %v", file, got, want)
		}
	}
}

func TestChoiceOfObjective(t *testing.T) {
	for objective, want := range map[int]float64{0: 2, 1: 2, 2: 13 - 4, -1: 0} {
		if got := values(read(t, small("N", "RHS| b c 4"), &mps.Settings{Objective: objective}).Problem()); !slices.Equal(got, []float64{want}) {
			t.Errorf("objective %d is %v, want %v", objective, got, want)
		}
	}
	if _, err := mps.Read(strings.NewReader(small("N", "")), &mps.Settings{Objective: 3}); !errors.Is(err, mps.ErrUnsupported) {
		t.Errorf("a third objective: %v", err)
	}
}

func TestDisputedCustomsGetWarnings(t *testing.T) {
	for sections, want := range map[string]string{
		"RHS| a c 1| b c 2| b f 2":             `line 9: only the first set of right-hand sides, "a"`,
		"BOUNDS| UP a x -1| UP a y -1":         "line 8: a column with a negative upper bound",
		"BOUNDS| UP a y 3| UP a x 3| UP a y 5": `line 10: the upper bound of "y" is on line 8 already`,
		"BOUNDS| FR a y| LO a y 1":             `line 9: the lower bound of "y" is on line 8 already`,
		"BOUNDS| UP a z 1| UP a w 1":           `line 8: a column that is not in COLUMNS, such as "z"`,
		"*SENSE:Maximize":                      "line 7: only a comment",
	} {
		m := read(t, small("E", sections), nil)
		if w := m.Warnings(); len(w) != 1 || !strings.HasPrefix(w[0], want) || m.Problem().ConstraintUpper[0] > 1 {
			t.Errorf("%s: got %q", sections, w)
		}
	}
}

func TestWhatOtherReadersTake(t *testing.T) {
	want := fingerprint(read(t, small("L", " z c 0|BOUNDS| UP b z 4|QUADOBJ| z z 2"), nil).Problem())
	const blankName = `ROWS
 N  f
 L  c
COLUMNS
    x         f                    1
              c                    2
    y         f                    0
              c                    3
BOUNDS
 UP b         z                    4
QUADOBJ
    z         z                    2
ENDATA
`
	for name, file := range map[string]string{
		"a column that BOUNDS adds":    small("L", "BOUNDS| UP b z 4|QUADOBJ| z z 2"),
		"the same, with no set's name": small("L", "BOUNDS| UP z 4|QUADOBJ| z z 2"),
		"a column that QUADOBJ adds":   small("L", "QUADOBJ| z z 2|BOUNDS| UP b z 4"),
		"comments with #":              "#title\n" + small("L", "#w c 7| # w c 7| z c 0|BOUNDS| UP b z 4|QUADOBJ| z z 2"),
		"a name with #, not indented":  small("L", "y f 0|#z c 0|BOUNDS|UP b #z 4|QUADOBJ|#z #z 2"),
		"a blank name":                 blankName,
	} {
		if got := fingerprint(read(t, file, nil).Problem()); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

var faults = []struct {
	old, new string
	kind     error
	line     int
	cause    string
}{
	{"NAME ", "TITLE", mps.ErrFormat, 2, "name of a section"},
	{"    MAX", " LARGEST", mps.ErrFormat, 4, "MIN or MAX"},
	{"ROWS", "OBJNAME STORE\nROWS", mps.ErrFormat, 5, "not a row of type N"},
	{" L  MACHINE", " X  MACHINE", mps.ErrFormat, 7, "type"},
	{" G  STORE", " G  MACHINE", mps.ErrFormat, 8, "twice"},
	{"COLUMNS", "COLUMS", mps.ErrFormat, 9, `"COLUMS" is not the name of a section`},
	{"12.0", "12,5", mps.ErrFormat, 10, "comma"},
	{"12.0", " NaN", mps.ErrFormat, 10, "NaN"},
	{"12.0", "1e999", mps.ErrFormat, 10, "infinite"},
	{"CHAIRS    STORE", "CHAIRS    store", mps.ErrFormat, 11, `"store" is not in ROWS`},
	{"CHAIRS    STORE ", "CHAIRS    PROFIT", mps.ErrFormat, 11, "on line 10 already"},
	{"STORE              1.0", "STORE", mps.ErrFormat, 11, "with a value each"},
	{"\nRHS\n", "\n M 'MARKER' 'INTBEG'\nRHS\n", mps.ErrFormat, 14, "INTORG"},
	{"16.0", "-1e30", mps.ErrFormat, 15, "no number lies"},
	{"PROFIT             5.0", "STORE 5", mps.ErrFormat, 16, "on line 15 already"},
	{"PROFIT             5.0", "PROFIT 1e30", mps.ErrFormat, 16, "constant is infinite"},
	{"RANGES", "INDICATORS", mps.ErrUnsupported, 17, "INDICATORS"},
	{"RANGES", "CSECTION K 0 QUAD", mps.ErrUnsupported, 17, "CSECTION"},
	{" UP ", " UB ", mps.ErrFormat, 20, "type of bound"},
	{" UP ", " UI ", mps.ErrInteger, 20, "integer"},
	{"3.5", "", mps.ErrFormat, 20, "a value"},
	{"QUADOBJ", "QMATRIX", mps.ErrFormat, 23, "both triangles"},
	{"ENDATA", " CHAIRS TABLES -0.5\nENDATA", mps.ErrFormat, 25, "mirrors the one on line 23"},
	{"ENDATA", " TABLES CHAIRS -0.5\nENDATA", mps.ErrFormat, 25, "on line 23 already"},
	{"ENDATA", "QMATRIX\n TABLES TABLES 1\nENDATA", mps.ErrFormat, 25, "line 21 has already"},
	{"ENDATA", "ENDATA\nNAME\nROWS", mps.ErrFormat, 27, "one model"},
}

func TestFaultsNameTheirLineAndCause(t *testing.T) {
	for _, c := range faults {
		text := strings.Replace(sample(t), c.old, c.new, 1)
		_, err := mps.Read(strings.NewReader(text), nil)
		if e := new(mps.Error); !errors.As(err, &e) || !errors.Is(err, c.kind) || e.Line != c.line || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%q: got %v, want %q on line %d", c.new, err, c.cause, c.line)
		}
	}
	for file, cause := range map[string]string{
		"": "empty", "ROWS\n N f\nENDATA": "no columns", "Minimize\n obj: x\nEnd\n": "LP format", "g3 1 1 0\n 1 0 1\n": ".nl file",
		strings.Replace(spellings(sample(t))["blanks in names"], "3.5", "3;5", 1): `line 20: expected a number, found "3;5"`,
	} {
		if _, err := mps.Read(strings.NewReader(file), nil); !errors.Is(err, mps.ErrFormat) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", file, err, cause)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	text := strings.TrimSpace(sample(t))
	for _, file := range []string{text, zipped(text)} {
		for n := range len(file) {
			if _, err := mps.Read(strings.NewReader(file[:n]), nil); !errors.Is(err, mps.ErrFormat) {
				t.Fatalf("the first %d of %d bytes: %v", n, len(file), err)
			}
		}
	}
}

func TestMaxBytes(t *testing.T) {
	text := sample(t)
	read(t, zipped(text), &mps.Settings{MaxBytes: int64(len(text))})
	if _, err := mps.Read(strings.NewReader(zipped(text)), &mps.Settings{MaxBytes: int64(len(text)) - 1}); !errors.Is(err, mps.ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
}

// throughNL returns the problem that a model's .nl file holds.
func throughNL(t *testing.T, m *mps.Model) *nlp.Problem {
	var file bytes.Buffer
	if err := m.WriteNL(&file); err != nil {
		t.Fatal(err)
	}
	again, err := ampl.Read(&file, nil)
	if err != nil || again.Unlisted() > 0 {
		t.Fatalf("its .nl file is broken or omits derivatives: %v", err)
	}
	return again.Problem()
}

func TestWriteNL(t *testing.T) {
	files := []string{sample(t), small("N", "QUADOBJ| y y 2"), small("E", "BOUNDS| FR x| FX y 2"), small("G", "BOUNDS| MI x| UP x 3")}
	for file := range quadraticRows {
		files = append(files, file)
	}
	for _, file := range files {
		m := read(t, file, nil)
		if got, want := fingerprint(throughNL(t, m)), fingerprint(m.Problem()); got != want {
			t.Errorf("%q: got %s, want %s", file, got, want)
		}
	}
}

func TestWriteSolution(t *testing.T) {
	var out strings.Builder
	m := read(t, small("E", ""), nil)
	err := m.WriteSolution(&out, "optimal\nx 5\n", &nlp.Result{X: []float64{0.1, -2}, Objective: 3})
	if want := "# optimal\n# x 5\n# Objective value = 3\nx 0.1\ny -2\n"; err != nil || out.String() != want {
		t.Errorf("got %q, %v", &out, err)
	}
	if err := m.WriteSolution(&out, "", &nlp.Result{X: []float64{1}}); err == nil {
		t.Error("another model's result was written")
	}
}

func TestPublishedOptima(t *testing.T) {
	const folder = "../../../shared/data/mps"
	index, err := os.ReadFile(filepath.Join(folder, "index.tsv"))
	if err != nil || testing.Short() {
		t.Skip("needs the reference data, and a few seconds")
	}
	for _, line := range strings.Split(strings.TrimSpace(string(index)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		want, _ := strconv.ParseFloat(fields[1], 64)
		m, err := mps.ReadFile(filepath.Join(folder, fields[0]), nil)
		if err != nil {
			t.Error(err)
			continue
		}
		r, err := nlp.Solve(t.Context(), m.Problem(), nil)
		if err != nil {
			t.Errorf("%s: %v", fields[0], err)
		} else if r.Status != nlp.Optimal || !(math.Abs(r.Objective-want) <= 1e-6*max(1, math.Abs(want))) {
			t.Errorf("%s: %v with %.10g, want %.10g", fields[0], r.Status, r.Objective, want)
		}
	}
}

// FuzzRead checks that any bytes give an error with a cause, or a model that survives being written as an .nl file.
func FuzzRead(f *testing.F) {
	text := sample(f)
	for _, file := range spellings(text) {
		f.Add([]byte(file))
	}
	for _, c := range faults {
		f.Add([]byte(strings.Replace(text, c.old, c.new, 1)))
	}
	for file := range quadraticRows {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := mps.Read(bytes.NewReader(data), &mps.Settings{RelaxIntegrality: true, MaxBytes: 1 << 20})
		if err != nil {
			if e := new(mps.Error); !errors.As(err, &e) || e.Cause == "" {
				t.Fatalf("an error without a cause: %v", err)
			}
			return
		}
		p, q := m.Problem(), throughNL(t, m)
		if err := p.Validate(p); err != nil {
			t.Fatal(err)
		}
		if len(values(p)) != len(values(q)) || !slices.Equal(p.Lower, q.Lower) || !slices.Equal(p.ConstraintUpper, q.ConstraintUpper) {
			t.Fatalf("%s became %s", fingerprint(p), fingerprint(q))
		}
	})
}
