package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Verified is the error up to which a point is feasible, or nearly a solution, whatever the tolerance.
const Verified = 1e-6

// Errors are the first-order errors of a point.
type Errors struct {
	// Primal and Dual decide: a point is a solution if both are within the tolerance. They
	// are the errors in the problem's own units, raised to cover the limits on all the others.
	Residuals
	// Own are those of [Test] alone, and Plain those of [Plain].
	Own, Plain Residuals
}

const (
	// near is the plain error below which the full test is worth its cost.
	near = 1e-4
	// plainAllowance is how far rounding may take a plain error past the tolerance, but never past [Verified].
	plainAllowance = 100
)

// A Gauge measures the points of one program.
type Gauge struct {
	program         *problem.Program
	tolerance       float64
	absolute        Absolute
	test            Test
	y, z            []float64 // multipliers with their signs put right
	stiffness       []float64
	feasibilityOnly bool // the multipliers mean nothing
	strict          bool // a solution must pass with those floors
	stale           bool // the fit is to be made again
}

// NewGauge returns a gauge for the given tolerances.
func NewGauge(p *problem.Program, tolerance float64, absolute Absolute) *Gauge {
	return &Gauge{
		program: p, tolerance: tolerance, absolute: absolute,
		y: make([]float64, p.M), z: make([]float64, p.N), stiffness: make([]float64, p.N),
	}
}

// Reset starts afresh, with the program's present scales.
func (g *Gauge) Reset(feasibilityOnly, quasiNewton bool) {
	g.feasibilityOnly, g.strict = feasibilityOnly, quasiNewton
	g.test.Reset(&g.program.Form)
}

// Refit has the next measurement find the test's units again.
func (g *Gauge) Refit() { g.stale = true }

// Measure returns the errors of pt, with the multipliers that they hold for. z is g − Jᵀy, or nil to have it computed.
func (g *Gauge) Measure(pt *problem.Point, y, z []float64) (_ Errors, signedY, signedZ []float64) {
	f := &g.program.Form
	if g.feasibilityOnly || simd.NormInf(pt.G) == 0 {
		clear(g.y) // without a gradient to balance, zero multipliers are exact
		y, z = g.y, pt.G
	} else if z == nil {
		z = g.z
		pt.LagrangianGradient(z, y)
	}
	g.test.Observe(pt)
	plain := Plain(f, pt, y, z)
	own, strict, near := plain, 0.0, max(near, plainAllowance*g.tolerance)
	if plain.Primal <= near {
		own.Primal = g.test.Primal(pt)
		// In large units, rounding alone can keep the plain error from ever being small.
		if plain.Dual <= near || !g.feasibilityOnly && math.Abs(f.ObjectiveScale) < 1 && plain.Dual*PlainDualUnit(f, pt) <= g.tolerance {
			if g.signsWereWrong(pt, y) {
				y, z = g.y, g.z
				plain = Plain(f, pt, y, z)
			}
			g.fit(pt, y, z)
			own.Primal, own.Dual = g.test.Primal(pt), g.test.Dual(pt, y, z, Coarse)
			if g.strict && own.Dual <= max(Verified, g.tolerance) {
				strict = g.test.Dual(pt, y, z, Strict)
			}
		}
	}

	allowance := min(plainAllowance, max(1, Verified/g.tolerance))
	e := Errors{Own: own, Plain: plain}
	e.Primal, e.Dual = max(own.Primal, plain.Primal/allowance), max(own.Dual, strict, plain.Dual/allowance)
	if g.absolute != (Absolute{}) && e.Max() <= max(Verified, g.tolerance) {
		e.Dual = max(e.Dual, g.tolerance*Unscaled(f, pt, y, z).Over(g.absolute))
	}
	return e, y, z
}

// signsWereWrong reports whether some of y have the wrong sign. If so, it sets g.y to y without them, and g.z to match.
func (g *Gauge) signsWereWrong(pt *problem.Point, y []float64) (wrong bool) {
	p := g.program
	for i, c := range pt.C {
		g.y[i] = y[i]
		if problem.WrongSign(y[i], c, p.RowLower[i], p.RowUpper[i]) {
			g.y[i], wrong = 0, true
		}
	}
	if wrong {
		pt.LagrangianGradient(g.z, g.y)
	}
	return wrong
}

// fit brings the test's units up to date for pt.
func (g *Gauge) fit(pt *problem.Point, y, z []float64) {
	p := g.program
	doubt := p.Doubt(y)
	if g.stale || !g.test.Fits(pt.X) {
		p.Stiffness(g.stiffness, pt, y, z)
		probe := p.Probe(pt, g.test.Sizes(pt.X), problem.ProbeDistance)
		g.test.Fit(pt, y, z, Evidence{Stiffness: g.stiffness, Probe: probe})
		g.stale = false
	} else if !p.KnownStiffness(g.stiffness, pt, y) && !problem.Near(pt.X, g.test.Fitted()) {
		clear(g.stiffness) // rounding is not what holds back an iterate that still moves
	}
	g.test.Excuse(g.stiffness, doubt)
}

// Feasible reports whether a point with these errors counts as feasible. A violation that is that small in the
// user's units may be somewhat larger in the problem's own, since data of eight digits can contradict each other by as much.
func (g *Gauge) Feasible(e Errors) bool {
	const dataError = 10 * Verified
	return e.Own.Primal <= max(Verified, g.tolerance) || e.Own.Primal <= dataError && e.Plain.Primal <= Verified
}

// Acceptable reports whether a point with these errors is a solution, or nearly one.
func (g *Gauge) Acceptable(e Errors) bool {
	return g.Feasible(e) && e.Own.Dual <= max(Verified, g.tolerance)
}

// Near reports whether a point with these errors was near enough to a solution to have had the full test.
func (e Errors) Near() bool { return e.Plain.Max() <= near }

// LeastGap returns a product of multiplier and distance that meets the tolerance at pt, if all of so many bounds have it.
// That is an estimate, of which so many decades are taken off.
func (g *Gauge) LeastGap(pt *problem.Point, bounds, decades int) float64 {
	gap := g.tolerance * g.test.LeastGap(pt, bounds) * math.Pow10(-decades)
	if limit := g.absolute.Complementarity; limit > 0 {
		gap = min(gap, limit*math.Abs(g.program.ObjectiveScale))
	}
	return gap
}

// LeastViolations sets dst to the violation of each row that the given tolerance allows at pt.
func (g *Gauge) LeastViolations(dst []float64, pt *problem.Point, tolerance float64) {
	g.test.Observe(pt)
	g.test.RowUnits(dst, pt)
	for i, scale := range g.program.RowScale {
		dst[i] *= tolerance
		if g.absolute.Violation > 0 {
			dst[i] = min(dst[i], g.absolute.Violation*scale)
		}
	}
}

// Test returns the optimality test, for the units that it has found.
func (g *Gauge) Test() *Test { return &g.test }

// StationaryViolation reports whether the differentiated point pt is infeasible, and a stationary point
// within the bounds of the norm of the violations. That alone does not tell a minimum from a maximum or a plateau.
// y weighs the violations, and nil stands for their own sizes.
func (g *Gauge) StationaryViolation(pt *problem.Point, y []float64) bool {
	p, test := g.program, &g.test
	if y == nil {
		y = p.ViolationWeights(pt)
	}
	return test.Primal(pt) > max(Verified, g.tolerance) && test.StationaryViolation(pt, y, p.Doubt(y), p.Linear)
}
