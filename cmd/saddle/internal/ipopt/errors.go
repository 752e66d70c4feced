package ipopt

import (
	"math"

	"github.com/saddle/saddle/nlp"
)

// noBound is the magnitude from which a bound is none.
const noBound = 1e19

// absolute holds the errors of a point in the model's own units, which Ipopt calls unscaled.
type absolute struct{ constraints, bounds, dual, complementarity float64 }

// measure returns the errors of a result. The problem has its gradient, and products with its Jacobian.
func measure(p *nlp.Problem, r *nlp.Result) (e absolute) {
	n, m := p.Dims()
	gradient, pull := make([]float64, n), make([]float64, n)
	if p.Gradient != nil {
		p.Gradient(gradient, r.X)
	}
	if m > 0 {
		p.JacobianTransProduct(pull, r.X, r.Y)
	}
	for j := range n {
		e.dual = max(e.dual, math.Abs(gradient[j]-pull[j]-r.Z[j]))
	}
	variables, rows := ranges{p.Lower, p.Upper}, ranges{p.ConstraintLower, p.ConstraintUpper}
	e.bounds, e.constraints = variables.violation(r.X), rows.violation(r.Constraints)
	e.addMultipliers(variables, r.X, r.Z, p.Maximize)
	e.addMultipliers(rows, r.Constraints, r.Y, p.Maximize)
	return e
}

// ranges are the bounds of the variables, or of the constraints.
type ranges struct{ lower, upper []float64 }

func (b ranges) at(i int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if len(b.lower) > 0 && b.lower[i] > -noBound {
		lower = b.lower[i]
	}
	if len(b.upper) > 0 && b.upper[i] < noBound {
		upper = b.upper[i]
	}
	return lower, upper
}

func (b ranges) violation(values []float64) (worst float64) {
	for i, v := range values {
		lower, upper := b.at(i)
		worst = max(worst, lower-v, v-upper)
	}
	return worst
}

// addMultipliers counts each multiplier times the distance to the bound that its sign points at.
// Where there is no such bound, the multiplier is an error in stationarity.
func (e *absolute) addMultipliers(b ranges, values, multipliers []float64, maximize bool) {
	for i, v := range values {
		lower, upper := b.at(i)
		bound, size := upper, math.Abs(multipliers[i])
		if multipliers[i] > 0 != maximize {
			bound = lower
		}
		if math.IsInf(bound, 0) {
			e.dual = max(e.dual, size)
		} else if lower != upper {
			e.complementarity = max(e.complementarity, size*math.Abs(v-bound))
		}
	}
}
