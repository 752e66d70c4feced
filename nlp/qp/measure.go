package qp

// The test of optimality judges each row against its own terms, and each variable against the
// forces on it, so that neither a change of units nor a large cost elsewhere hides an error.
// Signs and complementarity are exact in a rounded point, and need no test.
//
// Terms that should all vanish hold only what the solve's rounding has left in them. So each
// unit has a floor, which comes from the largest terms that took part in that solve. A variable
// on its bound took no part, whatever its cost.

import "math"

// cancelled is the least share that a term has in a unit. At the default tolerance, the error
// that it allows is some fifty roundings of that term.
const cancelled = 1e-5

// mostExcused is the largest error that rounding may excuse. At a point that has run far off, it would explain anything.
const mostExcused = 1e-3

// weigh sets the units of an evaluated point, under its working set.
func (q *program) weigh(p *point) {
	n := q.n
	var reach, energy, steepest float64
	p.slope = q.energy
	for j, g := range p.gradient {
		reach = max(reach, math.Abs(p.v[j])/q.length[j])
		if !p.activity[j].held() {
			steepest = max(steepest, math.Abs(g))
			energy, p.slope = max(energy, p.forces[j]*q.length[j]), max(p.slope, math.Abs(g)*q.length[j])
		}
	}
	reach, energy = max(cancelled*reach, q.leastLength), max(cancelled*energy, q.leastEnergy)
	for k := n; k < len(p.v); k++ {
		a, length, terms := p.activity[k], q.length[k], p.terms[k]
		bound := math.Abs(q.target(k, a, p.v[k]))
		if a.violated() {
			p.slope = max(p.slope, q.penalty[k]*length)
		}
		// The user's own 1 is a limit, unless the whole problem is written in larger units.
		limit := max(1, bound, cancelled*length)
		p.unit[k] = max(cancelled*terms, q.slack/q.tolerance, min(limit, max(bound+terms, reach*length)))
	}
	for j, forces := range p.forces {
		length := q.length[j]
		p.unit[j] = max(cancelled*forces, min(max(1, steepest), max(min(forces, p.slope/length), energy/length)))
	}
}

// target returns the value nearest to v that constraint k may have under an activity.
func (q *program) target(k int, a Activity, v float64) float64 {
	switch a {
	case Inactive:
		return max(q.lower[k], min(v, q.upper[k]))
	case Below:
		return min(v, q.lower[k])
	case Above:
		return max(v, q.upper[k])
	}
	return q.bound(k, a)
}

// A kktError is the primal and the dual error of [Result].
type kktError struct{ primal, dual float64 }

func (e kktError) worst() float64 { return max(e.primal, e.dual) }

// measure returns the errors of a rounded point, and the part of them that rounding does not explain.
func (q *program) measure(p *point) (total, unexplained kktError) {
	for k := q.n; k < len(p.v); k++ {
		miss := math.Abs(p.v[k] - q.target(k, p.activity[k], p.v[k]))
		total.primal = max(total.primal, miss/p.unit[k])
		unexplained.primal = max(unexplained.primal, p.beyondRounding(k, miss))
	}
	for j, r := range p.reduced {
		miss := math.Abs(r - p.y[j])
		total.dual = max(total.dual, miss/p.unit[j])
		unexplained.dual = max(unexplained.dual, p.beyondRounding(j, miss))
		if share := miss * q.length[j] / p.slope; share > max(mostExcused, q.tolerance) {
			total.dual, unexplained.dual = max(total.dual, share), max(unexplained.dual, share)
		}
	}
	return total, unexplained
}

// beyondRounding returns the error that is a miss of variable k's forces, or of row k's value.
func (p *point) beyondRounding(k int, miss float64) float64 {
	if k < len(p.forces) {
		return (math.Abs(miss) - roundoff*p.forces[k]) / p.unit[k]
	}
	return (math.Abs(miss) - roundoff*p.terms[k]) / p.unit[k]
}

// missedGain returns the most that the objective at a weighed point owes to one row's miss, beyond rounding, over its slope.
func (q *program) missedGain(p *point) (gain float64) {
	for k := q.n; k < len(p.v); k++ {
		if a := p.activity[k]; a.held() {
			gain = max(gain, math.Abs(p.y[k])*(math.Abs(p.v[k]-q.bound(k, a))-roundoff*p.terms[k]))
		}
	}
	return gain / p.slope
}

// feasible reports whether a weighed point, which is within its bounds, meets every hard row.
func (q *program) feasible(p *point) bool {
	for k := q.n; k < len(p.v); k++ {
		if q.isHard(k) && !(q.violation(k, p.v[k]) <= q.tolerance*p.unit[k]) {
			return false
		}
	}
	return true
}

// slight reports whether a multiplier y of constraint k is negligible among the forces on each variable.
func (q *program) slight(p *point, k int, y float64) bool {
	if k < q.n {
		return p.beyondRounding(k, y) <= negligible*q.tolerance
	}
	cols, values := q.a.Row(k - q.n)
	for t, j := range cols {
		if p.beyondRounding(int(j), y*values[t]) > negligible*q.tolerance {
			return false
		}
	}
	return true
}
