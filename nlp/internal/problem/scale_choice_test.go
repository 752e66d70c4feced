package problem

import (
	"testing"
)

// A flow x₀ is the difference of two potentials, x₀ = k(x₁ − x₂), and is limited by x₀ ≤ 2·flow. With k = 1
// a flow of 1e-15 is what rounding left of zero. With k as small as the flow, it is a flow in small units.
func TestANoisyZeroSetsNoUnit(t *testing.T) {
	const flow = 1e-15
	for k, small := range map[float64]bool{1: false, flow: true} {
		s, err := NewSource(Definition{
			Start: []float64{flow, 1 + flow/k, 1}, ConstraintLower: []float64{0, 0}, ConstraintUpper: []float64{0, 2 * flow},
			Constraints: func(c, x []float64) { c[0], c[1] = x[0]-k*(x[1]-x[2]), x[0] },
			Jacobian:    func(j, _ []float64) { copy(j, []float64{1, -k, k, 1, 0, 0}) },
		})
		if err != nil {
			t.Fatal(err)
		}
		p := NewProgram(s)
		pt := p.NewPoint()
		if !p.Place(pt, s.Start, 0) {
			t.Fatal("the problem is undefined")
		}
		if scale := p.ownVariableScales(pt, p.ordinarySizes(true), false, nil)[0]; small && scale*flow < 0.1 || !small && scale != 1 {
			t.Errorf("with k = %g, the flow's scale is %g", k, scale)
		}
	}
}
