package ampl_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp/ampl"
)

// eachModel benchmarks the uncompressed .nl files that match the pattern in SADDLE_MODELS.
func eachModel(b *testing.B, run func(b *testing.B, path string)) {
	paths, _ := filepath.Glob(os.Getenv("SADDLE_MODELS"))
	if len(paths) == 0 {
		b.Skip("set SADDLE_MODELS to a pattern such as models/*.nl")
	}
	for _, path := range paths {
		b.Run(strings.TrimSuffix(filepath.Base(path), ".nl"), func(b *testing.B) { run(b, path) })
	}
}

func readProbe(b *testing.B, path string) probe {
	m, err := ampl.ReadFile(path, nil)
	if err != nil {
		b.Fatal(err)
	}
	return newProbe(m.Problem())
}

// BenchmarkRead times everything before the first evaluation, the Hessian's pattern included.
func BenchmarkRead(b *testing.B) {
	eachModel(b, func(b *testing.B, path string) {
		b.ReportAllocs()
		for b.Loop() {
			m, err := ampl.ReadFile(path, nil)
			if err != nil {
				b.Fatal(err)
			}
			m.Problem()
		}
	})
}

// BenchmarkDerivatives times f, ∇f, c, J and H together, at a new point each time.
func BenchmarkDerivatives(b *testing.B) {
	eachModel(b, func(b *testing.B, path string) {
		q := readProbe(b, path)
		n, m := q.Dims()
		g, c, h := make([]float64, n), make([]float64, m), make([]float64, q.HessianPattern.NNZ())
		var j []float64
		if m > 0 {
			j = make([]float64, q.JacobianPattern.NNZ())
		}
		for toward := math.Inf(1); b.Loop(); toward = -toward {
			q.x[0] = math.Nextafter(q.x[0], toward)
			q.Objective(q.x)
			q.Gradient(g, q.x)
			if m > 0 {
				q.Constraints(c, q.x)
				q.Jacobian(j, q.x)
			}
			q.Hessian(h, q.x, 1, q.w)
		}
	})
}
