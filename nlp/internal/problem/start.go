package problem

import (
	"math"
	"math/rand/v2"
	"slices"
)

// These are the margins of [PushInside]: for a start of which nothing is known, for one near a solution, and the widest.
const ColdMargin, WarmMargin, WidestMargin = 1e-2, 1e-6, 0.5

// PushInside returns the point nearest to v that keeps a margin from each bound: margin·max(1, |bound|),
// or that fraction of the interval or of the given size, if one of them is less.
func PushInside(v, lower, upper, margin, size float64) float64 {
	size = min(size, upper-lower)
	if !math.IsInf(lower, -1) {
		v = max(v, lower+margin*min(max(1, math.Abs(lower)), size))
	}
	if !math.IsInf(upper, 1) {
		v = min(v, upper-margin*min(max(1, math.Abs(upper)), size))
	}
	return v
}

// Push is [PushInside] for the value x of variable j.
func (p *Program) Push(j int, x, margin float64) float64 {
	lower, upper := p.Lower[j], p.Upper[j]
	return PushInside(x, lower, upper, margin, p.Size(j, min(max(x, lower), upper)))
}

// PushSlacks sets dst to the values of the rows at the differentiated point pt, pushed inside their bounds.
// A row's size is what the variables' sizes change it by, or its violation.
func (p *Program) PushSlacks(dst []float64, pt *Point, margin float64) {
	pt.Terms(dst, p.sizes(p.Vector(p.N), pt))
	for i, c := range pt.C {
		dst[i] = PushInside(c, p.RowLower[i], p.RowUpper[i], margin, max(1, dst[i], math.Abs(p.Violation(i, c))))
	}
}

// A Placement says how a start is placed.
type Placement struct {
	// Margin is that of [PushInside].
	Margin float64
	// Scale lets the program choose the factors that the user has left open.
	Scale bool
	// Newton says that the method has exact second derivatives.
	Newton bool
	// Reached says that a solver came to the start, so that its small elements may be noise.
	Reached bool
}

// Start scales the program for the source's x, and returns the differentiated point there, or nil if the
// problem is undefined. The variables' scales come first, since the margin depends on them.
func (p *Program) Start(x []float64, how Placement) *Point {
	pt, scales, ordinary := p.NewPointIn(p.Vector(p.N)), p.GivenScales(), p.ordinarySizes(how.Newton)
	p.findSpans(x, how.Reached)
	placed := false // pt is differentiated
	if how.Scale && !p.ordinary(x, ordinary) {
		p.ImportVariables(pt.X, x)
		p.pushAll(pt.X, 0)
		complete := func() bool {
			placed = p.settle(pt, 0)
			return placed
		}
		if own := p.ownVariableScales(pt, ordinary, how.Reached, complete); own != nil {
			scales.Variable = own
		}
	}
	if !p.replace(pt, placed, scales, x, how.Margin) {
		return nil
	}
	if !how.Scale {
		return pt
	}
	if defined := p.definedScales(pt); defined != nil {
		scales.Variable = defined
		if !p.replace(pt, true, scales, x, how.Margin) {
			return nil
		}
	}
	p.Convert(pt, p.ownScales(pt, scales.Variable))
	return pt
}

// replace applies the scales, and is then Place. It evaluates nothing if pt has been placed already, and stays where it is.
func (p *Program) replace(pt *Point, placed bool, scales Scales, x []float64, margin float64) bool {
	if !placed {
		p.Apply(scales)
		return p.Place(pt, x, margin)
	}
	p.Convert(pt, scales)
	wanted := p.nearby.X
	p.ImportVariables(wanted, x)
	p.pushAll(wanted, margin)
	return slices.Equal(wanted, pt.X) || p.Place(pt, x, margin)
}

// Place puts pt at the point that is nearest to the source's x and keeps the margin of [PushInside].
// It evaluates and differentiates pt, and reports whether the problem is defined there.
func (p *Program) Place(pt *Point, x []float64, margin float64) bool {
	p.ImportVariables(pt.X, x)
	return p.settle(pt, margin)
}

func (p *Program) settle(pt *Point, margin float64) bool {
	p.pushAll(pt.X, margin)
	return p.Evaluate(pt) && p.Differentiate(pt)
}

func (p *Program) pushAll(x []float64, margin float64) {
	for j, v := range x {
		x[j] = p.Push(j, v, margin)
	}
}

// startRadii are the relative distances from an undefined start at which DefinedNear tries points. The first is not
// the nearest, since derivatives are often huge beside a singularity.
var startRadii = [...]float64{1e-2, 1e-2, 1e-4, 1e-4, 1e-8, 0.1, 0.1, 1, 1, 1, 1}

// DefinedNear tries seeded points at various distances from the source's x, within the margin of [PushInside].
// It returns the first at which the problem is defined, in the source's terms, or nil.
func (p *Program) DefinedNear(x []float64, margin float64) []float64 {
	random, pt := rand.New(rand.NewPCG(1, 1)), p.NewPoint()
	for try, radius := range startRadii {
		p.ImportVariables(pt.X, x)
		for j, v := range pt.X {
			// Every other try moves only upwards, as most domains lie to the right of zero.
			move := random.Float64()
			if try%2 == 1 {
				move = 2*move - 1
			}
			pt.X[j] += radius * p.Size(j, v) * move
		}
		if p.settle(pt, max(margin, min(radius, ColdMargin))) {
			return slices.Clone(p.SourcePoint(pt.X))
		}
	}
	return nil
}

// Undefined names what is not finite at the start, once that is moved inside the bounds, or returns "".
func (s *Source) Undefined() string {
	x := make([]float64, len(s.Start))
	for j, v := range s.Start {
		x[j] = PushInside(v, s.Lower[j], s.Upper[j], ColdMargin, math.Inf(1)) // a function may be undefined on a bound alone
	}
	if culprit := s.UndefinedValue(x); culprit != "" {
		return culprit
	}
	return s.UndefinedDerivative(x)
}
