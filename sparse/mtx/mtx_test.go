package mtx

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// text builds a file from the end of its banner, with | for line ends.
func text(short string) string {
	return banner + " matrix " + strings.ReplaceAll(short, "|", "\n") + "\n"
}

var kinds = map[string][]float64{ // of 2 × 2 matrices
	"coordinate real general|2 2 3|2 1 3|1 2 -1.5|2 1 1": {0, -1.5, 4, 0},
	"coordinate real symmetric|2 2 2|1 1 1|2 1 3":        {1, 3, 3, 0},
	"coordinate double hermitian|2 2 2|1 2 1|1 2 2":      {0, 3, 3, 0},
	"coordinate integer skew-symmetric|2 2 1|2 1 3":      {0, -3, 3, 0},
	"coordinate real skew-symmetric|2 2 2|1 2 3|1 1 0":   {0, 3, -3, 0},
	"coordinate pattern symmetric|2 2 2|2 1|2 2":         {0, 1, 1, 1},
	"coordinate real general|2 2 1|2.0e+00 1.0 1.0D+02":  {0, 0, 100, 0},
	"coordinate real general|2 2 0":                      {0, 0, 0, 0},
	"array real general|2 2|1|2|0|4":                     {1, 0, 2, 4},
	"array integer general|2 2|1|2|2|4":                  {1, 2, 2, 4},
	"array unsigned-integer general|2 2|1|2|2|4":         {1, 2, 2, 4},
	"array real symmetric|2 2|1|2|3":                     {1, 2, 2, 3},
	"array real skew-symmetric|2 2|5":                    {0, -5, 5, 0},
}

func zipped(file string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	io.WriteString(w, file)
	w.Close()
	return out.String()
}

// spellings returns the same ASCII file as people and programs save it.
func spellings(file string) []string {
	return []string{
		file, zipped(file), "\ufeff" + file, "\n \n" + file, file[1:], strings.ToUpper(file), strings.TrimSpace(file),
		"\xff\xfe" + strings.Join(strings.Split(file, ""), "\x00") + "\x00",
		strings.ReplaceAll(file, "\n", "\r\n"), strings.ReplaceAll(file, "\n", "\r"), strings.ReplaceAll(file, " ", "\t "),
		strings.ReplaceAll(file, "\n", " \t\n\n% caf\xe9\n  "),
	}
}

func TestEveryKindInEverySpelling(t *testing.T) {
	for short, values := range kinds {
		want := mat.NewDense(2, 2, values)
		for _, file := range spellings(text(short)) {
			if a, err := Read(strings.NewReader(file), nil); err != nil || !mat.Equal(a, want) {
				t.Errorf("Read(%q): %v, %v", file, a, err)
			}
			if a, err := ReadDense(strings.NewReader(file), nil); err != nil || !mat.Equal(a, want) {
				t.Errorf("ReadDense(%q): %v, %v", file, a, err)
			}
			a, err := ReadSymmetric(strings.NewReader(file), nil)
			if isSymmetric := values[1] == values[2]; isSymmetric && (err != nil || !mat.Equal(a, want)) ||
				!isSymmetric && !errors.Is(err, sparse.ErrSymmetry) {
				t.Errorf("ReadSymmetric(%q): %v, %v", file, a, err)
			}
		}
	}
}

func TestVectors(t *testing.T) {
	for _, clean := range []string{
		"\n1.5\n0\n-2\n", "\n%\n# by numpy\n1.5 % first\n0\n-2\n", text("array real general|3 1|1.5|0|-2"),
		text("array real general|1 3|1.5|0|-2"), text("coordinate real general|3 1 2|3 1 -2|1 1 1.5"),
		"\n1.5 0 -2\n", "\n1.5, 0, -2\n", "\n1.5e+00,0.0,-2\n", banner + " vector array real general\n3\n1.5\n0\n-2\n",
		banner + " vector coordinate real\n3 2\n3 -2\n1 1.5\n",
	} {
		for _, file := range spellings(clean) {
			if x, err := ReadVector(strings.NewReader(file), nil); err != nil || !slices.Equal(x, []float64{1.5, 0, -2}) {
				t.Errorf("%q: %v, %v", file, x, err)
			}
		}
	}
	for _, file := range []string{"1 2\n3\n", "1,5\n", "1,5 % a, b\n", "1,234.5\n", "1, 2,, 3\n", "% nothing\n", "1\nb\n", "1\n#N/A\n2\n", "%%MatrixMarket\n1\n", text("array real symmetric|2 2|1|2|3"), "%\n" + text("array real general|1 1|1")} {
		if x, err := ReadVector(strings.NewReader(file), nil); err == nil {
			t.Errorf("%q was read as %v", file, x)
		}
	}
}

