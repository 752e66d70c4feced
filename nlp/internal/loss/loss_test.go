package loss_test

import (
	"math"
	"testing"

	"github.com/saddle/saddle/nlp/internal/loss"
)

func TestLossesMatchTheirDefinitions(t *testing.T) {
	for kind, definition := range map[loss.Kind]func(r float64) float64{
		loss.Squared: func(r float64) float64 { return r * r },
		loss.Huber:   func(r float64) float64 { return min(r, 1) * (2*r - min(r, 1)) },
		loss.SoftL1:  func(r float64) float64 { return 2 * (math.Hypot(1, r) - 1) },
		loss.Cauchy:  func(r float64) float64 { return math.Log(1 + r*r) },
		loss.Tukey:   func(r float64) float64 { return (1 - math.Pow(max(0, 1-r*r), 3)) / 3 },
	} {
		name := loss.Names()[kind]
		for _, s := range []float64{0.01, 0.5, 0.99, 1.01, 3, 400} {
			const h = 1e-5
			rho, slope, curvature := kind.At(s)
			below, slopeBelow, _ := kind.At(s - h)
			above, slopeAbove, _ := kind.At(s + h)
			for order, miss := range []float64{rho - definition(math.Sqrt(s)), slope - (above-below)/(2*h), curvature - (slopeAbove-slopeBelow)/(2*h)} {
				if !(math.Abs(miss) <= 1e-8) {
					t.Errorf("%s at %v: derivative %d is off by %v", name, s, order, miss)
				}
			}
		}
		if rho, slope, _ := kind.At(1e-30); rho != 1e-30 || slope != 1 {
			t.Errorf("%s of a tiny square is %v, with the slope %v", name, rho, slope)
		}
		if rho, _, _ := kind.At(math.NaN()); !math.IsNaN(rho) {
			t.Errorf("%s of NaN is %v", name, rho)
		}
	}
}
