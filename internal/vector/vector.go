// Package vector holds the checks on vectors that several packages make.
package vector

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// Finite reports whether v is free of NaNs and infinities.
func Finite(v []float64) bool { return simd.NormInf(v) <= math.MaxFloat64 }
