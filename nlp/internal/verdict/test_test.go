package verdict

import (
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

const tolerance = 1e-8

var infinity = math.Inf(1)

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// A row is the constraint coefficient·x₀ ≥ least.
type row struct{ coefficient, least float64 }

// testAt returns the test of an unscaled problem with lower ≤ x ≤ upper, and its point x, where the objective is f with the gradient g.
func testAt(t *testing.T, x []float64, f float64, g []float64, lower, upper float64, rows ...row) (*Test, *problem.Point) {
	t.Helper()
	n, m := len(x), len(rows)
	form := &problem.Form{
		N: n, M: m, Lower: filled(n, lower), Upper: filled(n, upper), RowUpper: filled(m, infinity),
		ObjectiveScale: 1, VariableScale: filled(n, 1), RowScale: filled(m, 1), RowShift: filled(m, 0),
	}
	pt, entries := &problem.Point{X: x, F: f, G: g}, sparse.NewBuilder(m, n)
	for i, r := range rows {
		entries.Add(i, 0, r.coefficient)
		form.RowLower, pt.C = append(form.RowLower, r.least), append(pt.C, r.coefficient*x[0])
	}
	var err error
	pt.J, err = entries.CSR()
	if err != nil {
		t.Fatal(err)
	}
	test := new(Test)
	test.Reset(form, make([]float64, n))
	test.AssumeUnit()
	test.Observe(pt)
	return test, pt
}

// dualError fits the test at pt, where each element of |H||x| is stiffness, and measures there.
func dualError(test *Test, pt *problem.Point, y []float64, stiffness float64, reach Reach) float64 {
	z := make([]float64, len(pt.X))
	pt.LagrangianGradient(z, y)
	test.Fit(pt, y, z, Evidence{Stiffness: filled(len(z), stiffness)})
	return test.Dual(pt, y, z, reach)
}

// The least Σxⱼ over x ≥ 0 is 0, so f itself is what there is to gain.
func TestSmallGainsAddUp(t *testing.T) {
	const distance = tolerance / 10
	for n, want := range map[int]bool{1: true, 10: true, 10000: false} {
		f := float64(n) * distance
		test, pt := testAt(t, filled(n, distance), f, filled(n, 1), 0, infinity)
		if e := dualError(test, pt, nil, 0, Whole); (e <= tolerance) != want {
			t.Errorf("%d variables leave %g to gain, and the error is %g", n, f, e)
		}
	}
}

// The least x with sx ≥ 3s is 3. The multiplier 1/s balances the gradient at any x, however small it is.
func TestASteepRowDoesNotHideItsMultiplier(t *testing.T) {
	for _, s := range []float64{1e-12, 1, 1e12} {
		for x, want := range map[float64]bool{3: true, 20: false} {
			test, pt := testAt(t, []float64{x}, x, []float64{1}, -infinity, infinity, row{s, 3 * s})
			if e := dualError(test, pt, []float64{1 / s}, 0, Whole); (e <= tolerance) != want {
				t.Errorf("with a slope of %g, the error at %g is %g", s, x, e)
			}
		}
	}
}

// The valley ½(x₀ − x₁)² + ½ε(x₀ + x₁ − 2)² is least at (1, 1), and its walls dwarf the slope along its floor.
func TestAShortReachSeesAlongAFlatValley(t *testing.T) {
	const epsilon = 1e-9
	for x, want := range map[float64]bool{1 + 1e-9: true, 2: false} {
		off := 2*x - 2
		test, pt := testAt(t, filled(2, x), epsilon*off*off/2, filled(2, epsilon*off), -infinity, infinity)
		if e := dualError(test, pt, nil, 2*x, Short); (e <= tolerance) != want {
			t.Errorf("the error at x₀ = x₁ = %g is %g", x, e)
		}
	}
}

// From x = 0 the row x/500000 ≥ 1 looks flat, but only a bound can keep x from meeting it.
func TestAFlatLinearRowIsNoProofOfInfeasibility(t *testing.T) {
	for upper, want := range map[float64]bool{10: true, 1e6: false, infinity: false} {
		test, pt := testAt(t, []float64{0}, 0, []float64{0}, 0, upper, row{2e-6, 1})
		if got := test.StationaryViolation(pt, []float64{1}, nil, []bool{true}); got != want {
			t.Errorf("with x ≤ %g, the violation is stationary: %v", upper, got)
		}
	}
}

// The rows x ≥ 1 and −1000x ≥ −999 contradict each other. Their least squares meet the second almost exactly,
// so rounding x changes its violation, and the slope, by much. It does not change the true weights.
func TestGivenWeightsProveWhatRoundedViolationsCannot(t *testing.T) {
	const steep = 1e3
	test, pt := testAt(t, []float64{0.999 + 1e-9 + 1e-13}, 0, []float64{0}, -infinity, infinity, row{1, 1}, row{-steep, -0.999 * steep})
	linear := []bool{true, true}
	for _, c := range []struct {
		y    []float64
		want bool
	}{{test.form.ViolationWeights(pt), false}, {[]float64{1, 1 / steep}, true}, {[]float64{1, 0}, false}, {[]float64{-1, -1 / steep}, false}, {[]float64{0, 0}, false}} {
		if got := test.StationaryViolation(pt, c.y, nil, linear); got != c.want {
			t.Errorf("with the weights %v, the violation is stationary: %v", c.y, got)
		}
	}
}

// After a far excursion a variable's unit may be 1e12 times its value. That unit rounds nothing.
func TestAStaleScaleExcusesNoViolation(t *testing.T) {
	test, pt := testAt(t, []float64{1e-12}, 0, []float64{0}, 0, infinity, row{1e12, 1.0001})
	if e := test.Primal(pt); e < 1e-5 {
		t.Errorf("a violation of 1e-4 is an error of %g", e)
	}
}

// x can rest at the centre of its rows while a barrier's multipliers fade, and units that came from those would be far too large.
func TestAFitEndsWithItsMultipliers(t *testing.T) {
	test, pt := testAt(t, []float64{1}, 0, []float64{1}, -infinity, infinity, row{1, 0}, row{-1, -2})
	dualError(test, pt, []float64{1.5, 0.5}, 0, Whole)
	if !test.Fits(pt.X, []float64{1.4, 0.4}) || test.Fits(pt.X, []float64{1.001, 0.001}) {
		t.Error("the fit must hold while the multipliers do, and no longer")
	}
	dualError(test, pt, []float64{1.001, 0.001}, 0, Whole)
	if !test.Fits(pt.X, []float64{1, 1e-9}) {
		t.Error("a multiplier that was already faint ends the fit")
	}
}
