package ldl

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/sparse"
)

func TestEquilibrationIsExactAndBalancesEveryRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		n := 1 + rng.IntN(20)
		b := sparse.NewBuilder(n, n)
		for range rng.IntN(3 * n) {
			i := rng.IntN(n)
			b.Add(i, rng.IntN(i+1), float64(rng.IntN(3)-1)*math.Pow(10, 60*rng.Float64()-30))
		}
		a, err := b.Symmetric()
		if err != nil {
			t.Fatal(err)
		}
		m, err := newScaled(a.Pattern())
		if err != nil || !m.equilibrate(a) {
			t.Fatal("refused:", err)
		}
		for i := range n {
			largest := 0.0
			for j := range n {
				largest = max(largest, math.Abs(m.At(i, j)))
				if m.At(i, j)/m.scale[i]/m.scale[j] != a.At(i, j) {
					t.Fatalf("entry (%d, %d) was rounded", i, j)
				}
			}
			if largest != 0 && (largest < 0.5 || largest >= 2) {
				t.Fatalf("row %d of %d has largest entry %g", i, n, largest)
			}
		}
	}
}
