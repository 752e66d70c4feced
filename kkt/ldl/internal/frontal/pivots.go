package frontal

import (
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
)

// Signs counts the positive and the negative eigenvalues of D. A 2×2 block has one of each.
// The error is [ErrOverflow] if the inverse of a pivot is not finite.
func (f *Factors) Signs() (positive, negative int, err error) {
	for i, d := range f.Inverse {
		if !(math.Abs(d.Diag)+math.Abs(d.Off) <= math.MaxFloat64) {
			return 0, 0, ErrOverflow
		}
		sign := d.Diag
		if int(d.Mate) != i {
			sign = float64(int(d.Mate) - i)
		}
		if sign > 0 {
			positive++
		}
		if sign < 0 {
			negative++
		}
	}
	return positive, negative, nil
}

// InverseSize returns the reciprocal of the magnitude of the named row's pivot, or 0 for a zero one. In a 2×2
// block the rows have the magnitudes s and t for which diag(√s, √t)·D⁻¹·diag(√s, √t) has 1 as the largest entry of each row.
func InverseSize(inverse []dense.Pivot, name int) float64 {
	d := &inverse[name]
	size, off := math.Abs(d.Diag), math.Abs(d.Off)
	if off > 0 {
		return max(size, off*(off/max(off, math.Abs(inverse[d.Mate].Diag))))
	}
	return size
}

// Annul makes the named row's pivot zero. If that is half of a 2×2 block, and the block's other diagonal entry
// dominates it, then that entry stays as a 1×1 pivot, and Annul reports true. Otherwise the whole block becomes zero.
func (f *Factors) Annul(name int32) (halved bool) {
	mate := f.Inverse[name].Mate
	own, off, other := pivotBlock(f.Inverse, name)
	f.Inverse[name], f.Inverse[mate] = dense.Pivot{Mate: name}, dense.Pivot{Mate: mate}
	if math.Abs(own) > math.Abs(other) {
		mate, other = name, own
	}
	halved = off != 0 && math.Abs(other) > math.Abs(off)
	if halved {
		f.Inverse[mate].Diag = 1 / other
	}
	return halved
}

// pivotBlock returns the block of D that holds the named row, as [a off; off b] with a in that row.
func pivotBlock(inverse []dense.Pivot, name int32) (a, off, b float64) {
	d := inverse[name]
	switch {
	case d.Mate != name:
		return dense.InvertPair(d.Diag, d.Off, inverse[d.Mate].Diag)
	case d.Diag != 0:
		return 1 / d.Diag, 0, 0
	}
	return 0, 0, 0
}

// LogDet returns the logarithm of |det D|, which must not be zero.
func (f *Factors) LogDet() (sum float64) {
	for i, d := range f.Inverse {
		switch name := int32(i); {
		case d.Mate == name:
			sum -= math.Log(math.Abs(d.Diag))
		case d.Mate > name:
			sum -= math.Log(d.Off*d.Off - d.Diag*f.Inverse[d.Mate].Diag)
		}
	}
	return sum
}
