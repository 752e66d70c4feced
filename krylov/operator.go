package krylov

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// An Operator is a linear map, known only by its products.
type Operator interface {
	// Dims returns the number of rows and columns.
	Dims() (r, c int)
	// MulVecTo overwrites dst with A·x. The two do not overlap.
	MulVecTo(dst, x []float64)
}

// A Transposable is an Operator that also multiplies by its transpose.
type Transposable interface {
	Operator
	// MulTransVecTo overwrites dst with Aᵀ·x. The two do not overlap.
	MulTransVecTo(dst, x []float64)
}

// Func returns the symmetric operator of order n whose product is mul.
func Func(n int, mul func(dst, x []float64)) Transposable { return Funcs(n, n, mul, mul) }

// Funcs returns the operator with the given products, by A and by Aᵀ. Neither may be nil.
func Funcs(rows, cols int, mul, mulTrans func(dst, x []float64)) Transposable {
	return &funcs{rows, cols, mul, mulTrans}
}

type funcs struct {
	rows, cols    int
	mul, mulTrans func(dst, x []float64)
}

func (f *funcs) Dims() (r, c int)               { return f.rows, f.cols }
func (f *funcs) MulVecTo(dst, x []float64)      { f.mul(dst, x) }
func (f *funcs) MulTransVecTo(dst, x []float64) { f.mulTrans(dst, x) }

// Diagonal is a diagonal matrix.
type Diagonal []float64

// Dims returns the length of d, twice.
func (d Diagonal) Dims() (r, c int) { return len(d), len(d) }

// MulVecTo sets dst ← diag(d)·x.
func (d Diagonal) MulVecTo(dst, x []float64) { simd.MulTo(dst, d, x) }

// MulTransVecTo is MulVecTo.
func (d Diagonal) MulTransVecTo(dst, x []float64) { simd.MulTo(dst, d, x) }

// FromMatrix returns a gonum matrix as an operator, for one goroutine at a time. It does not copy a.
// It visits only the nonzeros of a [mat.NonZeroDoer] and the band of a [mat.Banded], transposed or not.
func FromMatrix(a mat.Matrix) Transposable {
	rows, cols := a.Dims()
	switch a := a.(type) {
	case Transposable:
		return a
	case mat.Untransposer:
		t := FromMatrix(a.Untranspose())
		return Funcs(rows, cols, t.MulTransVecTo, t.MulVecTo)
	case mat.NonZeroDoer:
		return Funcs(rows, cols, entryProduct(a.DoNonZero, false), entryProduct(a.DoNonZero, true))
	case mat.Banded:
		return Funcs(rows, cols, entryProduct(bandOf(a), false), entryProduct(bandOf(a), true))
	}
	return Funcs(rows, cols, gonumProduct(a), gonumProduct(a.T()))
}

// An entryLister calls visit with each entry of a matrix that may not be zero.
type entryLister func(visit func(i, j int, v float64))

func bandOf(a mat.Banded) entryLister {
	return func(visit func(i, j int, v float64)) {
		rows, cols := a.Dims()
		below, above := a.Bandwidth()
		for i := range rows {
			for j := max(i-below, 0); j < min(i+above+1, cols); j++ {
				visit(i, j, a.At(i, j))
			}
		}
	}
}

func entryProduct(list entryLister, transposed bool) func(dst, x []float64) {
	var out, in []float64
	visit := func(i, j int, v float64) {
		if transposed {
			i, j = j, i
		}
		out[i] += v * in[j]
	}
	return func(dst, x []float64) {
		out, in = dst, vector.Apart(dst, x)
		clear(dst)
		list(visit)
	}
}

func gonumProduct(a mat.Matrix) func(dst, x []float64) {
	var out, in mat.VecDense
	return func(dst, x []float64) {
		out.SetRawVector(blas64.Vector{N: len(dst), Inc: 1, Data: dst})
		in.SetRawVector(blas64.Vector{N: len(x), Inc: 1, Data: vector.Apart(dst, x)})
		out.MulVec(a, &in)
	}
}
