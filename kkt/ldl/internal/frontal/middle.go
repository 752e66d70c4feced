package frontal

import (
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
)

// A Middle is what a solve applies between L⁻¹ and L⁻ᵀ. It sets x from b, given D⁻¹.
type Middle func(inverse []dense.Pivot, x, b []float64)

// Inverse is D⁻¹, in which the reciprocal of a zero pivot is zero.
func Inverse(inverse []dense.Pivot, x, b []float64) {
	x = x[:len(inverse)]
	for i, d := range inverse {
		x[i] = d.Diag*b[i] + d.Off*b[d.Mate]
	}
}

// AbsInverse is |D|⁻¹. A 2×2 block M has eigenvalues of both signs, so |M| = (tr M·M − 2·det M·I)/|λ₁ − λ₂|.
func AbsInverse(inverse []dense.Pivot, x, b []float64) {
	for i, d := range inverse {
		if int(d.Mate) == i {
			x[i] = math.Abs(d.Diag) * b[i]
			continue
		}
		other := inverse[d.Mate].Diag
		gap := math.Hypot(d.Diag-other, 2*d.Off)
		x[i] = (d.Diag*((d.Diag-other)/gap)+d.Off*(2*d.Off/gap))*b[i] + d.Off*((d.Diag+other)/gap)*b[d.Mate]
	}
}

// Null keeps the rows of the zero pivots. A solve then applies N·Nᵀ, where
// N holds the columns of L⁻ᵀ at those pivots, which span the null space.
func Null(inverse []dense.Pivot, x, b []float64) {
	for i, d := range inverse {
		x[i] = 0
		if d.Diag == 0 && d.Off == 0 {
			x[i] = b[i]
		}
	}
}
