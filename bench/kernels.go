package bench

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/simd"
)

// A KernelResult is the measure of one kernel on one instruction set.
type KernelResult struct {
	Kernel string
	Size   int    // the length of a vector, or the order of a square block
	Path   string // the instruction set, or "gonum" for the same work done with that library
	Time   Timing

	// Flops counts the operations of one call, and Bytes the least that it must read and write.
	Flops, Bytes float64
}

// KernelResults are the results of any number of kernels.
type KernelResults []KernelResult

// maxKernelSize keeps the operands within about 1.5 GB.
const maxKernelSize = 1 << 24

// Kernels times each kernel of package simd on each instruction set of this machine, and
// the same work done with gonum. Vectors have the given length, and square blocks about
// as many elements. If ctx ends, it returns the results so far, with the error.
func Kernels(ctx context.Context, length int, s *Settings) (KernelResults, error) {
	s, err := s.withDefaults(0)
	if err != nil {
		return nil, err
	}
	if length < 1 || length > maxKernelSize {
		return nil, fmt.Errorf("%w: a vector's length must be from 1 to %d, not %d", ErrSettings, maxKernelSize, length)
	}
	var results KernelResults
	for _, k := range slices.Concat(vectorKernels(length), tallKernels(length), blockKernels(int(math.Sqrt(float64(length))))) {
		record := func(path string, step func(context.Context) error) {
			s.Progress(fmt.Sprintf("%s/%d: %s", k.name, k.size, path))
			if timing, err := s.measure(ctx, step); err == nil {
				results = append(results, KernelResult{k.name, k.size, path, timing, k.flops, 8 * k.words})
			}
		}
		if k.gonum != nil {
			record("gonum", func(context.Context) error { k.gonum(); return nil })
		}
		for _, set := range simd.Available() {
			record(set.String(), func(context.Context) error { k.ours(set); return nil })
		}
	}
	return results, ctx.Err()
}

// A kernel is called again and again on the same operands, so its coefficients
// keep them away from overflow and from subnormal numbers.
type kernel struct {
	name         string
	size         int
	flops, words float64
	ours         func(simd.Kernels)
	gonum        func() // nil if it has nothing alike
}

func operand(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 1 + float64(i%7)/8
	}
	return x
}

func vectorKernels(size int) []kernel {
	n, x, y, z, w := float64(size), operand(size), operand(size), operand(size), operand(size)
	axpby := func(dst []float64, a float64, x []float64, b float64, y []float64) {
		floats.AddScaled(floats.ScaleTo(dst, b, y), a, x)
	}
	index := make([]int32, size) // runs of 32, as in the assembly of a front
	for i := range index {
		index[i] = int32(i + i/32)
	}
	spread := operand(size + size/32)
	return []kernel{
		{"Dot", size, 2 * n, 2 * n, func(k simd.Kernels) { k.Dot(x, y) }, func() { floats.Dot(x, y) }},
		{"Norm1", size, n, n, func(k simd.Kernels) { k.Norm1(x) }, func() { blas64.Asum(vector(x)) }},
		{"Norm2", size, 2 * n, n, func(k simd.Kernels) { k.Norm2(x) }, func() { floats.Norm(x, 2) }},
		{"NormInf", size, n, n, func(k simd.Kernels) { k.NormInf(x) }, func() { floats.Norm(x, math.Inf(1)) }},
		{"Scale", size, n, 2 * n, func(k simd.Kernels) { k.Scale(z, -1) }, func() { floats.Scale(-1, z) }},
		{"ScaleTo", size, n, 2 * n, func(k simd.Kernels) { k.ScaleTo(z, 2, x) }, func() { floats.ScaleTo(z, 2, x) }},
		{"MulTo", size, n, 3 * n, func(k simd.Kernels) { k.MulTo(z, x, y) }, func() { floats.MulTo(z, x, y) }},
		{"AddMul", size, 2 * n, 4 * n, func(k simd.Kernels) { k.AddMul(z, x, y) }, func() { floats.Add(z, floats.MulTo(w, x, y)) }},
		{"AddMulStrided", size, 2 * (n / 4), 4 * (n / 4), func(k simd.Kernels) { k.AddMulStrided(z[:size/4], x, 4, y[:size/4]) }, nil},
		{"Axpy", size, 2 * n, 3 * n, func(k simd.Kernels) { k.Axpy(z, 2, x) }, func() { floats.AddScaled(z, 2, x) }},
		{"Axpby", size, 3 * n, 3 * n, func(k simd.Kernels) { k.Axpby(z, 2, x, 3, y) }, func() { axpby(z, 2, x, 3, y) }},
		{"AxpbyDot", size, 5 * n, 4 * n, func(k simd.Kernels) { k.AxpbyDot(z, 2, x, 0.5, y) },
			func() { axpby(z, 2, x, 0.5, z); floats.Dot(z, y) }},
		{"Advance", size, 7 * n, 6 * n, func(k simd.Kernels) { k.Advance(w, z, x, y, simd.Recurrence{V: 2, D: 0.5, W: 3, Step: 2}) },
			func() { axpby(z, 2, x, 0.5, z); floats.AddScaled(z, 3, y); floats.AddScaled(w, 2, z) }},
		{"ScatterAdd", size, n, 3.5 * n, func(k simd.Kernels) { k.ScatterAdd(spread, 0, index, x) }, nil},
	}
}

