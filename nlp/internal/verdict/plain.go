package verdict

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
)

// Residuals say how far a point is from being a solution.
type Residuals struct{ Primal, Dual float64 }

// Max returns the larger error.
func (e Residuals) Max() float64 { return max(e.Primal, e.Dual) }

// Plain returns the errors that nlp.Result reports, for the multipliers y and z = g − Jᵀy. They
// are norms in the units in which the user wrote the problem. They are cheap, and easily fooled.
func Plain(f *problem.Form, pt *problem.Point, y, z []float64) Residuals {
	e := Residuals{Primal: PlainPrimal(f, pt)}
	for j, x := range pt.X {
		if multiplier, one := math.Abs(z[j]), f.VariableScale[j]; multiplier*one > e.Dual {
			e.Dual = max(e.Dual, multiplier*min(one, problem.Distance(z[j], x, f.Lower[j], f.Upper[j])))
		}
	}
	for i, c := range pt.C {
		if multiplier := math.Abs(y[i]); multiplier*f.RowScale[i] > e.Dual && !f.IsEquality(i) {
			e.Dual = max(e.Dual, multiplier*min(f.RowScale[i], problem.Distance(y[i], c, f.RowLower[i], f.RowUpper[i])))
		}
	}
	e.Dual /= PlainDualUnit(f, pt)
	if !vector.Finite(y) || !vector.Finite(z) {
		e.Dual = math.Inf(1)
	}
	return e
}

// scaledDual returns the largest product of a multiplier and its distance, up to 1, in the standard form's own units.
// In the user's units, rounding alone can keep that from ever being small.
func scaledDual(f *problem.Form, pt *problem.Point, y, z []float64) (worst float64) {
	for j, x := range pt.X {
		worst = max(worst, math.Abs(z[j])*min(1, problem.Distance(z[j], x, f.Lower[j], f.Upper[j])))
	}
	for i, c := range pt.C {
		worst = max(worst, math.Abs(y[i])*min(1, problem.Distance(y[i], c, f.RowLower[i], f.RowUpper[i])))
	}
	return worst
}

// PlainPrimal returns the first of those errors, which needs no derivatives.
func PlainPrimal(f *problem.Form, pt *problem.Point) (worst float64) {
	for j, x := range pt.X {
		if lower, upper := f.Lower[j], f.Upper[j]; x < lower || x > upper {
			bound := min(max(x, lower), upper)
			worst = max(worst, math.Abs(x-bound)/max(f.VariableScale[j], math.Abs(bound)))
		}
	}
	for i, c := range pt.C {
		if v := math.Abs(f.Violation(i, c)); v > worst*f.RowScale[i] {
			worst = max(worst, v/userRowUnit(f, i, c))
		}
	}
	return worst
}

// PlainDualUnit returns the user's max(1, ‖∇f‖∞), in the standard form's units of f.
func PlainDualUnit(f *problem.Form, pt *problem.Point) float64 {
	unit := math.Abs(f.ObjectiveScale)
	for j, g := range pt.G {
		if size := math.Abs(g) * f.VariableScale[j]; size > unit {
			unit = size
		}
	}
	return unit
}

// userRowUnit returns the user's max(1, |bound|) for the bound of row i that is nearest to c.
func userRowUnit(f *problem.Form, i int, c float64) float64 {
	return max(f.RowScale[i], f.BoundSize(i, c))
}

// Absolute holds errors in the user's units, with no scaling at all.
type Absolute struct{ Violation, Dual, Complementarity float64 }

// Over returns the largest ratio of an error to its limit, where a zero is no limit.
func (a Absolute) Over(limits Absolute) (worst float64) {
	for _, pair := range [...][2]float64{{a.Violation, limits.Violation}, {a.Dual, limits.Dual}, {a.Complementarity, limits.Complementarity}} {
		if pair[1] > 0 {
			worst = max(worst, pair[0]/pair[1])
		}
	}
	return worst
}

// Violation returns the largest violation of a row, in the user's units.
func Violation(f *problem.Form, pt *problem.Point) (largest float64) {
	for i, c := range pt.C {
		largest = max(largest, math.Abs(f.Violation(i, c))/f.RowScale[i])
	}
	return largest
}

// Unscaled returns the absolute errors. Each zⱼ of the right sign counts as the multiplier of a
// bound, and any other as a dual residual.
func Unscaled(f *problem.Form, pt *problem.Point, y, z []float64) Absolute {
	a := Absolute{Violation: Violation(f, pt)}
	for j, x := range pt.X {
		if multiplier := math.Abs(z[j]); problem.WrongSign(z[j], x, f.Lower[j], f.Upper[j]) {
			a.Dual = max(a.Dual, multiplier*f.VariableScale[j])
		} else if multiplier > 0 {
			a.Complementarity = max(a.Complementarity, multiplier*problem.Distance(z[j], x, f.Lower[j], f.Upper[j]))
		}
	}
	for i, c := range pt.C {
		if y[i] != 0 {
			a.Complementarity = max(a.Complementarity, math.Abs(y[i])*problem.Distance(y[i], c, f.RowLower[i], f.RowUpper[i]))
		}
	}
	a.Dual /= math.Abs(f.ObjectiveScale)
	a.Complementarity /= math.Abs(f.ObjectiveScale)
	return a
}
