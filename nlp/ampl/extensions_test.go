package ampl_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
	"github.com/saddle/saddle/nlp/model"
)

// squares has one function, which adds the squares of its numbers and the lengths of its strings.
type squares struct{ asked [][]ampl.Argument }

func (l *squares) Function(name string, args []ampl.Argument) (model.Func, error) {
	if name != "squares" {
		return nil, errors.New("never heard of it")
	}
	l.asked = append(l.asked, args)
	return func(gradient, hessian, x []float64) (sum float64) {
		for _, a := range args {
			sum += float64(len(a.Text))
		}
		for i, v := range x {
			sum, gradient[i], hessian[i*(i+3)/2] = sum+v*v, 2*v, 2
		}
		return sum
	}, nil
}

// calling is withObjective with the function squares. In its words, a comma stands for a blank.
func calling(words string) string {
	return strings.NewReplacer("O0 0\n", "F0 1 -1 squares\nO0 0\n", ",", " ").Replace(withObjective(words))
}

func TestImportedFunctions(t *testing.T) {
	const words = "o2 v1 f0,5 h2:ab f0,2 v0 h3:xyz o0 n1 n2 f0,0 h1:c"
	text := calling(words)
	inBinary := toBinary(strings.NewReplacer("h2:", "h", "h3:", "h", "h1:", "h").Replace(text), binary.LittleEndian)
	want := [][]ampl.Argument{
		{{}, {String: true, Text: "xyz"}},
		{},
		{{String: true, Text: "ab"}, {}, {Constant: true}, {Constant: true}, {String: true, Text: "c"}},
	}
	for _, file := range []string{text, strings.ReplaceAll(text, "\n", "\r\n"), inBinary} {
		var library squares
		p := read(t, file, &ampl.Settings{Functions: &library}).Problem()
		if got := p.Objective([]float64{2, 0.5}); got != 0.5*(3+7*7+9) || !slices.EqualFunc(library.asked, want, slices.Equal) {
			t.Errorf("got %v after %v", got, library.asked)
		}
		if wrong, err := nlp.CheckDerivatives(t.Context(), p, nil); err != nil || len(wrong) > 0 {
			t.Errorf("%v, %v", wrong, err)
		}
	}
}

func TestBrokenCalls(t *testing.T) {
	for file, cause := range map[string]string{
		calling("f1,1 v0"):                               "before its segment F1",
		calling("f0,-1"):                                 "cannot follow",
		calling("f0,1 h900:abc"):                         "a string of 900 bytes",
		calling("f0,1 h2:abc"):                           "the end of the line",
		calling("f0,1 habc"):                             "length and a colon",
		calling("f0,1 o16 h1:a"):                         "no argument of an imported function",
		calling("h1:a"):                                  "no argument of an imported function",
		calling("f0,1001" + strings.Repeat(" v0", 1001)): "the limit is 1000",
		calling("v0") + "F0 1 -1 other\n":                "declared twice",
		strings.Replace(calling("f0,1 v0"), "squares", "cubes", 1): `"cubes": never heard of it`,
	} {
		if _, err := ampl.Read(strings.NewReader(file), &ampl.Settings{Functions: new(squares)}); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestScalingFactors(t *testing.T) {
	p := read(t, sample(t)+"S4 1 scaling_factor\n1 1e-3\nS5 2 scaling_factor\n0 -4\n1 Infinity\nS2 1 scaling_factor\n0 100\nS7 1 scaling_factor\n0 9\n", nil).Problem()
	if !slices.Equal(p.VariableScale, []float64{0, 1e-3}) || !slices.Equal(p.ConstraintScale, []float64{4, 0}) || p.ObjectiveScale != 100 {
		t.Errorf("got %v, %v and %v", p.VariableScale, p.ConstraintScale, p.ObjectiveScale)
	}
}

// withPair minimizes (v0 − 1)² + (v1 + 3)², where the constraint v1 complements −2 ≤ v0 ≤ 2 as the record says.
func withPair(record string) string {
	return "g3 1 1 0\n 2 1 1 0 0\n 0 1 1 0 0 0\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 1 0\n 0 0\n 0 0 0 0 0\nC0\nn0\nO0 0\n" +
		strings.ReplaceAll("o0 o5 o1 v0 n1 n2 o5 o0 v1 n3 n2", " ", "\n") + "\nx2\n0 2\n1 -3\nr\n" + record + "\nb\n0 -2 2\n3\nk1\n0\nJ0 1\n1 1\n"
}

func TestComplementarity(t *testing.T) {
	s := &ampl.Settings{Complementarity: true}
	for record, want := range map[string][]float64{"5 3 1": {2, -3}, "5 2 1": {2, -3}, "5 1 1": {1, 0}, "5 0 1": {1, 0}} {
		m := read(t, withPair(record), s)
		r, err := m.Solve(t.Context(), m.Problem(), nil)
		if err != nil || r.Status != nlp.Optimal || !floats.EqualApprox(r.X, want, 1e-6) || math.Abs(r.Y[0]-2*(want[1]+3)) > 1e-6 {
			t.Errorf("%s: got %+v, %v", record, r, err)
		}
		if _, err := nlp.Solve(t.Context(), m.Problem(), nil); !errors.Is(err, nlp.ErrProblem) {
			t.Errorf("%s: nlp.Solve leaves the pair out, and gives %v", record, err)
		}
	}
	for _, file := range []string{withPair("5 4 1"), withPair("5 1 0"), withPair("5 1 3"), strings.Replace(withPair("3"), "0 -2 2", "5 1 1", 1)} {
		if _, err := ampl.Read(strings.NewReader(file), s); !errors.Is(err, ampl.ErrFormat) {
			t.Errorf("got %v", err)
		}
	}
}
