// Package vector holds the checks on vectors that several packages make.
package vector

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// Finite reports whether v is free of NaNs and infinities.
func Finite(v []float64) bool { return simd.NormInf(v) <= math.MaxFloat64 }

// DropNonFinite replaces each NaN and infinity by zero.
func DropNonFinite(values []float64) {
	if Finite(values) {
		return
	}
	for k, v := range values {
		if v-v != 0 {
			values[k] = 0
		}
	}
}
