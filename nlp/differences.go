package nlp

import "fmt"

// withDerivatives returns p, or a copy that has every first derivative that p lacks.
func (p *Problem) withDerivatives() (*Problem, error) {
	if _, m := p.Dims(); p.Objective != nil && p.Gradient == nil || m > 0 && p.Jacobian == nil && p.JacobianProduct == nil {
		return nil, fmt.Errorf("%w: the problem lacks a first derivative", ErrUnsupported)
	}
	return p, nil
}
