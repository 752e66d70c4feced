package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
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
	// Unexcused is the larger plain error, with nothing put down to rounding.
	Unexcused float64
}

const (
	// near is the plain error below which the full test is worth its cost.
	near = 1e-4
	// plainAllowance is how far rounding may take a plain error past the tolerance, but never past [Verified].
	plainAllowance = 100
)

// A Gauge applies the [Test] to the iterates of one program. It spares those that are far from a
// solution the cost of that, gathers the evidence that it needs, and adds the user's own limits.
type Gauge struct {
	program         *problem.Program
	tolerance       float64
	absolute        Absolute
	test            Test
	reach           Reach
	feasibilityOnly bool // the multipliers mean nothing
	stale           bool // the fit is to be made again
	sparing         int  // the tests that may yet do without probes

	start     []float64
	y, z      []float64 // multipliers with their signs put right
	stiffness []float64 // |H||x|
	work      []float64
}

// NewGauge returns a gauge for the given tolerances.
func NewGauge(p *problem.Program, tolerance float64, absolute Absolute) *Gauge {
	g := recycle.New(p.Bin, Gauge{
		program: p, tolerance: tolerance, absolute: absolute,
		y: p.Vector(p.M), start: p.Vector(p.N), z: p.Vector(p.N), stiffness: p.Vector(p.N), work: p.Vector(p.N),
	})
	g.test.eachVector(&p.Form, func(v *[]float64, n int) { *v = p.Vector(n) })
	return g
}

// Reset starts afresh, with the program's present scales.
func (g *Gauge) Reset(feasibilityOnly, quasiNewton bool) {
	g.feasibilityOnly, g.reach, g.sparing = feasibilityOnly, Whole, 0
	if quasiNewton {
		g.reach = Short
	}
	g.program.ImportVariables(g.start, g.program.Source.Start)
	g.test.Reset(&g.program.Form, g.start)
}

// Refit has the next measurement of a nearly feasible point find the test's units again, however large its plain dual error.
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

	// Far from a solution, the plain errors stand in for those of the test.
	plain := Plain(f, pt, y, z)
	e := Errors{Residuals: plain, Own: plain, Plain: plain, Unexcused: plain.Max()}
	switch {
	case plain.Primal > g.near():
	case plain.Dual > g.near() && !g.mayBeRounding(pt, y, z):
		e.Own.Primal = g.test.Primal(pt)
	default:
		if g.signsWereWrong(pt, y) {
			y, z = g.y, g.z
		}
		g.applyTest(&e, pt, y, z)
		if g.needsProbes(e) {
			g.Refit()
			g.applyTest(&e, pt, y, z)
		}
	}
	g.applyUsersLimits(&e, pt, y, z)
	return e, y, z
}

// near returns the plain error below which a point gets the full test.
func (g *Gauge) near() float64 { return max(near, plainAllowance*g.tolerance) }

// mayBeRounding reports whether a large plain dual error may only be rounding in large units: the solve
// has stopped making progress, or the error is small in the units of the standard form.
func (g *Gauge) mayBeRounding(pt *problem.Point, y, z []float64) bool {
	return !g.feasibilityOnly && (g.stale || !(scaledDual(&g.program.Form, pt, y, z) > g.tolerance))
}

// applyTest sets the errors from the full test.
func (g *Gauge) applyTest(e *Errors, pt *problem.Point, y, z []float64) {
	f := &g.program.Form
	g.fit(pt, y, z)
	e.Plain = Plain(f, pt, y, g.beyondRounding(z))
	if e.Plain.Dual > g.near() {
		e.Plain = Plain(f, pt, y, z) // rounding is not what holds this point back
	}
	e.Own = Residuals{g.test.Primal(pt), g.test.Dual(pt, y, z, Whole)}
	e.Dual = e.Own.Dual
	if g.reach != Whole && e.Own.Dual <= g.verified() {
		e.Dual = g.test.Dual(pt, y, z, g.reach)
	}
}

// applyUsersLimits raises the errors that decide, so that they also cover the plain errors and the absolute limits.
func (g *Gauge) applyUsersLimits(e *Errors, pt *problem.Point, y, z []float64) {
	allowance := min(plainAllowance, max(1, Verified/g.tolerance))
	e.Primal = max(e.Own.Primal, e.Plain.Primal/allowance)
	e.Dual = max(e.Dual, e.Plain.Dual/allowance)
	if g.absolute != (Absolute{}) && e.Max() <= g.verified() {
		excess := Unscaled(&g.program.Form, pt, y, z).Over(g.absolute)
		e.Dual = max(e.Dual, excess*g.tolerance)
	}
}

