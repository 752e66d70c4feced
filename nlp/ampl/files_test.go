package ampl_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/saddle/saddle/nlp/ampl"
)

func sample(t testing.TB) string {
	data, err := os.ReadFile("testdata/can.nl")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func read(t testing.TB, file string, s *ampl.Settings) *ampl.Model {
	t.Helper()
	m, err := ampl.Read(strings.NewReader(file), s)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// withObjective returns a file that minimizes an expression, given as words, in two free variables.
func withObjective(words string) string {
	return "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 0\nO0 0\n" +
		strings.ReplaceAll(words, " ", "\n") + "\nb\n3\n3\nk1\n0\nG0 2\n0 0\n1 0\n"
}

// toBinary translates a text file that has only real-valued expressions into the form b.
func toBinary(text string, order binary.AppendByteOrder) string { return toForm(text, 'b', order) }

func toForm(text string, form byte, order binary.AppendByteOrder) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	lines[5] = " 0 0 1 1"
	if order == binary.BigEndian {
		lines[5] = " 0 0 2 1"
	}
	out := []byte(string(form) + strings.Join(lines[:10], "\n")[1:] + "\n")
	var segment byte
	for _, line := range lines[10:] {
		line, _, _ = strings.Cut(line, "#")
		key, integers := line[0], 1
		switch {
		case key > '9':
			out, line, integers = append(out, key), line[1:], 3
			if key == 'n' {
				integers = 0
			}
			segment = key
		case segment == 'r' || segment == 'b':
			out, line, integers = append(out, key), line[1:], 0
		case segment == 'S' && !strings.Contains(line, "NaN"):
			integers = 2
		case segment == 'J':
			integers = len(strings.Fields(line)) - 1
		}
		for k, field := range strings.Fields(line) {
			switch v, err := strconv.ParseFloat(field, 64); {
			case err != nil:
				out = append(order.AppendUint32(out, uint32(len(field))), field...)
			case k >= integers:
				out = order.AppendUint64(out, math.Float64bits(v))
			case key == 's' || key == 'o' && form != 'b':
				out = order.AppendUint16(out, uint16(int16(v)))
			case form == 'h' && key != 'l':
				out = order.AppendUint64(out, uint64(int64(v)))
			default:
				out = order.AppendUint32(out, uint32(int32(v)))
			}
		}
	}
	return string(out)
}

func gzipped(file string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Write([]byte(file))
	w.Close()
	return b.String()
}

func toUTF16(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

// fingerprint describes a model's data and derivatives.
func fingerprint(m *ampl.Model) string {
	p := m.Problem()
	return fmt.Sprint(p.Maximize, p.Start, p.Lower, p.Upper, p.ConstraintLower, p.ConstraintUpper, p.Linear, newProbe(p).checksums())
}

func TestEveryFormOfAFileReadsTheSame(t *testing.T) {
	text := sample(t)
	start, bounds := strings.Index(text, "S0"), strings.Index(text, "x2")
	want := fingerprint(read(t, text, nil))
	files := map[string]string{
		"gzip":              gzipped(text),
		"binary in gzip":    gzipped(toBinary(text, binary.LittleEndian)),
		"CRLF":              strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(text, "\n", "\r"),
		"byte-order mark":   "\ufeff" + text,
		"UTF-16":            toUTF16(strings.ReplaceAll(text, "\n", "\r\n"), binary.LittleEndian),
		"big-endian UTF-16": toUTF16(text, binary.BigEndian),
		"blank lines":       "\n" + strings.ReplaceAll(text, "\n", "\n \n"),
		"comment lines":     strings.ReplaceAll(text, "\n", "\n# note\n"),
		"tabs":              strings.ReplaceAll(text, " ", "\t"),
		"spaces":            strings.ReplaceAll(text, "\n", "  \n  "),
		"no final newline":  strings.TrimSpace(text),
		"Fortran's numbers": strings.NewReplacer("1 600", "1 6.0D+02", "0 1.5", "0 +15d-1", "2 0.1", "2 .1").Replace(text),
		"infinite bound":    strings.Replace(text, "2 0.1", "0 0.1 Infinity", 1),
		"short and long":    strings.NewReplacer("n2\n", "s2\n", "n0\n", "l0\n").Replace(text),
		"another order":     text[:start] + text[bounds:] + text[start:bounds],
	}
	counts, rows := strings.Index(text, "k1"), strings.Index(text, "J0")
	for name, text := range map[string]string{
		"plain":              text,
		"short and long":     files["short and long"],
		"unknown equalities": strings.Replace(text, " 2 2 1 0 0", " 2 2 1 0 -1", 1),
		"NaN in a suffix":    text + "S4 1 unused\n0 NaN\n",
		"no k":               text[:counts] + "J0 2\n0 0 0\n1 2 0\nJ1 2\n0 1 4\n1 3 -1\n" + text[strings.Index(text, "G0"):],
		"no k and no places": text[:counts] + text[rows:],
		"k after J":          text[:counts] + text[rows:] + text[counts:rows],
	} {
		files[name] = text
		for _, form := range []byte("bzh") {
			for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
				files[fmt.Sprintf("%s, form %c, %v", name, form, order)] = toForm(text, form, order)
			}
		}
	}
	for name, file := range files {
		if m, err := ampl.Read(strings.NewReader(file), nil); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := fingerprint(m); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
