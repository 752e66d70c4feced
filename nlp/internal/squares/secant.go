package squares

// S is learnt as in NL2SOL (J. E. Dennis, D. M. Gay and R. E. Welsch, ACM TOMS 7, 1981): from the change in the
// Jacobians alone, and shrunk when it is too large for the last step, since it vanishes with the residuals.
// The updates are symmetric and of rank one, because S is seldom definite.

import (
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// largestDense is the order up to which S has entries, which every back end takes.
	largestDense = 150
	// memory is the number of steps that S is built from.
	memory = 10
	// skew is the cosine between a step and its correction below which the update would be mostly error.
	skew = 1e-3
)

// A secant is S. It is a [qn.Compact].
type secant struct {
	steps, changes [][]float64 // oldest first
	factors        qn.Factors
	dense          *sparse.Symmetric // nil above largestDense
	definite       bool              // the updates that would lower S are left out
	work           []float64
}

func newSecant(n int, definite bool) *secant {
	s := &secant{factors: qn.Factors{Diagonal: make([]float64, n)}, definite: definite, work: make([]float64, n)}
	if n <= largestDense {
		pattern, _ := problem.DensePattern("", n, n, true) // far below the limit
		s.dense, _ = sparse.NewSymmetric(pattern, nil)
	}
	return s
}

func (s *secant) Factors() qn.Factors { return s.factors }
func (s *secant) Dims() (r, c int)    { return len(s.work), len(s.work) }

func (s *secant) vector(k int) []float64 { return s.factors.Vectors[k*len(s.work):][:len(s.work)] }

func (s *secant) MulVecTo(dst, x []float64) {
	clear(dst)
	for k, sign := range s.factors.Signs {
		simd.Axpy(dst, sign*simd.Dot(s.vector(k), x), s.vector(k))
	}
}

// along returns dᵀSd.
func (s *secant) along(d []float64) float64 {
	s.MulVecTo(s.work, d)
	return simd.Dot(s.work, d)
}

// learn makes S·step = change.
func (s *secant) learn(step, change []float64) {
	if shrink := math.Abs(simd.Dot(step, change) / s.along(step)); shrink < 1 {
		for _, old := range s.changes {
			simd.Scale(old, shrink)
		}
	}
	if len(s.steps) == min(memory, len(step)) {
		s.steps, s.changes = s.steps[1:], s.changes[1:]
	}
	s.steps, s.changes = append(s.steps, slices.Clone(step)), append(s.changes, slices.Clone(change))

	f, miss := &s.factors, s.work
	f.Vectors, f.Signs = f.Vectors[:0], f.Signs[:0]
	for k, step := range s.steps {
		s.MulVecTo(miss, step)
		simd.Axpby(miss, 1, s.changes[k], -1, miss)
		terms := 0.0 // of the cosine's denominator, in a form that the variables' units do not change
		for j, v := range miss {
			terms += math.Abs(v * step[j])
		}
		if product := simd.Dot(miss, step); product > skew*terms || -product > skew*terms && !s.definite {
			simd.Scale(miss, 1/math.Sqrt(math.Abs(product)))
			f.Vectors, f.Signs = append(f.Vectors, miss...), append(f.Signs, math.Copysign(1, product))
		}
	}
}

func (s *secant) forget() {
	s.steps, s.changes, s.factors.Vectors, s.factors.Signs = nil, nil, nil, nil
}

// operator returns S if it is used, and else a zero with which a back end keeps its analysis.
func (s *secant) operator(used bool) krylov.Operator {
	if s.dense == nil {
		if used {
			return s
		}
		return nil
	}
	clear(s.dense.Values())
	if !used {
		return s.dense
	}
	for k, sign := range s.factors.Signs {
		v := s.vector(k)
		for i := range v {
			_, row := s.dense.Row(i)
			simd.Axpy(row, sign*v[i], v[:i+1])
		}
	}
	return s.dense
}
