package problem

import (
	"slices"
	"testing"

	"github.com/saddle/saddle/krylov"
)

// A difference of two random numbers is often small by chance.
func TestEqualRowsGetEqualSlopesFromProducts(t *testing.T) {
	const m = 10000
	sizes := slices.Repeat([]float64{500}, m)
	sizes[0], sizes[1] = 1e7, 1e-3
	pt := Point{J: krylov.Funcs(m, m+1, func(dst, x []float64) {
		for i, size := range sizes {
			dst[i] = size * (x[i+1] - x[i])
		}
	}, func(_, _ []float64) {})}
	slopes := make([]float64, m)
	pt.estimateSlopes(slopes, slices.Repeat([]float64{1}, m+1))
	for i, slope := range slopes {
		if slope > 4*sizes[i] || slope < sizes[i]/20 || i > 2 && slope != slopes[2] {
			t.Fatalf("row %d has the slope %g and entries of %g; row 2 has the slope %g", i, slope, sizes[i], slopes[2])
		}
	}
}
