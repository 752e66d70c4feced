package problem

import (
	"math"
	"slices"
	"testing"
)

func TestAFieldSharesOneUnitAndAnotherKindKeepsItsOwn(t *testing.T) {
	const n = 1000
	sizes := make([]float64, n, n+2)
	for j := range sizes {
		sizes[j] = 1e6 * math.Abs(math.Sin(math.Pi*(float64(j)+0.5)/n))
	}
	sizes = append(sizes, 0.2, 5e-324)
	units := slices.Clone(sizes)
	shareUnits(units, func(j int) float64 { return sizes[j] })
	// The geometric mean of a sine is ½.
	if field := units[:n]; slices.Min(field) != slices.Max(field) || math.Abs(field[0]/5e5-1) > 0.01 {
		t.Errorf("the field's units are from %g to %g", slices.Min(field), slices.Max(field))
	}
	if math.Abs(units[n]-0.2) > 1e-12 || !(units[n+1] > 0 && units[n+1] < 1e-20) {
		t.Errorf("the others' are %g", units[n:])
	}
}
