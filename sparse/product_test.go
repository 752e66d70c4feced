package sparse

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
)

// bandedProducts returns the three products of a random lower band with about that many entries.
func bandedProducts(t testing.TB, entries int) (products map[string]func(dst, x []float64), x []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	n := entries / 4
	b := NewBuilder(n, n)
	for i := range n {
		for _, offset := range []int{0, 1, 300, 301, 7000} {
			if i >= offset && i%97 != offset {
				b.Add(i, i-offset, rng.NormFloat64())
			}
		}
		x = append(x, rng.NormFloat64())
	}
	general, err := b.CSR()
	if err != nil {
		t.Fatal(err)
	}
	symmetric, err := NewSymmetric(general.Pattern(), general.Values())
	if err != nil {
		t.Fatal(err)
	}
	return map[string]func(dst, x []float64){"rows": general.MulVecTo, "columns": general.MulTransVecTo, "symmetric": symmetric.MulVecTo}, x
}

func TestLargeProductsGiveTheSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	products, x := bandedProducts(t, largeProduct)
	for name, product := range products {
		runtime.GOMAXPROCS(1)
		want := make([]float64, len(x))
		product(want, x)
		runtime.GOMAXPROCS(3)
		var callers sync.WaitGroup
		for range 3 {
			callers.Add(1)
			go func() {
				defer callers.Done()
				got := slices.Repeat([]float64{math.NaN()}, len(x))
				if product(got, x); !slices.Equal(got, want) {
					t.Errorf("the product by %s depends on the threads", name)
				}
			}()
		}
		callers.Wait()
	}
}

// testing.AllocsPerRun would set one thread, and so miss the team.
func TestLargeProductsAllocateNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	products, x := bandedProducts(t, largeProduct)
	dst := make([]float64, len(x))
	for name, product := range products {
		// The runtime allocates goroutines only until its free lists are full.
		clean := false
		for round := 0; round < 100 && !clean; round++ {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			for range 10 {
				product(dst, x)
			}
			runtime.ReadMemStats(&after)
			clean = after.Mallocs == before.Mallocs
		}
		if !clean {
			t.Errorf("the product by %s keeps allocating", name)
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	for _, entries := range []int{largeProduct / 2, largeProduct, 10 * largeProduct} {
		products, x := bandedProducts(b, entries)
		dst := make([]float64, len(x))
		for _, name := range []string{"rows", "columns", "symmetric"} {
			b.Run(fmt.Sprintf("%s/%d", name, entries), func(b *testing.B) {
				for range b.N {
					products[name](dst, x)
				}
			})
		}
	}
}
