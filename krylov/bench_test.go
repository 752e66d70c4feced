package krylov_test

import (
	"flag"
	"math"
	"os"
	"testing"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse/mtx"
)

var matrixFile = flag.String("matrix", "", "the symmetric Matrix Market file for BenchmarkIteration")

// BenchmarkIteration is our side of testdata/reference.py's timing.
func BenchmarkIteration(b *testing.B) {
	if *matrixFile == "" {
		b.Skip("no -matrix given")
	}
	file, err := os.Open(*matrixFile)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	a, err := mtx.ReadSymmetric(file, nil)
	if err != nil {
		b.Fatal(err)
	}
	const steps = 50
	x, rhs := make([]float64, a.SymmetricDim()), tabulate(a.SymmetricDim(), math.Sin)
	a.MulVecTo(x, rhs)
	var w krylov.Workspace
	for _, method := range methods[1:] {
		b.Run(method, func(b *testing.B) {
			for range b.N {
				r, err := call(b.Context(), &w, method, x, a, rhs, &krylov.Settings{Tolerance: -1, MaxIterations: steps})
				if err != nil || r.Iterations != steps {
					b.Fatal(r.Status, err)
				}
			}
			b.ReportMetric(1e3*b.Elapsed().Seconds()/float64(steps*b.N), "ms/iteration")
		})
	}
}
