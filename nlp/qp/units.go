package qp

// The problem is never rescaled. Instead every regularization and comparison is made in its
// own units, which is the same thing and works for any operator H. They are found in three steps:
//
//  1. balance finds the variables' lengths relative to each other, as Curtis and Reid do. Unlike
//     the largest entries, the means of logarithms forget the units that the user chose.
//  2. gauge finds their common factor, from the bounds and from where the objective is least.
//  3. equilibrate mends what a few tiny entries have done to those means, by Ruiz's iteration.

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

type units struct {
	length     []float64 // of each constraint: a typical change of its value
	curvature  []float64 // of H in each variable
	stiffness  []float64 // of each variable: a typical change of gradient over a change of xⱼ
	compliance []float64 // of each constraint: a typical change of value over a change of multiplier
	energy     float64   // what the objective changes by when a typical variable moves by its length

	// The least nonzero data, with lengths of 1. Whatever is negligible beside these is zero.
	leastLength, leastEnergy float64
}

const (
	balancingPasses = 6     // each spreads what is known of a variable's unit to its neighbours
	ruizPasses      = 3     // each halves the logarithm of a row's or a column's misfit
	lastResort      = 1e-6  // the weight of a cost in balancing: it may be a penalty, which says nothing of units
	outlying        = 1e4   // times the lower quartile, from which an energy is taken for such a penalty
	mostStretch     = 1e6   // of a length by Ruiz's iteration, for a column that is all noise
	costReach       = 1e6   // the most lengths that a variable's cost may push it against its stiffness
	penaltyReach    = 1e8   // how far multipliers may have to grow, to reach the elastic penalties
	beneathNotice   = 1e-12 // beside the upper quartile of its kind, a number that says nothing of the typical one
)

// findUnits sets q.units.
func (q *program) findUnits() {
	n, size := q.n, q.n+q.m
	q.curvature, q.stiffness = resize(q.curvature, n), resize(q.stiffness, n)
	q.length, q.compliance = resize(q.length, size), resize(q.compliance, size)
	q.measureCurvature()
	q.balance()
	q.gauge()
	q.energy = q.typicalEnergy()
	q.equilibrate()
	q.findLeastData()
}

// measureCurvature sets curvature to |diag H|, raised where that understates a row of H.
func (q *program) measureCurvature() {
	c := q.curvature
	switch h := q.h.(type) {
	case nil:
		clear(c)
	case *sparse.Symmetric:
		for i := range c {
			c[i] = 0
			if cols, values := h.Row(i); len(cols) > 0 && int(cols[len(cols)-1]) == i {
				c[i] = math.Abs(values[len(cols)-1])
			}
		}
		for i := range c {
			cols, values := h.Row(i)
			for t, j := range cols {
				if v := math.Abs(values[t]); v*v > indefinite*c[i]*c[j] {
					c[i], c[j] = max(c[i], v), max(c[j], v)
				}
			}
		}
	case qn.Compact:
		for j, d := range h.Factors().Diagonal {
			c[j] = math.Abs(d)
		}
	default:
		probe := q.stiffness
		vector.Scatter(probe, 0)
		h.MulVecTo(c, probe)
		fill(c, simd.Norm2(c)/simd.Norm2(probe))
	}
	for j := range c {
		c[j] += math.Abs(q.shift[j])
	}
}

// indefinite is a ratio Hᵢⱼ²/HᵢᵢHⱼⱼ above any that rounding gives a semidefinite H.
const indefinite = 2

// log2 returns log₂|v| to within 0.09, from the bits of v.
func log2(v float64) float64 { return float64(int64(math.Float64bits(math.Abs(v))))*0x1p-52 - 1023 }

// balance sets the variables' lengths, with a geometric mean of 1, so that the entries of each row
// of A are about alike. The objective counts as two more rows: √curvature, and g where that is zero.
func (q *program) balance() {
	n := q.n
	u, sum, count := q.length[:n], q.stiffness, q.compliance[:n] // u holds logarithms
	clear(u)
	// vote counts one row, given the logarithm of each entry that it has, or NaN.
	vote := func(entries int, weight float64, entry func(t int) (j int, log float64)) {
		var level, voters float64
		for t := range entries {
			if j, log := entry(t); log == log {
				level, voters = level+log+u[j], voters+1
			}
		}
		level /= voters
		for t := range entries {
			if j, log := entry(t); log == log && voters > 1 {
				sum[j], count[j] = sum[j]+weight*(level-log), count[j]+weight
			}
		}
	}
	logIf := func(wanted bool, v float64) float64 {
		if wanted && v != 0 {
			return log2(v)
		}
		return math.NaN()
	}
	for range balancingPasses {
		clear(sum)
		clear(count)
		vote(n, 1, func(j int) (int, float64) { return j, logIf(true, q.curvature[j]) / 2 })
		vote(n, lastResort, func(j int) (int, float64) { return j, logIf(q.curvature[j] == 0, q.g[j]) })
		for i := range q.m {
			cols, values := q.a.Row(i)
			vote(len(cols), 1, func(t int) (int, float64) { return int(cols[t]), logIf(true, values[t]) })
		}
		for j, votes := range count {
			if votes > 0 {
				u[j] = sum[j] / votes
			}
		}
	}
	mean := 0.0
	for _, log := range u {
		mean += log / float64(n)
	}
	for j, log := range u {
		u[j] = math.Ldexp(1, int(math.Round(log-mean)))
	}
	q.measureRows()
}

