package kkt

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// An estimate is a computed sum, with the total size of its terms and its measured error.
type estimate struct{ value, terms, drift float64 }

// A complement is a small dense symmetric matrix S whose entries are uncertain. It holds the
// eigenvalues of WSW, where the diagonal W balances S, so that units do not decide what is small.
type complement struct {
	order   int
	entries []estimate
	balance []float64
	vectors []float64 // the eigenvectors, by columns, times W; stored by rows
	values  []float64
	work    []float64
}

const (
	// driftMargin allows for a measured error being only a sample of its kind.
	driftMargin = 100
	// balancingPasses each halve the logarithm of what is out of balance, which is at most that of the range of a float64.
	balancingPasses = 10
)

// begin makes S zero.
func (s *complement) begin(order int) {
	s.order, s.entries = order, vector.Resize(s.entries, order*order)
	clear(s.entries)
}

// add adds to the entries (i, j) and (j, i).
func (s *complement) add(i, j int, e estimate) {
	entry := &s.entries[i*s.order+j]
	*entry = estimate{entry.value + e.value, entry.terms + e.terms, entry.drift + e.drift}
	s.entries[j*s.order+i] = *entry
}

// size returns that of the entries of row j, in the units of its diagonal entry.
func (s *complement) size(j int) float64 { return 1 / (s.balance[j] * s.balance[j]) }

// decompose reports whether every eigenvalue is further from zero than the errors of the entries can move it.
func (s *complement) decompose() bool {
	k := s.order
	s.vectors, s.values, s.work = vector.Resize(s.vectors, k*k), vector.Resize(s.values, k), vector.Resize(s.work, 3*k)
	s.equilibrate()
	noise := 0.0 // the largest row sum of the errors, which by Weyl's inequality bounds that move
	for i, wi := range s.balance {
		sum := 0.0
		for j, wj := range s.balance {
			e := s.entries[i*k+j]
			s.vectors[i*k+j] = wi * e.value * wj
			sum += wi * (resolvable*e.terms + driftMargin*e.drift) * wj
		}
		noise = max(noise, sum)
	}
	if !vector.Finite(s.vectors) || !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Lower, k, s.vectors, k, s.values, s.work, len(s.work)) {
		return false
	}
	for i, lambda := range s.values {
		if !(math.Abs(lambda) > noise) {
			return false
		}
		simd.Scale(s.vectors[i*k:][:k], s.balance[i])
	}
	return true
}

// equilibrate sets W by Ruiz's iteration, so that the largest terms of each row are about 1. It starts from
// the diagonal, which makes the outcome independent of the units. A row without terms gets a weight that is not finite.
func (s *complement) equilibrate() {
	k := s.order
	s.balance = vector.Resize(s.balance, k)
	for i := range s.balance {
		s.balance[i] = 1
		if terms := s.entries[i*k+i].terms; terms > 0 {
			s.balance[i] = 1 / math.Sqrt(terms)
		}
	}
	largest := s.work[:k]
	for range balancingPasses {
		clear(largest)
		for i, wi := range s.balance {
			for j, wj := range s.balance {
				largest[i] = max(largest[i], wi*s.entries[i*k+j].terms*wj)
			}
		}
		for i := range s.balance {
			s.balance[i] /= math.Sqrt(largest[i])
		}
	}
}

// signs counts the eigenvalues.
func (s *complement) signs() (positive, negative int) {
	for _, lambda := range s.values {
		if lambda > 0 {
			positive++
		}
	}
	return positive, s.order - positive
}

// solve overwrites x with S⁻¹x.
func (s *complement) solve(x []float64) {
	modes := s.work[:s.order]
	simd.Combine(modes, s.vectors, s.order, x, 0, x)
	for j, lambda := range s.values {
		modes[j] /= lambda
	}
	simd.Project(x, s.vectors, s.order, modes)
}
