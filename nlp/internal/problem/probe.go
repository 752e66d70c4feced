package problem

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// ProbeDistance is the relative move from which a fit learns what derivatives at x cannot show,
// such as the size of x⁴ near 0. A fit serves until x has moved by as much.
const ProbeDistance = 0.1

// Nearby returns the point that probes use, for others to use between them.
func (p *Program) Nearby() *Point { return p.nearby }

// Probe returns a point within the bounds, about distance·sizes[j] from pt in each variable, with
// its derivatives alone. It is valid until the next probe, and nil if they are undefined there and nearer.
func (p *Program) Probe(pt *Point, sizes []float64, distance float64) *Point {
	return p.probe(pt, sizes, distance, p.DifferentiateProbe)
}

// ProbeGradient is Probe for the objective alone. The point has the Jacobian of pt.
func (p *Program) ProbeGradient(pt *Point, sizes []float64, distance float64) *Point {
	if _, entries := pt.J.(*sparse.CSR); !entries || p.Source.remembers() {
		return p.Probe(pt, sizes, distance) // a product belongs to its point, and a source that remembers must know a probe
	}
	p.nearby.CopyFrom(pt)
	return p.probe(pt, sizes, distance, p.findGradient)
}

func (p *Program) probe(pt *Point, sizes []float64, distance float64, differentiate func(*Point) (defined bool)) *Point {
	const tries, retreat = 3, 8
	probe := p.nearby
	for try := range uint64(tries) {
		vector.Scatter(probe.X, try)
		for j, x := range pt.X {
			// Half the room is the most, since a function may be undefined on a bound.
			move, above, below := distance*sizes[j]*probe.X[j], (p.Upper[j]-x)/2, (x-p.Lower[j])/2
			if move > above && below > above || -move > below && above > below {
				move = -move
			}
			probe.X[j] = x + max(-below, min(move, above))
		}
		if differentiate(probe) {
			return probe
		}
		distance /= retreat
	}
	return nil
}

// KnownStiffness sets dst ← |H||v| if the driver last evaluated the Hessian near pt and y, and reports whether it did.
func (p *Program) KnownStiffness(dst []float64, pt *Point, y, v []float64) bool {
	known := p.latest != nil && p.latest.HoldsAt(pt.X, y)
	if known {
		p.latest.Terms(dst, v)
	}
	return known
}

// A Stiffness is a Hessian that a driver has evaluated.
type Stiffness interface {
	// HoldsAt reports whether that was near x and y.
	HoldsAt(x, y []float64) bool
	// Terms sets dst ← |H||v|.
	Terms(dst, v []float64)
}

// SetStiffness makes h the last Hessian with the present scales. It may be nil.
func (p *Program) SetStiffness(h Stiffness) { p.latest = h }

// ProbeStiffness sets dst to about |H||x| at pt, where z = g − Jᵀy, from the gradients at a probe. That moves
// all variables by the same share of themselves, and none by more than a small part of its length.
func (p *Program) ProbeStiffness(dst []float64, pt *Point, y, z, lengths []float64) {
	const (
		usual, least = 1e-5, 1e-13 // clear of the noise in finite differences, and of rounding
		local        = 0.01        // of a length
	)
	distance := usual
	for j, x := range pt.X {
		distance = max(least, min(distance, local*lengths[j]/math.Abs(x)))
	}
	probe := p.Probe(pt, pt.X, distance)
	if probe == nil || !probe.LagrangianGradient(dst, y) {
		clear(dst)
		return
	}
	for j := range dst {
		dst[j] = math.Abs(dst[j]-z[j]) / distance
	}
}

// Doubt returns the error that the last finite differences leave in each element of g − Jᵀy, or nil if there are none.
func (p *Program) Doubt(y []float64) []float64 { return p.doubt(y, lastErrors) }

// ForwardDoubt is Doubt for forward differences, whether or not the last were such.
func (p *Program) ForwardDoubt(y []float64) []float64 { return p.doubt(y, forwardErrors) }

func (p *Program) doubt(y []float64, errorsOf func(*estimator) []float64) []float64 {
	if !p.Source.Estimated() {
		return nil
	}
	doubt, weights := make([]float64, p.N), make([]float64, p.M)
	for i := range weights {
		weights[i] = y[i] / p.ObjectiveScale
	}
	p.Source.uncertainty(p.variables.target(doubt), p.rows.expand(p.rows.direction, weights), errorsOf)
	p.variables.collect(doubt)
	for j := range doubt {
		doubt[j] *= math.Abs(p.ObjectiveScale)
	}
	return doubt
}

// Near reports whether each element of a vector is within a hundredth of what it was, or negligible beside the largest.
func Near(now, then []float64) bool {
	const nearly, negligible = 1e-2, 1e-6
	slack := negligible * simd.NormInf(now)
	for k, v := range now {
		if math.Abs(v-then[k]) > nearly*math.Abs(v)+slack {
			return false
		}
	}
	return true
}
