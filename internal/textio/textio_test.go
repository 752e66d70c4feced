package textio

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

func TestFloatRoundsAsStrconv(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 300000 {
		x := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(70)-35))
		text := strconv.FormatFloat(x, "efg"[trial%3], rng.IntN(23)-1, 64)
		switch trial % 8 {
		case 0: // halfway between two floats, or just beside
			text = fmt.Sprintf("%d0e-1", (rng.Uint64()>>11|1<<52)<<3+3+rng.Uint64N(3))
		case 1:
			text = fmt.Sprintf("%de%d", rng.Uint64()>>rng.IntN(64), rng.IntN(60)-30)
		}
		want, _ := strconv.ParseFloat(text, 64)
		if got, n := Float([]byte(text + " 7")); math.Float64bits(got) != math.Float64bits(want) || n != len(text) {
			t.Fatalf("%s: got %v of length %d, want %v", text, got, n, want)
		}
	}
}

func TestFloatSpellings(t *testing.T) {
	for _, c := range []struct {
		number, rest string
		want         float64
	}{
		{"1.5D+02", "", 150}, {"-.5d-1", "", -0.05}, {"+5.", "", 5}, {"1.0+100", "", 1e100}, {"0.25-101", "", 0.25e-101},
		{"1", "+100", 1}, {"1.0", "-2", 1}, {"1", "e", 1}, {"1", "e+", 1}, {"1", ",5", 1}, {"0", "x10", 0},
		{"1e999", "", math.Inf(1)}, {"1e-99999999999999999999", "", 0}, {"-Infinity", "", math.Inf(-1)}, {"INF", "", math.Inf(1)},
		{"", ".", 0}, {"", "-", 0}, {"", "e5", 0}, {"", "", 0},
	} {
		if got, n := Float([]byte(c.number + c.rest)); got != c.want || n != len(c.number) {
			t.Errorf("%q: got %v of length %d", c.number+c.rest, got, n)
		}
	}
}

func TestIntSaturates(t *testing.T) {
	for text, want := range map[string]int{"-12": -12, "+007": 7, strconv.Itoa(math.MaxInt - 1): math.MaxInt - 1, "18446744073709551617": math.MaxInt} {
		if got, n := Int([]byte(text)); got != want || n != len(text) {
			t.Errorf("%s: got %d of length %d", text, got, n)
		}
	}
}

func zipped(text string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	io.WriteString(w, text)
	w.Close()
	return out.String()
}

func wide(order binary.ByteOrder, text string) string {
	out, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(out)
}

// readBothWays returns the text from Decode, and from Lines fed a byte at a time.
func readBothWays(file string) (texts [2]string, errs [2]error) {
	data, err := ReadAll(strings.NewReader(file), MaxLine)
	if err == nil {
		data, err = Decode(data)
	}
	texts[0], errs[0] = strings.TrimSuffix(string(data), "\n"), err

	var all []string
	for lines := NewLines(iotest.OneByteReader(strings.NewReader(file))); ; {
		line, err := lines.Next()
		if err != nil {
			if err != io.EOF {
				errs[1] = err
			}
			texts[1] = strings.Join(all, "\n")
			return texts, errs
		}
		all = append(all, string(line))
	}
}

func TestEncodingsAgree(t *testing.T) {
	want := strings.Repeat("first é\n\n𝛌 third\n", 100) + "last"
	for _, end := range []string{"\n", "\r\n", "\r"} {
		for _, text := range []string{want, want + "\n", "\ufeff" + want} {
			text = strings.ReplaceAll(text, "\n", end)
			marked := "\ufeff" + strings.TrimPrefix(text, "\ufeff")
			for k, file := range []string{text, wide(binary.LittleEndian, marked), wide(binary.BigEndian, marked)} {
				for _, file := range []string{file, zipped(file)} {
					if texts, errs := readBothWays(file); texts != [2]string{want, want} || errs != [2]error{} {
						t.Errorf("encoding %d, line end %q: got %.30q, %v", k, end, texts, errs)
					}
				}
			}
		}
	}
}

