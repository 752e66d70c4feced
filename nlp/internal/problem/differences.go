package problem

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/simd"
)

// supplyDifferences stands in for the first derivatives that the definition lacks.
func (s *Source) supplyDifferences() error {
	n, m := s.Dims()
	if s.Objective != nil && s.Definition.Gradient == nil {
		row, err := DensePattern("Gradient", 1, n, false)
		if err != nil {
			return err
		}
		s.gradient = s.sampled(s.ObjectiveAsVector, 1).Jacobian(row)
	}
	if s.JacobianPattern != nil && s.Definition.Jacobian == nil {
		s.jacobian = s.sampled(s.Constraints, m).Jacobian(s.JacobianPattern)
	}
	return nil
}

// sampled returns a function with m values for differences to evaluate, through the gate.
func (s *Source) sampled(eval func(dst, x []float64), m int) *difference.Function {
	f := difference.New(func(dst, x []float64) {
		if s.gate.admitsAndCounts(&s.gate.Functions, dst) {
			eval(dst, x)
		}
	}, m, s.Lower, s.Upper)
	f.Stopped = s.Refused
	return f
}

// ObjectiveAsVector sets dst[0] ← f(x).
func (s *Source) ObjectiveAsVector(dst, x []float64) { dst[0] = s.Objective(x) }

// Estimated reports whether some first derivative comes from finite differences.
func (s *Source) Estimated() bool { return s.gradient != nil || s.jacobian != nil }

// Uncertainty sets doubt to the error that the last differences leave in each element of ∇f − Jᵀy.
func (s *Source) Uncertainty(doubt, y []float64) {
	clear(doubt)
	if s.gradient != nil {
		copy(doubt, s.gradient.Errors)
	}
	if s.jacobian == nil {
		return
	}
	start, index := s.JacobianPattern.Raw()
	for i, multiplier := range y {
		if multiplier == 0 {
			continue // a row without bounds may even be undefined
		}
		for k := start[i]; k < start[i+1]; k++ {
			doubt[index[k]] += math.Abs(multiplier) * s.jacobian.Errors[k]
		}
	}
}

// Audit estimates how much of the dual error, as nlp.Result defines it, the differences could
// hide at a solution. A point is not optimal because noise happened to cancel its gradient.
func (s *Source) Audit(x, y, z []float64) float64 {
	g, doubt := make([]float64, len(x)), make([]float64, len(x))
	if s.gradient != nil {
		s.gradient.Audit(g, x)
	} else {
		s.Gradient(g, x)
	}
	if s.jacobian != nil {
		s.jacobian.Audit(make([]float64, s.JacobianPattern.NNZ()), x)
	}
	s.Uncertainty(doubt, y)
	for j := range z {
		switch {
		case s.Lower[j] == s.Upper[j]:
			doubt[j] = 0
		case math.Abs(z[j]) > doubt[j]: // the sign is sure, so the nearness of its bound counts
			doubt[j] *= min(1, math.Abs(x[j]-s.Lower[j]), math.Abs(s.Upper[j]-x[j]))
		}
	}
	return simd.NormInf(doubt) / max(1, simd.NormInf(g))
}
