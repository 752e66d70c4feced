package qp_test

import (
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/qp"
)

func BenchmarkCold(b *testing.B) {
	problems := map[string]*qp.Problem{"convex fit": convexFit(10_000)}
	for _, k := range kinds {
		problems[k.name], _ = planted(seeded(1), k, 2000, 1500)
	}
	for name, p := range problems {
		b.Run(name, func(b *testing.B) {
			var w qp.Workspace
			var r *qp.Result
			for b.Loop() {
				r = must(w.Solve(b.Context(), p, nil))
			}
			b.ReportMetric(float64(r.Iterations), "iterations")
		})
	}
}

// BenchmarkResolve changes every entry of G by up to 1%, and solves from
// nothing and from the unchanged problem's solution.
func BenchmarkResolve(b *testing.B) {
	base, _ := planted(seeded(1), kinds[0], 2000, 500)
	solution := must(qp.Solve(b.Context(), base, nil))
	for _, start := range []string{"cold", "warm"} {
		b.Run(start, func(b *testing.B) {
			var w qp.Workspace
			random, iterations := seeded(2), 0
			for b.Loop() {
				p := *base
				p.G = slices.Clone(p.G)
				perturb(random, p.G, 0.01)
				if start == "warm" {
					p.WarmStart(solution)
				}
				r := must(w.Solve(b.Context(), &p, nil))
				if r.Status != qp.Optimal {
					b.Fatal(r.Status)
				}
				iterations += r.Iterations
			}
			b.ReportMetric(float64(iterations)/float64(b.N), "iterations")
		})
	}
}
