package problem

import (
	"cmp"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// The largest of four products with random signs is below a hundredth of its
// median in about one row of ten million, and above ten times that in none.
const slopeProbes, chanceBelow, chanceAbove = 4, 100, 10

// estimateSlopes sets dst to about the largest |Jᵢⱼ|·unitⱼ of each row, from products. Rows that differ by no more
// than chance explains get the same slope, since noise in their scales would slow every Krylov solve.
func (pt *Point) estimateSlopes(dst, units []float64) {
	clear(dst)
	signed, product := make([]float64, len(units)), make([]float64, len(dst))
	for seed := range uint64(slopeProbes) {
		vector.Scatter(signed, seed)
		simd.MulTo(signed, signed, units)
		pt.J.MulVecTo(product, signed)
		for i, p := range product {
			dst[i] = max(dst[i], math.Abs(p))
		}
	}
	typical := LowerMedian(dst)
	for i, slope := range dst {
		if typical/chanceBelow < slope && slope < typical*chanceAbove {
			dst[i] = typical
		}
	}
}

// CommonUnits returns the reciprocals of the factors by which scaling would multiply f, and a typical row, at the differentiated point pt.
func (p *Program) CommonUnits(pt *Point) (objective, row float64) {
	s := p.ownScales(pt, p.VariableScale)
	for i, present := range p.RowScale {
		s.Row[i] = present / s.Row[i]
	}
	return math.Abs(p.ObjectiveScale) / s.Objective, cmp.Or(LowerMedian(s.Row), 1)
}
