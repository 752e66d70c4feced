package kkt

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// diagonals makes the Jacobi preconditioners: from entries where there are any,
// and otherwise from a few products with random signs, since the mean of (Az)ᵢ²
// is the squared norm of row i.
type diagonals struct {
	ofPrimal, ofDual krylov.Diagonal
	inverseG         krylov.Diagonal // the diagonal that stands for G⁻¹ in the Schur complement
	weights          []float64
	probe, image     []float64
	// These are the last full estimate for the rows of J, and the squares of its first product.
	estimate, firstSquares []float64
}

// The mean of four probes is above 6 times, or below 1/100 of, its typical value in about one row of 3,000.
const probes, chanceAbove, chanceBelow = 4, 6, 100

// primal returns the reciprocals of the largest entries in the rows of H + Σx + ρI.
func (d *diagonals) primal(sys *System) (krylov.Operator, error) {
	n, _ := sys.Dims()
	d.ofPrimal = resize(d.ofPrimal, n)
	size := d.ofPrimal
	clear(size)
	if h := entriesOf(sys.H); h != nil {
		for i := range n {
			index, values := h.Row(i)
			for k, j := range index {
				size[i], size[j] = max(size[i], math.Abs(values[k])), max(size[j], math.Abs(values[k]))
			}
		}
	} else if sys.H != nil {
		d.estimateSizes(size, sys.H)
	}
	for j := range size {
		size[j] += math.Abs(sys.primalShift(j))
	}
	return &d.ofPrimal, reciprocals(size)
}

// estimateSizes sets the zeros of dst to about the norms of the rows of H. Where every probe z
// gives nearly the same (Hz)ⱼ/zⱼ, that is the diagonal and the row has little else, so chance has no part in it.
func (d *diagonals) estimateSizes(dst []float64, h krylov.Operator) {
	const agreement = 0.1
	d.weights = resize(d.weights, len(dst))
	diagonal := d.weights // NaN once the probes have disagreed
	for number := range uint64(probes) {
		d.addSquares(dst, h, nil, number, number+1)
		for j, z := range d.probe {
			ratio := d.image[j] / z
			if number == 0 {
				diagonal[j] = ratio
			}
			if math.Abs(ratio-diagonal[j]) > agreement*math.Abs(ratio) {
				diagonal[j] = math.NaN()
			}
		}
	}
	discountChance(dst)
	for j, square := range dst {
		dst[j] = math.Sqrt(square)
		if !math.IsNaN(diagonal[j]) && !math.IsNaN(square) {
			dst[j] = math.Abs(diagonal[j])
		}
	}
}

// dual returns the reciprocals of the diagonal of JPJᵀ + C + Σy + δI, with P taken as diagonal.
func (d *diagonals) dual(sys *System, p krylov.Operator) (krylov.Operator, error) {
	_, m := sys.Dims()
	d.ofDual = resize(d.ofDual, m)
	size := d.ofDual
	clear(size)
	d.inverseG = d.diagonalOf(sys, p)
	if j, ok := sys.J.(*sparse.CSR); ok && m > 0 {
		for i := range m {
			index, values := j.Row(i)
			for k, col := range index {
				size[i] += values[k] * values[k] * d.inverseG[col]
			}
		}
	} else if sys.J != nil && m > 0 {
		d.estimateRows(size, sys.J)
	}
	for i := range size {
		size[i] += sys.lowerDiagonal(i)
	}
	return &d.ofDual, reciprocals(size)
}

// diagonalOf returns a diagonal that stands for p, which is near G⁻¹: p itself, or the reciprocals
// of G's diagonal or of its diagonal part, or else the mean of p's.
func (d *diagonals) diagonalOf(sys *System, p krylov.Operator) []float64 {
	switch diagonal := p.(type) {
	case *krylov.Diagonal:
		return *diagonal
	case krylov.Diagonal:
		return diagonal
	}
	n, _ := sys.Dims()
	d.weights = resize(d.weights, n)
	if g, ok := p.(*primalInverse); ok && g.own == nil && g.factored == nil {
		for j, v := range g.diagonal {
			d.weights[j] = math.Abs(v)
		}
		return d.weights
	}
	_, uniform := sys.H.(*qn.LBFGS) // the mean serves as well, and its factors would double its memory
	if h, ok := sys.H.(qn.Compact); ok && !uniform {
		copy(d.weights, h.Factors().Diagonal)
		for j, v := range d.weights {
			d.weights[j] = math.Abs(v + sys.primalShift(j))
		}
		if reciprocals(d.weights) == nil {
			return d.weights
		}
	}
	if h := entriesOf(sys.H); h != nil {
		for j := range d.weights {
			d.weights[j] = math.Abs(h.At(j, j) + sys.primalShift(j))
		}
		if reciprocals(d.weights) == nil {
			return d.weights
		}
	}
	d.draw(0, n)
	p.MulVecTo(d.weights, d.probe)
	mean := math.Abs(simd.Dot(d.probe, d.weights)) / float64(n)
	for j := range d.weights {
		d.weights[j] = mean
	}
	return d.weights
}

