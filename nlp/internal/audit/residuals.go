package audit

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/nlp/internal/problem"
)

// residuals checks the derivatives of a fit's residuals, as if those were the constraints of another problem.
func (c *Checker) residuals(ctx context.Context) error {
	r := c.Residuals
	if r == nil {
		return nil
	}
	// A residual without weight may be undefined.
	values := func(dst, x []float64) {
		r.Values(dst, x)
		for i, weight := range r.Weights {
			if weight == 0 && dst[i]-dst[i] != 0 {
				dst[i] = 0
			}
		}
	}
	d := problem.Definition{
		Start: c.Start, Lower: c.Lower, Upper: c.Upper, VariableNames: c.VariableNames,
		Constraints: values, ConstraintLower: make([]float64, r.Count), ConstraintNames: make([]string, r.Count),
		Jacobian: r.Jacobian, JacobianPattern: r.JacobianPattern,
		JacobianProduct: r.JacobianProduct, JacobianTransProduct: r.JacobianTransProduct,
	}
	for i := range d.ConstraintNames {
		d.ConstraintNames[i] = fmt.Sprintf("r[%d]", i)
	}
	inner, err := New(d, c.Settings)
	if err != nil {
		return err
	}
	err = inner.jacobian(ctx)
	for _, m := range inner.found {
		if m.Constraint < 0 || len(r.Weights) == 0 || r.Weights[m.Constraint] > 0 {
			m.Field = "Residuals." + m.Field
			c.found = append(c.found, m)
		}
	}
	return err
}
