package ldl_test

import (
	"context"
	"encoding/csv"
	"errors"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/saddle/saddle/kkt/ldl"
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
