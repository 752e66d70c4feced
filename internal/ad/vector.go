package ad

import "github.com/saddle/saddle/simd"

// A vector is sparse, with its indices sorted.
type vector struct {
	index  []int32
	values []float64
}

// minRun is the length from which a kernel of package simd is worth its call.
const minRun = 12

// isRun reports whether sorted indices are many, and have no gap.
func isRun(index []int32) bool {
	n := len(index)
	return n >= minRun && int(index[n-1]-index[0]) == n-1
}

// head returns the first n entries.
func (v vector) head(n int32) vector { return vector{v.index[:n], v.values[:n]} }

// addTo adds c·v to dense.
func (v vector) addTo(dense []float64, c float64) {
	if isRun(v.index) {
		simd.Axpy(dense[v.index[0]:][:len(v.index)], c, v.values)
		return
	}
	values := v.values[:len(v.index)]
	for k, j := range v.index {
		dense[j] += c * values[k]
	}
}

// takeFrom moves v's entries of dense to v, and leaves zeros.
func (v vector) takeFrom(dense []float64) {
	values := v.values[:len(v.index)]
	for k, j := range v.index {
		values[k], dense[j] = dense[j], 0
	}
}

func (v vector) dot(dense []float64) (total float64) {
	const long = 1024 // a longer sum is taken by halves, so that its rounding does not grow with its length
	if n := len(v.index); n > long {
		return v.head(int32(n/2)).dot(dense) + vector{v.index[n/2:], v.values[n/2:]}.dot(dense)
	}
	if isRun(v.index) {
		return simd.Dot(v.values, dense[v.index[0]:][:len(v.index)])
	}
	values := v.values[:len(v.index)]
	for k, j := range v.index {
		total += values[k] * dense[j]
	}
	return total
}

// strongDot is dot where a zero on either side cancels an undefined factor.
func (v vector) strongDot(dense []float64) (total float64) {
	if quick := v.dot(dense); quick == quick {
		return quick
	}
	for k, j := range v.index {
		total += strong(v.values[k], dense[j])
	}
	return total
}
