package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Counts returns the calls so far, with those that finite differences made.
func (s *Source) Counts() Counts { return s.gate.Counts }

// Values sets c ← c(x), and returns f(x).
func (s *Source) Values(c, x []float64) (f float64) {
	switch {
	case s.remembers():
		head, all := s.valuesAt(x)
		f = s.objectiveOf(head)
		copy(c, all[len(head):])
	case !s.gate.admitsPoint(c):
		return math.NaN()
	default:
		if s.Objective != nil {
			f = s.Objective(x)
		}
		if len(c) > 0 {
			s.Constraints(c, x)
		}
	}
	s.gate.note(x, c, f)
	return f
}

// Constraints sets c ← c(x).
func (s *Source) Constraints(c, x []float64) {
	if s.gate.admits(c) {
		s.Definition.Constraints(c, x)
	}
}

// Gradient sets g ← ∇f(x).
func (s *Source) Gradient(g, x []float64) {
	switch {
	case s.Objective == nil && s.fit == nil:
		clear(g)
	case !s.gate.admitsAndCounts(&s.gate.Gradients, g):
	case s.fit != nil:
		s.fitGradient(g, x)
	case s.head != nil:
		copy(g, s.estimate(s.head, x))
	default:
		s.Definition.Gradient(g, x)
	}
}

// Jacobian sets the entries of JacobianPattern.
func (s *Source) Jacobian(values, x []float64) {
	switch {
	case !s.gate.admitsAndCounts(&s.gate.Jacobians, values):
	case s.rows != nil:
		copy(values, s.estimate(s.rows, x))
	default:
		s.Definition.Jacobian(values, x)
	}
}

// JacobianProduct sets dst ← Jv.
func (s *Source) JacobianProduct(dst, x, v []float64) {
	if s.gate.admitsAndCounts(&s.gate.JacobianProducts, dst) {
		s.Definition.JacobianProduct(dst, x, v)
	}
}

// JacobianTransProduct sets dst ← Jᵀw.
func (s *Source) JacobianTransProduct(dst, x, w []float64) {
	if s.gate.admitsAndCounts(&s.gate.JacobianProducts, dst) {
		s.Definition.JacobianTransProduct(dst, x, w)
	}
}

// Hessian sets the entries of HessianPattern to those of ∇²(weight·f − yᵀc).
func (s *Source) Hessian(values, x []float64, weight float64, y []float64) {
	if s.gate.admitsAndCounts(&s.gate.Hessians, values) {
		s.Definition.Hessian(values, x, weight, y)
	}
}

// HessianProduct sets dst ← ∇²(weight·f − yᵀc)·v.
func (s *Source) HessianProduct(dst, x []float64, weight float64, y, v []float64) {
	if s.gate.admitsAndCounts(&s.gate.HessianProducts, dst) {
		s.Definition.HessianProduct(dst, x, weight, y, v)
	}
}

// JacobianAt returns a new matrix with the Jacobian's entries at x, or nil if it has none to give.
func (s *Source) JacobianAt(x []float64) *sparse.CSR {
	if s.JacobianPattern == nil {
		return nil
	}
	j, _ := sparse.NewCSR(s.JacobianPattern, nil) // only values can be refused
	s.Jacobian(j.Values(), x)
	return j
}

// LagrangianGradient sets dst ← weight·∇f − Jᵀy.
func (s *Source) LagrangianGradient(dst, x []float64, weight float64, y []float64) {
	clear(dst)
	if weight != 0 {
		s.Gradient(dst, x)
	}
	product := make([]float64, len(dst))
	if j := s.JacobianAt(x); j != nil {
		j.MulTransVecTo(product, y)
	} else if len(y) > 0 {
		s.JacobianTransProduct(product, x, y)
	}
	simd.Axpby(dst, weight, dst, -1, product)
}

// Products returns ∇²(f − yᵀc)·v and J·v.
func (s *Source) Products(x, y, v []float64) (hv, jv []float64) {
	hv, jv = make([]float64, len(x)), make([]float64, len(y))
	if s.HessianPattern != nil {
		h, _ := sparse.NewSymmetric(s.HessianPattern, nil)
		s.Hessian(h.Values(), x, 1, y)
		h.MulVecTo(hv, v)
	} else {
		s.HessianProduct(hv, x, 1, y, v)
	}
	if j := s.JacobianAt(x); j != nil {
		j.MulVecTo(jv, v)
	} else if len(y) > 0 {
		s.JacobianProduct(jv, x, v)
	}
	return hv, jv
}

// UndefinedValue names the objective or the first constraint that is not finite at x, or returns "".
func (s *Source) UndefinedValue(x []float64) string {
	c := make([]float64, len(s.ConstraintLower))
	if notFinite(s.Values(c, x)) {
		return s.undefinedObjective(x)
	}
	if i := slices.IndexFunc(c, notFinite); i >= 0 {
		return s.ConstraintName(i)
	}
	return ""
}

// undefinedObjective names the first residual that is not finite at x, or else the objective.
func (s *Source) undefinedObjective(x []float64) string {
	if s.fit != nil {
		r, _ := s.valuesAt(x)
		if i := slices.IndexFunc(r, notFinite); i >= 0 {
			return "the residual " + nameOf(nil, "r", i)
		}
	}
	return "the objective"
}

// UndefinedDerivative names the first entry of the gradient or the Jacobian that is not finite at x, or returns "".
func (s *Source) UndefinedDerivative(x []float64) string {
	g := make([]float64, len(x))
	s.Gradient(g, x)
	for j, v := range g {
		if notFinite(v) && s.Lower[j] < s.Upper[j] {
			return "∂f/∂" + s.VariableName(j)
		}
	}
	if jacobian := s.JacobianAt(x); jacobian != nil {
		for i := range s.ConstraintLower {
			index, values := jacobian.Row(i)
			for k, j := range index {
				if notFinite(values[k]) && s.Lower[j] < s.Upper[j] {
					return "∂" + s.ConstraintName(i) + "/∂" + s.VariableName(int(j))
				}
			}
		}
	}
	return ""
}

func notFinite(v float64) bool { return v-v != 0 }