// verified returns the error up to which a point is nearly a solution.
func (g *Gauge) verified() float64 { return max(Verified, g.tolerance) }

// beyondRounding returns z less what the rounding of x explains, in the workspace.
func (g *Gauge) beyondRounding(z []float64) []float64 {
	for j, v := range z {
		g.work[j] = math.Copysign(max(0, math.Abs(v)-rounding*g.stiffness[j]), v)
	}
	return g.work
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
	known := p.KnownStiffness(g.stiffness, pt, y, pt.X)
	switch due := g.stale || !g.test.Fits(pt.X, y); {
	case due && g.fitSparingly(pt, y, z):
	case due:
		var evidence Evidence
		lengths := g.test.Lengths(pt.X)
		if known && p.KnownStiffness(g.work, pt, y, lengths) {
			evidence.Stiffness = g.work
		} else {
			p.ProbeStiffness(g.stiffness, pt, y, z, lengths)
		}
		evidence.Probe = p.Probe(pt, lengths, problem.ProbeDistance)
		g.test.Fit(pt, y, z, evidence)
		g.stale = false
	case !known && !problem.Near(pt.X, g.test.fitted):
		clear(g.stiffness) // rounding is not what holds back an iterate that still moves
	}
	g.test.Excuse(g.stiffness, doubt)
}

// A Contraction describes the step that has led to an iterate.
type Contraction struct {
	// Error is the iterate's error over that of the one before.
	Error float64
	// Gain is the change in f.
	Gain float64
	// Shifted says that the step was held back by a shift of the Hessian, and so was not Newton's.
	Shifted bool
}

// Settled reports whether the steps of a solve that has passed the test have no more to show.
// The last of them led to pt, which was then measured with these errors and multipliers.
func (g *Gauge) Settled(pt *problem.Point, y, z []float64, e Errors, step Contraction) bool {
	const (
		fast    = 0.1            // a contraction that promises a much smaller error from one more step
		leading = 1e-6           // of f: a Newton step that changes less has left nothing for the next
		trace   = 1e-4           // of its terms: a row's violation that one more such step is worth
		noise   = 100 * rounding // of f: a shifted step shows nothing unless it gains nothing
	)
	telling := max(leading, g.tolerance)
	if step.Shifted {
		telling = noise
	}
	gaining := math.Abs(step.Gain) > telling*math.Abs(pt.F)
	switch {
	case e.Max() > g.tolerance:
		return !gaining
	case step.Error <= fast && g.test.Cancellation(pt) > max(trace, g.tolerance):
		return false
	case step.Error <= fast || gaining:
		return g.test.Dual(pt, y, z, Minute) <= g.tolerance
	}
	return true
}

// Undercuts reports whether the objective f is below other by more than the errors of two solutions explain.
func (g *Gauge) Undercuts(pt *problem.Point, f, other, share float64) bool {
	_, all := g.test.GainUnits(pt)
	size := max(math.Abs(f), math.Abs(other))
	return f < other-share*min(all, size)-100*rounding*max(size, all)
}

// Feasible reports whether a point with these errors counts as feasible. A violation that is that small in the
// user's units may be somewhat larger in the problem's own, since data of eight digits can contradict each other by as much.
func (g *Gauge) Feasible(e Errors) bool {
	const dataError = 10 * Verified
	return e.Own.Primal <= g.verified() || e.Own.Primal <= dataError && e.Plain.Primal <= Verified
}

// Acceptable reports whether a point with these errors is a solution, or nearly one.
func (g *Gauge) Acceptable(e Errors) bool {
	return g.Feasible(e) && e.Own.Dual <= g.verified()
}

// Near reports whether a point with these errors was near enough to a solution to have had the full test.
func (e Errors) Near() bool { return e.Plain.Max() <= near }

// LeastGap returns a product of multiplier and distance that meets the tolerance at pt, if all of so many bounds have it.
func (g *Gauge) LeastGap(pt *problem.Point, bounds int) float64 {
	gap := g.tolerance * g.test.LeastGap(pt, bounds)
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
	return test.Primal(pt) > g.verified() && test.StationaryViolation(pt, y, p.Doubt(y), p.Linear)
}