type badFile struct {
	file  string
	line  int
	kind  error
	cause string
}

var badFiles = []badFile{
	{"", 1, ErrFormat, "empty"},
	{"2 2 1\n1 1 1\n", 1, ErrFormat, "banner"},
	{text("coordinate real"), 1, ErrFormat, "five words"},
	{text("coordinate complex general|1 1 1|1 1 1 0"), 1, ErrUnsupported, "complex"},
	{text("array pattern general|1 1"), 1, ErrFormat, "pattern"},
	{text("coordinate real general|% only this"), 2, ErrFormat, "before its size line"},
	{text("coordinate real general|2 2"), 2, ErrFormat, "before the number of entries"},
	{text("array real general|2 2 4"), 2, ErrFormat, "array"},
	{text("coordinate real general|2 -2 0"), 2, ErrFormat, "negative"},
	{text("coordinate real symmetric|2 3 0"), 2, ErrFormat, "not square"},
	{text("coordinate real general|2 3 0"), 2, sparse.ErrSymmetry, "2 × 3"},
	{text("coordinate real general|2 2 1|1 1 1,5"), 3, ErrFormat, "comma"},
	{text("coordinate real general|2 2 1|1 1 1.5.2"), 3, ErrFormat, `"1.5.2"`},
	{text("coordinate real general|2 2 1|1.5 1 1"), 3, ErrFormat, "row index"},
	{text("coordinate real general|2 2 1|1 1"), 3, ErrFormat, "before a value"},
	{text("coordinate real general|2 2 1|1 1 1 0"), 3, ErrFormat, "real value"},
	{text("coordinate pattern general|2 2 1|1 1 7"), 3, ErrFormat, "pattern"},
	{text("coordinate integer general|2 2 1|1 1 0.5"), 3, ErrFormat, "not an integer"},
	{text("coordinate real general|2 2 1|0 1 1"), 3, sparse.ErrIndex, "start at 1"},
	{text("coordinate real general|2 2 1|1 4294967297 1"), 3, sparse.ErrIndex, "outside"},
	{text("coordinate real general|2 2 1|1 1 NaN"), 3, sparse.ErrNotFinite, "NaN"},
	{text("coordinate real general|2 2 1|1 1 1e999"), 3, sparse.ErrNotFinite, "1e999"},
	{text("coordinate real general|2 2 2|1 1 1e308||1 1 1e308"), 5, sparse.ErrNotFinite, "overflows"},
	{text("coordinate real general|2 2 2|1 1 1"), 3, ErrFormat, "after 1 of the 2"},
	{text("coordinate real general|2 2 1|1 1 1|2 2 1"), 4, ErrFormat, "goes on"},
	{text("coordinate real general|2 2 2|1 1 1|%|2 1 3"), 5, sparse.ErrSymmetry, "(2, 1) is 3 and (1, 2) is 0"},
	{text("coordinate real symmetric|2 2 3|1 2 3||1 1 1|2 1 3"), 6, ErrFormat, "mirrors the one on line 3"},
	{text("coordinate real skew-symmetric|2 2 1|1 1 1"), 3, ErrFormat, "diagonal"},
	{text("array real general|2 2|1 2|2 4"), 3, ErrFormat, "one number a line"},
	{text("coordinate real general|400000000 400000000 400000000|1 1 1"), 3, ErrFormat, "after 1 of"},
	{text("array real general|20000 20000|1"), 3, ErrFormat, "after 1 of"},
	{text("coordinate real general|9 9 99999999999999999999"), 2, sparse.ErrTooLarge, "MaxEntries"},
	{text("coordinate real general|2000000000 2000000000 1|1 1 1"), 2, sparse.ErrTooLarge, "MaxEmpty"},
	{text("array real general|4294967296 4294967296"), 2, sparse.ErrTooLarge, "rows or columns"},
	{text("coordinate real general|2 2 3|1 1 1|2 1 1.000000001|1 2 1"), 4, sparse.ErrSymmetry, "1.000000001"},
	{text("coordinate real general|2 2 1|1 2 1"), 3, sparse.ErrSymmetry, "OneTriangle"},
	{"MATLAB 5.0 MAT-file", 1, ErrUnsupported, "MATLAB"},
	{"NAME A\nROWS\n", 1, ErrUnsupported, "an MPS file"},
	{"PK\x03\x04", 1, ErrFormat, ".npz"},
	{zipped(text("array real general|1 1|1"))[:30], 1, ErrFormat, "gzip"},
}

