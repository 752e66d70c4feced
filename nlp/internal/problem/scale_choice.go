package problem

// A problem's own units come from a point: first the variables' from their sizes, and then the
// objective's and the rows' from their slopes in those variables. A modeller's units mostly carry
// knowledge that one point cannot show, so a quantity that is of an ordinary size keeps them.

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/sparse"
)

// The ordinary range of a function's largest slope.
const flat, steep = 1e-2, 100

// A sizeRange holds the sizes at which a variable keeps the modeller's unit.
type sizeRange struct{ small, large float64 }

// ordinarySizes returns that range. Newton's step on a program without rows is the same in any units, but for
// its shift, which should hold each variable back in proportion to its size. There every size counts.
func (p *Program) ordinarySizes(newton bool) sizeRange {
	if newton && p.M == 0 {
		return sizeRange{0.5, 2}
	}
	return sizeRange{1e-2, 1e3}
}

// widestScale and its reciprocal limit a factor, so that products of three stay finite.
const widestScale = 1e30

// ownScales returns the scales that suit the differentiated point pt and the variables' scales, but for those that the user gave.
func (p *Program) ownScales(pt *Point, variables []float64) Scales {
	s := p.GivenScales()
	copy(s.Variable, variables)
	units := p.Vector(p.N) // the new ones, in terms of the present
	for j, scale := range s.Variable {
		units[j] = p.VariableScale[j] / scale
	}
	objective, rows := p.objectiveSlope(pt, units), p.rowSlopes(pt, units)

	// A function may be flat at one point by chance, so it is scaled up only as far as a second one agrees.
	flatRow := false
	for i, slope := range rows {
		flatRow = flatRow || slope < flat && !p.Linear[i]
	}
	if flatRow || objective < flat {
		sizes := p.Vector(p.N)
		for j, x := range pt.X {
			sizes[j] = max(min(math.Abs(x), p.Size(j, x)), units[j])
		}
		probeAround := p.ProbeGradient
		if flatRow {
			probeAround = p.Probe
		}
		if probe := probeAround(pt, sizes, ProbeDistance); probe != nil {
			// At a small distance a slope has only begun to grow.
			objective = max(objective, min(1, p.objectiveSlope(probe, units)))
			for i, slope := range p.rowSlopes(probe, units) {
				rows[i] = max(rows[i], min(1, slope))
			}
		}
	}

	if p.Source.ObjectiveScale == 0 {
		s.Objective = scaleFor(objective)
	}
	for i, slope := range rows {
		if slope > 0 { // a row that is flat, and far from its bound, is not small
			slope = max(slope, min(1, math.Abs(p.Violation(i, pt.C[i]))/p.RowScale[i]))
		}
		s.Row[i] = orGiven(scaleFor(slope), p.Source.ConstraintScale, p.rows.original(i))
	}
	return s
}

// scaleFor returns the factor for a function with the given slope.
func scaleFor(slope float64) float64 {
	switch {
	case slope > steep:
		return powerOfTwo(max(steep/slope, 1/widestScale))
	case 0 < slope && slope < flat:
		return powerOfTwo(min(1/slope, widestScale))
	}
	return 1
}

// objectiveSlope returns the user's largest |∂f/∂xⱼ|·unitⱼ. It leaves out a cost that only presses
// its variable against a nearby bound, such as an unused penalty, unless such costs are typical.
func (p *Program) objectiveSlope(pt *Point, units []float64) float64 {
	const nearby = 0.1
	slopes, largest := p.Vector(p.N), 0.0
	for j, g := range pt.G {
		slopes[j] = math.Abs(g) * units[j]
		if slopes[j] > largest && Distance(g, pt.X[j], p.Lower[j], p.Upper[j]) > nearby*units[j] {
			largest = slopes[j]
		}
	}
	return max(largest, LowerMedian(slopes)) / math.Abs(p.ObjectiveScale)
}

// rowSlopes returns the user's largest |∂cᵢ/∂xⱼ|·unitⱼ for each row, or an estimate from products.
func (p *Program) rowSlopes(pt *Point, units []float64) []float64 {
	slopes := p.Vector(p.M)
	jacobian, entries := pt.J.(*sparse.CSR)
	if !entries {
		pt.estimateSlopes(slopes, units)
	}
	for i, scale := range p.RowScale {
		if entries {
			index, values := jacobian.Row(i)
			for k, j := range index {
				if slope := math.Abs(values[k]) * units[j]; slope > slopes[i] {
					slopes[i] = slope
				}
			}
		}
		slopes[i] /= scale
	}
	return slopes
}

