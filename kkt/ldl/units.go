package ldl

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// A matrix has many equilibrations, and which one is found depends on the units of its rows. Some leave
// several rows with their only large entries in the same few columns, and all that tells those rows apart
// is then lost to rounding. So a zero pivot is believed only under a scaling that units cannot sway.

// quickToConfirm is the number of entries up to which that takes well under a millisecond.
// It takes ten or more times as long as a factorization of a thin matrix.
const quickToConfirm = 1000

// A confirmation is a nullity that was found under an equilibration, and again under the neutral scaling.
type confirmation struct {
	zeros int
	scale []float64
}

// confirmZeros returns the inertia under the neutral scaling, and leaves factors that have it.
func (f *Factorization) confirmZeros(ctx context.Context, a *sparse.Symmetric, limits frontal.Limits, found Inertia) (Inertia, error) {
	c := &f.confirmed
	if found.Zero == c.zeros && alike(f.matrix.scale, c.scale) {
		return found, nil
	}
	c.zeros, c.scale = 0, append(c.scale[:0], f.matrix.scale...)
	neutral, err := neutralScale(ctx, a)
	inertia := found
	if err == nil && !alike(f.matrix.scale, neutral) {
		limits.Waste = math.Inf(1)
		inertia, err = f.compute(ctx, a, neutral, limits)
	}
	if err == nil && inertia == found {
		c.zeros = found.Zero
	}
	return inertia, err
}

// alike reports whether two scalings differ by too little to cost a pivot more than a few digits.
func alike(s, t []float64) bool {
	const ratio = 8
	for i := range s {
		if s[i] > ratio*t[i] || t[i] > ratio*s[i] {
			return false
		}
	}
	return true
}

// neutralScale returns the scaling of a maximum-product matching. That leaves
// much freedom, which it spends on staying near the balanced scaling.
func neutralScale(ctx context.Context, a *sparse.Symmetric) ([]float64, error) {
	balanced, err := balancedScale(ctx, a)
	if err != nil {
		return nil, err
	}
	m, err := newScaled(a.Pattern())
	if err != nil {
		return nil, err
	}
	if m.apply(a, balanced); m.CheckFinite() != nil {
		return matchingScale(ctx, a)
	}
	scale, err := matchingScale(ctx, m.Symmetric)
	for i, s := range scale {
		scale[i] = small.RoundDown(s * balanced[i])
	}
	return scale, err
}

// balancedScale returns the sᵢ = 2^xᵢ that minimize Σ (log₂|aᵢⱼ| + xᵢ + xⱼ)² over the nonzero
// entries (Curtis and Reid). The scaled matrix is then the same in whatever units a was given.
func balancedScale(ctx context.Context, a *sparse.Symmetric) ([]float64, error) {
	n := a.SymmetricDim()
	each := func(visit func(i, j int, v float64)) {
		for i := range n {
			cols, values := a.Row(i)
			for k, j := range cols {
				if values[k] != 0 {
					visit(i, int(j), values[k])
				}
			}
		}
	}
	x, b, weights := make([]float64, n), make([]float64, n), make(krylov.Diagonal, n)
	each(func(i, j int, v float64) {
		e := math.Logb(v)
		b[i] -= e
		b[j] -= e
		weights[i]++
		weights[j]++
	})
	for i, count := range weights {
		weights[i] = 1 / max(count, 1)
	}
	normal := krylov.Func(n, func(dst, x []float64) {
		clear(dst)
		each(func(i, j int, _ float64) {
			dst[i] += x[i] + x[j]
			dst[j] += x[i] + x[j]
		})
	})
	// What conjugate gradients are slow to find varies smoothly over the graph, and so changes no entry much.
	_, err := krylov.CG(ctx, x, normal, b, &krylov.Settings{Tolerance: 1e-3, MaxIterations: 50, Preconditioner: weights})
	for i, e := range x {
		x[i] = small.PowerOfTwo(int(math.Round(e)))
	}
	return x, err
}
