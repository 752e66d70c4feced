package squares

// The damping is Dⱼ = λf/sizeⱼ²: a move of a variable by its size costs as much as λ times the sum itself.
// So λ is a pure number, and D vanishes with the residuals, which keeps the rate quadratic (Yamashita and
// Fukushima, 2001). Marquardt's scaling by the columns of A would let a variable that has little effect leap onto a plateau.

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// firstDamping lets the first step move the variables by a few times their sizes at most.
	firstDamping = 0.1
	// λ falls after a step that gained more than the good share of its promise. It rises after one that gained less than the
	// poor share, and for each time that a step was halved: along a flat direction, the rise that halves it is about the square.
	goodGain, dampingFall = 0.75, 10
	poorGain, dampingRise = 0.25, 4
	// These keep λ where it still means something.
	leastDamping, mostDamping = 1e-30, 1e30

	// S counts only once the fit has slowed down: its steps gain less than that share of f, which
	// is Fletcher and Xu's test, and the damping has no more than that share of their curvature.
	slowGain, slightDamping = 0.2, 0.01
)

// A Model is the Hessian of a fit. It is a hessian.Damped.
type Model struct {
	program *problem.Program
	linear  *problem.Linearization // at the last call of At
	matrix  *Matrix
	secant  *secant // nil if the constraints are linear, and the back end might not take it

	damping   float64 // λ
	useSecant bool
	posed     bool // At has been called since the last step
	learnt    bool

	straight   []float64 // the last step without its corrections, or empty if the driver has not told
	backtracks int

	step, before, after []float64 // of length n
	rows                []float64 // of length k
}

// New returns the model of a program that has residuals. If definite is set, it is for
// a back end that must solve with all but BᵀB, so that S may not be indefinite.
func New(p *problem.Program, definite bool) *Model {
	columns := func() []float64 { return make([]float64, p.N) }
	m := &Model{program: p, linear: p.NewLinearization(), damping: firstDamping, step: columns(), before: columns(), after: columns()}
	m.matrix, m.rows = NewMatrix(m.linear.A), make([]float64, len(m.linear.R))
	if p.N <= largestDense && !definite || !p.AllLinear() {
		m.secant = newSecant(p.N, definite)
	}
	return m
}

// At returns the Hessian at pt.
func (m *Model) At(pt *problem.Point, _ []float64) krylov.Operator {
	h := m.matrix
	m.linear.MoveTo(pt.X)
	// A robust loss has little or negative curvature at an outlier. Its secant gives a parabola that lies above it,
	// as in reweighted least squares, and that is safe but slow. So it gives way to the curvature as the damping falls.
	caution := min(1, m.damping/firstDamping)
	for i, r := range m.linear.R {
		secant, curvature := m.linear.Loss(r)
		h.Roots[i] = math.Sqrt(max(curvature, caution*secant))
	}
	for j, x := range pt.X {
		size := m.program.Size(j, x)
		h.Diagonal[j] = m.damping * pt.F / (size * size)
	}
	if m.secant != nil {
		h.Rest = m.secant.operator(m.useSecant)
	}
	m.posed = true
	m.program.SetStiffness(m)
	return h
}

// Zero returns a zero matrix of the same pattern.
func (m *Model) Zero() krylov.Operator {
	h := m.matrix
	m.posed = false
	m.program.SetStiffness(nil)
	if _, entries := h.A.(*sparse.CSR); !entries {
		return nil // there is no analysis to keep
	}
	clear(h.Roots)
	clear(h.Diagonal)
	if m.secant != nil {
		h.Rest = m.secant.operator(false)
	}
	return h
}

// HoldsAt implements [problem.Stiffness]. The model knows too little of curved constraints.
func (m *Model) HoldsAt(x, _ []float64) bool {
	return m.program.AllLinear() && problem.Near(x, m.linear.X)
}

// Terms implements [problem.Stiffness], with |B|ᵀ|B||v|.
func (m *Model) Terms(dst, v []float64) {
	residuals := problem.Point{J: m.linear.A}
	residuals.Terms(m.rows, v)
	simd.MulTo(m.rows, m.rows, m.matrix.Roots)
	simd.MulTo(m.rows, m.rows, m.matrix.Roots)
	residuals.TransposeTerms(dst, m.rows)
}

// Rounding implements hessian.Damped.
func (m *Model) Rounding() (sum float64) {
	residuals := problem.Point{J: m.linear.A}
	residuals.Terms(m.rows, m.linear.X)
	for i, r := range m.linear.R {
		secant, _ := m.linear.Loss(r)
		sum += math.Abs(secant*r) * m.rows[i]
	}
	return problem.Rounding * sum
}

