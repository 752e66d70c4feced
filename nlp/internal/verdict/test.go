package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

const (
	rounding = problem.Rounding
	// rowReach is the part of a length by which a move sets the unit of a row. A violation shows in
	// x undamped, and so is held to more than an imbalance is.
	rowReach = 0.01
	// sumAllowance is how much larger the sum of all gains may be than any one of them.
	sumAllowance = 100
	// dwarfing is how far the forces on a variable may count beyond the objective's steepest slope.
	// Multipliers that grow without limit would otherwise excuse anything.
	dwarfing = 100
)

// A Reach says how far a move of x counts in the unit of an imbalance, which matters where all forces vanish.
type Reach uint8

const (
	// Whole is a move by the lengths. It is for a method that goes on until its steps have settled.
	Whole Reach = iota
	// Short is for a quasi-Newton method, whose steps show nothing. It leaves f little to gain beside its own size.
	Short
	// Minute leaves little but rounding.
	Minute
)

const (
	// These are the shares of a length. Without a Hessian the size of rounding is only estimated, so the first keeps further from it.
	shortReach, minuteReach = 1e-5, 1e-6
	// shortGain times the tolerance is the share of f that a short reach leaves to gain.
	shortGain = 1e3
)

// Primal returns the largest violation of a row at the differentiated point pt, over its unit.
func (t *Test) Primal(pt *problem.Point) (worst float64) {
	t.measureRows(pt)
	for i := range pt.C {
		if excess := t.violation(pt, i); excess > 0 {
			worst = max(worst, excess/t.rowUnit(pt, i))
		}
	}
	return worst
}

// Cancellation returns the largest violation of a row over the terms that cancel in it. That sees an
// error in a trace beside its larger neighbours, but passes a row whose terms all vanish only after twice the digits.
func (t *Test) Cancellation(pt *problem.Point) (worst float64) {
	t.measureRows(pt)
	for i := range pt.C {
		if excess := t.violation(pt, i); excess > rounding*rounding*t.moves[i] {
			worst = max(worst, excess/(t.terms[i]+t.form.BoundSize(i, pt.C[i])))
		}
	}
	return worst
}

// RowUnits sets dst to the violation of each row that would count as an error of 1 at pt.
func (t *Test) RowUnits(dst []float64, pt *problem.Point) {
	t.measureRows(pt)
	for i := range dst {
		dst[i] = t.rowUnit(pt, i)
	}
}

func (t *Test) measureRows(pt *problem.Point) {
	pt.Terms(t.moves, t.Lengths(pt.X))
	pt.Terms(t.terms, pt.X)
}

// violation returns that of row i, beyond the rounding of its terms.
func (t *Test) violation(pt *problem.Point, i int) float64 {
	f := t.form
	return math.Abs(f.Violation(i, pt.C[i])) - rounding*(t.terms[i]+math.Abs(f.RowScale[i]*f.RowShift[i]))
}

// rowUnit is the violation of row i that counts as an error of 1. A row whose variables are all fixed has no unit of its own.
func (t *Test) rowUnit(pt *problem.Point, i int) float64 {
	users := userRowUnit(t.form, i, pt.C[i])
	own := rowReach * max(t.moves[i], t.probedMoves[i])
	if own == 0 && pt.EmptyRow(i) {
		return users
	}
	if bound := t.form.BoundSize(i, pt.C[i]); bound > 0 && !t.form.IsEquality(i) {
		own = min(own, max(bound, t.terms[i])) // an inequality can always be met to its own digits, however few
	}
	return min(own, users)
}

