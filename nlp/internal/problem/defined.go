package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/sparse"
)

// A variable that enters only one row, and that linearly, is defined by that row: it is a slack, or
// a name for the objective. Its start says nothing of its unit, which is what the other variables move it by.

// definedScales returns the variables' scales, with those of the defined ones found at the differentiated point pt.
// It returns nil if they all keep their present ones.
func (p *Program) definedScales(pt *Point) []float64 {
	jacobian, entries := pt.J.(*sparse.CSR)
	if !entries {
		return nil
	}
	defined := p.definedVariables(pt)
	if !slices.Contains(defined, true) {
		return nil
	}
	var scales []float64
	var probe *Point
	for i := range p.M {
		columns, values := jacobian.Row(i)
		others, probed := steepestOther(jacobian, i, defined), p.Linear[i]
		for k, j := range columns {
			if !defined[j] || values[k] == 0 {
				continue
			}
			if others < flat*math.Abs(values[k]) && !probed {
				// The row may be flat at this one point by chance.
				if probe == nil {
					probe = cmp.Or(p.Probe(pt, p.sizes(p.Vector(p.N), pt), ProbeDistance), pt)
				}
				others, probed = max(others, min(math.Abs(values[k]), steepestOther(probe.J.(*sparse.CSR), i, defined))), true
			}
			unit := others / math.Abs(values[k])
			unit = min(unit, max(1, p.Upper[j]-p.Lower[j]))
			if unit == 0 || definedRange.small <= unit && unit <= definedRange.large {
				continue
			}
			if scales == nil {
				scales = slices.Clone(p.VariableScale)
			}
			own := powerOfTwo(min(max(scales[j]/unit, 1/widestScale), widestScale))
			scales[j] = orGiven(own, p.Source.VariableScale, p.variables.original(int(j)))
		}
	}
	return scales
}

// definedRange holds the units, in terms of the present one, that a defined variable need not be given.
var definedRange = sizeRange{1e-3, 1e4}

// definedVariables marks those that are in one row, and in no second derivative. Without the
// Hessian's pattern, it can tell only a variable that is the whole objective.
func (p *Program) definedVariables(pt *Point) []bool {
	jacobian, entries := pt.J.(*sparse.CSR)
	if !entries {
		return nil
	}
	rows := recycle.Make[int32](p.Bin, p.N)
	_, columns := jacobian.Pattern().Raw()
	for _, j := range columns {
		rows[j]++
	}
	defined, inObjective := recycle.Make[bool](p.Bin, p.N), 0
	for j, count := range rows {
		defined[j] = count == 1
		if pt.G[j] != 0 {
			inObjective++
		}
	}
	if p.hessian.pattern == nil {
		for j, g := range pt.G {
			defined[j] = defined[j] && inObjective == 1 && g != 0
		}
		return defined
	}
	for j, curved := range p.curvedVariables() {
		defined[j] = defined[j] && !curved
	}
	return defined
}

// steepestOther returns the largest entry of row i in a variable that is not defined.
func steepestOther(jacobian *sparse.CSR, i int, defined []bool) (largest float64) {
	columns, values := jacobian.Row(i)
	for k, j := range columns {
		if !defined[j] {
			largest = max(largest, math.Abs(values[k]))
		}
	}
	return largest
}

// sizes sets a vector to the [Program.Size] of each variable at pt, and returns it.
func (p *Program) sizes(sizes []float64, pt *Point) []float64 {
	for j, x := range pt.X {
		sizes[j] = p.Size(j, x)
	}
	return sizes
}
