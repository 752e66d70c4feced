// Package optimality is the one first-order test, for every method. Package qp applies its rule to an exact active set.
//
// It judges each row and each variable alone, against quantities of its own dimension, so that
// neither a change of units nor a large cost elsewhere can hide it. With z = g − Jᵀy:
//
//	a row's violation           over  what a small move of x would change in that row;
//	a variable's imbalance zⱼ   over  the forces on it, |gⱼ| + Σᵢ|Jᵢⱼyᵢ|;
//	a slack row's multiplier    over  the same forces, by the largest share that it has in any.
//
// Next to a bound, an imbalance or a multiplier is instead excused if the objective has nothing to
// gain from closing the distance. Those gains are also judged in their sum. What rounding alone
// explains is no error.
//
// At a solution all the forces on a variable may vanish, so each denominator has a floor, which
// [Test.Fit] takes from how the derivatives answer a move of x. No floor exceeds the user's own 1:
// the test is never more lenient than one in the units in which the problem was written.
package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

const rounding = problem.Rounding

// sumAllowance is how much larger the sum of all gains may be than any one of them.
const sumAllowance = 100

// dwarfing is how far the forces on a variable may count beyond the objective's steepest slope.
// Multipliers that grow without limit would otherwise excuse anything.
const dwarfing = 100

// leastUnit is the size of variables that have shown none: so small that a start at zero is judged strictly.
const leastUnit = 1e-30

// A Test holds one problem's own units. [Test.Reset] prepares it, and reuses its memory.
type Test struct {
	form *problem.Form

	unit   float64   // the least size of a variable
	size   []float64 // of each variable, at the last point measured
	fitted []float64 // x at the last fit
	floor  []float64 // of the forces on each variable, if it is coarse
	noise  []float64 // the error of zⱼ that no x can avoid
	row    []float64 // the floor of each row's unit
	energy float64   // what f changes by when a typical variable moves by its size, or 0 before a fit
	start  float64   // f at the first point observed, or NaN

	force, terms, rounded []float64
}

// Reset starts afresh on a problem, or on one whose scales have changed.
func (t *Test) Reset(f *problem.Form) {
	t.form, t.energy, t.unit, t.start = f, 0, leastUnit, math.NaN()
	for _, side := range [...][]float64{f.Lower, f.Upper} {
		for _, bound := range side {
			if size := math.Abs(bound); size > t.unit && size <= math.MaxFloat64 {
				t.unit = min(1, size)
			}
		}
	}
	for _, v := range [...]*[]float64{&t.size, &t.fitted, &t.floor, &t.noise, &t.force} {
		*v = append((*v)[:0], make([]float64, f.N)...)
	}
	for _, v := range [...]*[]float64{&t.row, &t.terms, &t.rounded} {
		*v = append((*v)[:0], make([]float64, f.M)...)
	}
}

// Primal returns the largest violation of a row at the differentiated point pt.
func (t *Test) Primal(pt *problem.Point) float64 {
	f, worst := t.form, 0.0
	pt.Terms(t.terms, t.Sizes(pt.X))
	pt.Terms(t.rounded, pt.X) // a size may come from a scale that x has long left, and rounds nothing
	for i, c := range pt.C {
		if excess := math.Abs(f.Violation(i, c)) - rounding*(t.rounded[i]+math.Abs(f.RowScale[i]*f.RowShift[i])); excess > 0 {
			worst = max(worst, excess/t.rowUnit(pt, i))
		}
	}
	return worst
}

// rowUnit is the violation of row i that counts as an error of 1. A row whose variables are all fixed has no unit of its own.
func (t *Test) rowUnit(pt *problem.Point, i int) float64 {
	user, own := userRowUnit(t.form, i, pt.C[i]), max(rowReach*t.terms[i], t.row[i])
	if own == 0 && pt.EmptyRow(i) {
		return user
	}
	return min(user, own)
}

// RowUnits sets dst to the violation of each row that would count as an error of 1 at pt.
func (t *Test) RowUnits(dst []float64, pt *problem.Point) {
	pt.Terms(t.terms, t.Sizes(pt.X))
	for i := range dst {
		dst[i] = t.rowUnit(pt, i)
	}
}

