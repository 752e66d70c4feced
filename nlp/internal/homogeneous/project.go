package homogeneous

// The drift may be slow to settle. With curvature, the iterates near a proof only as √τ, and rounding stops them first. A ray along
// which no constraint changes has no pair to show it. So now and then the iterate is projected on the face that it seems to near,
// with a factorization of its own. A ray has Hx = 0 and moves no held constraint. Farkas's weights vanish in all the others.
//
// The spring of a constraint, in its units, falls as τ if its gap runs off, and grows as 1/τ if its multiplier does. Between
// them are those that stay near 1. They start on the side where the projection shows a mistake by a wrong sign, which the next round mends.

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

const (
	firstProjection = 1e-4 // the τ below which a solution would be surprisingly far from the start
	projectionStep  = 1e-2 // of τ, from one try to the next
	mostFaces       = 4    // for one try, since a guess that needs more is better mended by further steps
	corrections     = 3    // on one face: each leaves the proximal terms' share of the last one's error
)

// projectProof shows the judge the projections of the linearized iterate, if they are due.
func (m *Method) projectProof(ctx context.Context, judge Judge) (proved bool, err error) {
	switch {
	case m.nonconvex:
		return false, nil
	case m.tau <= m.nextProjection && m.now.dTau() < receding:
		m.nextProjection = projectionStep * m.tau
	case m.Last.Shift > 0 && !m.shifted:
		m.shifted = true // rounding has made the system singular, as it does far along a ray
	default:
		return false, nil
	}
	if proved, err := m.projectWeights(ctx, judge); proved || err != nil {
		return proved, err
	}
	return m.projectRay(ctx, judge)
}

// holdStifferThan holds the constraints whose springs, in series with their elastics, exceed the limit in their own units.
func (m *Method) holdStifferThan(limit float64) {
	for k, c := range m.q.Compliance {
		m.held[k] = c/(1/m.spring[k]+m.give[k]) > limit
	}
}

// poseFace sets the system's diagonals, so that the held constraints are equalities and the others are absent.
func (m *Method) poseFace() {
	q, n := m.q, m.q.N
	copy(m.sigma, q.Shift)
	clear(m.sigma[n:])
	for k, held := range m.held {
		switch {
		case k < n && held:
			m.sigma[k] = rigid / q.Compliance[k]
		case k >= n && !held:
			m.sigma[k] = rigid * q.Compliance[k]
		}
	}
	copy(m.weights, q.Stiffness)
	copy(m.weights[n:], q.Compliance[n:])
	m.prepared = false
}

// projectRay takes x to the nearest direction without curvature that moves no held constraint.
func (m *Method) projectRay(ctx context.Context, judge Judge) (proved bool, err error) {
	q, n := m.q, m.q.N
	v, change := m.drift.step, m.trial.step
	copy(v, m.V)
	m.holdStifferThan(math.Sqrt(min(m.tau, firstProjection)))
	m.holdBlocking(v)
	for range mostFaces {
		if !(simd.Dot(q.G, v[:n]) < 0) {
			break
		}
		m.poseFace()
		for round := range corrections {
			m.keepHeld(v[:n], 0, false)
			q.MulA(v)
			simd.ScaleTo(m.rhs, -1, v)
			m.keepHeld(m.rhs[n:], n, true)
			clear(m.rhs[:n])
			if round < corrections-1 { // the rounding of Hx would disturb the rows, which must hold far more exactly
				q.MulH(m.rhs[:n], v[:n])
				simd.Scale(m.rhs[:n], -1)
			}
			if err := m.solve(ctx, change); err != nil {
				return false, err
			}
			simd.Axpy(v[:n], 1, change[:n])
		}
		m.keepHeld(v[:n], 0, false)
		if judge.IsRay(v[:n]) {
			return true, nil
		}
		q.MulA(v)
		if !m.holdBlocking(v) {
			break
		}
	}
	return false, nil
}

// holdBlocking holds the hard constraints that a bound would stop along v = Kx, and reports whether any is new.
func (m *Method) holdBlocking(v []float64) (changed bool) {
	for k, move := range v {
		if !m.held[k] && move != 0 && m.q.IsHard(k) && !math.IsInf(m.q.BoundFacing(k, -move), 0) {
			m.held[k], changed = true, true
		}
	}
	return changed
}

// projectWeights takes y to the nearest weights of the held rows that pull on none but the held variables.
func (m *Method) projectWeights(ctx context.Context, judge Judge) (proved bool, err error) {
	q, n := m.q, m.q.N
	y, change := m.drift.step, m.trial.step
	copy(y, m.Y)
	m.holdStifferThan(1 / math.Sqrt(min(m.tau, firstProjection)))
	balance := func() { // sets z = −Aᵀy
		m.keepHeld(y[n:], n, true)
		q.MulATrans(y[:n], y[n:])
		simd.Scale(y[:n], -1)
	}
	m.releaseOpposed(y)
	balance()
	for range mostFaces {
		if !(m.excess(y) > 0) {
			break
		}
		m.poseFace()
		for range corrections {
			clear(m.rhs)
			simd.ScaleTo(m.rhs[:n], -1, y[:n])
			m.keepHeld(m.rhs[:n], 0, false)
			if err := m.solve(ctx, change); err != nil {
				return false, err
			}
			simd.Axpy(y[n:], 1, change[n:])
			balance()
		}
		if judge.IsFarkas(y[n:]) {
			return true, nil
		}
		if !m.releaseOpposed(y) {
			break
		}
		balance()
	}
	return false, nil
}

// releaseOpposed releases the elastic rows, and the inequalities whose weights in y oppose the iterate's. It reports whether any was held.
func (m *Method) releaseOpposed(y []float64) (changed bool) {
	for k, weight := range y {
		if m.held[k] && (!m.q.IsHard(k) || !m.q.IsEquality(k) && weight*m.Y[k] < 0) {
			m.held[k], changed = false, true
		}
	}
	return changed
}

// excess returns the weighted sum of the held bounds, which is positive in a proof.
func (m *Method) excess(y []float64) (sum float64) {
	for k, weight := range y {
		if bound := m.q.BoundFacing(k, weight); m.held[k] && !math.IsInf(bound, 0) {
			sum += weight * bound
		}
	}
	return sum
}

// keepHeld keeps the entries of v for the constraints, from first on, that are held or that are not. It clears the others.
func (m *Method) keepHeld(v []float64, first int, held bool) {
	for i := range v {
		if m.held[first+i] != held {
			v[i] = 0
		}
	}
}
