// Package vector holds the checks and small operations on vectors that several packages need.
package vector

import (
	"math"
	"slices"
	"unsafe"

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

// Overlap reports whether two vectors share an element.
func Overlap(x, y []float64) bool {
	return len(x) > 0 && len(y) > 0 && address(&x[0]) <= address(&y[len(y)-1]) && address(&y[0]) <= address(&x[len(x)-1])
}

func address(element *float64) uintptr { return uintptr(unsafe.Pointer(element)) }

// Apart returns the source x of an operation that overwrites dst, or a copy of x if the two overlap.
func Apart(dst, x []float64) []float64 {
	if Overlap(dst, x) {
		return slices.Clone(x)
	}
	return x
}

// Resize returns a slice of length n, with the memory of s if that suffices. Its contents are arbitrary.
func Resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n, max(n, cap(s)+cap(s)/2))
}
