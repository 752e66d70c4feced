package main

// This file is a primal-dual interior-point method for second-order cone programs, with Mehrotra's
// corrector and the scaling of Y. E. Nesterov and M. J. Todd, Primal-dual interior-point methods for
// self-scaled cones, SIAM J. Optim. 8(2), 324–364, 1998. It assumes that the program has a solution.

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// A program minimizes ½xᵀPx + qᵀx subject to Ax + s = b, where s is cut into pieces of the
// given sizes, and each piece has s₀ ≥ ‖(s₁, s₂, …)‖. A piece of size 1 is a plain inequality.
type program struct {
	p     *sparse.Symmetric
	a     *sparse.CSR
	q, b  []float64
	sizes []int
}

const (
	tolerance     = 1e-8 // of the residuals and the gap, beside the sizes of the data and the objective
	toBoundary    = 0.99 // the part of the way to a cone's boundary that a step may go
	maxIterations = 60
)

// solve returns the solution x, and the multipliers z of the rows.
func solve(ctx context.Context, backend kkt.Solver, p *program) (x, z []float64, err error) {
	n, m := len(p.q), len(p.b)
	x, dx, rx, work := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	s, ds, z, dz := make([]float64, m), make([]float64, m), make([]float64, m), make([]float64, m)
	rz, rhs := make([]float64, m), make([]float64, m)
	var cones []*cone
	first := 0
	for _, size := range p.sizes {
		piece := func(v []float64) []float64 { return v[first : first+size] }
		cones = append(cones, &cone{first: first, s: piece(s), ds: piece(ds), z: piece(z), dz: piece(dz), rhs: piece(rhs)})
		s[first], z[first] = 1, 1
		first += size
	}

	var corrector kkt.Corrector
	for range maxIterations {
		// The residuals are rx = −(Px + Aᵀz + q) and rz = b − Ax − s.
		(&kkt.System{H: p.p, J: p.a}).MulTo(rx, rz, x, z, work)
		floats.Add(rx, p.q)
		floats.Scale(-1, rx)
		floats.SubTo(rz, p.b, rz)
		floats.Sub(rz, s)
		gap := floats.Dot(s, z)
		if max(norm(rx)/(1+norm(p.q)), norm(rz)/(1+norm(p.b)), gap/(1+math.Abs(floats.Dot(p.q, x)))) <= tolerance {
			return x, z, nil
		}

		squares := sparse.NewBuilder(m, m)
		for _, k := range cones {
			k.scale(squares)
		}
		c, err := squares.Symmetric()
		if err != nil {
			return x, z, err
		}
		sys := &kkt.System{H: p.p, J: p.a, C: c}

		// complete sets ds from dx, and returns the longest step, up to limit, that stays in the cones.
		complete := func(limit float64) float64 {
			p.a.MulVecTo(ds, dx)
			floats.SubTo(ds, rz, ds)
			for _, k := range cones {
				limit = min(limit, longestStep(k.s, k.ds), longestStep(k.z, k.dz))
			}
			return limit
		}

		// The predictor aims at a gap of zero.
		floats.AddTo(rhs, rz, s)
		if _, err := corrector.Solve(ctx, backend, sys, dx, dz, rx, rhs, kkt.Accuracy{Tolerance: 1e-6}); err != nil {
			return x, z, err
		}
		// The corrector aims at the central path, and uses the same factors.
		target := math.Pow(1-complete(1), 3) * gap / float64(len(cones))
		for _, k := range cones {
			k.correct(target)
		}
		if _, err := kkt.SolveAgain(ctx, backend, dx, dz, rx, rhs, kkt.Accuracy{Tolerance: 1e-10, Warm: true}); err != nil {
			return x, z, err
		}
		step := toBoundary * complete(1/toBoundary)
		floats.AddScaled(x, step, dx)
		floats.AddScaled(s, step, ds)
		floats.AddScaled(z, step, dz)
	}
	return x, z, errors.New("no solution within the limit on iterations")
}

func norm(v []float64) float64 { return floats.Norm(v, 2) }

// A cone holds its pieces of the solver's vectors, and its scaling W, for which Wz = W⁻¹s.
// With R = diag(1, −1, …, −1), that is W² = η²(2wwᵀ − R), where wᵀRw = 1.
type cone struct {
	first             int
	s, ds, z, dz, rhs []float64
	eta               float64
	w                 []float64
}

// lorentz returns uᵀRv.
func lorentz(u, v []float64) float64 { return u[0]*v[0] - floats.Dot(u[1:], v[1:]) }

// scale sets W, and adds W² to the system's lower block.
func (k *cone) scale(c *sparse.Builder) {
	sNorm, zNorm := math.Sqrt(lorentz(k.s, k.s)), math.Sqrt(lorentz(k.z, k.z))
	k.eta = math.Sqrt(sNorm / zNorm)
	k.w = floats.ScaleTo(make([]float64, len(k.z)), -1/zNorm, k.z)
	k.w[0] = -k.w[0]
	floats.AddScaled(k.w, 1/sNorm, k.s)
	floats.Scale(1/math.Sqrt(2+2*floats.Dot(k.s, k.z)/(sNorm*zNorm)), k.w)

	square := k.eta * k.eta
	for i, wi := range k.w {
		for j, wj := range k.w[:i+1] {
			c.Add(k.first+i, k.first+j, 2*square*wi*wj)
		}
		c.Add(k.first+i, k.first+i, square)
	}
	c.Add(k.first, k.first, -2*square)
}

// times returns Wv.
func (k *cone) times(v []float64) []float64 {
	tail := floats.Dot(k.w[1:], v[1:])
	product := floats.AddScaledTo(make([]float64, len(v)), v, v[0]+tail/(1+k.w[0]), k.w)
	product[0] = k.w[0]*v[0] + tail
	floats.Scale(k.eta, product)
	return product
}

// correct adds to the predictor's right-hand side the terms for its curvature and for the target μ.
// In the product u∘v = (uᵀv, u₀v₁ + v₀u₁), they are Wy, where λ∘y = (W⁻¹ds)∘(W·dz) − μe and λ = Wz.
func (k *cone) correct(target float64) {
	lambda, dz := k.times(k.z), k.times(k.dz)
	ds := slices.Clone(lambda) // the predictor has W⁻¹ds = −λ − W·dz
	floats.Add(ds, dz)
	floats.Scale(-1, ds)

	y := floats.ScaleTo(make([]float64, len(dz)), ds[0], dz)
	floats.AddScaled(y, dz[0], ds)
	y[0] = floats.Dot(ds, dz) - target

	y[0] = lorentz(lambda, y) / lorentz(lambda, lambda)
	floats.AddScaled(y[1:], -y[0], lambda[1:])
	floats.Scale(1/lambda[0], y[1:])
	floats.Add(k.rhs, k.times(y))
}

// longestStep returns the α at which v + αd leaves the cone. Its reciprocal is the larger root t of (tv + d)ᵀR(tv + d).
func longestStep(v, d []float64) float64 {
	vv, vd, dd := lorentz(v, v), lorentz(v, d), lorentz(d, d)
	t := (math.Sqrt(max(vd*vd-vv*dd, 0)) - vd) / vv
	return 1 / max(t, 0)
}
