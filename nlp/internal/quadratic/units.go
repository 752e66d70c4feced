package quadratic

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

// Units are the sizes that are typical of a program.
type Units struct {
	Length     []float64 // of each constraint: a typical change of its value
	Curvature  []float64 // of H in each variable
	Stiffness  []float64 // of each variable: a typical change of gradient over a change of xⱼ
	Compliance []float64 // of each constraint: a typical change of value over a change of multiplier
	Energy     float64   // what the objective changes by when a typical variable moves by its length

	// LeastLength is the least nonzero distance in the data, in lengths, and at most 1.
	LeastLength float64
	// Imbalance is log₂ of a typical stiffness over a typical entry of A, as the user gave them.
	Imbalance float64

	balanced logRows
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

// FindUnits sets q.Units.
func (q *Program) FindUnits() {
	n, size := q.N, q.N+q.M
	q.Curvature, q.Stiffness = vector.Resize(q.Curvature, n), vector.Resize(q.Stiffness, n)
	q.Length, q.Compliance = vector.Resize(q.Length, size), vector.Resize(q.Compliance, size)
	q.measureCurvature()
	q.balance()
	q.gauge()
	q.Energy = q.typicalEnergy()
	q.equilibrate()
	q.LeastLength = min(1, cmp.Or(q.distances().least, 1))
	// A stiffness is an energy over a variable's length squared, and an entry is a row's length over a variable's.
	q.Imbalance = log2(q.Energy) - meanLog(q.Length[:n]) - meanLog(q.Length[n:])
}

// meanLog returns the mean of log₂ over v, or 0 if that is empty.
func meanLog(v []float64) (mean float64) {
	for _, x := range v {
		mean += log2(x)
	}
	return mean / float64(max(1, len(v)))
}

// measureCurvature sets curvature to |diag H|, raised where that understates a row of H.
func (q *Program) measureCurvature() {
	c := q.Curvature
	switch h := q.H.(type) {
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
		probe := q.Stiffness
		vector.Scatter(probe, 0)
		h.MulVecTo(c, probe)
		size := simd.Norm2(c) / simd.Norm2(probe)
		for j := range c {
			c[j] = size
		}
	}
	for j := range c {
		c[j] += math.Abs(q.Shift[j])
	}
}

// indefinite is a ratio Hᵢⱼ²/HᵢᵢHⱼⱼ above any that rounding gives a semidefinite H.
const indefinite = 2

// log2 returns log₂|v| to within 0.09, from the bits of v.
func log2(v float64) float64 { return float64(int64(math.Float64bits(math.Abs(v))))*0x1p-52 - 1023 }

// logRows holds the logarithms of the nonzero entries of a matrix, by rows.
type logRows struct {
	start []int
	cols  []int32
	logs  []float64
}

// costRow is that of g among the rows that are balanced.
const costRow = 1

// logarithms returns the rows that are balanced: two for the objective, and then those of A.
func (q *Program) logarithms() *logRows {
	r := &q.balanced
	r.start, r.cols, r.logs = append(r.start[:0], 0), r.cols[:0], r.logs[:0]
	for j, c := range q.Curvature {
		if c != 0 {
			r.cols, r.logs = append(r.cols, int32(j)), append(r.logs, log2(c)/2)
		}
	}
	r.start = append(r.start, len(r.cols))
	for j, g := range q.G {
		if g != 0 && q.Curvature[j] == 0 {
			r.cols, r.logs = append(r.cols, int32(j)), append(r.logs, log2(g))
		}
	}
	r.start = append(r.start, len(r.cols))
	for i := range q.M {
		cols, values := q.A.Row(i)
		for t, v := range values {
			if v != 0 {
				r.cols, r.logs = append(r.cols, cols[t]), append(r.logs, log2(v))
			}
		}
		r.start = append(r.start, len(r.cols))
	}
	return r
}

// balance sets the variables' lengths, with a geometric mean of 1, so that the entries of each row
// of A are about alike. The objective counts as two more rows: √curvature, and g where that is zero.
func (q *Program) balance() {
	n := q.N
	u, sum, count := q.Length[:n], q.Stiffness, q.Compliance[:n] // u holds logarithms
	clear(u)
	// vote counts one row, given the columns of its nonzero entries and their logarithms.
	vote := func(weight float64, cols []int32, logs []float64) {
		if len(cols) < 2 {
			return
		}
		level := 0.0
		for t, j := range cols {
			level += logs[t] + u[j]
		}
		level /= float64(len(cols))
		for t, j := range cols {
			sum[j], count[j] = sum[j]+weight*(level-logs[t]), count[j]+weight
		}
	}
	rows := q.logarithms()
	for range balancingPasses {
		clear(sum)
		clear(count)
		for i, end := range rows.start[1:] {
			weight := 1.0
			if i == costRow {
				weight = lastResort
			}
			vote(weight, rows.cols[rows.start[i]:end], rows.logs[rows.start[i]:end])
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
func (q *Program) measureRows() {
	for i := range q.M {
		cols, values := q.A.Row(i)
		largest := 0.0
		for t, j := range cols {
			largest = max(largest, math.Abs(values[t])*q.Length[j])
		}
		q.Length[q.N+i] = cmp.Or(largest, 1)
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

// distances returns the span, in lengths, of the bounds and of each variable's own minimizer. If all are zero, it is that of the start.
func (q *Program) distances() (s span) {
	for k, length := range q.Length {
		s.add(q.Lower[k] / length)
		s.add(q.Upper[k] / length)
	}
	for j, g := range q.G {
		s.add(g / (q.Curvature[j] * q.Length[j]))
	}
	if s.most == 0 {
		for j, x := range q.Start {
			s.add(x / q.Length[j])
		}
	}
	return s
}

// gauge changes all lengths by the least factor that brings them within the span of the distances.
func (q *Program) gauge() {
	if s := q.distances(); s.most > 0 {
		simd.Scale(q.Length, min(max(1, s.least), s.most))
	}
}

// typicalEnergy returns the geometric mean of what the objective changes by when a variable moves by its
// length. It leaves out curvatures that are only noise, and costs far above most. It is large enough
// that multipliers of its order can grow to the elastic penalties.
func (q *Program) typicalEnergy() float64 {
	energyOf := func(j int) float64 { return q.Length[j] * max(q.Curvature[j]*q.Length[j], math.Abs(q.G[j])) }
	curved, noise := q.Stiffness[:0], 0.0
	for j, c := range q.Curvature {
		if c > 0 {
			curved = append(curved, energyOf(j))
		}
	}
	slices.Sort(curved)
	if len(curved) > 0 {
		noise = beneathNotice * curved[3*len(curved)/4] // not the largest, whose length may come of one stray entry
	}
	kept := q.Stiffness[:0]
	for j, c := range q.Curvature {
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
	for k := q.N; k < len(q.Penalty); k++ {
		if !q.IsHard(k) {
			energy = max(energy, q.Penalty[k]*q.Length[k]/penaltyReach)
		}
	}
	return cmp.Or(energy, 1)
}

// equilibrate adjusts the lengths by Ruiz's iteration on [curvature/energy Aᵀ; A 0]. Then a variable's
// stiffness is energy/length², and a row's compliance is its diagonal entry in A·diag(stiffness)⁻¹·Aᵀ.
func (q *Program) equilibrate() {
	n := q.N
	d, rowLength, norm, longest := q.Length[:n], q.Length[n:], q.Compliance[:n], q.Stiffness
	simd.ScaleTo(longest, mostStretch, d)
	for range ruizPasses {
		for j := range norm {
			norm[j] = q.Curvature[j] / q.Energy * d[j] * d[j]
		}
		for i, length := range rowLength {
			cols, values := q.A.Row(i)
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
		q.Stiffness[j] = max(q.Energy/length, math.Abs(q.G[j])/costReach) / length
		q.Compliance[j] = 1 / q.Stiffness[j]
	}
	for i, length := range rowLength {
		cols, values := q.A.Row(i)
		sum := 0.0
		for t, j := range cols {
			sum += values[t] * values[t] * q.Compliance[j]
		}
		q.Compliance[n+i] = cmp.Or(sum, length*length/q.Energy)
	}
}

// IsPenalty reports whether variable j has no curvature, and a cost far above the others.
func (q *Program) IsPenalty(j int) bool {
	return q.Curvature[j] == 0 && math.Abs(q.G[j])*q.Length[j] > outlying*q.Energy
}

// Relative returns the largest move of a variable along dx, in lengths.
func (q *Program) Relative(dx []float64) (largest float64) {
	for j, v := range dx {
		largest = max(largest, math.Abs(v)/q.Length[j])
	}
	return largest
}