// draw fills the probe with numbers of random sign. Their magnitudes vary round 1,
// so that no row of equal entries cancels exactly.
func (d *diagonals) draw(number uint64, n int) {
	var random rand.PCG
	random.Seed(number, 0) // so that solves repeat
	d.probe = resize(d.probe, n)
	for j := range d.probe {
		bits := random.Uint64()
		d.probe[j] = math.Copysign(0.5+float64(uint32(bits))/(1<<32), float64(int64(bits)))
	}
}

// estimateRows adds to the zeros of dst an estimate of the diagonal of J·inverseG·Jᵀ. The systems
// of one solve are alike, so the last estimate serves again if the first product shows no more than a common factor.
func (d *diagonals) estimateRows(dst []float64, j krylov.Operator) {
	d.addSquares(dst, j, d.inverseG, 0, 1)
	if factor, alike := d.commonFactor(dst); alike {
		simd.ScaleTo(dst, factor, d.estimate)
		return
	}
	d.firstSquares = append(d.firstSquares[:0], dst...)
	d.addSquares(dst, j, d.inverseG, 1, probes)
	discountChance(dst)
	d.estimate = append(d.estimate[:0], dst...)
}

// commonFactor returns that of the squares over firstSquares, and reports whether every row is near it.
func (d *diagonals) commonFactor(squares []float64) (factor float64, alike bool) {
	if len(squares) != len(d.firstSquares) {
		return 0, false
	}
	factor = simd.Norm1(squares) / simd.Norm1(d.firstSquares)
	for i, square := range squares {
		cancelled := factor * d.estimate[i] / chanceBelow
		now, expected := square+cancelled, factor*d.firstSquares[i]+cancelled
		if !(now <= chanceAbove*expected && expected <= chanceAbove*now) {
			return 0, false
		}
	}
	return factor, true
}

// addSquares adds to dst the squares of A·√weights·z, for the probes z with numbers in [from, to). Nil weights are ones.
func (d *diagonals) addSquares(dst []float64, a krylov.Operator, weights []float64, from, to uint64) {
	rows, cols := a.Dims()
	d.image = resize(d.image, rows)
	for number := from; number < to; number++ {
		d.draw(number, cols)
		for j, w := range weights {
			d.probe[j] *= math.Sqrt(w)
		}
		a.MulVecTo(d.image, d.probe)
		simd.AddMul(dst, d.image, d.image)
	}
}

// discountChance turns sums over all probes into estimates. Noise in a preconditioner spoils a well-scaled
// matrix. So a sum counts only by as much as it is further from the typical one than chance explains.
func discountChance(sums []float64) {
	typical := typicalSize(sums)
	for i, sum := range sums {
		sums[i] = min(max(typical, sum/chanceAbove), sum*chanceBelow) / probes
	}
}

// typicalSize returns about the geometric mean of the sizes that are not zero, or 1.
func typicalSize(sizes []float64) float64 {
	var logs, count float64
	for _, size := range sizes {
		if _, exponent := math.Frexp(size); size > leastShift {
			logs, count = logs+float64(exponent)-0.5, count+1
		}
	}
	return math.Exp2(logs / max(count, 1))
}

// reciprocals inverts sizes in place. A zero says nothing of its row's scale, and counts as typical.
func reciprocals(sizes []float64) error {
	if largest := simd.NormInf(sizes); largest-largest != 0 {
		return fmt.Errorf("%w: H or J holds or yields %v", ErrInvalid, largest)
	}
	typical := typicalSize(sizes)
	for i, size := range sizes {
		if size <= leastShift {
			size = typical
		}
		sizes[i] = 1 / size
	}
	return nil
}
