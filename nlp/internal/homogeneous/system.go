package homogeneous

// Eliminating the pairs from Newton's equations leaves, for each constraint, two springs in series:
//
//	dy = force − S·dṽ          S = Σ z/t over its sides
//	dṽ = K·dx + E·dy + offset  E = Σ t/z over its elastics
//
// So a bound adds S to Σx, and a row has Σy = 1/S + E. An equality has S = ∞.

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	// proximity is ρ, in the program's units. Like δ, which the corrector chooses, it is a proximal term, and changes no solution.
	proximity = 1e-10
	// rigid is the ratio to a constraint's own units at which a spring stands for an infinite one, and its reciprocal for none.
	rigid = 1e30
)

// errOverflow is a solution that is not finite.
var errOverflow = fmt.Errorf("%w: the step has overflowed", kkt.ErrInvalid)

// A direction holds (dx, dy), and the changes in the pairs.
type direction struct{ step, gap, z []float64 }

func (d *direction) dTau() float64 { return d.gap[len(d.gap)-1] }

type system struct {
	kkt.System
	backend   kkt.Solver
	corrector kkt.Corrector
	linear    bool // the objective has no curvature
	nonconvex bool // a system has needed a shift for that curvature, so that the embedding is of no use
	prepared  bool

	sigma, weights []float64 // (Σx, Σy), and those of ρ and δ
	rhs            []float64
	spring, give   []float64 // S and E
	force, offset  []float64
	move           []float64 // dṽ
}

// linearize sets the residuals and the springs of the evaluated iterate.
func (m *Method) linearize() {
	q := m.q
	copy(m.move, m.V)
	copy(m.residual.constraints, m.gradient)
	m.measure(&m.residual, m.move, m.Y, m.gap, m.z, 1)
	clear(m.spring)
	clear(m.give)
	for i, p := range m.pairs {
		if i < m.sides {
			m.spring[p.k] += m.z[i] / m.gap[i]
		} else {
			m.give[p.k] += m.gap[i] / m.z[i]
		}
	}
	for k, c := range q.Compliance {
		switch {
		case q.IsEquality(k):
			m.spring[k] = rigid / c
		case m.spring[k] == 0:
			m.spring[k] = 1 / (rigid * c)
		}
	}
}

// residuals are those of the embedding's linear equations.
type residuals struct {
	constraints []float64 // of stationarity in each variable, and of each row that is an equality
	pairs       []float64 // of the equation that defines a side's t, or an elastic's z
}

// measure sets the residuals of a point of the embedding, given its gradient in those of the variables. It turns v into ṽ.
func (m *Method) measure(r *residuals, v, y, gap, z []float64, tau float64) {
	q, n := m.q, m.q.N
	for i := m.sides; i < len(m.pairs); i++ {
		p := m.pairs[i]
		v[p.k] += p.sign * gap[i]
		r.pairs[i] = tau*q.Penalty[p.k] - p.sign*y[p.k] - z[i]
	}
	for i, p := range m.pairs[:m.sides] {
		r.pairs[i] = p.sign*(v[p.k]-tau*p.bound) - gap[i]
	}
	pulls := m.rhs[:n]
	q.MulATrans(pulls, y[n:])
	for k := range r.constraints {
		switch equality := q.IsEquality(k); {
		case k < n && !equality:
			r.constraints[k] -= pulls[k] + y[k]
		case k >= n && equality:
			r.constraints[k] = v[k] - tau*q.Lower[k]
		default:
			r.constraints[k] = 0
		}
	}
}

