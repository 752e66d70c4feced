package problem

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/sparse"
)

// Curvature tells where a program is known to be linear. A straight ray leaves a curved equality,
// so it also tells which of those can be met again by a variable of their own.
type Curvature struct {
	program  *Program
	curved   []bool  // the variables in the Hessian's pattern, or nil without one
	definers []int32 // for each curved equality, where a variable that it defines is in the row, or −1
}

// Curvature returns that of the program, given a differentiated point.
func (p *Program) Curvature(pt *Point) *Curvature {
	if p.curvature != nil {
		return p.curvature
	}
	c := &Curvature{program: p}
	p.curvature = c
	jacobian, entries := pt.J.(*sparse.CSR)
	if !entries || p.AllLinear() || p.hessian.pattern == nil {
		return c
	}
	c.curved, c.definers = p.curvedVariables(), make([]int32, p.M)
	defined := p.definedVariables(pt)
	for i := range c.definers {
		c.definers[i] = -1
		if p.Linear[i] || !p.IsEquality(i) {
			continue
		}
		columns, values := jacobian.Row(i)
		for k, j := range columns {
			free := math.IsInf(p.Lower[j], -1) && math.IsInf(p.Upper[j], 1)
			if defined[j] && values[k] != 0 && (free || c.definers[i] < 0) {
				c.definers[i] = int32(k)
			}
		}
	}
	return c
}

// curvedVariables marks those in the Hessian's pattern.
func (p *Program) curvedVariables() []bool {
	curved := recycle.Make[bool](p.Bin, p.N)
	for j := range curved {
		for _, k := range p.hessian.pattern.Row(j) {
			curved[j], curved[k] = true, true
		}
	}
	return curved
}

// Definer returns the variable that the curved equality i defines and its coefficient at pt, or false.
func (c *Curvature) Definer(pt *Point, i int) (j int, coefficient float64, ok bool) {
	if c.definers == nil || c.definers[i] < 0 {
		return 0, 0, false
	}
	columns, values := pt.J.(*sparse.CSR).Row(i)
	return int(columns[c.definers[i]]), values[c.definers[i]], true
}

// MayCurve reports whether row i may be curved along d. A nil d stands for any direction.
// A source that does not tell its linear rows has the benefit of the doubt.
func (c *Curvature) MayCurve(pt *Point, i int, d []float64) bool {
	p := c.program
	if len(p.Source.Linear) == 0 || p.Linear[i] {
		return false
	}
	if d == nil || c.curved == nil {
		return true
	}
	columns, _ := pt.J.(*sparse.CSR).Row(i)
	for _, j := range columns {
		if c.curved[j] && d[j] != 0 {
			return true
		}
	}
	return false
}