func TestBadFilesAreRefusedCheaply(t *testing.T) {
	var before, after runtime.MemStats
	for _, c := range slices.Concat(badFiles, badBoeingFiles) {
		runtime.ReadMemStats(&before)
		_, err := ReadSymmetric(strings.NewReader(c.file), &Settings{File: "a.mtx"})
		runtime.ReadMemStats(&after)
		var e *Error
		if !errors.As(err, &e) || !errors.Is(err, c.kind) || e.File != "a.mtx" || e.Line != c.line || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%q: got %v, want %q on line %d", c.file, err, c.cause, c.line)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("%q took %d bytes", c.file, used)
		}
	}
}

func TestTables(t *testing.T) {
	for _, file := range spellings("\n1 0 3\n4 5 0\n") {
		if a, err := ReadDense(strings.NewReader(file), nil); err != nil || !mat.Equal(a, mat.NewDense(2, 3, []float64{1, 0, 3, 4, 5, 0})) {
			t.Errorf("%q: %v, %v", file, a, err)
		}
	}
	if _, err := ReadDense(strings.NewReader("0 0\n0 0\n"), &Settings{MaxEntries: 3}); !errors.Is(err, sparse.ErrTooLarge) {
		t.Errorf("past MaxEntries: %v", err)
	}
	if _, err := ReadDense(strings.NewReader("# name: b\n# type: sparse matrix\n1 1 5\n"), nil); !errors.Is(err, ErrUnsupported) {
		t.Errorf("Octave's triplets: %v", err)
	}
}

func TestTrianglesUnderAGeneralBanner(t *testing.T) {
	want := mat.NewDense(2, 2, []float64{1, 3, 3, 0})
	for short, triangle := range map[string]bool{
		"coordinate real general|2 2 3|1 1 1|2 1 3.000000000000001|1 2 2.999999999999999": false,
		"coordinate real general|2 2 2|1 1 1|2 1 3":                                       true,
		"coordinate real general|2 2 2|1 1 1|1 2 3":                                       true,
		"array real general|2 2|1|0|3|0":                                                  true,
	} {
		if a, err := ReadSymmetric(strings.NewReader(text(short)), &Settings{OneTriangle: triangle}); err != nil || !mat.Equal(a, want) {
			t.Errorf("%s: %v, %v", short, a, err)
		}
		if _, err := ReadSymmetric(strings.NewReader(text(short)), &Settings{OneTriangle: !triangle}); err == nil {
			t.Errorf("%s was also read in the other way", short)
		}
	}
}

