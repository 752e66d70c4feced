package monitor

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// Verified is the error up to which a point is feasible, or nearly a solution, whatever the tolerance.
const Verified = 1e-6

// Errors are the first-order errors of a point.
type Errors struct {
	// Primal and Dual decide: a point is a solution if both are within the tolerance. They
	// are the errors in the problem's own units, raised to cover the limits on all the others.
	optimality.Errors
	// Own are those of [optimality.Test] alone, and Plain those of [optimality.Plain].
	Own, Plain optimality.Errors
}

const (
	// near is the plain error below which the full test is worth its cost.
	near = 1e-4
	// plainAllowance is how far rounding may take a plain error past the tolerance, but never past [Verified].
	plainAllowance = 100
)

// A gauge measures points.
type gauge struct {
	program         *program.Program
	tolerance       float64
	absolute        optimality.Absolute
	test            optimality.Test
	y, z            []float64 // multipliers with their signs put right
	stiffness       []float64
	feasibilityOnly bool // as in [Watch]
	strict          bool // a solution must pass with those floors
	stale           bool // the fit is to be made again
}

// measure returns the errors of pt, with the multipliers that they hold for. z is g − Jᵀy, or nil to have it computed.
func (g *gauge) measure(pt *program.Point, y, z []float64) (_ Errors, signedY, signedZ []float64) {
	f := &g.program.Form
	if simd.NormInf(pt.G) == 0 {
		clear(g.y) // without a gradient to balance, zero multipliers are exact
		y, z = g.y, pt.G
	} else if z == nil {
		z = g.z
		pt.LagrangianGradient(z, y)
	}
	g.test.Observe(pt)
	plain := optimality.Plain(f, pt, y, z)
	own, strict, near := plain, 0.0, max(near, plainAllowance*g.tolerance)
	if plain.Primal <= near {
		own.Primal = g.test.Primal(pt)
		// In large units, rounding alone can keep the plain error from ever being small.
		if plain.Dual <= near || !g.feasibilityOnly && math.Abs(f.ObjectiveScale) < 1 && plain.Dual*optimality.PlainDualUnit(f, pt) <= g.tolerance {
			if g.signsWereWrong(pt, y) {
				y, z = g.y, g.z
				plain = optimality.Plain(f, pt, y, z)
			}
			g.fit(pt, y, z)
			own.Primal, own.Dual = g.test.Primal(pt), g.test.Dual(pt, y, z, optimality.Coarse)
			if g.strict && own.Dual <= max(Verified, g.tolerance) {
				strict = g.test.Dual(pt, y, z, optimality.Strict)
			}
		}
	}

	allowance := min(plainAllowance, max(1, Verified/g.tolerance))
	e := Errors{Own: own, Plain: plain}
	e.Primal, e.Dual = max(own.Primal, plain.Primal/allowance), max(own.Dual, strict, plain.Dual/allowance)
	if g.absolute != (optimality.Absolute{}) && e.Max() <= max(Verified, g.tolerance) {
		e.Dual = max(e.Dual, g.tolerance*optimality.Unscaled(f, pt, y, z).Over(g.absolute))
	}
	return e, y, z
}

// signsWereWrong reports whether some of y have the wrong sign. If so, it sets g.y to y without them, and g.z to match.
func (g *gauge) signsWereWrong(pt *program.Point, y []float64) (wrong bool) {
	p := g.program
	for i, c := range pt.C {
		if g.y[i] = y[i]; optimality.WrongSign(y[i], c, p.RowLower[i], p.RowUpper[i]) {
			g.y[i], wrong = 0, true
		}
	}
	if wrong {
		pt.LagrangianGradient(g.z, g.y)
	}
	return wrong
}

// fit brings the test's units up to date for pt.
func (g *gauge) fit(pt *program.Point, y, z []float64) {
	p := g.program
	doubt := p.Doubt(y)
	if g.stale || !g.test.Fits(pt.X) {
		p.Stiffness(g.stiffness, pt, y, z)
		probe := p.Probe(pt, g.test.Sizes(pt.X), optimality.ProbeDistance)
		g.test.Fit(pt, y, z, optimality.Evidence{Stiffness: g.stiffness, Probe: probe})
		g.stale = false
	} else if !p.KnownStiffness(g.stiffness, pt, y) && !program.Near(pt.X, g.test.Fitted()) {
		clear(g.stiffness) // rounding is not what holds back an iterate that still moves
	}
	g.test.Excuse(g.stiffness, doubt)
}

// Measure returns the errors of a differentiated point, and does nothing else. z is as for [Monitor.Check].
func (m *Monitor) Measure(pt *program.Point, y, z []float64) Errors {
	e, _, _ := m.gauge.measure(pt, y, z)
	return e
}

// Feasible reports whether a point with these errors counts as feasible. A violation that is that small in the
// user's units may be somewhat larger in the problem's own, since data of eight digits can contradict each other by as much.
func (m *Monitor) Feasible(e Errors) bool {
	const dataError = 10 * Verified
	return e.Own.Primal <= max(Verified, m.Tolerance) || e.Own.Primal <= dataError && e.Plain.Primal <= Verified
}

// Acceptable reports whether a point with these errors is a solution, or nearly one.
func (m *Monitor) Acceptable(e Errors) bool {
	return m.Feasible(e) && e.Own.Dual <= max(Verified, m.Tolerance)
}

// Near reports whether the last iterate was near enough to a solution to have had the full test.
func (m *Monitor) Near() bool { return m.Errors.Plain.Max() <= near }

// LeastGap returns a product of multiplier and distance that meets the tolerance at pt, if all of so many bounds have it.
// That is an estimate, and falls while the run lingers.
func (m *Monitor) LeastGap(pt *program.Point, bounds int) float64 {
	const mostDecades = 6
	gap := m.Tolerance * m.gauge.test.LeastGap(pt, bounds) * math.Pow10(-min(m.progress.lingered, mostDecades))
	if limit := m.Absolute.Complementarity; limit > 0 {
		gap = min(gap, limit*math.Abs(m.program.ObjectiveScale))
	}
	return gap
}

// LeastViolations sets dst to the violation of each row that the given tolerance allows at pt.
func (m *Monitor) LeastViolations(dst []float64, pt *program.Point, tolerance float64) {
	m.gauge.test.Observe(pt)
	m.gauge.test.RowUnits(dst, pt)
	for i, scale := range m.program.RowScale {
		if dst[i] *= tolerance; m.Absolute.Violation > 0 {
			dst[i] = min(dst[i], m.Absolute.Violation*scale)
		}
	}
}

// Test returns the optimality test, for the units that it has found.
func (m *Monitor) Test() *optimality.Test { return &m.gauge.test }

// StationaryViolation reports whether the differentiated point pt is infeasible, and a stationary point
// within the bounds of the norm of the violations. That alone does not tell a minimum from a maximum or a plateau.
// y weighs the violations, and nil stands for their own sizes.
func (m *Monitor) StationaryViolation(pt *program.Point, y []float64) bool {
	p, test := m.program, &m.gauge.test
	if y == nil {
		y = p.ViolationWeights(pt)
	}
	return test.Primal(pt) > max(Verified, m.Tolerance) && test.StationaryViolation(pt, y, p.Doubt(y), p.Linear)
}
