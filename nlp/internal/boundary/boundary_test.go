package boundary

import (
	"math"
	"math/rand/v2"
	"testing"
)

// predictors calls check with random pairs whose direction aims every product at zero.
func predictors(check func(*Pairs)) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var p Pairs
		for range 1 + random.IntN(6) {
			gap, z := random.ExpFloat64(), random.ExpFloat64()
			dgap := gap * (random.NormFloat64() - 0.5)
			p = Pairs{append(p.Gap, gap), append(p.Z, z), append(p.DGap, dgap), append(p.DZ, Partner(0, gap, z, dgap))}
		}
		check(&p)
	}
}

func TestLongestStepTakesExactlyTheFraction(t *testing.T) {
	predictors(func(p *Pairs) {
		const tau, limit = 0.9, 2
		alpha, taken := Longest(p.Gap, p.DGap, tau, limit), 0.0
		for k, gap := range p.Gap {
			taken = max(taken, -alpha*p.DGap[k]/gap)
		}
		if alpha > limit || taken > tau+1e-14 || alpha < limit && taken < tau-1e-14 {
			t.Fatalf("the step %v takes %v of a gap of %+v", alpha, taken, p)
		}
	})
}

func TestTargetsMakeUpForThePredictorsMiss(t *testing.T) {
	predictors(func(p *Pairs) {
		const mu = 0.3
		target := make([]float64, len(p.Z))
		p.Aim(target, mu, 1)
		for k, gap := range p.Gap {
			if miss := (gap + p.DGap[k]) * (p.Z[k] + p.DZ[k]); math.Abs(target[k]+miss-mu) > 1e-12 {
				t.Fatalf("the target is %v, after a miss of %v", target[k], miss)
			}
		}
	})
}

// The first gap stops the primal step at ½, and the last multiplier the dual one at ¼.
func TestPrediction(t *testing.T) {
	p := Pairs{Gap: []float64{1, 2, 1}, Z: []float64{2, 1, 4}, DGap: []float64{-2, 0, 3}, DZ: []float64{2, -1, -16}}
	got, want := p.Predict(), Prediction{Primal: 0.5, Dual: 0.25, Mean: 8.0 / 3, Ratio: 1.5 / 8}
	if got != want || math.Abs(got.Centering()-math.Pow(want.Ratio, 3)) > 1e-16 {
		t.Errorf("%+v with σ = %v, want %+v", got, got.Centering(), want)
	}
}

func TestFractionTendsToOneButLeavesItsMargin(t *testing.T) {
	for remaining, want := range map[float64]float64{1: 0.99, 1e-3: 0.999, 0: 0.9999} {
		if got := Fraction(remaining, 1e-4); math.Abs(got-want) > 1e-15 {
			t.Errorf("%v with %v remaining, want %v", got, remaining, want)
		}
	}
}
