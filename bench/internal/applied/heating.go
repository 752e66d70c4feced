package applied

import (
	"math"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// Heating steers a temperature y on the unit square towards a target t, by a source u:
//
//	minimize ∫(y − t)²/2 + αu²/2  subject to  −Δy + eʸ − 1 = u, and y = 0 on the boundary.
//
// With the five-point matrix K and the mesh width h, its rows are Ky + h²(eʸ − 1 − u). It also returns
// Pearson and Wathen's preconditioner for them, which is (K + h²I/√α)⁻², up to a factor.
func Heating(unknowns int) (*nlp.Problem, krylov.Operator, error) {
	const alpha = 1e-3
	side := sideOf(unknowns / 2)
	n, h := side*side, 1/float64(side+1)
	area := h * h
	target := make([]float64, n)
	for k := range target {
		east, north := float64(k%side+1)*h, float64(k/side+1)*h
		target[k] = 3 * math.Sin(math.Pi*east) * math.Sin(math.Pi*north) * math.Cos(3*east*north)
	}
	stiffness, err := fivePoint(side, 0)
	if err != nil {
		return nil, nil, err
	}

	p := equalities(make([]float64, 2*n), make([]float64, n))
	p.Objective = func(x []float64) (f float64) {
		for k, t := range target {
			f += area * ((x[k]-t)*(x[k]-t) + alpha*x[n+k]*x[n+k]) / 2
		}
		return f
	}
	p.Gradient = func(g, x []float64) {
		for k, t := range target {
			g[k], g[n+k] = area*(x[k]-t), area*alpha*x[n+k]
		}
	}
	p.Constraints = func(c, x []float64) {
		stiffness.MulVecTo(c, x[:n])
		for k := range c {
			c[k] += area * (math.Expm1(x[k]) - x[n+k])
		}
	}
	p.JacobianProduct = func(dst, x, v []float64) {
		stiffness.MulVecTo(dst, v[:n])
		for k := range dst {
			dst[k] += area * (math.Exp(x[k])*v[k] - v[n+k])
		}
	}
	p.JacobianTransProduct = func(dst, x, w []float64) {
		stiffness.MulVecTo(dst[:n], w)
		for k := range w {
			dst[k] += area * math.Exp(x[k]) * w[k]
			dst[n+k] = -area * w[k]
		}
	}

	shifted, err := fivePoint(side, area/math.Sqrt(alpha))
	if err != nil {
		return nil, nil, err
	}
	factors, err := ldl.Factorize(shifted, nil)
	return p, krylov.Func(n, func(dst, x []float64) {
		// The matrix is positive definite and the lengths are right, so neither solve can fail.
		_ = factors.ApplyInverseTo(dst, x)
		_ = factors.ApplyInverseTo(dst, dst)
	}), err
}

// fivePoint returns K + shift·I on a square grid.
func fivePoint(side int, shift float64) (*sparse.Symmetric, error) {
	b := sparse.NewBuilder(side*side, side*side)
	for k := range side * side {
		b.Add(k, k, 4+shift)
		if k%side > 0 {
			b.Add(k, k-1, -1)
		}
		if k >= side {
			b.Add(k, k-side, -1)
		}
	}
	return b.Symmetric()
}
