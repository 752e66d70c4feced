package kkt

// A diagonal P leaves the Schur complement S = JG⁻¹Jᵀ + C + D of a mesh or a chain with small
// eigenvalues, and every solve spends most of its iterations on finding their vectors again. Those
// vectors change little from one system to the next, and the iterates of a long solve consist of little else.
//
// So a long solve leaves some of its iterates behind. The next one joins them to the vectors that are already
// known, and keeps the Ritz pairs (θ, z) of √P·S·√P with the least θ in that space. Its preconditioner is
//
//	√P·(I + Σ zzᵀ/θ)·√P,
//
// which moves each such eigenvalue to about 1. It is positive definite whatever the pairs, and takes no
// product to apply or to carry over to another system. Pairs that are out of date cost an iteration or so each.

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
)

const (
	// recycled is the number of Ritz pairs, and the most iterates that a solve leaves.
	recycled = 20
	// longSolve is the number of iterations that take twice the products of renewing the pairs.
	longSolve = 4 * recycled
	// firstSampling is the first number of iterations between two iterates that are kept.
	firstSampling = 8
	// leastRitzValue keeps the preconditioner from magnifying rounding errors in the null space of dependent rows.
	leastRitzValue = 1e-10
	// independent is the share of an iterate that must lie outside the space so far, for that part to be more than rounding.
	independent = 1e-8
)

// A recycler is the preconditioner above.
type recycler struct {
	m     int
	root  []float64 // √P
	basis []float64 // the z, and then the iterates, each of length m
	theta []float64

	samples, spacing, steps int // the iterates in basis, the iterations between them, and all those of the solve

	projected     []float64 // the operator in the basis, and then its eigenvectors
	weights, work []float64
}

func (r *recycler) column(k int) []float64 { return r.basis[k*r.m:][:r.m] }

// prepare takes the diagonal of a new system.
func (r *recycler) prepare(p krylov.Diagonal) {
	if len(p) != r.m {
		r.m, r.theta, r.samples, r.steps = len(p), r.theta[:0], 0, 0
	}
	r.root, r.work = resize(r.root, r.m), resize(r.work, r.m)
	for i, d := range p {
		r.root[i] = math.Sqrt(d)
	}
}

// begin starts a solve, with what the last one has left if that was long.
func (r *recycler) begin(ctx context.Context, schur krylov.Operator) {
	if r.steps >= longSolve {
		r.keepLeastPairs(ctx, schur, r.orthonormalize())
	}
	r.samples, r.spacing, r.steps = 0, firstSampling, 0
}

// observe is shown each iterate of a solve, and keeps some at equal intervals.
func (r *recycler) observe(v []float64) {
	r.steps++
	if r.steps%r.spacing != 0 {
		return
	}
	first := len(r.theta)
	r.basis = grown(r.basis, (first+r.samples+1)*r.m)
	sample := r.column(first + r.samples)
	for i, root := range r.root {
		sample[i] = v[i] / root
	}
	r.samples++
	if r.samples == recycled {
		r.samples, r.spacing = r.samples/2, 2*r.spacing
		for k := range r.samples {
			copy(r.column(first+k), r.column(first+2*k+1))
		}
	}
}

// grown returns x with a length of at least n, and its contents.
func grown(x []float64, n int) []float64 { return append(x, make([]float64, max(0, n-len(x)))...) }

// orthonormalize makes the iterates extend the z to an orthonormal basis, and returns the size of that.
func (r *recycler) orthonormalize() (size int) {
	size = len(r.theta)
	for k := range r.samples {
		next := r.column(size)
		copy(next, r.column(len(r.theta)+k))
		before := simd.Norm2(next)
		r.weights = resize(r.weights, size)
		for range 2 { // the second pass takes out the rounding errors of the first
			simd.Project(r.weights, r.basis, r.m, next)
			simd.Combine(next, r.basis, r.m, r.weights, -1, next)
		}
		if after := simd.Norm2(next); after > independent*before {
			simd.Scale(next, 1/after)
			size++
		}
	}
	return size
}

// keepLeastPairs is the Rayleigh–Ritz procedure on the first columns of the basis.
func (r *recycler) keepLeastPairs(ctx context.Context, schur krylov.Operator, size int) {
	r.projected, r.theta = resize(r.projected, size*size), resize(r.theta, size)
	for k := 0; k < size && ctx.Err() == nil; k++ {
		simd.MulTo(r.work, r.root, r.column(k))
		schur.MulVecTo(r.work, r.work)
		simd.MulTo(r.work, r.root, r.work)
		simd.Project(r.projected[k*size:][:size], r.basis, r.m, r.work)
	}
	r.weights = resize(r.weights, 3*size)
	usable := size > 0 && ctx.Err() == nil && vector.Finite(r.projected)
	if !usable || !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Upper, size, r.projected, size, r.theta, r.weights, 3*size) {
		r.theta = r.theta[:0]
		return
	}
	r.theta = r.theta[:min(size, recycled)]
	r.weights = resize(r.weights, len(r.theta))
	for i := range r.m { // the basis turns in place, a row at a time
		clear(r.weights)
		for k := range size {
			simd.Axpy(r.weights, r.basis[k*r.m+i], r.projected[k*size:][:len(r.theta)])
		}
		for k, entry := range r.weights {
			r.basis[k*r.m+i] = entry
		}
	}
}

func (r *recycler) Dims() (rows, cols int) { return r.m, r.m }

func (r *recycler) MulVecTo(dst, x []float64) {
	simd.MulTo(r.work, r.root, x)
	r.weights = resize(r.weights, len(r.theta))
	simd.Project(r.weights, r.basis, r.m, r.work)
	for k, theta := range r.theta {
		r.weights[k] /= max(theta, leastRitzValue)
	}
	simd.Combine(dst, r.basis, r.m, r.weights, 1, r.work)
	simd.MulTo(dst, r.root, dst)
}

// schurComplement is the S of a back end's system. Its product may be taken in place, between two runs of the method.
type schurComplement struct{ *Iterative }

func (s schurComplement) Dims() (r, c int) { return s.m, s.m }

func (s schurComplement) MulVecTo(dst, x []float64) {
	pull, u, v := s.trial.residual[:s.n], s.trial.x[:s.n], s.trial.x[s.n:]
	copy(v, x)
	s.system.J.MulTransVecTo(pull, v)
	s.primal.MulVecTo(u, pull)
	s.system.J.MulVecTo(dst, u)
	simd.AddMul(dst, s.dualShift, v)
	if s.system.C != nil {
		simd.Scale(v, -1)
		subMul(dst, s.system.C, v)
	}
}