// newton sets d to the solution of r′·d = −ηr and z·dt + t·dz = target − weight·tz.
func (m *Method) newton(ctx context.Context, d *direction, r *residuals, eta, weight float64) error {
	q, n := m.q, m.q.N
	sides, elastics := m.pairs[:m.sides], m.pairs[m.sides:]
	clear(m.force)
	for i, p := range sides {
		m.force[p.k] += p.sign * ((m.target[i]-eta*r.pairs[i]*m.z[i])/m.gap[i] - weight*m.z[i])
	}
	simd.Axpby(m.rhs[:n], 1, m.force[:n], -eta, r.constraints[:n])
	for k := n; k < len(m.rhs); k++ {
		m.rhs[k], m.offset[k] = m.force[k]/m.spring[k]-eta*r.constraints[k], 0
	}
	for e, p := range elastics {
		i := m.sides + e
		offset := p.sign * ((m.target[i]-eta*r.pairs[i]*m.gap[i])/m.z[i] - weight*m.gap[i])
		m.offset[p.k] += offset
		m.rhs[p.k] -= offset
	}
	if err := m.solve(ctx, d.step); err != nil {
		return err
	}

	copy(m.move, d.step[:n])
	for k := n; k < len(m.move); k++ {
		// Of the two equations for dṽ, that of the stiffer spring has no cancellation.
		if m.spring[k]*q.Compliance[k] > 1 {
			m.move[k] = (m.force[k] - d.step[k]) / m.spring[k]
		} else {
			change, _ := q.RowTimes(k-n, d.step)
			m.move[k] = change + m.give[k]*d.step[k] + m.offset[k]
		}
	}
	for i, p := range sides {
		d.gap[i] = p.sign*m.move[p.k] + eta*r.pairs[i]
		d.z[i] = (m.target[i]-m.z[i]*d.gap[i])/m.gap[i] - weight*m.z[i]
	}
	for e, p := range elastics {
		i := m.sides + e
		d.z[i] = eta*r.pairs[i] - p.sign*d.step[p.k]
		d.gap[i] = (m.target[i]-m.gap[i]*d.z[i])/m.z[i] - weight*m.gap[i]
	}
	return nil
}

// solve sets step to (dx, dy) for the right-hand side. The first solve of a system that has just been
// posed factorizes. Only that one is refined, which shows whether the factors are stable.
func (m *Method) solve(ctx context.Context, step []float64) (err error) {
	n := m.q.N
	u, v, a, b := step[:n], step[n:], m.rhs[:n], m.rhs[n:]
	if m.prepared {
		_, err = kkt.SolveAgain(ctx, m.backend, u, v, a, b, kkt.Accuracy{Unrefined: true})
	} else {
		m.Rho = proximity
		m.corrector.SetWeights(m.weights)
		err = m.factorize(ctx, u, v, a, b)
		m.prepared, m.Last.Shift = true, m.Rho-proximity
		m.nonconvex = m.nonconvex || m.Last.Shift > 0 && !m.linear && !m.Convex
	}
	switch {
	case err != nil && !errors.Is(err, kkt.ErrInaccurate):
		return err
	case !vector.Finite(step):
		return errOverflow
	}
	simd.Scale(step[n:], -1)
	return nil
}

// factorize prepares the system and solves it. One that is known to be convex can owe a wrong
// inertia only to growth in its factors, so stricter pivoting comes before any shift.
func (m *Method) factorize(ctx context.Context, u, v, a, b []float64) error {
	for tightener := kkt.AbilitiesOf(m.backend).Tightener; m.Convex && tightener != nil; {
		_, err := m.corrector.SolveUnshifted(ctx, m.backend, &m.System, u, v, a, b, kkt.Accuracy{})
		if !errors.Is(err, kkt.ErrCurvature) {
			return err
		}
		if !tightener.Tighten() {
			break
		}
	}
	_, err := m.corrector.SolveExact(ctx, m.backend, &m.System, u, v, a, b, kkt.Accuracy{})
	return err
}

// pose sets the system's diagonals. The proximal term of a variable or of a multiplier shrinks as that runs off, and so never holds it back.
func (m *Method) pose() {
	q, n := m.q, m.q.N
	for j, x := range m.V[:n] {
		m.sigma[j] = q.Shift[j] + m.spring[j]
		m.weights[j] = q.Stiffness[j] / max(1, math.Abs(x)/q.Length[j])
	}
	for k := n; k < len(m.sigma); k++ {
		m.sigma[k] = 1/m.spring[k] + m.give[k]
		m.weights[k] = q.Compliance[k] / max(1, math.Abs(m.Y[k])*q.Length[k]/q.Energy)
	}
	if m.nonconvex || m.shifted && !m.linear { // nothing is to run off any further
		copy(m.weights, q.Stiffness)
		copy(m.weights[n:], q.Compliance[n:])
	}
	m.prepared = false
}
