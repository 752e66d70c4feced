package vector

import (
	"math"
	"math/rand/v2"
)

// Scatter fills dst with seeded numbers of either sign, whose magnitudes lie from ½ to 1.
func Scatter(dst []float64, seed uint64) {
	var random rand.PCG
	random.Seed(seed, 1)
	for j := range dst {
		u := float64(random.Uint64()>>11)*0x1p-53 - 0.5
		dst[j] = u + math.Copysign(0.5, u)
	}
}
