package applied

import (
	"math"

	"github.com/saddle/saddle/nlp"
)

// Each sensor of the camera sees the mean of a square of window² pixels, and its neighbours lie stride pixels away.
const window, stride = 4, 3

// Imaging finds the picture of least total variation that gives the readings of a coarse camera:
//
//	minimize Σ √(|∇x|² + ε²)  subject to  Ax = A·scene.
func Imaging(unknowns int) *nlp.Problem {
	side := sideOf(unknowns)
	sensors := (side-window)/stride + 1
	corner := func(i int) int { return stride * (i/sensors*side + i%sensors) }
	read := func(dst, x []float64) {
		for i := range dst {
			for row := range window {
				for _, pixel := range x[corner(i)+row*side:][:window] {
					dst[i] += pixel / (window * window)
				}
			}
		}
	}
	spread := func(dst, w []float64) {
		for i, reading := range w {
			for row := range window {
				pixels := dst[corner(i)+row*side:][:window]
				for k := range pixels {
					pixels[k] += reading / (window * window)
				}
			}
		}
	}
	readings := make([]float64, sensors*sensors)
	read(readings, scene(side))

	p := equalities(make([]float64, side*side), readings)
	p.Objective = func(x []float64) float64 { return variation(nil, x, side) }
	p.Gradient = func(g, x []float64) { variation(g, x, side) }
	setLinearRows(p, read, spread)
	return p
}

// scene returns a disc and a bar on a ramp.
func scene(side int) []float64 {
	pixels := make([]float64, side*side)
	for k := range pixels {
		east, north := float64(k%side)/float64(side), float64(k/side)/float64(side)
		pixels[k] = 0.2 * north
		if math.Hypot(east-0.4, north-0.55) < 0.27 {
			pixels[k] += 0.7
		}
		if math.Abs(east+0.3*north-0.95) < 0.06 {
			pixels[k] += 0.4
		}
	}
	return pixels
}

// variation returns the smoothed total variation, and adds its gradient to g unless that is nil.
func variation(g, x []float64, side int) (sum float64) {
	const epsilon = 0.05
	for row := range side {
		for column := range side {
			k := row*side + column
			east, north := row*side+min(column+1, side-1), min(row+1, side-1)*side+column
			a, b := x[east]-x[k], x[north]-x[k]
			length := math.Sqrt(a*a + b*b + epsilon*epsilon)
			sum += length
			if g != nil {
				g[k] -= (a + b) / length
				g[east] += a / length
				g[north] += b / length
			}
		}
	}
	return sum
}
