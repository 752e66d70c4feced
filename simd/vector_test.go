package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// integers returns small whole numbers, on which every kernel is exact. They lie
// at a random alignment between NaNs, which expose a stray load, and the test
// fails if a stray store changes one of those.
func integers(t testing.TB, rng *rand.Rand, n int) []float64 {
	const margin = 16
	guard := math.Float64frombits(0x7ff0_0000_0000_0bad) // signalling: arithmetic changes its bits
	buf := slices.Repeat([]float64{guard}, n+2*margin)
	lo := margin - rng.IntN(8)
	x := buf[lo : lo+n : lo+n]
	for i := range x {
		x[i] = float64(rng.IntN(41) - 20)
	}
	want := math.Float64bits(buf[0])
	t.Cleanup(func() {
		for _, v := range slices.Concat(buf[:lo], buf[lo+n:]) {
			if math.Float64bits(v) != want {
				t.Fatalf("store outside a vector of length %d", n)
			}
		}
	})
	return x
}

// eachLength runs f on each instruction set, at lengths on both sides of every loop's edge.
func eachLength(t *testing.T, f func(t *testing.T, k Kernels, n int, vector func() []float64)) {
	for _, k := range Available() {
		t.Run(k.String(), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for n := range 100 {
				f(t, k, n, func() []float64 { return integers(t, rng, n) })
			}
		})
	}
}

func tabulate(n int, f func(i int) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(i)
	}
	return x
}

func total(n int, f func(i int) float64) (sum float64) {
	for i := range n {
		sum += f(i)
	}
	return sum
}

func TestElementwise(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		d, x, y := vector(), vector(), vector()
		for _, c := range []struct {
			name string
			run  func()
			want func(i int) float64
		}{
			{"Axpy", func() { k.Axpy(d, 3, x) }, func(i int) float64 { return d[i] + 3*x[i] }},
			{"Axpby", func() { k.Axpby(d, 3, x, -2, y) }, func(i int) float64 { return 3*x[i] - 2*y[i] }},
			{"Axpby in place", func() { k.Axpby(d, 3, x, -2, d) }, func(i int) float64 { return 3*x[i] - 2*d[i] }},
			{"Scale", func() { k.Scale(d, 5) }, func(i int) float64 { return 5 * d[i] }},
			{"ScaleTo", func() { k.ScaleTo(d, 5, x) }, func(i int) float64 { return 5 * x[i] }},
			{"AddMul", func() { k.AddMul(d, x, y) }, func(i int) float64 { return d[i] + x[i]*y[i] }},
			{"MulTo", func() { k.MulTo(d, x, y) }, func(i int) float64 { return x[i] * y[i] }},
		} {
			want := tabulate(n, c.want)
			c.run()
			if !slices.Equal(d, want) {
				t.Fatalf("%s = %v, want %v", c.name, d, want)
			}
		}
	})
}

func TestReductions(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		x, y := vector(), vector()
		abs := func(i int) float64 { return math.Abs(x[i]) }
		got := [...]float64{k.Dot(x, y), k.Norm1(x), k.Norm2(x), k.NormInf(x)}
		want := [...]float64{
			total(n, func(i int) float64 { return x[i] * y[i] }),
			total(n, abs),
			math.Sqrt(total(n, func(i int) float64 { return x[i] * x[i] })),
			slices.Max(append(tabulate(n, abs), 0)),
		}
		if got != want {
			t.Fatalf("n = %d: Dot, Norm1, Norm2, NormInf = %v, want %v", n, got, want)
		}
	})
}

func TestNormsOfExtremeValues(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		x := vector()
		for i, old := range x {
			for _, norm := range []func([]float64) float64{k.Norm1, k.Norm2, k.NormInf} {
				x[i] = math.NaN()
				if !math.IsNaN(norm(x)) {
					t.Fatalf("a norm lost the NaN at %d of %d", i, n)
				}
				x[i] = math.Inf(-1)
				if !math.IsInf(norm(x), 1) {
					t.Fatalf("a norm lost the infinity at %d of %d", i, n)
				}
			}
			x[i] = old
		}
		for _, scale := range []float64{1e-300, 1e-160, 1e160, 1e300} {
			got, want := k.Norm2(tabulate(n, func(i int) float64 { return scale * x[i] })), scale*k.Norm2(x)
			if !(math.Abs(got-want) <= 1e-14*want) {
				t.Fatalf("Norm2 = %g, want %g", got, want)
			}
		}
	})
}

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}

func TestMismatchedLengthsPanic(t *testing.T) {
	x, short := make([]float64, 20), make([]float64, 19)
	for i, f := range []func(){
		func() { Dot(x, short) },
		func() { Axpy(x, 1, short) },
		func() { Axpby(x, 1, x, 1, short) },
		func() { ScaleTo(short, 1, x) },
		func() { MulTo(x, x, short) },
		func() { AddMul(x, short, x) },
	} {
		if !panics(f) {
			t.Errorf("call %d did not panic", i)
		}
	}
}

func TestChoose(t *testing.T) {
	all := Available()
	for _, k := range all {
		if got := choose(k.String()); got != k {
			t.Errorf("choose(%q) = %v", k, got)
		}
	}
	if got := choose(""); got != all[len(all)-1] {
		t.Errorf("the default is %v, want the last of %v", got, all)
	}
}

func BenchmarkVector(b *testing.B) {
	for _, n := range []int{2, 4, 7, 8, 12, 20, 1000, 1e6} {
		x, y := make([]float64, n), make([]float64, n)
		for _, k := range Available() {
			b.Run(fmt.Sprintf("Dot/%d/%v", n, k), func(b *testing.B) {
				for b.Loop() {
					k.Dot(x, y)
				}
			})
			b.Run(fmt.Sprintf("Axpy/%d/%v", n, k), func(b *testing.B) {
				for b.Loop() {
					k.Axpy(y, 2, x)
				}
			})
		}
	}
}