func TestUnreadableFiles(t *testing.T) {
	whole := zipped(strings.Repeat("some text\n", 1000))
	for file, cause := range map[string]string{
		whole[:5]: "cut short", whole[:len(whole)-3]: "cut short",
		wide(binary.LittleEndian, "text"): "without a byte-order mark", wide(binary.BigEndian, "text"): "without a byte-order mark",
		"\xff\xfe\x00\x00a\x00\x00\x00": "UTF-32", "PK\x03\x04": "zip", zipped(strings.Repeat("a", 257) + "ustar\x00"): "tar",
	} {
		_, errs := readBothWays(file)
		for _, err := range errs {
			if !errors.Is(err, ErrEncoding) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%.20q: got %v, want %q", file, err, cause)
			}
		}
	}
}

// A number that is cut short must not pass for a shorter one.
func TestHalfACharacterStaysVisible(t *testing.T) {
	const want = "1\ufffd"
	if texts, errs := readBothWays("\xff\xfe1\x002"); texts != [2]string{want, want} {
		t.Errorf("got %q, %v", texts, errs)
	}
}

func TestLimits(t *testing.T) {
	long := bytes.Repeat([]byte("x"), MaxLine+1)
	if line, err := NewLines(bytes.NewReader(long[1:])).Next(); len(line) != MaxLine || err != nil {
		t.Errorf("the longest line: got %d bytes, %v", len(line), err)
	}
	if _, err := NewLines(bytes.NewReader(long)).Next(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a longer line: got %v", err)
	}
	if _, err := ReadAll(strings.NewReader(zipped(string(long))), MaxLine); !errors.Is(err, ErrTooLarge) {
		t.Errorf("the limit after decompression: got %v", err)
	}
}

func TestOversizedGzipIsNotHeld(t *testing.T) {
	const limit = 15 << 20
	file := strings.Repeat(zipped(strings.Repeat(" ", 1<<20)), 20)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := ReadAll(strings.NewReader(file), limit)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrTooLarge) || used > 2<<20 {
		t.Errorf("took %d bytes, and gave %v", used, err)
	}
	if data, err := ReadAll(strings.NewReader(file), 20<<20); len(data) != 20<<20 || err != nil {
		t.Errorf("at the limit: got %d bytes, %v", len(data), err)
	}
}

func TestFormatsAreTold(t *testing.T) {
	const rb = "title\n 3 1 1 1\nRSA  3 3 5 0\n(4I4) (5I4) (5E12.4)\n"
	for file, want := range map[string]Format{
		"": Unknown, "1 2 3\n4 5 6\n": Unknown, "min max\n1 2\n": Unknown, "# name: b\n# type: matrix\n1\n": Unknown,
		"# name: A\n# type: sparse matrix\n": Octave, "\n%%matrixmarket matrix": MatrixMarket, rb: RutherfordBoeing, rb[5:]: RutherfordBoeing,
		"g3 1 1 0\t# p\n 2 0 1\n": NL, "b3 1 1 0\n 2 0 1\n\xff\x00": NL, "NAME\nROWS\n": MPS, "* a\n\n*\nname x\n": MPS, strings.Repeat("* long\n", 1000): MPS,
		"NAME  AFIRO\n 28 32 0 88 1 7 0 0\n 0 0 58\n": PackedMPS, "\\ a model\nMinimize\n obj: x\n": LP, "/* c */\nmax: 3x;": LP,
	} {
		crlf := strings.ReplaceAll(file, "\n", "\r\n")
		for _, file := range []string{file, zipped(file), "\ufeff" + crlf, wide(binary.LittleEndian, "\ufeff"+crlf)} {
			got, r := Sniff(iotest.HalfReader(strings.NewReader(file)))
			if data, err := io.ReadAll(r); got != want || err != nil || string(data) != file {
				t.Errorf("%.40q is %v, want %v; %v", file, got, want, err)
			}
		}
	}
	for file, want := range map[string]Format{"\x93NUMPY\x01": NumPy, "\x89HDF\r\n": HDF5, "\x00\x12\x7b\x50\x00": PETSc, "MATLAB 5.0 MAT-file, x": MATLAB} {
		if got := Identify([]byte(file)); got != want {
			t.Errorf("%q is %v, want %v", file, got, want)
		}
	}
}
