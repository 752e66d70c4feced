package verdict

// Linear rows and a quadratic objective allow proofs. A proof is a vector whose products with the data have certain
// signs. Where a product should vanish, it must do so beside its own terms. The verdict is then exact for a
// problem whose entries differ from the user's by provedPrecision, whatever their units and their origin.

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
)

const (
	// plainSign is the share of its terms from which the sign of a slope or of a curvature is beyond doubt.
	plainSign = 1e-10
	// noBend is the share up to which a curvature is zero. It is of second order in the error of the direction.
	noBend = 1e-14
)

// noiseLevels are tried in turn: a candidate's entries below one, beside its largest, are taken for zeros.
var noiseLevels = [...]float64{1e-15, 1e-11, NoisyEntry}

// NoisyEntry is the largest share of a direction's length that a proof may take for noise.
const NoisyEntry = 1e-7

// A Site is a point of a quadratic program, round which a proof's sums are taken.
type Site struct {
	// V is Kx, and Allowed the violation of each row in it that counts as none. Both have length n + m.
	V, Allowed []float64
	// Gradient is that of the objective, and Forces the size of its terms.
	Gradient, Forces []float64
}

// A Prover checks candidates for proofs. It reuses its memory, and the zero value is ready to use.
type Prover struct {
	// Farkas and Ray hold the last candidate of each kind, without its noise.
	Farkas, Ray []float64

	sums, terms []float64
}

// Infeasible reports whether the weights y of the hard rows, less their noise, prove those inconsistent with the bounds.
func (p *Prover) Infeasible(q *quadratic.Program, at Site, y []float64) bool {
	p.Farkas = vector.Resize(p.Farkas, q.M)
	largest := 0.0
	for i, weight := range y {
		p.Farkas[i] = 0
		if k := q.N + i; q.IsHard(k) && !math.IsInf(q.BoundFacing(k, weight), 0) {
			p.Farkas[i], largest = weight, max(largest, math.Abs(weight)*q.Length[k])
		}
	}
	if !(largest > 0 && largest <= math.MaxFloat64) {
		return false
	}
	simd.Scale(p.Farkas, 1/largest)
	for try, level := range noiseLevels {
		changed := try == 0
		for i, weight := range p.Farkas {
			if weight != 0 && math.Abs(weight)*q.Length[q.N+i] <= level {
				p.Farkas[i], changed = 0, true
			}
		}
		if changed && p.isFarkas(q, at) {
			return true
		}
	}
	return false
}

// isFarkas reports whether y = p.Farkas proves the rows inconsistent by more than is allowed.
// With z = −Aᵀy, any x has Σ yᵢ(Ax)ᵢ + Σ zⱼxⱼ = 0. A feasible one makes that at least the same sum
// over the bounds, which must therefore not be positive.
func (p *Prover) isFarkas(q *quadratic.Program, at Site) bool {
	p.sums, p.terms = vector.Resize(p.sums, q.N), vector.Resize(p.terms, q.N)
	z, terms := p.sums, p.terms
	clear(z)
	clear(terms)
	var gap, allowance float64
	for i, y := range p.Farkas {
		if k := q.N + i; y != 0 {
			miss := q.BoundFacing(k, y) - at.V[k]
			gap += y * miss
			allowance += math.Abs(y) * (at.Allowed[k] + provedPrecision*math.Abs(miss))
			cols, values := q.A.Row(i)
			for t, j := range cols {
				z[j] -= y * values[t]
				terms[j] += math.Abs(y * values[t])
			}
		}
	}
	for j, r := range z {
		allowance += rounding * terms[j] * math.Abs(at.V[j])
		switch bound := q.BoundFacing(j, r); {
		case math.Abs(r) <= provedPrecision*terms[j]:
			allowance += math.Abs(r * at.V[j])
		case math.IsInf(bound, 0):
			return false
		default:
			gap += r * (bound - at.V[j])
			allowance += provedPrecision * math.Abs(r*(bound-at.V[j]))
		}
	}
	return gap > allowance
}

// Unbounded reports whether dx, less its noise, is a ray from a site that is feasible to the tolerance, or may be made so.
func (p *Prover) Unbounded(q *quadratic.Program, at Site, dx []float64, tolerance float64) bool {
	largest := q.Relative(dx)
	if !(largest > 0 && largest <= math.MaxFloat64) {
		return false
	}
	p.Ray = vector.Resize(p.Ray, q.N)
	simd.ScaleTo(p.Ray, 1/largest, dx)
	for try, level := range noiseLevels {
		changed := try == 0
		for j, move := range p.Ray {
			if move != 0 && math.Abs(move) <= level*q.Length[j] {
				p.Ray[j], changed = 0, true
			}
		}
		if changed && p.IsRay(q, at, p.Ray, tolerance) {
			return true
		}
	}
	return false
}

// IsRay reports whether the objective falls without end from the site along the ray, while no hard constraint is in its way.
func (p *Prover) IsRay(q *quadratic.Program, at Site, ray []float64, tolerance float64) bool {
	var slope, doubt, bendTerms float64
	for j, move := range ray {
		if move != 0 && !math.IsInf(q.BoundFacing(j, -move), 0) {
			return false
		}
		slope += at.Gradient[j] * move
		doubt += (rounding*at.Forces[j] + plainSign*math.Abs(at.Gradient[j])) * math.Abs(move)
		bendTerms += q.Curvature[j] * move * move
	}
	for i := range q.M {
		move, terms := q.RowTimes(i, ray)
		switch k := q.N + i; {
		case math.IsInf(q.BoundFacing(k, -move), 0) || math.Abs(move) <= provedPrecision*terms:
		case q.IsHard(k):
			return false
		default:
			slope += q.Penalty[k] * math.Abs(move)
		}
	}
	p.sums = vector.Resize(p.sums, q.N)
	turn := p.sums
	q.MulH(turn, ray)
	stray := tolerance * max(1, q.Relative(at.V[:q.N])) // of x from a feasible point, in lengths
	for k, v := range at.V {
		if q.IsHard(k) {
			stray = max(stray, 2*q.Violation(k, v)/q.Length[k])
		}
	}
	for j, h := range turn { // so far, the slope there may differ
		doubt += stray * math.Abs(h) * q.Length[j]
	}
	bend := simd.Dot(turn, ray)
	return bend < -plainSign*bendTerms || bend <= noBend*bendTerms && slope < -doubt
}
