package ad

import (
	"math"
	"testing"
)

func TestPowerAgreesWithPow(t *testing.T) {
	for _, x := range []float64{0, 1e-200, 1e-40, 0.3, 1, 1.01, 7, 1e40, 1e200, -0.3, -1, -7, math.NaN()} {
		for _, p := range []float64{-100, -3, -2.3, -1, -0.5, 0, 0.1, 0.5, 1, 1.5, 2, 2.85, 3, 100, 1e10} {
			v, d1, d2 := power(x, p)
			want := [...]float64{math.Pow(x, p), times(p, math.Pow(x, p-1)), times(p*(p-1), math.Pow(x, p-2))}
			for order, got := range [...]float64{v, d1, d2} {
				got, want := finite(got), finite(want[order])
				if math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-12*math.Abs(want) {
					t.Errorf("derivative %d of %v^%v is %v, want %v", order, x, p, got, want)
				}
			}
		}
	}
}
