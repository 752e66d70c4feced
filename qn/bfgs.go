package qn

import (
	"fmt"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// BFGS is the dense BFGS approximation, which is positive definite and forgets
// no pair. It updates B and B⁻¹ side by side, in O(n²) time and memory.
type BFGS struct {
	n               int
	settings        Settings
	matrix          *sparse.Symmetric
	direct, inverse packed // direct is the values of matrix
	pair            pair
	work            []float64
	updated         bool
}

// NewBFGS returns an approximation of order n ≤ [MaxDense] with no pairs yet.
func NewBFGS(n int, s *Settings) (*BFGS, error) {
	settings, err := s.resolve(n)
	if err != nil {
		return nil, err
	}
	if n > MaxDense {
		return nil, fmt.Errorf("%w: dense BFGS of order %d, and the limit is %d; use L-BFGS", ErrTooLarge, n, MaxDense)
	}
	start, index := make([]int32, n+1), make([]int32, 0, n*(n+1)/2)
	for i := range n {
		for j := range i + 1 {
			index = append(index, int32(j))
		}
		start[i+1] = int32(len(index))
	}
	pattern, err := sparse.AdoptPattern(n, n, start, index)
	if err != nil {
		return nil, err
	}
	matrix, err := sparse.NewSymmetric(pattern, nil)
	if err != nil {
		return nil, err
	}
	b := &BFGS{n: n, settings: settings, matrix: matrix, pair: newPair(n), work: make([]float64, n)}
	b.direct, b.inverse = matrix.Values(), make(packed, len(index))
	b.Reset()
	return b, nil
}

// Dims returns the order of B, twice.
func (b *BFGS) Dims() (rows, cols int) { return b.n, b.n }

// Matrix returns the entries of B. They follow each update, and the caller must not change them.
func (b *BFGS) Matrix() *sparse.Symmetric { return b.matrix }

// MulVecTo sets dst ← Bx.
func (b *BFGS) MulVecTo(dst, x []float64) {
	checkLengths(b.n, dst, x)
	x = vector.Apart(dst, x)
	b.direct.mulVecTo(dst, x)
}

// InverseMulVecTo sets dst ← B⁻¹x.
func (b *BFGS) InverseMulVecTo(dst, x []float64) {
	checkLengths(b.n, dst, x)
	x = vector.Apart(dst, x)
	b.inverse.mulVecTo(dst, x)
}

// Reset forgets every pair.
func (b *BFGS) Reset() { b.restart(b.settings.Scale) }

// restart sets B ← σD.
func (b *BFGS) restart(sigma float64) {
	clear(b.direct)
	clear(b.inverse)
	for i := range b.n {
		d := sigma
		if b.settings.Diagonal != nil {
			d *= b.settings.Diagonal[i]
		}
		b.direct.row(i)[i], b.inverse.row(i)[i] = d, 1/d
	}
	b.updated = false
}

// Update damps the pair and takes it in, as [Approximation] describes. If
// rounding has cost B or B⁻¹ its definiteness, it starts afresh from this pair.
func (b *BFGS) Update(s, y []float64) bool {
	p := &b.pair
	if !p.load(s, y) || !p.damp(b, &b.settings, !b.updated) {
		return false
	}
	bs, z := p.work, b.work
	b.MulVecTo(bs, p.s)
	b.InverseMulVecTo(z, p.y)
	if !b.updated || !moderate(simd.Dot(p.s, bs)/p.sy) || !moderate(simd.Dot(p.y, z)/p.sy) {
		sigma := b.settings.Scale
		if b.settings.Scaling != NoScaling {
			sigma = p.scale(b.settings.Scaling)
		}
		b.restart(sigma)
		b.MulVecTo(bs, p.s)
		b.InverseMulVecTo(z, p.y)
	}
	// B ← B − (Bs)(Bs)ᵀ/sᵀBs + yyᵀ/sᵀy
	sBs := simd.Dot(p.s, bs)
	for i := range b.n {
		simd.Axpy(b.direct.row(i), -bs[i]/sBs, bs[:i+1])
		simd.Axpy(b.direct.row(i), p.y[i]/p.sy, p.y[:i+1])
	}
	// B⁻¹ ← B⁻¹ + szᵀ + zsᵀ, with z = (½(1 + yᵀB⁻¹y/sᵀy)s − B⁻¹y)/sᵀy
	simd.Axpby(z, (1+simd.Dot(p.y, z)/p.sy)/(2*p.sy), p.s, -1/p.sy, z)
	for i := range b.n {
		simd.Axpy(b.inverse.row(i), p.s[i], z[:i+1])
		simd.Axpy(b.inverse.row(i), z[i], p.s[:i+1])
	}
	b.updated = true
	return true
}

// packed is the lower triangle of a dense symmetric matrix, by rows.
type packed []float64

func (a packed) row(i int) []float64 { return a[i*(i+1)/2:][:i+1] }

func (a packed) mulVecTo(dst, x []float64) {
	for i, xi := range x {
		row := a.row(i)
		dst[i] = simd.Dot(row, x[:i+1])
		simd.Axpy(dst[:i], xi, row[:i])
	}
}