// Correct implements hessian.Damped, with a ← −AᵀW(r⁺ − r − A·step).
func (m *Model) Correct(a, step []float64, trial *problem.Point) {
	h := m.matrix
	m.linear.Residuals(m.rows, trial.X)
	simd.Axpy(m.rows, -1, m.linear.R)
	simd.MulTo(m.rows, m.rows, h.Roots)
	h.mulB(h.rows, step)
	simd.Axpby(m.rows, 1, h.rows, -1, m.rows)
	h.mulBTrans(a, m.rows)
}

// Searched implements hessian.Damped.
func (m *Model) Searched(straight []float64, backtracks int) {
	m.straight, m.backtracks = append(m.straight[:0], straight...), backtracks
}

// Observe compares the change in the Lagrangian with what the model promised. That sets the damping, and whether S is used.
func (m *Model) Observe(from, to *problem.Point, y, _ []float64) {
	if !m.posed || !slices.Equal(from.X, m.linear.X) {
		m.At(from, y)
	}
	simd.Axpby(m.step, 1, to.X, -1, from.X)
	from.LagrangianGradient(m.before, y)
	to.LagrangianGradient(m.after, y)
	d := m.step
	if len(m.straight) > 0 {
		d = m.straight
	}
	actual := m.change(from, to, y)
	curvature, held := m.curvatures(d)
	promised := simd.Dot(m.before, d) + curvature/2

	if m.secant != nil {
		plain, full := promised, promised+m.secant.along(d)/2
		if m.useSecant {
			promised = full
		}
		slow := -actual < slowGain*from.F && held < slightDamping*curvature
		m.useSecant = math.Abs(full-actual) < math.Abs(plain-actual) && (slow || !m.program.AllLinear())
		if m.resolves(y, curvature) {
			m.teachSecant(from, to)
		}
	}

	switch gain := 1 - (actual-promised)/math.Abs(promised); {
	case m.backtracks > 0:
		m.damping *= math.Pow(dampingRise, float64(m.backtracks))
	case gain > goodGain:
		m.damping /= dampingFall
	case gain < poorGain:
		m.damping *= dampingRise
	}
	m.damping = min(max(m.damping, leastDamping), mostDamping)
	m.straight, m.backtracks, m.learnt = m.straight[:0], 0, true
}

// change returns that of the Lagrangian over the step. Where rounding would blur it, it comes from the slopes at both ends.
func (m *Model) change(from, to *problem.Point, y []float64) float64 {
	const distinct = 100
	change, size := to.F-from.F, from.F
	for i, multiplier := range y {
		change -= multiplier * (to.C[i] - from.C[i])
		size += math.Abs(multiplier) * (math.Abs(from.C[i]) + 1)
	}
	if math.Abs(change) < distinct*(m.Rounding()+problem.Rounding*size) {
		return (simd.Dot(m.before, m.step) + simd.Dot(m.after, m.step)) / 2
	}
	return change
}

// curvatures returns dᵀBᵀBd and dᵀDd.
func (m *Model) curvatures(d []float64) (own, damping float64) {
	m.matrix.mulB(m.rows, d)
	for j, v := range d {
		damping += m.matrix.Diagonal[j] * v * v
	}
	return simd.Dot(m.rows, m.rows), damping
}

// resolves reports whether the step was long enough to show a curvature beside this one, in spite of finite differences.
func (m *Model) resolves(y []float64, curvature float64) bool {
	const share = 0.1
	blur := 0.0
	for j, doubt := range m.program.Doubt(y) {
		blur += doubt * math.Abs(m.step[j])
	}
	return blur <= share*curvature
}

// teachSecant gives S the step, with (A⁺ − A)ᵀp⁺ − (J⁺ − J)ᵀy for the pulls p of the residuals. It overwrites both gradients.
func (m *Model) teachSecant(from, to *problem.Point) {
	change := m.after               // A⁺ᵀp⁺ − J⁺ᵀy
	simd.Axpy(change, -1, m.before) // less Aᵀp − Jᵀy
	simd.Axpy(change, 1, from.G)    // plus Aᵀp
	m.linear.Residuals(m.rows, to.X)
	for i, r := range m.rows {
		secant, _ := m.linear.Loss(r)
		m.rows[i] = secant * r
	}
	m.linear.A.MulTransVecTo(m.before, m.rows)
	simd.Axpy(change, -1, m.before) // less Aᵀp⁺
	if vector.Finite(change) {
		m.secant.learn(m.step, change)
	}
}

// Forget drops what was learnt, and reports whether there was anything.
func (m *Model) Forget() bool {
	learnt := m.learnt
	m.damping, m.useSecant, m.learnt = max(m.damping, firstDamping), false, false
	if m.secant != nil {
		m.secant.forget()
	}
	return learnt
}
