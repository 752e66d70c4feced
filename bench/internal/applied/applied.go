// Package applied builds problems of any size that offer gradients and products with the Jacobian, and no entries.
//
// Each is written as its field would write it: in its own units, with plain sums, and from the obvious start.
package applied

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// equalities returns the problem of meeting c(x) = values from start, without bounds and as yet without functions.
func equalities(start, values []float64) *nlp.Problem {
	return &nlp.Problem{Start: start, ConstraintLower: values, ConstraintUpper: slices.Clone(values)}
}

// setLinearRows makes c(x) = Ax, given the functions that add Av and Aᵀw to their first arguments.
func setLinearRows(p *nlp.Problem, multiply, transpose func(dst, v []float64)) {
	p.Constraints = multiply
	p.JacobianProduct = func(dst, _, v []float64) { multiply(dst, v) }
	p.JacobianTransProduct = func(dst, _, w []float64) { transpose(dst, w) }
}

// sideOf returns the side of a square with about so many points.
func sideOf(points int) int { return int(math.Round(math.Sqrt(float64(points)))) }
