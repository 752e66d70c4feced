package kkt

// A compact H makes the matrix K = K₀ + USUᵀ, where K₀ has only H's diagonal part,
// U has a few columns, and S is a diagonal of signs. With Z = K₀⁻¹U and the small
// capacitance matrix C = S + UᵀZ, Sherman, Morrison and Woodbury give
//
//	K⁻¹ = K₀⁻¹ − ZC⁻¹UᵀK₀⁻¹.
//
// K and −C are both Schur complements in the bordered matrix [K₀ U; Uᵀ −S], so
//
//	In(K) + In(−S) = In(K₀) + In(−C):
//
// each positive eigenvalue that C has beyond S turns one of K₀'s negative.

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
)

// An inverter sets x ← K₀⁻¹b. The two may be the same slice.
type inverter interface {
	invertBase(x, b []float64) error
}

// woodbury turns solves with K₀ into solves with K. U is zero below H's rows.
type woodbury struct {
	terms qn.Factors
	order int       // of K
	z     []float64 // by columns
	// C⁻¹ = Σ qⱼqⱼᵀ/λⱼ, where qⱼ is an eigenvector of C balanced, with the balance put back.
	q, lambda []float64
	turned    int // K's negative eigenvalues, less K₀'s

	balance, projection, weights, work []float64
}

// resolvable is the least eigenvalue of the balanced C whose sign is trusted, and the
// reciprocal of the largest entry of UᵀZ that the correction may have to cancel.
const resolvable = 1e-10

// prepare reports false when K₀ or K is too near singular for the formula to be trusted.
func (w *woodbury) prepare(base inverter, order int, terms qn.Factors) bool {
	n, k := len(terms.Diagonal), len(terms.Signs)
	w.terms, w.order, w.turned = terms, order, 0
	w.z, w.q, w.lambda = resize(w.z, k*order), resize(w.q, k*k), resize(w.lambda, k)
	w.balance, w.projection, w.weights = resize(w.balance, k), resize(w.projection, k), resize(w.weights, k)
	for j := range k {
		z := w.z[j*order:][:order]
		clear(z[copy(z, terms.Vectors[j*n:][:n]):])
		if base.invertBase(z, z) != nil {
			return false
		}
		simd.Project(w.q[j*k:][:k], terms.Vectors, n, z[:n])
	}
	return k == 0 || simd.NormInf(w.q) < 1/resolvable && w.decompose()
}

// decompose takes UᵀZ in q, and leaves there the eigenvectors of C, by columns.
func (w *woodbury) decompose() bool {
	k, c := len(w.lambda), w.q
	for j, sign := range w.terms.Signs {
		w.balance[j] = 1 / math.Sqrt(1+math.Abs(c[j*k+j]))
		c[j*k+j] += sign
	}
	noise := resolvable
	for i := range k {
		for j := range i + 1 {
			scale := w.balance[i] * w.balance[j]
			noise = max(noise, 100*scale*math.Abs(c[i*k+j]-c[j*k+i])) // asymmetry shows the errors in Z
			c[i*k+j] *= scale
		}
	}
	w.work = resize(w.work, 3*k)
	if !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Lower, k, c, k, w.lambda, w.work, len(w.work)) {
		return false
	}
	for j, lambda := range w.lambda {
		if !(math.Abs(lambda) > noise) {
			return false
		}
		if lambda > 0 {
			w.turned++
		}
		if w.terms.Signs[j] > 0 {
			w.turned--
		}
		simd.Scale(c[j*k:][:k], w.balance[j])
	}
	return true
}

// correct turns x = K₀⁻¹b into K⁻¹b.
func (w *woodbury) correct(x []float64) {
	n, k := len(w.terms.Diagonal), len(w.terms.Signs)
	if k == 0 {
		return
	}
	t, along := w.projection, w.weights
	simd.Project(t, w.terms.Vectors, n, x[:n])
	simd.Combine(along, w.q, k, t, 0, t)
	for j, lambda := range w.lambda {
		along[j] /= -lambda
	}
	simd.Project(t, w.q, k, along)
	simd.Combine(x, w.z, w.order, t, 1, x)
}
