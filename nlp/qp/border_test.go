package qp_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

// obstacle is a loaded membrane on a square grid, which rests on a dome.
func obstacle(side int) *qp.Problem {
	n := side * side
	laplacian := sparse.NewBuilder(n, n)
	p := &qp.Problem{G: slices.Repeat([]float64{10 / float64(n)}, n), Lower: make([]float64, n)}
	for k := range n {
		laplacian.Add(k, k, 4)
		if k%side > 0 {
			laplacian.Add(k, k-1, -1)
		}
		if k >= side {
			laplacian.Add(k, k-side, -1)
		}
		x, y := float64(k%side)/float64(side)-0.5, float64(k/side)/float64(side)-0.4
		p.Lower[k] = -0.2 - x*x - 2*y*y
	}
	p.H = must(laplacian.Symmetric())
	return p
}

func TestExchangesThroughABorderFindTheSameSolution(t *testing.T) {
	base := obstacle(50)
	solution := must(qp.Solve(t.Context(), base, nil))
	var w qp.Workspace
	random, bordered := seeded(3), 0
	for range 10 {
		p := *base
		p.G = slices.Clone(p.G)
		perturb(random, p.G, 0.3)
		p.WarmStart(solution)
		got := must(w.Solve(t.Context(), &p, nil))
		want := must(qp.Solve(t.Context(), &p, &qp.Settings{KKT: kkt.NewLDL(nil)}))
		same := floats.EqualApprox(got.X, want.X, 1e-10) && slices.Equal(got.BoundActivity, want.BoundActivity)
		if got.Status != qp.Optimal || !got.SecondOrder || !same {
			t.Fatalf("%v, and off by %g", got.Status, floats.Distance(got.X, want.X, 2))
		}
		bordered += min(w.BorderOrder(), 1)
	}
	if bordered < 3 {
		t.Errorf("only %d solves ended with a border", bordered)
	}
}

// BenchmarkObstacle changes each load by up to 3%, and solves from the unchanged problem's solution.
func BenchmarkObstacle(b *testing.B) {
	for _, side := range []int{30, 100, 200} {
		base := obstacle(side)
		solution := must(qp.Solve(b.Context(), base, nil))
		for name, settings := range map[string]*qp.Settings{"default": nil, "LDL": {KKT: kkt.NewLDL(nil)}} {
			b.Run(fmt.Sprint(side, "/", name), func(b *testing.B) {
				var w qp.Workspace
				must(w.Solve(b.Context(), base, settings))
				random := seeded(2)
				for b.Loop() {
					p := *base
					p.G = slices.Clone(p.G)
					perturb(random, p.G, 0.03)
					p.WarmStart(solution)
					if r := must(w.Solve(b.Context(), &p, settings)); r.Status != qp.Optimal {
						b.Fatal(r.Status)
					}
				}
			})
		}
	}
}
