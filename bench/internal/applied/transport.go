package applied

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// Transport moves one distribution on a line to another, at the least cost less entropy:
//
//	minimize Σ xᵢⱼ(costᵢⱼ + log xᵢⱼ − 1)  subject to  Σⱼxᵢⱼ = supplyᵢ and Σᵢxᵢⱼ = demandⱼ.
//
// The rows are dependent, and f is undefined unless x > 0.
func Transport(unknowns int) *nlp.Problem {
	side := sideOf(unknowns)
	totals := make([]float64, 2*side)
	for i := range side {
		angle := 2 * math.Pi * float64(i) / float64(side)
		totals[i], totals[side+i] = float64(side)*(1+0.6*math.Cos(angle)), float64(side)*(1+0.4*math.Sin(3*angle))
	}
	cost := func(k int) float64 {
		distance := float64(k/side-k%side) / float64(side)
		return 3 * distance * distance
	}

	p := equalities(slices.Repeat([]float64{1}, side*side), totals)
	p.Objective = func(x []float64) (f float64) {
		for k, mass := range x {
			f += mass * (cost(k) + math.Log(mass) - 1)
		}
		return f
	}
	p.Gradient = func(g, x []float64) {
		for k, mass := range x {
			g[k] = cost(k) + math.Log(mass)
		}
	}
	setLinearRows(p, func(dst, x []float64) {
		for i := range side {
			for j, mass := range x[i*side:][:side] {
				dst[i] += mass
				dst[side+j] += mass
			}
		}
	}, func(dst, w []float64) {
		for i := range side {
			for j := range side {
				dst[i*side+j] = w[i] + w[side+j]
			}
		}
	})
	return p
}
