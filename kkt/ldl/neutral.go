package ldl

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// neutralScale returns a scaling that does not depend on the units of a. It is that of a maximum-product
// matching, which leaves much freedom, and it spends that on staying near the balanced scaling.
func neutralScale(ctx context.Context, a *sparse.Symmetric) ([]float64, error) {
	balanced, err := balancedScale(ctx, a)
	if err != nil {
		return nil, err
	}
	m, err := newScaled(a.Pattern())
	if err != nil {
		return nil, err
	}
	m.apply(a, balanced)
	if m.CheckFinite() != nil {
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
