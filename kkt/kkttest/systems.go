package kkttest

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

// A source draws the parts of systems.
type source struct{ *rand.Rand }

func newSource() source { return source{rand.New(rand.NewPCG(1, 2))} }

// must is for constructors whose arguments are right by construction.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (r source) normal(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// spread returns n positive numbers that range over that many powers of ten.
func (r source) spread(n int, decades float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Pow(10, decades*(r.Float64()-0.5))
	}
	return x
}

// hessian returns a sparse matrix with its eigenvalues within 2 of center.
func (r source) hessian(n int, center float64) *sparse.Symmetric {
	b := sparse.NewBuilder(n, n)
	for i := range n {
		b.Add(i, i, center)
		for _, j := range []int{i - 1, i - 5} {
			if j >= 0 {
				b.Add(i, j, r.Float64()-0.5)
			}
		}
	}
	return must(b.Symmetric())
}

// jacobian returns a sparse matrix, of full rank, whose last copies rows then repeat the first.
func (r source) jacobian(m, n, copies int) *sparse.CSR {
	b := sparse.NewBuilder(m, n)
	for i := range m - copies {
		for k, j := range []int{i % n, r.IntN(n), r.IntN(n)} {
			v := r.Float64() - 0.5
			if k == 0 {
				v += 2
			}
			b.Add(i, j, v)
			for row := m - copies; i == 0 && row < m; row++ {
				b.Add(row, j, v)
			}
		}
	}
	return must(b.CSR())
}

// cones returns a semidefinite matrix of dense blocks of order up to 4, each a sum of that many outer products. Every fifth row is empty.
func (r source) cones(m, rank int) *sparse.Symmetric {
	b := sparse.NewBuilder(m, m)
	for first := 0; first < m; first += 5 {
		for range rank {
			w := r.normal(min(4, m-first))
			for i := range w {
				for j := range i + 1 {
					b.Add(first+i, first+j, w[i]*w[j])
				}
			}
		}
	}
	return must(b.Symmetric())
}

// stabilization is the singular Laplacian of a path, which penalizes the jumps between neighbours.
func stabilization(m int) *sparse.Symmetric {
	b := sparse.NewBuilder(m, m)
	for i := 1; i < m; i++ {
		b.Add(i, i, 1)
		b.Add(i-1, i-1, 1)
		b.Add(i, i-1, -1)
	}
	return must(b.Symmetric())
}

// divergence takes two velocities at each point of a square grid, by backward differences.
func divergence(side int) *sparse.CSR {
	m := side * side
	b := sparse.NewBuilder(m, 2*m)
	for k := range m {
		for axis, stride := range []int{1, side} {
			b.Add(k, axis*m+k, 1)
			if k/stride%side > 0 {
				b.Add(k, axis*m+k-stride, -1)
			}
		}
	}
	return must(b.CSR())
}

// stateEquation is −Δy − u on a square grid.
func stateEquation(side int) *sparse.CSR {
	m := side * side
	b := sparse.NewBuilder(m, 2*m)
	for k := range m {
		b.Add(k, k, 4)
		b.Add(k, m+k, -0.1)
		for _, stride := range []int{1, side} {
			if k/stride%side > 0 {
				b.Add(k, k-stride, -1)
				b.Add(k-stride, k, -1)
			}
		}
	}
	return must(b.CSR())
}

// summedRows returns a dense matrix of small integers, whose last row is the sum of the first two.
func (r source) summedRows(m, n int) *sparse.CSR {
	b := sparse.NewBuilder(m, n)
	for i := range m - 1 {
		for j := range n {
			v := float64(r.IntN(11) - 5)
			b.Add(i, j, v)
			if i < 2 {
				b.Add(m-1, j, v)
			}
		}
	}
	return must(b.CSR())
}

// teach gives b eight pairs from h.
func (r source) teach(b qn.Approximation, h krylov.Operator) qn.Approximation {
	n, _ := b.Dims()
	for range 8 {
		s, y := r.normal(n), make([]float64, n)
		h.MulVecTo(y, s)
		b.Update(s, y)
	}
	return b
}

// A kind is a way to give the blocks, with an H that is near h.
type kind struct {
	name   string
	blocks func(r source, h *sparse.Symmetric, j *sparse.CSR) kkt.System
}

var kinds = []kind{
	{"sparse", func(_ source, h *sparse.Symmetric, j *sparse.CSR) kkt.System { return kkt.System{H: h, J: j} }},
	{"diagonal", func(_ source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{J: j, SigmaX: slices.Repeat([]float64{h.At(0, 0)}, h.SymmetricDim())}
	}},
	{"lbfgs", func(r source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{H: r.teach(must(qn.NewLBFGS(h.SymmetricDim(), nil)), h), J: j}
	}},
	{"lsr1", func(r source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{H: r.teach(must(qn.NewLSR1(h.SymmetricDim(), nil)), h), J: j}
	}},
	{"bfgs", func(r source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{H: r.teach(must(qn.NewBFGS(h.SymmetricDim(), nil)), h), J: j}
	}},
	{"lbfgs and products", func(r source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{H: r.teach(must(qn.NewLBFGS(h.SymmetricDim(), nil)), h), J: products(j)}
	}},
	{"products", func(_ source, h *sparse.Symmetric, j *sparse.CSR) kkt.System {
		return kkt.System{H: products(h), J: products(j)}
	}},
}

// products hides the entries of a.
func products(a krylov.Transposable) krylov.Transposable {
	r, c := a.Dims()
	return krylov.Funcs(r, c, a.MulVecTo, a.MulTransVecTo)
}

// convex returns a system of that kind with a positive definite H.
func (r source) convex(k kind, n, m int, delta float64) *kkt.System {
	sys := k.blocks(r, r.hessian(n, 3), r.jacobian(m, n, 0))
	sys.Delta = delta
	return &sys
}

// dense writes sys out, from products with its blocks alone.
func dense(sys *kkt.System) *mat.SymDense {
	n, m := sys.Dims()
	k := mat.NewSymDense(n+m, nil)
	for j := range n {
		unit, column := make([]float64, n), make([]float64, n+m)
		unit[j] = 1
		if sys.H != nil {
			sys.H.MulVecTo(column[:n], unit)
		}
		if sys.J != nil {
			sys.J.MulVecTo(column[n:], unit)
		}
		column[j] += sys.Rho
		if sys.SigmaX != nil {
			column[j] += sys.SigmaX[j]
		}
		for i := j; i < n+m; i++ {
			k.SetSym(i, j, column[i])
		}
	}
	for i := range m {
		d := sys.Delta
		if sys.SigmaY != nil {
			d += sys.SigmaY[i]
		}
		for j := 0; sys.C != nil && j <= i; j++ {
			k.SetSym(n+i, n+j, -sys.C.At(i, j))
		}
		k.SetSym(n+i, n+i, k.At(n+i, n+i)-d)
	}
	return k
}

// inertia counts the signs of k's eigenvalues.
func inertia(k *mat.SymDense) (count kkt.Inertia) {
	var eigen mat.EigenSym
	eigen.Factorize(k, false)
	for _, lambda := range eigen.Values(nil) {
		switch {
		case math.Abs(lambda) < 1e-13:
			count.Zero++
		case lambda > 0:
			count.Positive++
		default:
			count.Negative++
		}
	}
	return count
}
