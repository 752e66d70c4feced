package kkt

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// diagonals makes the default preconditioners: from entries where there are any,
// and otherwise from a few products with random signs, since the mean of (Az)ᵢ²
// is the squared norm of row i.
type diagonals struct {
	ofPrimal, ofDual krylov.Diagonal
	weights          []float64
	probe, image     []float64
}

const probes = 4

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
		d.rowNorms(size, sys.H)
	}
	for j := range size {
		size[j] += math.Abs(sys.primalShift(j))
	}
	return &d.ofPrimal, reciprocals(size)
}

// dual returns the reciprocals of the diagonal of JPJᵀ + Σy + δI, with P taken as diagonal.
func (d *diagonals) dual(sys *System, p krylov.Operator) (krylov.Operator, error) {
	n, m := sys.Dims()
	d.ofDual = resize(d.ofDual, m)
	size := d.ofDual
	clear(size)
	if sys.J != nil && m > 0 {
		d.weights = resize(d.weights, n)
		if diagonal, ok := p.(*krylov.Diagonal); ok {
			copy(d.weights, *diagonal)
		} else {
			d.rowNorms(d.weights, p)
		}
		if j, ok := sys.J.(*sparse.CSR); ok {
			for i := range m {
				index, values := j.Row(i)
				for k, col := range index {
					size[i] += values[k] * values[k] * d.weights[col]
				}
			}
		} else {
			d.rowSquares(size, sys.J, d.weights)
		}
	}
	for i := range size {
		size[i] += sys.dualShift(i)
	}
	return &d.ofDual, reciprocals(size)
}

func (d *diagonals) rowNorms(dst []float64, a krylov.Operator) {
	d.rowSquares(dst, a, nil)
	for i, square := range dst {
		dst[i] = math.Sqrt(square)
	}
}

// rowSquares estimates the diagonal of A·diag(weights)·Aᵀ. Nil weights are ones.
func (d *diagonals) rowSquares(dst []float64, a krylov.Operator, weights []float64) {
	rows, cols := a.Dims()
	d.probe, d.image = resize(d.probe, cols), resize(d.image, rows)
	clear(dst)
	var random rand.PCG // a fixed seed, so that solves repeat
	for range probes {
		for j := range d.probe {
			// Magnitudes vary too, so that no row of equal entries cancels exactly.
			bits := random.Uint64()
			d.probe[j] = math.Copysign(0.5+float64(uint32(bits))/(1<<32), float64(int64(bits)))
			if weights != nil {
				d.probe[j] *= math.Sqrt(weights[j])
			}
		}
		a.MulVecTo(d.image, d.probe)
		simd.AddMul(dst, d.image, d.image)
	}
	simd.Scale(dst, 1.0/probes)
}

// reciprocals inverts sizes in place. A size of zero says nothing of its row's
// scale, and takes the geometric mean of the others.
func reciprocals(sizes []float64) error {
	var logs, count float64
	for _, size := range sizes {
		if size-size != 0 {
			return fmt.Errorf("%w: H or J holds or yields %v", ErrInvalid, size)
		}
		if _, exponent := math.Frexp(size); size > leastShift {
			logs, count = logs+float64(exponent), count+1
		}
	}
	typical := math.Exp2(math.Round(logs / max(count, 1)))
	for i, size := range sizes {
		if size <= leastShift {
			size = typical
		}
		sizes[i] = 1 / size
	}
	return nil
}