func vector(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }

// transposed returns a block stored by columns as gonum sees it, by rows.
func transposed(b *simd.Block) blas64.General {
	return blas64.General{Rows: b.Cols, Cols: b.Rows, Stride: b.Stride, Data: b.Data}
}

func block(rows, cols int) *simd.Block {
	return &simd.Block{Rows: rows, Cols: cols, Stride: rows, Data: operand(rows * cols)}
}

// tallKernels have as many columns as a limited-memory Hessian has pairs.
func tallKernels(size int) []kernel {
	const cols = 6
	n, a, x, c := float64(size), block(size, cols), operand(size), operand(cols)
	long, short := operand(size), operand(cols)
	return []kernel{
		{"Project", size, 2 * cols * n, (cols + 1) * n, func(k simd.Kernels) { k.Project(short, a.Data, size, x) },
			func() { blas64.Gemv(blas.NoTrans, 1, transposed(a), vector(x), 0, vector(short)) }},
		{"Combine", size, (2*cols + 1) * n, (cols + 2) * n, func(k simd.Kernels) { k.Combine(long, a.Data, size, c, 0.5, long) },
			func() { blas64.Gemv(blas.Trans, 1, transposed(a), vector(c), 0.5, vector(long)) }},
	}
}

func blockKernels(size int) []kernel {
	n, a, b, c := float64(size), block(size, size), block(size, size), block(size, size)
	x, y, panels := operand(size), operand(size), new(simd.Panels)
	triangle := blas64.Symmetric{Uplo: blas.Upper, N: size, Stride: size, Data: c.Data}
	return []kernel{
		{"SubMulVecTo", size, 2 * n * n, n * (n + 3), func(k simd.Kernels) { k.SubMulVecTo(y, y, a, x, 1) },
			func() { blas64.Gemv(blas.Trans, -1, transposed(a), vector(x), 1, vector(y)) }},
		{"SubMulTransVec", size, 2 * n * n, n * (n + 3), func(k simd.Kernels) { k.SubMulTransVec(y, a, x) },
			func() { blas64.Gemv(blas.NoTrans, -1, transposed(a), vector(x), 1, vector(y)) }},
		{"Update", size, 2 * n * n * n, 4 * n * n, func(k simd.Kernels) { k.Update(c, a, b, panels) },
			func() { blas64.Gemm(blas.Trans, blas.NoTrans, -1, transposed(b), transposed(a), 1, transposed(c)) }},
		{"UpdateLower", size, n * n * (n + 1), 2 * n * n, func(k simd.Kernels) { k.UpdateLower(c, a, a, panels) },
			func() { blas64.Syrk(blas.Trans, -1, transposed(a), 1, triangle) }},
	}
}
