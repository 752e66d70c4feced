package precond

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/precond/internal/amg"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Multigrid is one V-cycle of classical algebraic multigrid. It suits a positive semidefinite matrix like
// a Laplacian, whose large entries off the diagonal are negative: diffusion on any mesh or graph, with
// coefficients of any size. There the iterations of CG hardly grow with the order.
type Multigrid struct {
	// MemoryLimit bounds the bytes held. Coarse levels that do not fit are left out.
	MemoryLimit int64

	pattern *sparse.Pattern
	levels  amg.Hierarchy
	n       int       // zero unless the last Prepare succeeded
	smooth  []float64 // T, for which the rows of TAT add up to little
	work    []float64
}

// Prepare builds the levels of a. It keeps the interpolations of the last matrix if a is close to that.
// It gives [ErrUnsuited] for a matrix that is so far from semidefinite that a cycle does not lower the error.
func (p *Multigrid) Prepare(ctx context.Context, a *sparse.Symmetric) error {
	if err := p.prepare(ctx, a, nil); err != nil {
		return err
	}
	if !p.contracts(a) {
		p.n = 0
		return fmt.Errorf("%w: it is indefinite, and a cycle of multigrid diverges on it", ErrUnsuited)
	}
	return nil
}

// contracts tries a cycle B on a seeded vector b. For a semidefinite A the eigenvalues of BA lie in [0, 1],
// and so does xᵀAx/xᵀb for x = Bb. An indefinite A gives some other ratio, or overflows.
func (p *Multigrid) contracts(a *sparse.Symmetric) bool {
	const slack = 0.1 // far more than rounding explains
	b, x := make([]float64, p.n), make([]float64, p.n)
	var random rand.PCG
	for i := range b {
		b[i] = centred(&random) * math.Sqrt(cmp.Or(diagonalAt(a, i), 1))
	}
	p.MulVecTo(x, b)
	a.MulVecTo(p.work, x)
	ratio := simd.Dot(x, p.work) / simd.Dot(x, b)
	return p.n == 0 || -slack <= ratio && ratio <= 1+slack
}

// centred returns a uniform random number between −1 and 1.
func centred(random *rand.PCG) float64 { return float64(int64(random.Uint64())) * 0x1p-63 }

// prepare takes a vector that a nearly annihilates, or nil to look for one.
func (p *Multigrid) prepare(ctx context.Context, a *sparse.Symmetric, smooth []float64) error {
	p.n = 0
	limit, err := symmetricBudget(p.MemoryLimit, a)
	if err != nil {
		return err
	}
	n := a.SymmetricDim()
	if !a.Pattern().Equal(p.pattern) {
		p.levels.Forget()
	}
	p.pattern, p.smooth, p.work = a.Pattern(), vector.Resize(p.smooth, n), vector.Resize(p.work, n)
	for i := range n {
		p.work[i] = diagonalAt(a, i)
		if p.work[i] < 0 {
			return fmt.Errorf("%w: diagonal entry %d is %v", ErrUnsuited, i, p.work[i])
		}
	}
	full, err := bothTriangles(a)
	if err != nil {
		return err
	}
	if smooth == nil {
		smooth = smoothest(full.MulVecTo, p.work, nil, powers(p.work, -0.5))
	}
	copy(p.smooth, smooth)
	scaleBy(full, p.smooth, p.smooth)
	if err := build(ctx, &p.levels, full, true, limit-16*int64(n)); err != nil {
		return err
	}
	p.n = n
	return nil
}

// build calls [amg.Hierarchy.Build], and translates its errors into this package's.
func build(ctx context.Context, h *amg.Hierarchy, a *sparse.CSR, symmetric bool, limit int64) error {
	err := h.Build(ctx, a, symmetric, limit)
	switch {
	case err == nil || errors.Is(err, ctx.Err()):
		return err
	case errors.Is(err, amg.ErrMemory):
		return fmt.Errorf("%w: %w in %d bytes", ErrMemoryLimit, err, max(limit, 0))
	}
	return fmt.Errorf("%w: %w", ErrUnsuited, err)
}

// Dims returns the order of the prepared matrix, twice.
func (p *Multigrid) Dims() (r, c int) { return p.n, p.n }

// MulVecTo sets dst near A⁻¹x. The two may be the same slice.
func (p *Multigrid) MulVecTo(dst, x []float64) {
	checkLengths(p.n, dst, x)
	if p.n > 0 {
		simd.MulTo(p.work, p.smooth, x)
		p.levels.Cycle(dst, p.work, false)
		simd.MulTo(dst, p.smooth, dst)
	}
}

// Bytes returns the memory held.
func (p *Multigrid) Bytes() int64 { return p.levels.Bytes() + 16*int64(len(p.work)) }

// bothTriangles returns a as a general matrix, with every diagonal entry stored.
func bothTriangles(a *sparse.Symmetric) (*sparse.CSR, error) {
	n := a.SymmetricDim()
	if 2*int64(a.NNZ())+int64(n) > sparse.MaxSize {
		return nil, invalid(sparse.ErrTooLarge)
	}
	start := make([]int32, n+2)
	for i := range n {
		start[i+2]++
		for _, j := range a.Pattern().Row(i) {
			if int(j) < i {
				start[i+2]++
				start[j+2]++
			}
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	index, values := make([]int32, start[n+1]), make([]float64, start[n+1])
	put := func(i, j int32, v float64) {
		index[start[i+1]], values[start[i+1]] = j, v
		start[i+1]++
	}
	for i := range int32(n) {
		cols, row := a.Row(int(i))
		for k, j := range cols {
			if j < i {
				put(i, j, row[k])
				put(j, i, row[k])
			}
		}
		put(i, i, diagonalAt(a, int(i)))
	}
	pattern, err := sparse.AdoptPattern(n, n, start[:n+1], index)
	if err != nil {
		return nil, err
	}
	return sparse.NewCSR(pattern, values)
}

// smoothest returns the candidate t for which At is least beside the diagonal's own part in it. A nil candidate is all ones.
// Multigrid interpolates constants, and must be told what a change of units has made of them.
func smoothest(mul func(dst, x []float64), diagonal []float64, candidates ...[]float64) (best []float64) {
	image, least := make([]float64, len(diagonal)), math.Inf(1)
	for _, t := range candidates {
		if t == nil {
			t = powers(diagonal, 0)
		}
		mul(image, t)
		sum := 0.0
		for i, d := range diagonal {
			if d > 0 {
				sum += min(math.Abs(image[i]/(d*t[i])), 1)
			}
		}
		if best == nil || sum < clearlyLess*least {
			best, least = t, sum
		}
	}
	return best
}

// clearlyLess is the factor by which a later candidate must win.
const clearlyLess = 0.9

// powers returns each positive entry of x to that power, and 1 for any other.
func powers(x []float64, power float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = 1
		if v > 0 {
			y[i] = math.Pow(v, power)
		}
	}
	return y
}

// scaleBy sets a ← diag(left)·a·diag(right).
func scaleBy(a *sparse.CSR, left, right []float64) {
	for i, l := range left {
		cols, values := a.Row(i)
		for k, j := range cols {
			values[k] *= l * right[j]
		}
	}
}
