package problem

import "math"

// kindGap is the ratio of two sizes, as a power of two, that parts two kinds of quantity if no size lies between.
const kindGap = 4

// shareUnits gives all the variables of one kind the geometric mean of their units. A kind is an unbroken range of sizes.
//
// The values of a field differ by chance, and most of all where it changes sign. A factorization is indifferent to
// such noise in the scales, but it slows every Krylov solve, and a few quasi-Newton pairs cannot unlearn it.
func shareUnits(units []float64, size func(j int) float64) {
	// The octaves of all finite sizes, and room for a gap below the least.
	const octaves, octaveOfOne = 2200, 1100
	octave := func(j int) int {
		_, exponent := math.Frexp(size(j))
		return octaveOfOne + exponent
	}
	var logs, counts [octaves]float64
	for j, unit := range units {
		k := octave(j)
		logs[k] += math.Log2(max(unit, 1/widestScale))
		counts[k]++
	}
	var kind [octaves]int // the lowest octave of each one's kind, which collects the sums
	last := 0
	for k, count := range counts {
		if count == 0 {
			continue
		}
		kind[k] = k
		if k-last <= kindGap {
			kind[k] = kind[last]
			logs[kind[k]] += logs[k]
			counts[kind[k]] += count
		}
		last = k
	}
	for j := range units {
		k := kind[octave(j)]
		units[j] = math.Exp2(logs[k] / counts[k])
	}
}
