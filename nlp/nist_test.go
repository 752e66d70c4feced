package nlp_test

import (
	"compress/gzip"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// A formula is an expression of an .nl file. It takes complex arguments, so that a tiny imaginary step gives its derivative to rounding.
type formula func(x []complex128) complex128

// readFormula takes one from the front of the lines.
func readFormula(t *testing.T, lines *[]string) formula {
	next := func() string {
		line := (*lines)[0]
		*lines = (*lines)[1:]
		return line
	}
	line := next()
	number, _ := strconv.ParseFloat(line[1:], 64)
	switch {
	case line[0] == 'n':
		return func([]complex128) complex128 { return complex(number, 0) }
	case line[0] == 'v':
		return func(x []complex128) complex128 { return x[int(number)] }
	case line == "o54":
		count, _ := strconv.Atoi(next())
		sum := readFormula(t, lines)
		for range count - 1 {
			a, b := sum, readFormula(t, lines)
			sum = func(x []complex128) complex128 { return a(x) + b(x) }
		}
		return sum
	}
	a := readFormula(t, lines)
	if f, ok := map[string]func(complex128) complex128{
		"o16": func(v complex128) complex128 { return -v }, "o41": cmplx.Sin, "o44": cmplx.Exp, "o46": cmplx.Cos,
		"o49": func(v complex128) complex128 { return complex(math.Atan(real(v)), imag(v)/(1+real(v)*real(v))) },
	}[line]; ok {
		return func(x []complex128) complex128 { return f(a(x)) }
	}
	b := readFormula(t, lines)
	f, ok := map[string]func(u, v complex128) complex128{
		"o0": func(u, v complex128) complex128 { return u + v },
		"o2": func(u, v complex128) complex128 { return u * v },
		"o3": func(u, v complex128) complex128 { return u / v },
		"o5": func(u, v complex128) complex128 {
			power := math.Pow(real(u), real(v))
			slope := real(v) * math.Pow(real(u), real(v)-1) * imag(u)
			if imag(v) != 0 {
				slope += power * math.Log(real(u)) * imag(v)
			}
			return complex(power, slope)
		},
	}[line]
	if !ok {
		t.Fatalf("the operator %s", line)
	}
	return func(x []complex128) complex128 { return f(a(x), b(x)) }
}

// nistFit returns a public model whose objective is a sum of squares, as residuals with their Jacobian.
func nistFit(t *testing.T, name string) *nlp.Problem {
	file, err := os.Open(filepath.Join(publicData, "nl", name+".nl.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	text, _ := io.ReadAll(unzipped)
	_, body, _ := strings.Cut(string(text), "O0 0\no54\n")
	lines := strings.Fields(body)
	count, _ := strconv.Atoi(lines[0])
	formulas := make([]formula, count)
	for i := range formulas {
		lines = lines[2:] // the count or the last exponent, and the operator of a square
		formulas[i] = readFormula(t, &lines)
	}

	start := publicModel(t, name, math.MaxInt64).Start
	n := len(start)
	widen := func(x []float64) []complex128 {
		wide := make([]complex128, n)
		for j, v := range x {
			wide[j] = complex(v, 0)
		}
		return wide
	}
	return &nlp.Problem{Start: start, Residuals: &nlp.Residuals{
		Count: count,
		Values: func(r, x []float64) {
			wide := widen(x)
			for i, formula := range formulas {
				r[i] = real(formula(wide))
			}
		},
		Jacobian: func(values, x []float64) {
			const step = 0x1p-200
			for j := range x {
				wide := widen(x)
				wide[j] += complex(0, step)
				for i, formula := range formulas {
					values[i*n+j] = imag(formula(wide)) / step
				}
			}
		},
	}}
}

// NIST certifies each least sum to eleven digits. The deviations are checked against the normal equations.
func TestNISTFits(t *testing.T) {
	certified := map[string]float64{}
	for _, line := range publicLines(t, "reference/published.tsv") {
		fields := strings.Fields(line)
		certified[fields[0]], _ = strconv.ParseFloat(fields[1], 64)
	}
	var values, jacobians []float64
	for _, name := range publicLines(t, "sets/nist.txt") {
		p := nistFit(t, name)
		fit, n, calls := *p.Residuals, len(p.Start), [2]float64{}
		p.Residuals.Values = func(r, x []float64) { calls[0]++; fit.Values(r, x) }
		p.Residuals.Jacobian = func(entries, x []float64) { calls[1]++; fit.Jacobian(entries, x) }
		r := fitted(t, p, nil)
		values, jacobians = append(values, calls[0]), append(jacobians, calls[1])
		const rounding = 1e-26 // of a sum whose residuals are themselves rounding
		if !(math.Abs(r.Objective-certified[name]) <= 1e-9*certified[name]+rounding) {
			t.Errorf("%s: the sum is %v, want %v", name, r.Objective, certified[name])
		}

		a := mat.NewDense(fit.Count, n, nil)
		fit.Jacobian(a.RawMatrix().Data, r.X)
		a.Mul(a, mat.NewDiagDense(n, r.X))
		var normal, inverse mat.Dense
		normal.Mul(a.T(), a)
		if err := inverse.Inverse(&normal); err != nil {
			t.Fatal(name, err)
		}
		for j, got := range deviations(t, r) {
			want := math.Abs(r.X[j]) * math.Sqrt(inverse.At(j, j)*r.Objective/float64(fit.Count-n))
			wantNear(t, name+": a deviation", got/want, 1, 1e-4)
		}
	}
	means := [2]float64{stat.GeometricMean(values, nil), stat.GeometricMean(jacobians, nil)}
	t.Logf("%d fits take %.1f evaluations of the residuals and %.1f of the Jacobian, as geometric means", len(values), means[0], means[1])
	if means[0]+means[1] > 47 { // SciPy's least_squares takes 27.8 + 19.3
		t.Errorf("the evaluations are %v", means)
	}
}
