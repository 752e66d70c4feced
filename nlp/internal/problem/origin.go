package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// The magnitude of a start is the modeller's best hint of a variable's unit, unless it is only the
// distance from an arbitrary origin, as a Unix time is. Two things that no change of origin touches
// can show that: bounds that lie much nearer to the start than zero does, and derivatives that bend within
// a small part of that distance. The variable's size is then its span, which is how far those are.

const (
	// distant is the magnitude from which a start is examined. Below it, a wrong size does no harm.
	distant = 30
	// boundsMargin is the ratio of a span to the distance of the bounds, which often hug a variable's range.
	boundsMargin = 10
	// firstMove is the share of its magnitude by which a variable is moved. Each later move is a tenth of the last.
	firstMove = 0.01
	// bent is the second difference of a derivative, over its size, that shows a move to be no longer small.
	bent = 0.1
	// mostGroups limits the cost: the variables are moved one at a time, or else in so many groups.
	mostGroups = 8
)

// Size returns what counts as the magnitude of variable j at the value x: |x|, or less if its origin is distant, and at least 1.
func (p *Program) Size(j int, x float64) float64 {
	size := math.Abs(x)
	if p.span != nil {
		scale := p.VariableScale[j]
		size = min(size, max(p.span[j]*scale, math.Abs(x-p.origin[j]*scale)))
	}
	return max(1, size)
}

// findSpans sets the spans for a start at the source's x. If a solver has reached that, a lone bound
// nearby may only be active, but what the spans of the last start have shown still holds.
func (p *Program) findSpans(x []float64, reached bool) {
	lastSpan, lastOrigin := p.span, p.origin
	p.span = nil
	var open []int32
	for j := range p.N {
		at := p.variables.original(j)
		if math.Abs(x[at]) > distant {
			open = append(open, int32(j))
		}
	}
	if open == nil {
		return
	}
	p.span, p.origin = slices.Repeat([]float64{math.Inf(1)}, p.N), make([]float64, p.N)
	p.variables.gather(p.origin, x)
	for _, j := range open {
		start, at := p.origin[j], p.variables.original(int(j))
		below, above := math.Abs(start-p.Source.Lower[at]), math.Abs(p.Source.Upper[at]-start)
		farthest := max(below, above)
		if math.IsInf(farthest, 1) && !reached {
			farthest = min(below, above)
		}
		p.span[j] = max(1, boundsMargin*farthest)
		if reached && lastSpan != nil {
			p.span[j] = min(p.span[j], max(lastSpan[j], math.Abs(start-lastOrigin[j])))
		}
	}
	p.probeSpans(x, open)
}

// probeSpans lowers the span of each of these variables to the shortest move along which its derivatives bend.
func (p *Program) probeSpans(x []float64, variables []int32) {
	line := [3]*Point{p.NewPoint(), p.NewPoint(), p.NewPoint()}
	if !p.Place(line[0], x, 0) {
		return
	}
	variables = p.beyondSmoothSpan(variables, firstMove)
	if len(variables) == 0 {
		return
	}
	// One move of them all clears most problems. The suspects are then moved apart, so that one does not bend another's derivatives.
	suspects := p.bending(line, variables, firstMove)
	groups := make([][]int32, min(len(suspects), mostGroups))
	for k, j := range suspects {
		groups[k%mostGroups] = append(groups[k%mostGroups], j)
	}
	var cleared []int32
	for _, group := range groups {
		cleared = append(cleared, p.narrowSpans(line, group)...)
	}
	p.narrowSpans(line, cleared) // a product bends only when its factors move together
}

// narrowSpans moves a group of variables by less and less, for as long as their derivatives bend. It returns those that never did.
func (p *Program) narrowSpans(line [3]*Point, group []int32) (straight []int32) {
	straight = slices.Clone(group)
	for share := firstMove; len(group) > 0; share /= 10 {
		group = p.bending(line, group, share)
		for _, j := range group {
			p.span[j] = min(p.span[j], max(1, share*math.Abs(p.origin[j])))
		}
		group = slices.DeleteFunc(group, func(j int32) bool { return p.span[j] == 1 })
		group = p.beyondSmoothSpan(group, share/10)
	}
	return slices.DeleteFunc(straight, func(j int32) bool { return p.span[j] <= max(1, firstMove*math.Abs(p.origin[j])) })
}

// beyondSmoothSpan keeps the variables for which a move by that share of their magnitudes can show something.
func (p *Program) beyondSmoothSpan(variables []int32, share float64) []int32 {
	return slices.DeleteFunc(variables, func(j int32) bool { return share*math.Abs(p.origin[j]) <= p.smoothSpan(int(j)) })
}

// bending moves the variables from line[0] by a share of their magnitudes, and by half of that. It returns those whose derivatives bend.
func (p *Program) bending(line [3]*Point, variables []int32, share float64) []int32 {
	from, middle, end := line[0], line[1], line[2]
	copy(end.X, from.X)
	for _, j := range variables {
		x := from.X[j]
		move, above, below := share*math.Abs(x), (p.Upper[j]-x)/2, (x-p.Lower[j])/2
		if above >= below {
			end.X[j] += min(move, above)
		} else {
			end.X[j] -= min(move, below)
		}
	}
	simd.Axpby(middle.X, 0.5, from.X, 0.5, end.X)
	if !p.DifferentiateProbe(middle) || !p.DifferentiateProbe(end) {
		return slices.Clone(variables) // the move has left the domain
	}

	bends := func(a, b, c float64) bool {
		return math.Abs(a-2*b+c) > bent*max(math.Abs(a), math.Abs(b), math.Abs(c))
	}
	found := make([]bool, p.N)
	for j := range found {
		found[j] = bends(from.G[j], middle.G[j], end.G[j])
	}
	if jacobian, ok := from.J.(*sparse.CSR); ok {
		_, columns := jacobian.Pattern().Raw()
		a, b, c := jacobian.Values(), middle.J.(*sparse.CSR).Values(), end.J.(*sparse.CSR).Values()
		for k, j := range columns {
			found[j] = found[j] || bends(a[k], b[k], c[k])
		}
	}
	return slices.DeleteFunc(slices.Clone(variables), func(j int32) bool { return !found[j] })
}
