package qn

// A limited-memory approximation starts from B₀ = σD and applies its m pairs in
// turn. Every vector that those updates add lies in the range of the tall matrix
//
//	W = [Ds₁ y₁ … Dsₘ yₘ],
//
// so that, with short vectors cⱼ of 2m coordinates,
//
//	B = σD + Σⱼ ±(Wcⱼ)(Wcⱼ)ᵀ.
//
// This is the compact form of Byrd, Nocedal and Schnabel, with its middle matrix
// held in factors. The cⱼ depend on the pairs only through G = WᵀD⁻¹W: column 2i
// of G is Wᵀsᵢ, from which follows Bsᵢ in coordinates. So a new pair costs O(mn)
// for two columns of G, and the cⱼ are then rebuilt in O(m³) for the new σ. A
// product passes over W twice, once for Wᵀx and once to combine its columns.

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// compact is what LBFGS and LSR1 share.
type compact struct {
	n        int
	settings Settings
	inverseD []float64 // nil when D = I
	sigma    float64

	w      []float64 // slot i has the columns 2i and 2i+1
	stride int
	slots  []int // of the pairs held, oldest first
	width  int   // the columns written since the last reset
	gram   []float64

	terms []float64 // the cⱼ
	signs []float64

	pair                pair
	projection, weights []float64
	vectors             parallel.Vectors
	factors             Factors
	factorsCurrent      bool
}

func (c *compact) init(n int, s *Settings) (err error) {
	c.settings, err = s.resolve(n)
	if err != nil {
		return err
	}
	k := 2 * c.settings.Memory
	if (float64(n)+16)*float64(k) > min(math.MaxInt/8, 1<<40) {
		return fmt.Errorf("%w: %d pairs of length %d", ErrTooLarge, k/2, n)
	}
	// Columns begin on cache lines, an odd number apart so that they fall in different cache sets.
	c.n, c.stride = n, 8*((n+7)/8|1)
	c.w, c.gram, c.terms = make([]float64, k*c.stride), make([]float64, k*k), make([]float64, k*k)
	c.slots, c.signs = make([]int, 0, k/2), make([]float64, 0, k)
	c.pair, c.projection, c.weights = newPair(n), make([]float64, k), make([]float64, k)
	for _, d := range c.settings.Diagonal {
		c.inverseD = append(c.inverseD, 1/d)
	}
	c.Reset()
	return nil
}

// Dims returns the order of B, twice.
func (c *compact) Dims() (rows, cols int) { return c.n, c.n }

// Pairs returns the number of pairs held.
func (c *compact) Pairs() int { return len(c.slots) }

// Reset forgets every pair, and the scale learnt from them.
func (c *compact) Reset() {
	c.slots, c.signs, c.width = c.slots[:0], c.signs[:0], 0
	c.sigma, c.factorsCurrent = c.settings.Scale, false
}

// MulVecTo sets dst ← Bx.
func (c *compact) MulVecTo(dst, x []float64) {
	checkLengths(c.n, dst, x)
	x = vector.Apart(dst, x)
	projection, weights := c.projection[:c.width], c.weights[:c.width]
	c.vectors.Project(projection, c.w, c.stride, x)
	clear(weights)
	c.addTerms(weights, projection)
	c.vectors.Combine(dst, c.w, c.stride, weights, c.sigma, times(dst, c.settings.Diagonal, x))
}

// Factors returns B as a diagonal and terms of rank one. The first call after an
// update takes O(m²n) time, and the very first doubles the memory held.
func (c *compact) Factors() Factors {
	f := &c.factors
	if c.factorsCurrent {
		return *f
	}
	if f.Diagonal == nil {
		f.Diagonal, f.Vectors = make([]float64, c.n), make([]float64, cap(c.signs)*c.n)
	}
	for i := range f.Diagonal {
		f.Diagonal[i] = c.sigma
	}
	times(f.Diagonal, c.settings.Diagonal, f.Diagonal)
	f.Vectors, f.Signs = f.Vectors[:len(c.signs)*c.n], c.signs
	clear(f.Vectors)
	for j := range c.signs {
		v := f.Vectors[j*c.n:][:c.n]
		c.vectors.Combine(v, c.w, c.stride, c.term(j), 1, v)
	}
	c.factorsCurrent = true
	return *f
}

// times returns diag(d)·x, which is x itself for a nil d, and otherwise is put in dst.
func times(dst, d, x []float64) []float64 {
	if d == nil {
		return x
	}
	simd.MulTo(dst, d, x)
	return dst
}

func (c *compact) column(j int) []float64     { return c.w[j*c.stride:][:c.n] }
func (c *compact) gramColumn(j int) []float64 { return c.gram[j*len(c.weights):][:c.width] }
func (c *compact) term(j int) []float64       { return c.terms[j*len(c.weights):][:c.width] }

// store puts the working pair in the next slot of the ring, in place of the oldest if that is full.
func (c *compact) store() {
	slot := 0
	if held := len(c.slots); held > 0 {
		slot = (c.slots[held-1] + 1) % c.settings.Memory
	}
	if len(c.slots) == c.settings.Memory {
		c.dropOldest()
	}
	c.slots, c.width = append(c.slots, slot), max(c.width, 2*slot+2)
	c.factorsCurrent = false

	p := &c.pair
	copy(c.column(2*slot), times(p.work, c.settings.Diagonal, p.s))
	copy(c.column(2*slot+1), p.y)
	c.extendGram(2*slot, p.s)
	c.extendGram(2*slot+1, times(p.work, c.inverseD, p.y))
}

func (c *compact) dropOldest() { c.slots = slices.Delete(c.slots, 0, 1) }

// extendGram sets row and column j of G to Wᵀx.
func (c *compact) extendGram(j int, x []float64) {
	c.vectors.Project(c.gramColumn(j), c.w, c.stride, x)
	for i, g := range c.gramColumn(j) {
		c.gramColumn(i)[j] = g
	}
}

// addTerms adds to weights the coordinates of (B − σD)x, given the projection Wᵀx.
func (c *compact) addTerms(weights, projection []float64) {
	for j, sign := range c.signs {
		simd.Axpy(weights, sign*simd.Dot(c.term(j), projection), c.term(j))
	}
}

// predict returns, in the place of the next term, the coordinates of Bs for the
// pair in that slot, where B has the terms so far.
func (c *compact) predict(slot int) []float64 {
	bs := c.term(len(c.signs))
	clear(bs)
	bs[2*slot] = c.sigma
	c.addTerms(bs, c.gramColumn(2*slot))
	return bs
}

// pushTerm adds vvᵀ/pivot to B, where v has been put in the place of the next term.
func (c *compact) pushTerm(pivot float64) {
	simd.Scale(c.term(len(c.signs)), 1/math.Sqrt(math.Abs(pivot)))
	c.signs = append(c.signs, math.Copysign(1, pivot))
}
