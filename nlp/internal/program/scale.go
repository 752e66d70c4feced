package program

import (
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	largestGradient = 100  // what scaling brings a steeper function down to
	smallestScale   = 1e-8 // so that a start on a cliff does not scale a function away
	rowProbes       = 3    // products that estimate the row norms of a Jacobian without entries
)

// resetScales goes back to the source's own units.
func (p *Program) resetScales() {
	p.ObjectiveScale = 1
	if p.source.Maximize {
		p.ObjectiveScale = -1
	}
	for i := range p.M {
		at := p.rows.original(i)
		p.RowScale[i] = 1
		p.RowLower[i] = p.source.ConstraintLower[at] - p.RowShift[i]
		p.RowUpper[i] = p.source.ConstraintUpper[at] - p.RowShift[i]
	}
}

// Scale scales down the objective, and each row, whose gradient at pt has an entry
// above 100. It converts pt, and leaves every other point out of date.
func (p *Program) Scale(pt *Point) {
	factor := scaleFor(simd.NormInf(pt.G))
	p.ObjectiveScale *= factor
	pt.F *= factor
	simd.Scale(pt.G, factor)

	factors := rowNorms(pt.J)
	for i, norm := range factors {
		factors[i] = scaleFor(norm)
	}
	for _, v := range [...][]float64{p.RowScale, p.RowLower, p.RowUpper, pt.C} {
		simd.MulTo(v, v, factors)
	}
	if j, ok := pt.J.(*sparse.CSR); ok {
		scaleRows(j, factors)
	}
}

// scaleFor returns the power of two, at most 1, that brings norm nearest to largestGradient.
func scaleFor(norm float64) float64 {
	if !(norm > largestGradient) {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(max(largestGradient/norm, smallestScale))))
}

// rowNorms returns each row's largest entry or, from products with random vectors, an
// estimate of its Euclidean norm.
func rowNorms(j krylov.Operator) []float64 {
	m, n := j.Dims()
	norms := make([]float64, m)
	if entries, ok := j.(*sparse.CSR); ok {
		for i := range norms {
			_, values := entries.Row(i)
			norms[i] = simd.NormInf(values)
		}
		return norms
	}
	random := rand.New(rand.NewPCG(1, 1))
	probe, product := make([]float64, n), make([]float64, m)
	for range rowProbes {
		for k := range probe {
			probe[k] = random.NormFloat64()
		}
		j.MulVecTo(product, probe)
		for i, v := range product {
			norms[i] = math.Hypot(norms[i], v/math.Sqrt(rowProbes))
		}
	}
	return norms
}

func scaleRows(j *sparse.CSR, factors []float64) {
	for i, factor := range factors {
		if factor != 1 {
			_, values := j.Row(i)
			for k := range values {
				values[k] *= factor
			}
		}
	}
}
