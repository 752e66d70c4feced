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
// One row in every period lacks an entry, which ends a run.
func bandedProducts(t testing.TB, entries, period int) (products map[string]func(dst, x []float64), x []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	n := entries / 4
	b := NewBuilder(n, n)
	for i := range n {
		for _, offset := range []int{0, 1, 300, 301, 7000} {
			if i >= offset && i%period != offset {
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
	for _, period := range periods {
		products, x := bandedProducts(t, largeProduct, period)
		sameBits(t, products, x)
	}
}

// periods make a matrix with no long runs, and one with them.
var periods = []int{7, 397}

func sameBits(t *testing.T, products map[string]func(dst, x []float64), x []float64) {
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
				product(got, x)
				if !slices.Equal(got, want) {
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
	for _, period := range periods {
		products, x := bandedProducts(t, largeProduct, period)
		noAllocations(t, products, x)
	}
}

func noAllocations(t *testing.T, products map[string]func(dst, x []float64), x []float64) {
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

// Small whole numbers make every order of summation exact.
func TestStencilProductsAgainstCoordinates(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for range 20 {
		const rows, cols = 5000, 7000
		general, lower := NewBuilder(rows, cols), NewBuilder(rows, rows)
		x, want := make([]float64, cols), [3][]float64{make([]float64, rows), make([]float64, cols), make([]float64, rows)}
		for j := range x {
			x[j] = float64(rng.IntN(19) - 9)
		}
		var offsets []int
		for i := range rows {
			if i == 0 || rng.IntN(300) == 0 {
				offsets = []int{0, -1, rng.IntN(2000), -rng.IntN(3000), -rng.IntN(50), 7}[rng.IntN(3):][:rng.IntN(5)]
			}
			for _, offset := range offsets {
				j, v := i+offset, float64(rng.IntN(19)-9)
				if j < 0 {
					continue
				}
				general.Add(i, j, v)
				want[0][i], want[1][j] = want[0][i]+v*x[j], want[1][j]+v*x[i]
				if j <= i {
					lower.Add(i, j, v)
					want[2][i] += v * x[j]
				}
				if j < i {
					want[2][j] += v * x[i]
				}
			}
		}
		a, errA := general.CSR()
		s, errS := lower.Symmetric()
		if errA != nil || errS != nil || !a.pattern.mostlyRuns() {
			t.Fatal("no stencil:", errA, errS)
		}
		for k, product := range []func(dst []float64){
			func(dst []float64) { a.MulVecTo(dst, x) },
			func(dst []float64) { a.MulTransVecTo(dst, x[:rows]) },
			func(dst []float64) { s.MulVecTo(dst, x[:rows]) },
		} {
			got := slices.Repeat([]float64{math.NaN()}, len(want[k]))
			product(got)
			if !slices.Equal(got, want[k]) {
				t.Fatalf("product %d is wrong", k)
			}
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	for _, period := range periods {
		for _, entries := range []int{plannedProduct, largeProduct, 10 * largeProduct} {
			products, x := bandedProducts(b, entries, period)
			dst := make([]float64, len(x))
			for _, name := range []string{"rows", "columns", "symmetric"} {
				products[name](dst, x)
				b.Run(fmt.Sprintf("period=%d/%s/%d", period, name, entries), func(b *testing.B) {
					for range b.N {
						products[name](dst, x)
					}
				})
			}
		}
	}
}
