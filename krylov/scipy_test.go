package krylov_test

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/krylov"
)

// testdata/reference.py wrote the iterates, for these same problems.
func TestIteratesAgreeWithSciPy(t *testing.T) {
	data, err := os.ReadFile("testdata/scipy.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases map[string][][]float64
	if err := json.Unmarshal(data, &cases); err != nil || len(cases) != 9 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	square, tall := mat.NewDense(12, 12, nil), mat.NewDense(12, 9, nil)
	square.Apply(func(i, j int, _ float64) float64 { return math.Sin(float64((i + 1) * (j + 1))) }, square)
	tall.Apply(func(i, j int, _ float64) float64 { return math.Sin(float64((i + 1) * (i + 3*j + 4))) }, tall)
	for name, iterates := range cases {
		method, variant, _ := strings.Cut(name, " ")
		a, n := square, len(iterates[0])
		if method != "MINRES" {
			a = tall
		}
		for k, want := range iterates {
			s := krylov.Settings{MaxIterations: k + 1}
			switch variant {
			case "start":
				s.Start = tabulate(n, math.Sin)
			case "damped":
				s.Damping = 0.7
			case "preconditioned":
				s.Preconditioner = krylov.Diagonal(tabulate(n, math.Abs))
			}
			x, _ := solve(t, method, krylov.FromMatrix(a), tabulate(12, math.Cos), &s)
			assertClose(t, name, x, want, 1e-13)
		}
	}
}
