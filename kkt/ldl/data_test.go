package ldl_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"flag"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

const data = "../../../shared/data/"

func TestPublicMatrices(t *testing.T) {
	table, err := os.ReadFile(data + "matrices.tsv")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("no test data")
	}
	reader := csv.NewReader(strings.NewReader(string(table)))
	reader.Comma = '\t'
	for _, row := range must(reader.ReadAll())[1:] {
		name, class, negative := row[0], row[1], row[4]
		if class == "heavy" || testing.Short() && class != "small" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			file := must(os.Open(data + "mtx/" + name + ".mtx.gz"))
			defer file.Close()
			a := must(mtx.ReadSymmetric(file, nil))
			for _, u := range []float64{0.01, 1e-8} {
				f := must(ldl.Factorize(a, &ldl.Settings{Threshold: u}))
				if got := f.Inertia(); negative != "-" && (strconv.Itoa(got.Negative) != negative || got.Zero != 0) {
					t.Errorf("threshold %g: inertia %v, want %s negative", u, got, negative)
				}
				checkSolve(t, f, a)
			}
		})
	}
}

func BenchmarkControl(b *testing.B) {
	ctx := context.Background()
	for _, side := range []int{3, 30, 300} {
		a := control(side)
		f, rhs, x := must(ldl.Factorize(a, nil)), consistent(a), consistent(a)
		for _, step := range []struct {
			name string
			run  func() error
		}{
			{"analyze", func() error { _, err := ldl.Analyze(ctx, a, nil); return err }},
			{"factorize", func() error { return f.Factorize(ctx, a) }},
			{"solve", func() error { return f.SolveTo(x, rhs) }},
		} {
			b.Run(step.name+"/"+strconv.Itoa(len(x)), func(b *testing.B) {
				for b.Loop() {
					if err := step.run(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

var captured = flag.String("capture", "", "the folder for BenchmarkSequence")

// BenchmarkSequence factorizes the systems that an optimizer captured, in turn and at its threshold, and solves once with each.
func BenchmarkSequence(b *testing.B) {
	paths, _ := filepath.Glob(filepath.Join(*captured, "kkt-*.mtx"))
	if len(paths) == 0 {
		b.Skip("no -capture folder")
	}
	var systems []*sparse.Symmetric
	var sides [][]float64
	for _, path := range paths {
		a := must(mtx.ReadSymmetric(bytes.NewReader(must(os.ReadFile(path))), nil))
		if len(systems) > 0 && a.Pattern().Equal(systems[0].Pattern()) {
			a = must(sparse.NewSymmetric(systems[0].Pattern(), a.Values()))
		}
		systems, sides = append(systems, a), append(sides, consistent(a))
	}
	x, factor, solve := make([]float64, len(sides[0])), math.Inf(1), math.Inf(1)
	for b.Loop() {
		f := must(ldl.Analyze(b.Context(), systems[0], &ldl.Settings{Threshold: 1e-8}))
		var factoring, solving []float64
		for k, a := range systems {
			start := time.Now()
			err := f.FactorizeAtMost(b.Context(), a, len(x))
			if middle := time.Now(); err == nil && f.SolveTo(x, sides[k]) == nil {
				factoring, solving = append(factoring, middle.Sub(start).Seconds()), append(solving, time.Since(middle).Seconds())
			}
		}
		slices.Sort(factoring)
		slices.Sort(solving)
		factor, solve = min(factor, factoring[len(factoring)/2]), min(solve, solving[len(solving)/2])
	}
	b.ReportMetric(1e3*factor, "median-ms/factor")
	b.ReportMetric(1e3*solve, "median-ms/solve")
}
