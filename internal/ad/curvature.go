package ad

import "github.com/saddle/saddle/sparse"

// curvature is a plan for the lower triangle of Ĥ: the elements' second derivatives in the variables
// and the intermediates, each weighted by the derivative of the Lagrangian in its row.
type curvature struct {
	lists
	pattern *sparse.Pattern
	places  []int32 // of each block's bends
}

func (p *Program) planCurvature() *curvature {
	i, j := make([]int32, p.seconds), make([]int32, p.seconds)
	for g := range p.rows {
		for k := range p.rows[g].blocks {
			b := &p.rows[g].blocks[k]
			at := b.seconds
			for _, bend := range b.shape.bends {
				u, v := b.input(bend.row), b.input(bend.col)
				rows, cols := i[at:][:len(u)], j[at:][:len(u)]
				for l := range u {
					rows[l], cols[l] = max(u[l], v[l]), min(u[l], v[l])
				}
				at += len(u)
			}
		}
	}
	order := int(p.rows[ofIntermediates].end())
	pattern, places, err := sparse.Compress(order, order, i, j)
	c := &curvature{pattern: must(pattern, err), places: places}
	c.start, c.index = pattern.Raw()
	return c
}

// isPlain reports whether no intermediate has curvature, so that Ĥ is the Hessian.
func (c *curvature) isPlain(vars int32) bool { return int(c.start[vars]) == len(c.index) }

// setCurvature sets dst to Ĥ's entries, at the current point and adjoints.
func (e *Evaluator) setCurvature(dst []float64) {
	e.curvature = e.plannedCurvature()
	clear(dst)
	if e.convex {
		e.addConvexCurvature(dst)
		return
	}
	for g := range e.rows {
		e.add(dst, bends, e.rows[g].blocks)
	}
	if e.needsMending(dst) {
		e.mendBends(dst)
	}
}

// curvatures returns Ĥ's entries, which it computes once for each point and Lagrangian.
func (e *Evaluator) curvatures() []float64 {
	if e.known&curvatureEntries == 0 {
		if e.second == nil {
			e.second = make([]float64, len(e.plannedCurvature().index))
		}
		e.setCurvature(e.second)
		e.known |= curvatureEntries
	}
	return e.second
}
