package mtx

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

var (
	threeByThree = mat.NewDense(3, 3, []float64{4, -1, 0, -1, 30, 2, 0, 2, 0})
	itsRHS       = mat.NewDense(3, 1, []float64{1, 0, -3})
)

const boeing = `A small matrix                                                          small
             4             1             1             2
RSA                        3             3             4             0
(4I4)           (5I4)           (3E12.4)
   1   3   5   5
   1   2   2   3
  4.0000E+00 -1.0000E+00  3.0000E+01
  2.0000E+00
`

func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(boeing) }

func withRHS(size, lines string) string {
	return edited("2\nRSA", "2             1\nRSA", "E12.4)\n", "E12.4)            (2F4.1)\n"+size+"\n") + lines
}

var boeingFiles = map[string]string{
	"plain":           boeing,
	"lower case":      strings.ToLower(boeing),
	"no title":        boeing[strings.Index(boeing, "\n"):],
	"a title as type": edited("A small", "Sea 1 2 3 4"),
	"touching fields": edited("(5I4)", "(2I1)", "   1   2   2   3", "12\n23", "(3E12.4)", "(1P3D8.1)", "  4.0000E+00 -1.0000E+00  3.0000E+01", " 4.0D+00-1.0D+00 3.0D 01"),
	"wrong widths":    edited("(3E12.4)", "(1P, 3E25.16E3)"),
	"a group":         edited("(3E12.4)", "(3(1X,ES11.4))", "+01\n", "+01      card 7\n"),
	"integers":        edited("RSA", "ISA", "(3E12.4)", "(3I3)", "4.0000E+00", "4", "1.0000E+00", "1", "3.0000E+01", "30", "2.0000E+00", "2"),
	"both triangles":  "\n3 1 1 1\nrua 3 3 6 0\n(4I2) (6I2) (6F4.0)\n1 3 6 7\n1 2 1 2 3 2\n4 -1 -1 30 2 2\n",
	"full RHS":        withRHS("FNX           1             0", " 1.0 0.0\n-3.0\n 9.0 9.0\n 9.0\n"),
	"sparse RHS":      withRHS("M             1             2", "   1   3\n   1   3\n 1.0-3.0\n"),
}

func TestRutherfordBoeing(t *testing.T) {
	for name, clean := range boeingFiles {
		for _, file := range []string{clean, zipped(clean), "\ufeff" + strings.ReplaceAll(clean, "\n", " \r\n\r\n"), "\n" + strings.TrimSpace(clean)} {
			a, b, err := ReadSystem(strings.NewReader(file), nil)
			if err != nil || !mat.Equal(a, threeByThree) || (b != nil) != strings.HasSuffix(name, "RHS") || b != nil && !mat.Equal(b, itsRHS) {
				t.Errorf("%s: %v, %v, %v", name, a, b, err)
			}
			if a, err := Read(strings.NewReader(file), nil); err != nil || !mat.Equal(a, threeByThree) {
				t.Errorf("%s, alone: %v, %v", name, a, err)
			}
		}
	}
	for file, want := range map[string]*mat.Dense{
		"\n2 1 1 0\nPRA 1 3 2\n(4I2) (2I2)\n1 2 2 3\n1 1\n":          mat.NewDense(1, 3, []float64{1, 0, 1}),
		"\n3 1 1 1\nRZA 2 2 1\n(3I2) (2I2) (F4.1)\n1 2 2\n2\n 5.0\n": mat.NewDense(2, 2, []float64{0, -5, 5, 0}),
	} {
		if a, err := Read(strings.NewReader(file), nil); err != nil || !mat.Equal(a, want) {
			t.Errorf("%q: %v, %v", file, a, err)
		}
	}
}

var badBoeingFiles = []badFile{
	{edited("RSA", "CSA"), 3, ErrUnsupported, "complex"},
	{edited("RSA", "RSE"), 3, ErrUnsupported, "elements"},
	{edited("RSA", "RZA"), 7, ErrFormat, "diagonal"},
	{edited("4             0", "900000000 0"), 3, sparse.ErrTooLarge, "MaxEntries"},
	{edited("3             3             4", "400000000 400000000 400000000"), 6, ErrFormat, "pointer 5 is 1"},
	{edited("(3E12.4)", ""), 4, ErrFormat, "expected 3 Fortran formats"},
	{edited("(3E12.4)", "(I2,E9.1)"), 4, ErrUnsupported, "(I2,E9.1)"},
	{edited("   1   3   5   5", "   0   2   4   4"), 5, ErrFormat, "from 1 to 5"},
	{edited("   1   3   5   5", "   1   3   5   6"), 5, ErrFormat, "pointer 4 is 6"},
	{edited("   2   2   3", "   2   2   4"), 6, sparse.ErrIndex, "(4, 2)"},
	{edited("   2   2   3", "   2   2 2.5"), 6, ErrFormat, "not an index"},
	{edited("   2   2   3", "   2   2"), 6, ErrFormat, "row indices"},
	{edited("3.0000E+01", "3,0000E+01"), 7, ErrFormat, "3,0000"},
	{edited("3.0000E+01", "        30"), 7, ErrFormat, "move the point"},
	{edited("3.0000E+01", "      30.0", "(3E", "(1P3E"), 7, ErrFormat, "move the point"},
	{edited("3.0000E+01", "       NaN"), 7, sparse.ErrNotFinite, "NaN"},
	{edited("  2.0000E+00\n", ""), 7, ErrFormat, "after 3 of its 4 values"},
	{boeing + "  5.0\n", 9, ErrFormat, "goes on"},
}

func FuzzRutherfordBoeing(f *testing.F) {
	for _, file := range boeingFiles {
		f.Add([]byte(file))
	}
	for _, c := range badBoeingFiles {
		f.Add([]byte(c.file))
	}
	f.Fuzz(checkReaders)
}
