package homogeneous

// The start is Mehrotra's, in the program's units. Two least-squares problems share one factorization: the shortest
// move that meets the rows, and the multipliers that balance the gradient there. Then all pairs are moved inside alike.

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
)

const (
	overshoot = 1.5 // times the most negative member of a pair, by which all are moved
	farBound  = 10  // times the moves so far: a bound that is further away may stand for none
)

// Start begins a run on q, whose units have been found, from near x. That is within its bounds, which do not cross.
func (m *Method) Start(ctx context.Context, q *quadratic.Program, backend kkt.Solver, x []float64) error {
	m.load(q, backend)
	n := q.N
	copy(m.V, x)
	clear(m.Y)
	q.MulA(m.V)
	clear(m.rhs)
	clear(m.give)
	for k, c := range q.Compliance {
		switch {
		case q.IsEquality(k) && q.IsHard(k):
			m.spring[k] = rigid / c
		case k < n:
			m.spring[k] = 1 / c
		case math.IsInf(q.Lower[k], -1) && math.IsInf(q.Upper[k], 1):
			m.spring[k] = 1 / (rigid * c)
		default:
			m.spring[k] = q.Energy / (q.Length[k] * q.Length[k])
		}
		m.rhs[k] = max(q.Lower[k], min(m.V[k], q.Upper[k])) - m.V[k]
	}
	m.pose()
	step := m.now.step
	if err := m.solve(ctx, step); err != nil {
		return err
	}
	simd.Axpy(m.V[:n], 1, step[:n])
	m.pairs, m.sides = m.pairs[:0], 0
	m.evaluate()

	clear(m.rhs)
	for j, g := range m.gradient {
		if !m.restsOnCost(j) {
			m.rhs[j] = -g
		}
	}
	if err := m.solve(ctx, step); err != nil {
		return err
	}
	copy(m.Y[n:], step[n:])
	if !m.linear { // curvature limits the move that the gradient asks for
		simd.Axpy(m.V[:n], 1, step[:n])
		m.evaluate()
	}
	q.MulATrans(m.Y[:n], m.Y[n:])
	simd.Axpby(m.Y[:n], 1, m.gradient, -1, m.Y[:n])
	m.center(x)
	m.evaluate()
	m.firstMu = m.z[len(m.pairs)]
	m.Last = Step{Mu: m.firstMu, Error: 1}
	m.tau, m.infeasibility, m.steps, m.shortSteps = 1, 1, 0, 0
	m.nextProjection, m.shifted = firstProjection, false
	return nil
}

// restsOnCost reports whether constraint k is a variable that a cost far above the others presses against a bound.
// Such a cost says nothing of the other multipliers.
func (m *Method) restsOnCost(k int) bool {
	q := m.q
	return k < q.N && q.IsPenalty(k) && !math.IsInf(q.BoundFacing(k, q.G[k]), 0)
}

// load sizes the workspace for q.
func (m *Method) load(q *quadratic.Program, backend kkt.Solver) {
	m.q, m.backend = q, backend
	m.nonconvex, m.linear = false, simd.NormInf(q.Curvature) == 0
	for _, v := range [...]*[]float64{
		&m.V, &m.Y, &m.residual.constraints, &m.driftResidual.constraints, &m.drift.step, &m.now.step, &m.trial.step, &m.tilt.step,
		&m.sigma, &m.weights, &m.rhs, &m.spring, &m.give, &m.force, &m.offset, &m.move,
	} {
		*v = vector.Resize(*v, q.N+q.M)
	}
	m.gradient = vector.Resize(m.gradient, q.N)
	m.held = vector.Resize(m.held, q.N+q.M)
	m.System = kkt.System{H: q.H, SigmaX: m.sigma[:q.N], SigmaY: m.sigma[q.N:], OnlyIfConvex: true}
	if q.M > 0 {
		m.J = q.A
	}
	m.corrector.Reset()
}

// listPairs lists the sides and the elastics, and sizes their vectors.
func (m *Method) listPairs() {
	q := m.q
	add := func(k int) {
		for _, sign := range [...]float64{1, -1} {
			if !math.IsInf(q.BoundFacing(k, sign), 0) {
				m.pairs = append(m.pairs, pair{k, sign, q.BoundFacing(k, sign)})
			}
		}
	}
	for k := range m.V {
		if !q.IsEquality(k) {
			add(k)
		}
	}
	m.sides = len(m.pairs)
	for k := q.N; k < len(m.V); k++ {
		if !q.IsHard(k) {
			add(k)
		}
	}
	for _, v := range [...]*[]float64{
		&m.gap, &m.z, &m.target, &m.residual.pairs, &m.driftResidual.pairs, &m.drift.gap, &m.drift.z,
		&m.now.gap, &m.now.z, &m.trial.gap, &m.trial.z, &m.tilt.gap, &m.tilt.z,
	} {
		*v = vector.Resize(*v, len(m.pairs)+1)
	}
}

// center sets the pairs from the estimates in V and Y, which were reached from x.
func (m *Method) center(x []float64) {
	q := m.q
	m.listPairs()
	sides := m.pairs[:m.sides]

	// Each gap is in lengths, and each multiplier is an energy.
	lift, raise, reach := 1.0, q.Energy, 0.0
	for i, p := range sides {
		length := q.Length[p.k]
		m.gap[i], m.z[i] = p.sign*(m.V[p.k]-p.bound)/length, p.sign*m.Y[p.k]*length
		if !math.IsInf(q.BoundFacing(p.k, -p.sign), 0) {
			m.z[i] = max(0, m.z[i])
		}
		lift, raise = max(lift, -overshoot*m.gap[i]), max(raise, -overshoot*m.z[i])
	}
	for j, from := range x {
		reach = max(reach, math.Abs(m.V[j]-from)/q.Length[j])
	}

	// A second move evens out the products. A far bound has no say in it, and gets a multiplier that is as much smaller.
	far := farBound * max(lift, reach)
	var products, gaps, multipliers float64
	for i, p := range sides {
		if !m.restsOnCost(p.k) {
			gap, z := min(m.gap[i]+lift, far), m.z[i]+raise
			products, gaps, multipliers = products+gap*z, gaps+gap, multipliers+z
		}
	}
	if products > 0 {
		lift, raise = lift+products/multipliers/2, raise+products/gaps/2
	}
	mu := lift * raise
	if len(sides) > 0 {
		mu = 0
	}
	for i, p := range sides {
		gap := m.gap[i] + lift
		z := (m.z[i] + raise) * min(1, far/gap)
		// With gaps wider than its box, a variable could leave that by many widths, and would creep back in short steps.
		if width := (q.Upper[p.k] - q.Lower[p.k]) / q.Length[p.k]; p.k < q.N && gap > width {
			gap, z = width, z*(gap/width)
		}
		if m.restsOnCost(p.k) {
			gap = min(gap, lift*raise/z)
		}
		m.gap[i], m.z[i] = gap*q.Length[p.k], z/q.Length[p.k]
		mu += gap * z / float64(len(sides))
	}
	for k := range m.Y {
		if k < q.N || !q.IsEquality(k) {
			m.Y[k] = 0
		}
	}
	for i := m.sides; i < len(m.pairs); i++ {
		k := m.pairs[i].k
		m.z[i] = max(q.Penalty[k], raise/q.Length[k])
		m.gap[i] = mu / m.z[i]
	}
	m.gap[len(m.pairs)], m.z[len(m.pairs)] = 1, mu
}
