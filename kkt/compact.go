package kkt

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// compactPart is what the LDL back end adds to the factors of K₀ for a compact H, in
// the notation of lowrank.go. Where Woodbury's formula cannot be trusted, it factorizes
// the bordered matrix, whose pivoting is free to take U's rows before K₀'s small pivots.
type compactPart struct {
	terms    qn.Factors
	diagonal []float64 // H's, plus Σx
	base     System
	woodbury woodbury

	bordered    bool
	basePattern *sparse.Pattern // of K₀, when matrix was laid out
	matrix      *sparse.Symmetric
	factors     *ldl.Factorization
	work        []float64
}

// split returns the system of K₀, which is sys itself unless H is compact.
func (c *compactPart) split(sys *System) (*System, error) {
	c.terms, c.bordered = qn.Factors{}, false
	if sys == nil {
		return sys, nil
	}
	h, ok := sys.H.(qn.Compact)
	if !ok {
		return sys, nil
	}
	if err := sys.Validate(); err != nil {
		return nil, err
	}
	n, _ := sys.Dims()
	c.terms = h.Factors()
	if err := checkFactors(c.terms, n); err != nil {
		return nil, err
	}
	c.diagonal = append(c.diagonal[:0], c.terms.Diagonal...)
	if sys.SigmaX != nil {
		simd.Axpy(c.diagonal, 1, sys.SigmaX)
	}
	c.base = *sys
	c.base.H, c.base.SigmaX = nil, c.diagonal
	return &c.base, nil
}

func checkFactors(f qn.Factors, n int) error {
	if len(f.Diagonal) != n || len(f.Vectors) != n*len(f.Signs) {
		return fmt.Errorf("%w: the factors of H have lengths %d, %d and %d, for order %d", ErrInvalid, len(f.Diagonal), len(f.Vectors), len(f.Signs), n)
	}
	for _, sign := range f.Signs {
		if sign != 1 && sign != -1 {
			return fmt.Errorf("%w: the factors of H have the sign %v", ErrInvalid, sign)
		}
	}
	if size := max(simd.NormInf(f.Diagonal), simd.NormInf(f.Vectors)); size-size != 0 {
		return fmt.Errorf("%w: the factors of H hold %v", ErrInvalid, size)
	}
	return nil
}

// addTerms adds USUᵀx to dst.
func (c *compactPart) addTerms(dst, x []float64) {
	n, k := len(c.terms.Diagonal), len(c.terms.Signs)
	c.work = resize(c.work, k)
	simd.Project(c.work, c.terms.Vectors, n, x[:n])
	simd.MulTo(c.work, c.work, c.terms.Signs)
	simd.Combine(dst[:n], c.terms.Vectors, n, c.work, 1, dst[:n])
}

// border factorizes [K₀ U; Uᵀ −S].
func (c *compactPart) border(ctx context.Context, base *sparse.Symmetric, settings *ldl.Settings) (err error) {
	n, k := len(c.terms.Diagonal), len(c.terms.Signs)
	if c.basePattern != base.Pattern() || c.matrix.SymmetricDim() != base.SymmetricDim()+k {
		c.basePattern, c.factors = nil, nil
		c.matrix, err = borderedMatrix(base.Pattern(), n, k)
		if err != nil {
			return err
		}
		c.basePattern = base.Pattern()
	}
	values := append(c.matrix.Values()[:0], base.Values()...)
	for j, sign := range c.terms.Signs {
		values = append(append(values, c.terms.Vectors[j*n:][:n]...), -sign)
	}
	if c.factors == nil {
		own := *settings
		own.Permutation = nil // it is for K₀
		c.factors, err = ldl.Analyze(ctx, c.matrix, &own)
		if err != nil {
			return err
		}
	}
	if err := c.factors.SetThreshold(max(settings.Threshold, 0.01)); err != nil {
		return err
	}
	err = c.factors.Factorize(ctx, c.matrix)
	c.bordered = err == nil
	return err
}

// borderedMatrix lays out base, and below it k rows with n entries and a diagonal.
func borderedMatrix(base *sparse.Pattern, n, k int) (*sparse.Symmetric, error) {
	entries := int64(base.NNZ()) + int64(k)*int64(n+1)
	if entries > sparse.MaxSize {
		return nil, fmt.Errorf("%w: the system has %d entries", sparse.ErrTooLarge, entries)
	}
	order, _ := base.Dims()
	baseStart, baseIndex := base.Raw()
	start := append(make([]int32, 0, order+k+1), baseStart...)
	index := append(make([]int32, 0, entries), baseIndex...)
	for row := order; row < order+k; row++ {
		for j := range n {
			index = append(index, int32(j))
		}
		index = append(index, int32(row))
		start = append(start, int32(len(index)))
	}
	p, err := sparse.AdoptPattern(order+k, order+k, start, index)
	if err != nil {
		return nil, err
	}
	return sparse.NewSymmetric(p, nil)
}

// invertBordered sets x ← K⁻¹b.
func (c *compactPart) invertBordered(x, b []float64) error {
	c.work = resize(c.work, c.matrix.SymmetricDim())
	clear(c.work[copy(c.work, b):])
	err := c.factors.ApplyInverseTo(c.work, c.work)
	copy(x, c.work)
	return err
}

// inertia returns that of K, given that of K₀.
func (c *compactPart) inertia(base Inertia) Inertia {
	if !c.bordered {
		return Inertia{Positive: base.Positive - c.woodbury.turned, Negative: base.Negative + c.woodbury.turned, Zero: base.Zero}
	}
	inertia := c.factors.Inertia()
	for _, sign := range c.terms.Signs {
		if sign > 0 {
			inertia.Negative--
		} else {
			inertia.Positive--
		}
	}
	return inertia
}