// Dual returns the largest error in stationarity and complementarity of pt, with the multipliers
// y and z = g − Jᵀy. The test must have been fitted near pt.
func (t *Test) Dual(pt *problem.Point, y, z []float64, floors Floors) float64 {
	f := t.form
	one, all := t.GainUnits(pt)
	// On a tail such as e⁻ˣ nothing is small beside anything else, but for the rounding of what f has fallen by.
	trace := 0.0
	if t.start > pt.F {
		trace = rounding * (t.start - pt.F)
	}
	sizes, slope := t.Sizes(pt.X), max(t.energy, trace)
	for j, g := range pt.G {
		slope = max(slope, math.Abs(g)*sizes[j])
	}
	worst, gains := 0.0, 0.0
	judge := func(share, gain, unit float64) {
		if gain < share*unit {
			share, gains = gain/unit, gains+gain
		}
		worst = max(worst, share)
	}

	pt.Pulls(t.force, y)
	for j, x := range pt.X {
		force := t.force[j] + math.Abs(pt.G[j])
		floor := t.floor[j]
		switch floors {
		case Strict:
			floor = max(strictReach*floor, min(floor, strictGain*math.Abs(pt.F)/sizes[j]))
		case Fine:
			floor *= fineReach
		}
		t.force[j] = min(dwarfing*slope/sizes[j], max(force, min(max(floor, trace/sizes[j]), math.Abs(f.ObjectiveScale)/f.VariableScale[j])))
		if excess := math.Abs(z[j]) - rounding*force - t.noise[j]; excess > 0 {
			distance := max(0, problem.Distance(z[j], x, f.Lower[j], f.Upper[j])-rounding*math.Abs(x))
			judge(excess/t.force[j], excess*distance, min(all, max(one, force*math.Abs(x))))
		}
	}

	pt.Terms(t.terms, pt.X)
	for i, c := range pt.C {
		if pull := math.Abs(y[i]); pull > 0 && !f.IsEquality(i) {
			distance := max(0, problem.Distance(y[i], c, f.RowLower[i], f.RowUpper[i])-rounding*(t.terms[i]+math.Abs(c)))
			judge(pull*t.leverage(pt, i), pull*distance, min(all, max(one, pull*t.terms[i])))
		}
	}
	return max(worst, gains/(sumAllowance*all))
}

// leverage returns the largest share that a unit multiplier of row i has in the forces on a variable.
func (t *Test) leverage(pt *problem.Point, i int) float64 {
	j, ok := pt.J.(*sparse.CSR)
	if !ok {
		return math.Inf(1) // without entries, only the gain can excuse a multiplier
	}
	largest := 0.0
	index, values := j.Row(i)
	for k, column := range index {
		if entry := math.Abs(values[k]); entry > largest*t.force[column] {
			largest = entry / t.force[column]
		}
	}
	return largest
}

// GainUnits returns the gain in f that counts as an error of 1: at any one bound, and at all together.
// Both come from derivatives, so that a constant in f does not loosen them.
func (t *Test) GainUnits(pt *problem.Point) (one, all float64) {
	most := t.userGainUnit(pt)
	if t.energy == 0 {
		return most, most
	}
	for j, g := range pt.G {
		all += math.Abs(g * pt.X[j])
	}
	return min(most, t.energy), min(most, max(all, t.energy*float64(max(1, len(pt.X)))))
}

// LeastGap returns a product of multiplier and distance that is an error of at most 1, if all of so many bounds have it.
func (t *Test) LeastGap(pt *problem.Point, bounds int) float64 {
	one, all := t.GainUnits(pt)
	return min(one, sumAllowance*all/float64(max(1, bounds)), PlainDualUnit(t.form, pt))
}

// userGainUnit returns the user's max(1, |f|).
func (t *Test) userGainUnit(pt *problem.Point) float64 {
	return max(math.Abs(t.form.ObjectiveScale), math.Abs(pt.F))
}
