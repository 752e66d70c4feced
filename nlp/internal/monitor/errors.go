package monitor

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Errors are the first-order errors of a point, in the user's units, as nlp.Result defines them.
type Errors struct {
	Primal, Dual float64
	// Gap is the most that the objective, over max(1, |f|), stands to gain from closing the distance
	// to one nearby bound. Dual is relative to the gradient, and so misses this where that is huge,
	// as it is for log x near 0.
	Gap float64
}

// GapAllowance is how much larger than the other errors the gap may be.
const GapAllowance = 100

// nearby is the distance within which a bound counts for the gap.
const nearby = 1e-4

// Max returns the error that decides whether a point is a solution.
func (e Errors) Max() float64 { return max(e.Primal, e.Dual, e.Gap/GapAllowance) }

// Measure returns the errors of pt with the multipliers y and z = g − Jᵀy.
func Measure(p *program.Program, pt *program.Point, y, z []float64) Errors {
	var e Errors
	for j, x := range pt.X {
		lower, upper := p.Lower[j], p.Upper[j]
		if x < lower || x > upper {
			e.Primal = max(e.Primal, violation(x, lower, upper, 1))
		}
		e.add(z[j], x, lower, upper, 1)
	}
	for i, c := range pt.C {
		lower, upper, unit := p.RowLower[i], p.RowUpper[i], p.RowScale[i]
		if lower == upper {
			if math.Abs(c) > e.Primal*unit {
				e.Primal = max(e.Primal, math.Abs(c)/unit/max(1, math.Abs(p.RowShift[i])))
			}
			continue
		}
		if c < lower || c > upper {
			e.Primal = max(e.Primal, violation(c, lower, upper, unit))
		}
		e.add(y[i], c, lower, upper, unit)
	}
	e.Dual /= DualUnit(p, pt)
	e.Gap /= GapUnit(p, pt)
	if !vector.Finite(y) || !vector.Finite(z) {
		e.Dual = math.Inf(1)
	}
	return e
}

// DualUnit returns the size, in standard form, of a dual residual that counts as an error of 1.
func DualUnit(p *program.Program, pt *program.Point) float64 {
	return max(math.Abs(p.ObjectiveScale), simd.NormInf(pt.G))
}

// GapUnit is DualUnit for the gap.
func GapUnit(p *program.Program, pt *program.Point) float64 {
	return max(math.Abs(p.ObjectiveScale), math.Abs(pt.F))
}

// add counts one multiplier.
func (e *Errors) add(multiplier, v, lower, upper, unit float64) {
	s := slackness(multiplier, v, lower, upper, unit)
	if s > e.Dual {
		e.Dual = s
	}
	if s > e.Gap && s <= nearby*unit*math.Abs(multiplier) {
		e.Gap = s
	}
}

// violation and slackness take scaled values, in which the user's 1 is unit.
func violation(v, lower, upper, unit float64) float64 {
	if v < lower {
		return (lower - v) / max(unit, math.Abs(lower))
	}
	return (v - upper) / max(unit, math.Abs(upper))
}

func slackness(multiplier, v, lower, upper, unit float64) float64 {
	distance := upper - v
	if multiplier > 0 {
		distance = v - lower
	}
	switch {
	case distance >= unit:
		return math.Abs(multiplier) * unit
	case distance > 0:
		return math.Abs(multiplier) * distance
	}
	return 0
}

// feasibleToRounding reports whether each row holds up to the rounding of its own terms, which
// is all that a point far out along a ray can do. That needs the entries of the Jacobian.
func feasibleToRounding(p *program.Program, pt *program.Point) bool {
	j, ok := pt.J.(*sparse.CSR)
	for i := 0; ok && i < p.M; i++ {
		index, values := j.Row(i)
		terms := 0.0
		for k, column := range index {
			terms += math.Abs(values[k] * pt.X[column])
		}
		ok = math.Abs(p.Violation(i, pt.C[i])) <= max(Verified*p.RowScale[i], 1e-12*terms)
	}
	return ok
}

// stationaryViolation is how flat the violation ‖r‖ must be, relative to the
// smaller of 1 and itself, at a point that is called infeasible.
const stationaryViolation = 1e-5

// StationaryViolation reports whether pt is infeasible, and a stationary point within
// the bounds of the Euclidean norm of the scaled violations r. A driver asks this when
// it has minimized the violation; the test alone does not tell a minimum from a maximum.
func (m *Monitor) StationaryViolation(pt *program.Point) bool {
	p := m.program
	worst := 0.0
	for i, c := range pt.C {
		m.residual[i] = p.Violation(i, c)
		if m.residual[i] != 0 {
			unit := p.RowScale[i]
			worst = max(worst, violation(c, p.RowLower[i], p.RowUpper[i], unit*max(1, math.Abs(p.RowShift[i]))))
		}
	}
	if worst <= Verified {
		return false
	}
	norm := simd.Norm2(m.residual)
	pt.J.MulTransVecTo(m.work, m.residual)
	for j, slope := range m.work {
		x := pt.X[j] // a large variable may move by as much as its size
		if !(slackness(slope/norm, x, p.Lower[j], p.Upper[j], max(1, math.Abs(x))) <= stationaryViolation*min(1, max(norm, 1e-2))) {
			return false
		}
	}
	return true
}