// Dual returns the largest error in stationarity and complementarity of pt, with the multipliers
// y and z = g − Jᵀy. The test must have been fitted near pt.
func (t *Test) Dual(pt *problem.Point, y, z []float64, reach Reach) float64 {
	f := t.form
	one, all := t.GainUnits(pt)
	t.measureForces(pt, y, reach)

	// A residual is an error by its share of the forces, unless the gain from closing its distance is the smaller error.
	worst, gains := 0.0, 0.0
	judge := func(share, gain, gainUnit float64) {
		if gain < share*gainUnit {
			share = gain / gainUnit
			gains += gain
		}
		worst = max(worst, share)
	}

	for j, x := range pt.X {
		imbalance := math.Abs(z[j]) - rounding*t.forces[j] - t.noise[j]
		if imbalance > 0 {
			distance := problem.Distance(z[j], x, f.Lower[j], f.Upper[j])
			gain := imbalance * max(0, distance-rounding*math.Abs(x))
			work := t.forces[j] * min(t.lengths[j], math.Abs(x)) // of the forces, over the variable's length
			gainUnit := max(t.gainUnit(j, one), work)
			judge(imbalance/t.forceUnits[j], gain, min(gainUnit, all))
		}
	}

	measured := false // from products, that is worth its cost only for an inequality
	for i, c := range pt.C {
		if multiplier := math.Abs(y[i]); multiplier > 0 && !f.IsEquality(i) {
			if !measured {
				t.measureRows(pt)
				measured = true
			}
			distance := problem.Distance(y[i], c, f.RowLower[i], f.RowUpper[i])
			gain := multiplier * max(0, distance-rounding*(t.terms[i]+math.Abs(c)))
			leverage, leastUnit := t.leverage(pt, i, one)
			leverage = max(leverage, t.probedMoves[i]/all) // the row may be flat at this one point
			if t.unprobed {
				leverage = math.Inf(1) // so only the gain can excuse its multiplier
			}
			work := multiplier * min(t.moves[i], t.terms[i])
			gainUnit := max(leastUnit, work)
			judge(multiplier*leverage, gain, min(gainUnit, all))
		}
	}
	return max(worst, gains/(sumAllowance*all))
}

// measureForces sets the forces on each variable, and the imbalance that counts as an error of 1.
func (t *Test) measureForces(pt *problem.Point, y []float64, reach Reach) {
	f, lengths := t.form, t.Lengths(pt.X)
	// On a tail such as e⁻ˣ nothing is small beside anything else, but for the rounding of what f has fallen by.
	tail := rounding * max(0, t.firstF-pt.F)
	steepest := max(t.energy, tail)
	for j, g := range pt.G {
		steepest = max(steepest, math.Abs(g)*lengths[j])
	}

	pt.TransposeTerms(t.forces, y)
	for j, length := range lengths {
		t.forces[j] += math.Abs(pt.G[j])

		// Where the forces all vanish, what a move would change in them stands in, but never more than the user's 1.
		response := max(t.responseWithin(reach, j, pt.F), tail/length)
		usersOne := math.Abs(f.ObjectiveScale) / f.VariableScale[j]
		unit := max(t.forces[j], min(response, usersOne))
		t.forceUnits[j] = min(unit, dwarfing*steepest/length)
	}
}

// responseWithin returns what a move of the given reach changes in the forces on variable j, at a point with the objective f.
func (t *Test) responseWithin(reach Reach, j int, f float64) float64 {
	whole := t.response[j]
	switch reach {
	case Short:
		besideF := shortGain * math.Abs(f) / t.lengths[j] // a slope that leaves f little to gain
		return max(shortReach*whole, min(whole, besideF))
	case Minute:
		return minuteReach * whole
	}
	return whole
}

// leverage returns the largest share that a unit multiplier of row i has in the forces on a variable, and that variable's unit of gain.
func (t *Test) leverage(pt *problem.Point, i int, one float64) (largest, gainUnit float64) {
	j, ok := pt.J.(*sparse.CSR)
	if !ok {
		return math.Inf(1), one // without entries, only the gain can excuse a multiplier
	}
	gainUnit = one
	index, values := j.Row(i)
	for k, column := range index {
		if entry := math.Abs(values[k]); entry > largest*t.forceUnits[column] {
			largest, gainUnit = entry/t.forceUnits[column], t.gainUnit(int(column), one)
		}
	}
	return largest, gainUnit
}