// ordinary reports whether the source's x gives no variable a reason for a scale of its own.
func (p *Program) ordinary(x []float64, ordinary sizeRange) bool {
	for j := range p.N {
		if size := p.apparentSize(j, x[p.variables.original(j)]); size < ordinary.small || size > ordinary.large {
			return false
		}
	}
	return true
}

// apparentSize is the size of variable j, in the user's units, as far as its value x and its bounds show it.
func (p *Program) apparentSize(j int, x float64) float64 {
	lower, upper := p.Lower[j]*p.units[j], p.Upper[j]*p.units[j]
	x = min(max(x, lower), upper)
	if p.span != nil && math.Abs(x) > distant {
		return min(math.Abs(x), max(p.span[j], math.Abs(x-p.origin[j])))
	}
	if x != 0 {
		return math.Abs(x)
	}
	return min(1, max(-lower, upper))
}

// noise is the size, beside others, up to which a value may be what a solver left of zero.
const noise = 1e-6

// ownVariableScales returns the scales that suit the variables at the differentiated point pt. A small value
// may only be nearly zero, so it counts as a unit just as far as it matters in the functions that it is in.
// If a solver reached the point, it may even be noise, and then sets no unit below those of all the others.
//
// Only a small value needs more of pt than its X. So that may be all that it has, if complete is set. That is
// then called first, and if it reports that the problem is undefined, the result is nil.
func (p *Program) ownVariableScales(pt *Point, ordinary sizeRange, reached bool, complete func() bool) []float64 {
	units, largest := p.Vector(p.N), 0.0
	for j, x := range pt.X {
		largest = max(largest, p.apparentSize(j, x*p.units[j]))
	}
	var matters []float64
	for j, x := range pt.X {
		unit := p.apparentSize(j, x*p.units[j])
		if reached {
			unit = max(unit, min(1, largest, p.units[j]))
		}
		if unit < ordinary.small {
			if matters == nil {
				if complete != nil && !complete() {
					return nil
				}
				matters = p.sizesThatMatter(pt, noise*min(1, largest))
			}
			unit = min(1, max(unit, matters[j]*p.units[j]), max(-p.Lower[j], p.Upper[j])*p.units[j])
		}
		units[j] = unit
	}
	if _, entries := pt.J.(*sparse.CSR); !entries {
		shareUnits(units, func(j int) float64 { return p.apparentSize(j, pt.X[j]*p.units[j]) })
	}
	scales := units // each takes the place of its unit
	for j, unit := range units {
		scales[j] = 1
		if unit < ordinary.small || unit > ordinary.large {
			scales[j] = powerOfTwo(min(max(1/unit, 1/widestScale), widestScale))
		}
		scales[j] = orGiven(scales[j], p.Source.VariableScale, p.variables.original(j))
	}
	return scales
}

// sizesThatMatter returns, for each variable, the size at which its term would be as large as all
// those of a function: the geometric mean over the functions that it is in, or +Inf. It is also +Inf for a value that looks
// like an earlier solve's zero: one below faint in the user's units, and lost among the terms of some function.
func (p *Program) sizesThatMatter(pt *Point, faint float64) []float64 {
	logs, counts := p.Vector(p.N), recycle.Make[int32](p.Bin, p.N)
	add := func(j int, terms, slope float64) {
		if slope != 0 && terms > 0 {
			_, exponent := math.Frexp(terms / slope)
			logs[j] += float64(exponent)
			counts[j]++
			if x := math.Abs(pt.X[j]); x*p.units[j] < faint && x*math.Abs(slope) < noise*terms {
				logs[j] = math.Inf(1)
			}
		}
	}
	objective := math.Abs(pt.F) / float64(p.N) // one variable's share
	for j, g := range pt.G {
		objective = max(objective, math.Abs(g*pt.X[j]))
	}
	for j, g := range pt.G {
		add(j, objective, g)
	}
	if jacobian, ok := pt.J.(*sparse.CSR); ok {
		for i, c := range pt.C {
			index, values := jacobian.Row(i)
			terms := max(math.Abs(c+p.RowShift[i]*p.RowScale[i]), math.Abs(p.Violation(i, c)))
			for k, j := range index {
				terms = max(terms, math.Abs(values[k]*pt.X[j]))
			}
			for k, j := range index {
				add(int(j), terms, values[k])
			}
		}
	}
	for j, count := range counts {
		logs[j] = math.Exp2(logs[j]/float64(count) - 1)
		if count == 0 {
			logs[j] = math.Inf(1)
		}
	}
	return logs
}
