package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The numbers are small and whole, so that no order of operations rounds them.
func TestCodeAgreesWithItsDefinition(t *testing.T) {
	const inputs = 5
	for seed := range uint64(50) {
		random, code, want := rand.New(rand.NewPCG(seed, 0)), NewCode(inputs), make([]Cell, inputs)
		for k := range inputs * Count {
			want[k/Count][k%Count] = float64(random.IntN(5) - 2)
		}
		for range seed % 9 {
			var sum Cell
			products := make([]Factors, 1+random.IntN(6))
			for k := range products {
				p := Factors{random.Int32N(inputs), random.Int32N(code.Cells())}
				products[k] = p
				for lane := range sum {
					sum[lane] += want[p.A][lane] * want[p.B][lane]
				}
			}
			code.Sum(products)
			want = append(want, sum)
		}
		guard := Cell{7}
		got := append(slices.Clone(want[:inputs]), slices.Repeat([]Cell{guard}, len(want)-inputs+1)...)
		twin := slices.Clone(got)
		code.Run(got)
		sumProducts(twin[inputs:], twin, code.lengths, code.products)
		if want = append(want, guard); !slices.Equal(got, want) || !slices.Equal(twin, want) {
			t.Fatalf("seed %d: got %v and %v, want %v", seed, got, twin, want)
		}
	}
}
