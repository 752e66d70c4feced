package ldl_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func fromDense(a mat.Matrix) *sparse.Symmetric {
	n, _ := a.Dims()
	b := sparse.NewBuilder(n, n)
	for i := range n {
		for j := range i + 1 {
			if v := a.At(i, j); v != 0 {
				b.Add(i, j, v)
			}
		}
	}
	return must(b.Symmetric())
}

// randomMatrix has about perRow entries left of each diagonal entry, and the given diagonal.
func randomMatrix(rng *rand.Rand, n, perRow int, diagonal func(i int) float64) *mat.SymDense {
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for range perRow {
			a.SetSym(i, rng.IntN(n), rng.NormFloat64())
		}
	}
	for i := range n {
		a.SetSym(i, i, diagonal(i))
	}
	return a
}

// saddlePoint is [H Jᵀ; J 0] with an indefinite H and a third of its rows in J, which has full rank.
func saddlePoint(rng *rand.Rand, n, perRow int) *mat.SymDense {
	a := randomMatrix(rng, n, perRow, func(int) float64 { return rng.NormFloat64() })
	first := n - n/3
	for i := first; i < n; i++ {
		for j := first; j <= i; j++ {
			a.SetSym(i, j, 0)
		}
		a.SetSym(i, i-first, 1+rng.Float64())
	}
	return a
}

// withDependentRows appends rows that are combinations of two others, each of which adds a zero eigenvalue.
func withDependentRows(rng *rand.Rand, a *mat.SymDense, extra int) *mat.SymDense {
	n := a.SymmetricDim()
	b := a.GrowSym(extra).(*mat.SymDense)
	for i := n; i < n+extra; i++ {
		p, q, s, t := rng.IntN(n), rng.IntN(n), 0.5+rng.Float64(), 0.5+rng.Float64()
		for j := range i + 1 {
			b.SetSym(i, j, s*b.At(p, j)+t*b.At(q, j))
		}
	}
	return b
}

// badlyScaled returns S·A·S for a diagonal S that spans 2·decades powers of ten. The inertia is A's.
func badlyScaled(rng *rand.Rand, a *mat.SymDense, decades float64) *mat.SymDense {
	n := a.SymmetricDim()
	b, s := mat.NewSymDense(n, nil), make([]float64, n)
	for i := range s {
		s[i] = math.Pow(10, decades*(2*rng.Float64()-1))
		for j := range i + 1 {
			b.SetSym(i, j, s[i]*a.At(i, j)*s[j])
		}
	}
	return b
}

// control is the KKT matrix of a control problem on a side×side grid. Its inertia is (2·side², side², 0).
func control(side int) *sparse.Symmetric {
	n := side * side
	b := sparse.NewBuilder(3*n, 3*n)
	for i := range n {
		b.Add(i, i, 1e-3)
		b.Add(n+i, n+i, math.Pow(10, float64(i*i%9-3)))
		b.Add(2*n+i, i, 4)
		b.Add(2*n+i, n+i, -0.1)
		for _, j := range []int{i - side, i - 1, i + 1, i + side} {
			if j >= 0 && j < n && (j/side == i/side || j%side == i%side) {
				b.Add(2*n+i, j, -1)
			}
		}
	}
	return must(b.Symmetric())
}

// spectrum returns the inertia by eigenvalues, and whether each is plainly zero or plainly not.
func spectrum(t *testing.T, a *mat.SymDense) (inertia ldl.Inertia, plain bool) {
	t.Helper()
	var eigen mat.EigenSym
	if !eigen.Factorize(a, false) {
		t.Fatal("no eigenvalues")
	}
	for _, v := range eigen.Values(nil) {
		switch {
		case math.Abs(v) < 1e-13:
			inertia.Zero++
		case math.Abs(v) < 1e-5:
			return inertia, false
		case v > 0:
			inertia.Positive++
		default:
			inertia.Negative++
		}
	}
	return inertia, true
}

// consistent returns a right-hand side in the range of a.
func consistent(a *sparse.Symmetric) []float64 {
	x, b := make([]float64, a.SymmetricDim()), make([]float64, a.SymmetricDim())
	for i := range x {
		x[i] = math.Sin(float64(i + 1))
	}
	a.MulVecTo(b, x)
	return b
}

func backwardError(a *sparse.Symmetric, x, b []float64) float64 {
	r, sums := append([]float64(nil), b...), make([]float64, len(b))
	for i := range b {
		cols, values := a.Row(i)
		for k, j := range cols {
			r[i], sums[i] = r[i]-values[k]*x[j], sums[i]+math.Abs(values[k])
			if int(j) != i {
				r[j], sums[j] = r[j]-values[k]*x[i], sums[j]+math.Abs(values[k])
			}
		}
	}
	norm := func(v []float64) (largest float64) {
		for _, e := range v {
			largest = max(largest, math.Abs(e))
		}
		return largest
	}
	return norm(r) / max(norm(sums)*norm(x)+norm(b), math.SmallestNonzeroFloat64)
}

func checkSolve(t *testing.T, f *ldl.Factorization, a *sparse.Symmetric) []float64 {
	t.Helper()
	b := consistent(a)
	x := make([]float64, len(b))
	if err := f.SolveTo(x, b); err != nil {
		t.Fatal(err)
	}
	if e := backwardError(a, x, b); !(e <= 1e-14) {
		t.Fatalf("backward error %g", e)
	}
	return x
}

func toDense(a interface {
	mat.Matrix
	Row(int) ([]int32, []float64)
}) *mat.Dense {
	n, _ := a.Dims()
	_, symmetric := a.(mat.Symmetric)
	d := mat.NewDense(n, n, nil)
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			d.Set(i, int(j), values[k])
			if symmetric {
				d.Set(int(j), i, values[k])
			}
		}
	}
	return d
}

// sparseSaddlePoint is a saddle-point matrix on a random graph, which has large fronts.
func sparseSaddlePoint(n int) *sparse.Symmetric {
	return fromDense(saddlePoint(rand.New(rand.NewPCG(7, 7)), n, 4))
}
