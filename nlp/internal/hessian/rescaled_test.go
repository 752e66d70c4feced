package hessian

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"

	"github.com/saddle/saddle/qn"
)

// On a convex quadratic, both forms must meet the last secant equation, and agree with each other.
func TestRescaledFormsAgree(t *testing.T) {
	const n, memory = 7, 4
	free, err := problem.NewSource(problem.Definition{Start: make([]float64, n)})
	if err != nil {
		t.Fatal(err)
	}
	p := problem.NewProgram(free)
	settings := &qn.Settings{Memory: memory, Scaling: qn.NoScaling, Damping: qn.NoDamping}
	dense, _ := qn.NewBFGS(n, settings)
	compact, _ := qn.NewLBFGS(n, settings)
	var sources []Source
	for _, b := range []qn.Approximation{dense, compact} {
		source, err := Rescaled(p, b, memory)
		if err != nil {
			t.Fatal(err)
		}
		sources = append(sources, source)
	}
	random := rand.New(rand.NewPCG(1, 1))
	from, to, s, probe := p.NewPoint(), p.NewPoint(), make([]float64, n), make([]float64, n)
	for range 10 {
		for j := range n {
			to.X[j], probe[j] = 3*random.NormFloat64(), random.NormFloat64()
			to.G[j], s[j] = math.Pow(3, float64(j))*to.X[j], to.X[j]-from.X[j]
		}
		var products [2][n]float64
		for k, source := range sources {
			source.Observe(from, to, nil, nil)
			b := source.At(to, nil)
			b.MulVecTo(products[k][:], s)
			for j, got := range products[k] {
				if want := to.G[j] - from.G[j]; !(math.Abs(got-want) <= 1e-8) {
					t.Fatalf("form %d: (Bs)[%d] is %v, want %v", k, j, got, want)
				}
			}
			b.MulVecTo(products[k][:], probe)
		}
		for j, want := range products[0] {
			if !(math.Abs(products[1][j]-want) <= 1e-8) {
				t.Fatalf("the products are %v", products)
			}
		}
		from, to = to, from
	}
	if !sources[0].Forget() || sources[0].Forget() {
		t.Error("Forget does not report what it dropped")
	}
}