// measureRows sets each row's length to the most that one variable's length changes it by.
func (q *program) measureRows() {
	for i := range q.m {
		cols, values := q.a.Row(i)
		largest := 0.0
		for t, j := range cols {
			largest = max(largest, math.Abs(values[t])*q.length[j])
		}
		q.length[q.n+i] = cmp.Or(largest, 1)
	}
}

// A span is the range of some positive, finite numbers.
type span struct{ least, most float64 }

func (s *span) add(v float64) {
	v = math.Abs(v)
	if v > 0 && v <= math.MaxFloat64 {
		s.least, s.most = min(cmp.Or(s.least, v), v), max(s.most, v)
	}
}

// distances returns the span, in lengths, of the bounds and of each variable's own minimizer.
func (q *program) distances() (s span) {
	for k, length := range q.length {
		s.add(q.lower[k] / length)
		s.add(q.upper[k] / length)
	}
	for j, g := range q.g {
		s.add(g / (q.curvature[j] * q.length[j]))
	}
	return s
}

// gauge changes all lengths by the least factor that brings them within the span of the distances.
func (q *program) gauge() {
	if s := q.distances(); s.most > 0 {
		simd.Scale(q.length, min(max(1, s.least), s.most))
	}
}

// typicalEnergy returns the geometric mean of what the objective changes by when a variable moves by its
// length. It leaves out curvatures that are only noise, and costs far above most. It is large enough
// that multipliers of its order can grow to the elastic penalties.
func (q *program) typicalEnergy() float64 {
	energyOf := func(j int) float64 { return q.length[j] * max(q.curvature[j]*q.length[j], math.Abs(q.g[j])) }
	curved, noise := q.stiffness[:0], 0.0
	for j, c := range q.curvature {
		if c > 0 {
			curved = append(curved, energyOf(j))
		}
	}
	slices.Sort(curved)
	if len(curved) > 0 {
		noise = beneathNotice * curved[3*len(curved)/4] // not the largest, whose length may come of one stray entry
	}
	kept := q.stiffness[:0]
	for j, c := range q.curvature {
		if v := energyOf(j); v > 0 && (c == 0 || v > noise) {
			kept = append(kept, v)
		}
	}
	slices.Sort(kept)
	var energy, logs, count float64
	for _, v := range kept {
		if v <= outlying*kept[len(kept)/4] {
			logs, count = logs+log2(v), count+1
		}
	}
	if count > 0 {
		energy = math.Exp2(logs / count)
	}
	for k := q.n; k < len(q.penalty); k++ {
		if !q.isHard(k) {
			energy = max(energy, q.penalty[k]*q.length[k]/penaltyReach)
		}
	}
	return cmp.Or(energy, 1)
}

// equilibrate adjusts the lengths by Ruiz's iteration on [curvature/energy Aᵀ; A 0]. Then a variable's
// stiffness is energy/length², and a row's compliance is its diagonal entry in A·diag(stiffness)⁻¹·Aᵀ.
func (q *program) equilibrate() {
	n := q.n
	d, rowLength, norm, longest := q.length[:n], q.length[n:], q.compliance[:n], q.stiffness
	simd.ScaleTo(longest, mostStretch, d)
	for range ruizPasses {
		for j := range norm {
			norm[j] = q.curvature[j] / q.energy * d[j] * d[j]
		}
		for i, length := range rowLength {
			cols, values := q.a.Row(i)
			largest := 0.0
			for t, j := range cols {
				v := math.Abs(values[t]) * d[j] / length
				largest, norm[j] = max(largest, v), max(norm[j], v)
			}
			rowLength[i] *= math.Sqrt(cmp.Or(largest, 1))
		}
		for j, v := range norm {
			d[j] = min(d[j]/math.Sqrt(cmp.Or(v, 1)), longest[j])
		}
	}
	q.measureRows()
	for j, length := range d {
		q.stiffness[j] = max(q.energy/length, math.Abs(q.g[j])/costReach) / length
		q.compliance[j] = 1 / q.stiffness[j]
	}
	for i, length := range rowLength {
		cols, values := q.a.Row(i)
		sum := 0.0
		for t, j := range cols {
			sum += values[t] * values[t] * q.compliance[j]
		}
		q.compliance[n+i] = cmp.Or(sum, length*length/q.energy)
	}
}

func (q *program) findLeastData() {
	q.leastLength = min(1, cmp.Or(q.distances().least, 1))
	var energies span
	energies.add(q.energy)
	for j, g := range q.g {
		energies.add(g * q.length[j])
		energies.add(q.curvature[j] * q.length[j] * q.length[j] * q.leastLength)
	}
	for k, penalty := range q.penalty {
		energies.add(penalty * q.length[k])
	}
	q.leastEnergy = energies.least
}

// isPenalty reports whether variable j has no curvature, and a cost far above the others.
func (q *program) isPenalty(j int) bool {
	return q.curvature[j] == 0 && math.Abs(q.g[j])*q.length[j] > outlying*q.energy
}

// restsOnPenalty reports whether such a cost holds variable j of p on its bound.
func (q *program) restsOnPenalty(p *point, j int) bool {
	return q.isPenalty(j) && p.v[j] == q.boundFacing(j, q.g[j])
}

// relative returns the largest move of a variable along dx, in lengths.
func (q *program) relative(dx []float64) (largest float64) {
	for j, v := range dx {
		largest = max(largest, math.Abs(v)/q.length[j])
	}
	return largest
}
