package simd

import (
	"math"
	"slices"
	"testing"
)

func TestAxpbyDot(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		d, x := vector(), vector()
		for _, z := range [][]float64{vector(), d} {
			want := tabulate(n, func(i int) float64 { return 3*x[i] - 2*d[i] })
			got := k.AxpbyDot(d, 3, x, -2, z)
			if dot := total(n, func(i int) float64 { return want[i] * z[i] }); got != dot || !slices.Equal(d, want) {
				t.Fatalf("got %v and %v, want %v and %v", d, got, want, dot)
			}
		}
	})
}

func TestAdvance(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		x, d, v := vector(), vector(), vector()
		for _, w := range [][]float64{vector(), nil} {
			wantD := tabulate(n, func(i int) float64 { return 2*v[i] - 3*d[i] })
			for i := range w {
				wantD[i] += 5 * w[i]
			}
			wantX := tabulate(n, func(i int) float64 { return x[i] + 7*wantD[i] })
			k.Advance(x, d, v, w, Recurrence{V: 2, D: -3, W: 5, Step: 7})
			if !slices.Equal(d, wantD) || !slices.Equal(x, wantX) {
				t.Fatalf("got %v and %v, want %v and %v", d, x, wantD, wantX)
			}
		}
	})
}

func TestTallProducts(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		var a []float64
		stride := n + 3
		for cols := range 16 {
			x, y, c := vector(), vector(), make([]float64, cols)
			k.Project(c, a, stride, x)
			want := tabulate(cols, func(j int) float64 { return total(n, func(i int) float64 { return a[j*stride+i] * x[i] }) })
			if !slices.Equal(c, want) {
				t.Fatalf("%d × %d: Project = %v, want %v", n, cols, c, want)
			}
			k.Combine(y, a, stride, c, 3, x)
			want = tabulate(n, func(i int) float64 { return 3*x[i] + total(cols, func(j int) float64 { return a[j*stride+i] * c[j] }) })
			if !slices.Equal(y, want) {
				t.Fatalf("%d × %d: Combine = %v, want %v", n, cols, y, want)
			}
			a = append(append(a, vector()...), math.NaN(), math.NaN(), math.NaN())
		}
	})
}

func TestFusedKernelsCheckLengths(t *testing.T) {
	x, short, a := make([]float64, 20), make([]float64, 19), make([]float64, 119)
	for i, f := range []func(){
		func() { AddMulStrided(x, a, 7, x) },
		func() { AddMulStrided(x, a, -1, x) },
		func() { AxpbyDot(x, 1, x, 1, short) },
		func() { Advance(x, x, x, short, Recurrence{}) },
		func() { Advance(x, short, x, nil, Recurrence{}) },
		func() { Project(x[:6], a, 20, x) },
		func() { Project(x[:6], a, -1, x) },
		func() { Project(x[:6], a, math.MaxInt/4, x) },
		func() { Combine(x, a, 20, x[:6], 1, x) },
		func() { Combine(x, a, 20, x[:2], 1, short) },
	} {
		if !panics(f) {
			t.Errorf("call %d did not panic", i)
		}
	}
}

func TestAddMulStrided(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		var a []float64
		for stride := 1; stride < 6; stride++ {
			d, x := vector(), vector()
			a = append(a, vector()...)
			want := tabulate(n, func(i int) float64 { return d[i] + a[i*stride]*x[i] })
			k.AddMulStrided(d, a, stride, x)
			if !slices.Equal(d, want) {
				t.Fatalf("stride %d: got %v, want %v", stride, d, want)
			}
		}
	})
}
