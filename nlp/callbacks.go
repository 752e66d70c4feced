package nlp

import (
	"fmt"
	"slices"

	"github.com/saddle/saddle/nlp/internal/program"
)

// withZeroedDestinations returns a copy of p that clears each callback's destination before the call.
// Otherwise one that adds up terms, or skips its zeros, would silently take in an earlier point's values.
func (p *Problem) withZeroedDestinations() *Problem {
	q := *p
	for _, field := range [...]*func(dst, x []float64){&q.Gradient, &q.Constraints, &q.Jacobian} {
		if f := *field; f != nil {
			*field = func(dst, x []float64) { clear(dst); f(dst, x) }
		}
	}
	for _, field := range [...]*func(dst, x, v []float64){&q.JacobianProduct, &q.JacobianTransProduct} {
		if f := *field; f != nil {
			*field = func(dst, x, v []float64) { clear(dst); f(dst, x, v) }
		}
	}
	if f := p.Hessian; f != nil {
		q.Hessian = func(dst, x []float64, weight float64, y []float64) { clear(dst); f(dst, x, weight, y) }
	}
	if f := p.HessianProduct; f != nil {
		q.HessianProduct = func(dst, x []float64, weight float64, y, v []float64) { clear(dst); f(dst, x, weight, y, v) }
	}
	return &q
}

// undefinedValue names the objective or the first constraint that is not finite at x, or returns "".
func (p *Problem) undefinedValue(x []float64) string {
	if p.Objective != nil && notFinite(p.Objective(x)) {
		return "the objective"
	}
	if _, m := p.Dims(); m > 0 {
		c := make([]float64, m)
		p.Constraints(c, x)
		if i := slices.IndexFunc(c, notFinite); i >= 0 {
			return p.constraintName(i)
		}
	}
	return ""
}

// undefinedDerivative names the first entry of the gradient or the Jacobian that is not finite at x, or returns "".
func (p *Problem) undefinedDerivative(s *program.Source, x []float64) string {
	if p.Gradient != nil {
		g := make([]float64, len(x))
		p.Gradient(g, x)
		for j, v := range g {
			if notFinite(v) && s.Lower[j] < s.Upper[j] {
				return "∂f/∂" + p.variableName(j)
			}
		}
	}
	if s.Jacobian != nil {
		values := make([]float64, s.JacobianPattern.NNZ())
		s.Jacobian(values, x)
		start, index := s.JacobianPattern.Raw()
		for i := range s.ConstraintLower {
			for k := start[i]; k < start[i+1]; k++ {
				if j := int(index[k]); notFinite(values[k]) && s.Lower[j] < s.Upper[j] {
					return "∂" + p.constraintName(i) + "/∂" + p.variableName(j)
				}
			}
		}
	}
	return ""
}

// explainUndefined adds to err what is not finite at the start, once that is moved inside the bounds.
func (p *Problem) explainUndefined(s *program.Source, err error) error {
	const margin = 0.01 // a function may be undefined on a bound alone
	x := make([]float64, len(p.Start))
	for j, v := range p.Start {
		x[j] = program.PushInside(v, s.Lower[j], s.Upper[j], margin)
	}
	culprit := p.undefinedValue(x)
	if culprit == "" {
		culprit = p.undefinedDerivative(s, x)
	}
	if culprit == "" {
		return err
	}
	return fmt.Errorf("%w: %s is not finite", err, culprit)
}

func notFinite(v float64) bool { return v-v != 0 }
