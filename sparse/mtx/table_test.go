package mtx

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestOrdinaryCSVFiles(t *testing.T) {
	want := mat.NewDense(2, 2, []float64{1, 2, 0.5, -3})
	for name, file := range map[string]string{
		"a later line settles the commas": "1,2\n0.5,-3\n",
		"blanks after commas":             "1, 2 # first\n0.5 , -3 % second\n",
		"trailing commas and empty rows":  ",\n1.0,2,\n,,\n0.5,-3,\n",
		"quoted":                          `"1","2"` + "\n" + `"0.5","-3"`,
		"quoted between tabs":             "\"1\"\t\"2\"\n\"0.5\"\t\"-3\"",
		"a title and a heading":           "Loads, in kN\n\nfirst,second\n1,2\n0.5,-3\n",
		"a heading over blanks":           "b1 b2\n1 2\n0.5 -3\n",
		"pandas":                          ",0,1\n0,1.0,2.0\n1,0.5,-3.0\n",
		"R":                               `"","V1","V2"` + "\n" + `"1",1,2` + "\n" + `"2",0.5,-3`,
		"semicolons":                      "sep=;\n1;2\n0.5;-3\n",
		"decimal commas":                  "1,000;2\n0,5;-3\n",
	} {
		if a, err := ReadDense(strings.NewReader(file), nil); err != nil || !mat.Equal(a, want) {
			t.Errorf("%s: %v, %v", name, a, err)
		}
	}
	for _, file := range []string{"a,b\n1,2\n", "1,2,\n", "1,2.0\n"} {
		if a, err := ReadDense(strings.NewReader(file), nil); err != nil || !mat.Equal(a, want.Slice(0, 1, 0, 2)) {
			t.Errorf("%q: %v, %v", file, a, err)
		}
	}
}

func TestDoubtfulTablesAreRefusedAtTheirLine(t *testing.T) {
	for _, c := range []struct {
		file  string
		line  int
		cause string
	}{
		{"1\n50%\n", 2, "percentage"},
		{"50 %\n25 %\n", 1, "percentage"},
		{"0.5,50%\n", 1, "percentage"},
		{"%%MatrixMarket matrix array real general\n1 1\n50%\n", 3, "percentage"},
		{"1,5\n2,5\n", 1, `"1,5" has a comma`},
		{"1,5\n2\n", 1, `"1,5" has a comma`},
		{"1,5 2,5\n", 1, `"1,5" has a comma`},
		{"load\n1,500.25\n2,000.5\n", 2, `"1,500.25" has a comma`},
		{"Load, kN\n1,5\n", 2, `"1,5" has a comma`},
		{"1.500,25\n", 1, "has a comma"},
		{"1,500.25, 2.5\n", 1, `"1,500.25" has a comma`},
		{`2.5,"1,500"`, 1, `"1,500" has a comma`},
		{"1;2\n1,500;2\n", 2, `"1,500" has a comma`},
		{"0,5;1\n1.500;2\n", 2, `"1.500" has a point`},
		{"NaN,1.5\n", 1, `"NaN" is not finite`},
		{"NA\n1\n", 1, `"NA"`},
		{"1.0,,3\n", 1, "empty"},
		{"1.0,2\n\"3,4\n", 2, "quotation marks"},
		{"1.0,2 3\n", 1, "one number in a cell"},
	} {
		var got *Error
		if _, err := ReadDense(strings.NewReader(c.file), nil); !errors.As(err, &got) || got.Line != c.line || !strings.Contains(got.Cause, c.cause) {
			t.Errorf("%q: got %v, want %q on line %d", c.file, err, c.cause, c.line)
		}
	}
}
