package problem

import (
	"cmp"
	"math"

	"github.com/saddle/saddle/nlp/internal/difference"
)

// Noise holds the standard deviations of a program's values near one point.
type Noise struct {
	F float64
	C []float64
	// Z is that of g − Jᵀy. It is nil with finite differences, which have [Program.Doubt] instead.
	Z []float64
}

// Lagrangian returns the noise of f − yᵀc.
func (n *Noise) Lagrangian(y []float64) float64 {
	sum := n.F
	for i, noise := range n.C {
		sum += math.Abs(y[i]) * noise
	}
	return sum
}

// MeasureNoise returns the noise near the differentiated point pt, from some ten evaluations.
func (p *Program) MeasureNoise(pt *Point, y []float64) *Noise {
	gradients := !p.Source.Estimated()
	collect := func(dst []float64, at *Point) {
		dst[0] = at.F
		copy(dst[1:], at.C)
		if gradients {
			at.LagrangianGradient(dst[1+p.M:], y)
		}
	}
	evaluate := func(dst, x []float64) {
		copy(p.nearby.X, x)
		if p.Evaluate(p.nearby) && (!gradients || p.DifferentiateProbe(p.nearby)) {
			collect(dst, p.nearby)
		} else {
			setUndefined(dst)
		}
	}

	centre := make([]float64, 1+p.M)
	if gradients {
		centre = make([]float64, 1+p.M+p.N)
	}
	collect(centre, pt)
	levels := make([]float64, len(centre))
	difference.Noise(levels, evaluate, difference.Line{X: pt.X, Centre: centre, Steps: p.smallSteps(pt), Lower: p.Lower, Upper: p.Upper})
	noise := &Noise{F: levels[0], C: levels[1 : 1+p.M]}
	if gradients {
		noise.Z = levels[1+p.M:]
	}
	return noise
}

// smallSteps returns a move of each variable that is small on the functions' scale: that of the differences, if they have one.
func (p *Program) smallSteps(pt *Point) []float64 {
	const share = 1e-4 // of a variable's size
	steps := p.sizes(make([]float64, p.N), pt)
	for j, size := range steps {
		steps[j] = cmp.Or(p.Source.step(p.variables.original(j))*p.VariableScale[j], share*size)
	}
	return steps
}

// step returns the shortest step of accurate differences in a variable, or 0.
func (s *Source) step(variable int) (shortest float64) {
	for _, e := range s.estimators {
		if step := e.Steps()[variable]; step > 0 && (step < shortest || shortest == 0) {
			shortest = step
		}
	}
	return shortest
}

// smoothSpan returns a move of variable j, in the user's units, over which differences have found the functions smooth, or 0.
// Any bending of their derivatives within it is noise.
func (p *Program) smoothSpan(j int) float64 {
	const steps = 10
	return steps * p.Source.step(p.variables.original(j))
}

// Reach is [Program.Size], unless differences have shown the functions' scale to be longer.
func (p *Program) Reach(j int, x float64) float64 {
	return max(p.Size(j, x), p.smoothSpan(j)*p.VariableScale[j])
}
