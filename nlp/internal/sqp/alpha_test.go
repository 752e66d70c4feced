package sqp

import (
	"math/rand/v2"
	"testing"
)

// Step 6 of Algorithm 2, with factors for its additions.
func TestAlphaFollowsStep6(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var a Alpha
	for range 2000 {
		before, rho := a.Value(), []float64{0, 0.01, 0.29, 0.31, 0.9, 1, 1, 1}[random.IntN(8)]
		var right bool
		switch rho {
		case 0:
			a.AfterNullStep(1)
			right = a.Value() > before
		case 1:
			a.AfterUnitStep(random.Float64(), random.IntN(2) == 0)
			right = a.Value() <= before/2
		default:
			a.AfterShortStep(rho, 1)
			right = rho > 0.3 && a.Value() == before || rho <= 0.3 && a.Value() >= max(2*before, 1)
		}
		if !right {
			t.Fatalf("ρ = %v takes α from %v to %v", rho, before, a.Value())
		}
	}
}

// Theorem 4.2's quadratic rate needs α = 0 in the end.
func TestAlphaVanishesOnceStepsShrinkFast(t *testing.T) {
	var a Alpha
	a.AtLeast(1e6)
	a.AfterUnitStep(1, true)
	a.AfterUnitStep(0.5, true)
	if a.Value() == 0 {
		t.Error("α vanished while the steps were still long")
	}
	a.AfterUnitStep(0.01, true)
	if a.Value() != 0 {
		t.Errorf("α is %v", a.Value())
	}
}