func TestLimitsAreAdjustable(t *testing.T) {
	file := text("coordinate real general|10 10 2|1 1 1|2 2 1")
	for _, s := range []*Settings{{MaxEntries: 1}, {MaxEmpty: 5}} {
		if _, err := Read(strings.NewReader(file), s); !errors.Is(err, sparse.ErrTooLarge) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
	if _, err := Read(strings.NewReader(file), &Settings{MaxEntries: 2, MaxEmpty: 6}); err != nil {
		t.Error(err)
	}
}

func TestReaderErrorIsKept(t *testing.T) {
	if _, err := Read(iotest.ErrReader(io.ErrClosedPipe), nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func randomFile(n int) (*sparse.Symmetric, []byte) {
	rng := rand.New(rand.NewPCG(1, 1))
	b := sparse.NewBuilder(n, n)
	for range 5 * n {
		i := rng.IntN(n)
		b.Add(i, rng.IntN(i+1), rng.NormFloat64()*math.Pow(10, 5*rng.NormFloat64()))
	}
	a, _ := b.Symmetric()
	var file bytes.Buffer
	WriteSymmetric(&file, a, "one\n1 1 1", "%%MatrixMarket two")
	return a, file.Bytes()
}

func TestRoundTripIsExact(t *testing.T) {
	want, file := randomFile(5000)
	var comments []string
	got, err := ReadSymmetric(bytes.NewReader(file), &Settings{Comment: func(c string) { comments = append(comments, c) }})
	if err != nil || !got.Pattern().Equal(want.Pattern()) || !slices.Equal(got.Values(), want.Values()) {
		t.Errorf("the matrix changed: %v", err)
	}
	if !slices.Equal(comments, []string{"one", "1 1 1", "%%MatrixMarket two"}) {
		t.Errorf("comments: %q", comments)
	}

	var out bytes.Buffer
	dense := mat.NewDense(2, 3, []float64{1, math.MaxFloat64, 0, 5e-324, -0.1, 6})
	WriteDense(&out, dense)
	if got, err := ReadDense(&out, nil); err != nil || !mat.Equal(got, dense) {
		t.Errorf("dense: %v, %v", got, err)
	}
	if err := WriteVector(&out, []float64{1, math.NaN()}); !errors.Is(err, sparse.ErrNotFinite) || out.Len() > 0 {
		t.Errorf("NaN: wrote %q, %v", &out, err)
	}
}

func TestNilIsNotWritten(t *testing.T) {
	for _, err := range []error{Write(io.Discard, nil), WriteSymmetric(io.Discard, nil), WriteDense(io.Discard, nil)} {
		if !errors.Is(err, sparse.ErrShape) {
			t.Errorf("got %v", err)
		}
	}
}

func TestMemoryIsLinear(t *testing.T) {
	for _, n := range []int{4000, 40000} {
		_, file := randomFile(n)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		ReadSymmetric(bytes.NewReader(file), nil)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 4*uint64(len(file)) {
			t.Errorf("%d bytes for a file of %d", used, len(file))
		}
	}
}

// FuzzRead checks that the readers agree with each other and with the writer, or fail with a line.
func FuzzRead(f *testing.F) {
	for short := range kinds {
		f.Add([]byte(text(short)))
	}
	for _, c := range badFiles {
		f.Add([]byte(c.file))
	}
	for _, file := range spellings("\n1, 2\n2.5D-1, 3\n") {
		f.Add([]byte(file))
	}
	f.Add([]byte(banner + " vector coordinate real general\n3 1\n2 5\n"))
	f.Fuzz(checkReaders)
}

func checkReaders(t *testing.T, file []byte) {
	s := &Settings{MaxEmpty: 100, MaxEntries: 10_000}
	a, err := Read(bytes.NewReader(file), s)
	symmetric, symmetricErr := ReadSymmetric(bytes.NewReader(file), s)
	dense, denseErr := ReadDense(bytes.NewReader(file), s)
	system, b, systemErr := ReadSystem(bytes.NewReader(file), s)
	format, _ := textio.Sniff(bytes.NewReader(file))
	for _, err := range []error{err, symmetricErr, denseErr, systemErr} {
		if e := new(Error); err != nil && (!errors.As(err, &e) || e.Line < 1 && format != textio.Tar) {
			t.Fatalf("an error without a line: %v", err)
		}
	}
	if err != nil {
		return
	}
	if mean, _ := a.SymmetricWithin(rounding); symmetricErr == nil && !mat.Equal(mean, symmetric) || denseErr == nil && !mat.Equal(a, dense) {
		t.Fatal("the readers disagree")
	}
	if systemErr == nil && (!mat.Equal(system, symmetric) || b != nil && b.RawMatrix().Rows != system.SymmetricDim()) {
		t.Fatal("the system is not that of the matrix")
	}
	var out bytes.Buffer
	Write(&out, a)
	if again, err := Read(&out, nil); err != nil || !again.Pattern().Equal(a.Pattern()) || !slices.Equal(again.Values(), a.Values()) {
		t.Fatalf("the matrix changed in a round trip: %v", err)
	}
}

func BenchmarkReadSymmetric(b *testing.B) {
	_, file := randomFile(100000)
	b.SetBytes(int64(len(file)))
	for b.Loop() {
		if _, err := ReadSymmetric(bytes.NewReader(file), nil); err != nil {
			b.Fatal(err)
		}
	}
}
