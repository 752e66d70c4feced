package applied

import (
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// The model is Lorenz's of 1996, ẋᵢ = (xᵢ₊₁ − xᵢ₋₂)xᵢ₋₁ − xᵢ + forcing, in Euler's steps.
const forcing, timeStep = 8, 0.01

// Weather assimilates noisy readings into so many states of a chaotic model, on a ring of cells:
//
//	minimize ‖x − readings‖²/2, weighted,  subject to  xₜ₊₁ = xₜ + Δt·ẋ(xₜ).
//
// Every other cell has a station. The others have only a forecast, which is twice as far off.
func Weather(unknowns int) *nlp.Problem {
	const states, spinUp = 10, 100
	r := ring(unknowns / states)
	cells, random := int(r), rand.New(rand.NewPCG(3, 3))
	truth := make([]float64, (states+1)*cells)
	for i := range cells {
		truth[i] = 2 + 3*random.NormFloat64()
	}
	for range spinUp {
		r.advance(truth[cells:2*cells], truth)
		copy(truth[:cells], truth[cells:])
	}
	readings, weights := make([]float64, states*cells), make([]float64, states*cells)
	for k := range readings {
		if k%cells == 0 {
			r.advance(truth[k+cells:][:cells], truth[k:])
		}
		noise := float64(1 + k%cells%2)
		readings[k], weights[k] = truth[k]+noise*random.NormFloat64(), 1/(noise*noise)
	}

	p := equalities(slices.Clone(readings), make([]float64, (states-1)*cells))
	p.Objective = func(x []float64) (f float64) {
		for k, reading := range readings {
			f += weights[k] * (x[k] - reading) * (x[k] - reading) / 2
		}
		return f
	}
	p.Gradient = func(g, x []float64) {
		for k, reading := range readings {
			g[k] = weights[k] * (x[k] - reading)
		}
	}
	p.Constraints = func(c, x []float64) {
		for k := 0; k < len(c); k += cells {
			r.advance(c[k:k+cells], x[k:])
		}
		for k := range c {
			c[k] -= x[k+cells]
		}
	}
	p.JacobianProduct = func(dst, x, v []float64) {
		for k := 0; k < len(dst); k += cells {
			r.tangent(dst[k:k+cells], x[k:], v[k:])
		}
		for k := range dst {
			dst[k] -= v[k+cells]
		}
	}
	p.JacobianTransProduct = func(dst, x, w []float64) {
		for k := 0; k < len(w); k += cells {
			r.addAdjoint(dst[k:], x[k:], w[k:k+cells])
		}
		for k := range w {
			dst[k+cells] -= w[k]
		}
	}
	return p
}

// A ring is a number of cells.
type ring int

// neighbours returns the cells i − 2, i − 1 and i + 1.
func (r ring) neighbours(i int) (far, behind, ahead int) {
	cells := int(r)
	if i >= 2 && i+1 < cells {
		return i - 2, i - 1, i + 1
	}
	return (i + cells - 2) % cells, (i + cells - 1) % cells, (i + 1) % cells
}

// advance sets dst to the state that follows x.
func (r ring) advance(dst, x []float64) {
	for i := range dst {
		far, behind, ahead := r.neighbours(i)
		dst[i] = x[i] + timeStep*((x[ahead]-x[far])*x[behind]-x[i]+forcing)
	}
}

// tangent sets dst to the derivative of advance at x, along v.
func (r ring) tangent(dst, x, v []float64) {
	for i := range dst {
		far, behind, ahead := r.neighbours(i)
		dst[i] = v[i] + timeStep*((v[ahead]-v[far])*x[behind]+(x[ahead]-x[far])*v[behind]-v[i])
	}
}

// addAdjoint adds to dst the transpose of that derivative, times w.
func (r ring) addAdjoint(dst, x, w []float64) {
	for i, weight := range w {
		far, behind, ahead := r.neighbours(i)
		dst[i] += (1 - timeStep) * weight
		dst[ahead] += timeStep * weight * x[behind]
		dst[far] -= timeStep * weight * x[behind]
		dst[behind] += timeStep * weight * (x[ahead] - x[far])
	}
}
