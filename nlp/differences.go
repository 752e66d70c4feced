package nlp

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// differences stand in for the first derivatives that a problem lacks.
type differences struct {
	problem            *Problem
	lower, upper       []float64
	gradient, jacobian *difference.Jacobian // nil where the problem has its own
}

// withDerivatives returns p, or a copy that has every first derivative that p lacks.
func (p *Problem) withDerivatives() (*Problem, error) {
	n, m := p.Dims()
	noGradient := p.Objective != nil && p.Gradient == nil
	noJacobian := m > 0 && p.Jacobian == nil && p.JacobianProduct == nil
	if !noGradient && !noJacobian && p.objectiveHessian == nil {
		return p, nil
	}
	q := *p
	if q.Hessian == nil && q.HessianProduct == nil && q.HessianPattern == nil && len(q.Linear) == m && !slices.Contains(q.Linear, false) {
		q.Hessian = q.objectiveHessian
	}
	if !noGradient && !noJacobian {
		return &q, nil
	}

	d := &differences{problem: &q, lower: bounds(p.Lower, n, -1), upper: bounds(p.Upper, n, 1)}
	if noGradient {
		row, err := densePattern("Gradient", 1, n, false)
		if err != nil {
			return nil, err
		}
		d.gradient = difference.New(p.objectiveAsVector, 1, d.lower, d.upper).Jacobian(row)
		q.Gradient = d.gradient.Estimate
	}
	if noJacobian {
		var err error
		if q.JacobianPattern, err = p.jacobianPattern(); err != nil {
			return nil, err
		}
		d.jacobian = difference.New(p.Constraints, m, d.lower, d.upper).Jacobian(q.JacobianPattern)
		q.Jacobian = d.jacobian.Estimate
	}
	q.estimated = d
	return &q, nil
}

func (p *Problem) objectiveAsVector(dst, x []float64) { dst[0] = p.Objective(x) }

func (p *Problem) jacobianPattern() (*sparse.Pattern, error) {
	if p.JacobianPattern != nil {
		return p.JacobianPattern, nil
	}
	n, m := p.Dims()
	return densePattern("JacobianPattern", m, n, false)
}

// amend adds the differences' evaluations to a result, and their uncertainty to its dual error.
// A point is not optimal because noise happened to cancel its gradient.
func (d *differences) amend(r *Result) {
	if r.Status == Optimal || r.Status == Acceptable {
		doubt := d.uncertainty(r)
		if r.DualError += doubt; r.Status == Optimal && !(r.DualError <= monitor.Verified) {
			r.Status = Acceptable
			r.Reason = fmt.Errorf("finite differences leave the dual error uncertain by %.1e; give exact derivatives to verify the point", doubt)
		}
	}
	for _, j := range [...]*difference.Jacobian{d.gradient, d.jacobian} {
		if j != nil {
			r.Counts.Functions += j.Evaluations
		}
	}
}

// uncertainty estimates how much of a result's dual error the differences could hide.
func (d *differences) uncertainty(r *Result) float64 {
	p := d.problem
	g, doubt := make([]float64, len(r.X)), make([]float64, len(r.X))
	if d.gradient != nil {
		d.gradient.Audit(g, r.X)
		copy(doubt, d.gradient.Errors)
	} else if p.Gradient != nil {
		p.Gradient(g, r.X)
	}
	if d.jacobian != nil {
		d.jacobian.Audit(make([]float64, p.JacobianPattern.NNZ()), r.X)
		start, index := p.JacobianPattern.Raw()
		for i, y := range r.Y {
			if y == 0 {
				continue // a row without bounds may even be undefined
			}
			for k := start[i]; k < start[i+1]; k++ {
				doubt[index[k]] += math.Abs(y) * d.jacobian.Errors[k]
			}
		}
	}
	for j, z := range r.Z {
		switch {
		case d.lower[j] == d.upper[j]:
			doubt[j] = 0
		case math.Abs(z) > doubt[j]: // the sign is sure, so the nearness of its bound counts
			doubt[j] *= min(1, math.Abs(r.X[j]-d.lower[j]), math.Abs(d.upper[j]-r.X[j]))
		}
	}
	return simd.NormInf(doubt) / max(1, simd.NormInf(g))
}
