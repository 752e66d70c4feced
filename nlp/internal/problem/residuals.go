package problem

// A fit minimizes f = Σ c²ρ(sᵢ), with sᵢ = (rᵢ/c)². Here r stands for the residuals times the roots
// of their weights, and A for the Jacobian of those. So ∇f = Aᵀp, with the pulls pᵢ = 2ρ′(sᵢ)rᵢ.

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/nlp/internal/loss"
	"github.com/saddle/saddle/sparse"
)

// Residuals are an nlp.Residuals.
type Residuals struct {
	Count                int
	Values               func(r, x []float64)
	Jacobian             func(values, x []float64)
	JacobianPattern      *sparse.Pattern
	JacobianProduct      func(dst, x, v []float64)
	JacobianTransProduct func(dst, x, w []float64)
	Weights              []float64
	KnownVariance        bool
	Loss                 loss.Kind
	LossScale            float64
}

// OnlyProducts reports whether there are residuals whose Jacobian has no entries to give.
func (r *Residuals) OnlyProducts() bool {
	return r != nil && r.Jacobian == nil && r.JacobianProduct != nil
}

func (r *Residuals) differenced() bool { return r.Jacobian == nil && r.JacobianProduct == nil }

func (d *Definition) checkResiduals() error {
	r := d.Residuals
	switch {
	case r == nil:
		return nil
	case d.Objective != nil || d.Gradient != nil:
		return errors.New("there are Residuals, and also an Objective or a Gradient")
	case d.Maximize:
		return errors.New("there are Residuals, and Maximize is set")
	case d.Start == nil:
		return errors.New("there is no Start, whose length is the number of variables")
	case r.Count < 1:
		return fmt.Errorf("Residuals.Count is %d, and must be the number of residuals", r.Count)
	case r.Values == nil:
		return errors.New("there is no Residuals.Values")
	case (r.JacobianProduct == nil) != (r.JacobianTransProduct == nil):
		return errors.New("only one of Residuals.JacobianProduct and Residuals.JacobianTransProduct is set")
	case len(r.Weights) != 0 && len(r.Weights) != r.Count:
		return fmt.Errorf("Residuals.Weights has length %d, and there are %d residuals", len(r.Weights), r.Count)
	case r.Loss < 0 || int(r.Loss) >= len(loss.Names()):
		return fmt.Errorf("Residuals.Loss is %d, which is no loss", r.Loss)
	case r.LossScale != 0 && !(1/widestGivenScale <= r.LossScale && r.LossScale <= widestGivenScale):
		return fmt.Errorf("Residuals.LossScale is %v, and must be 0 or lie from 1e-100 to 1e100", r.LossScale)
	}
	for i, weight := range r.Weights {
		if !(0 <= weight && weight <= math.MaxFloat64) {
			return fmt.Errorf("Residuals.Weights[%d] is %v, and must be finite and not negative", i, weight)
		}
	}
	if r.JacobianPattern != nil {
		if rows, columns := r.JacobianPattern.Dims(); rows != r.Count || columns != len(d.Start) {
			return fmt.Errorf("Residuals.JacobianPattern is %d × %d, not %d × %d", rows, columns, r.Count, len(d.Start))
		}
	}
	return nil
}

// A fit is a source's residuals, made complete.
type fit struct {
	Residuals
	pattern   *sparse.Pattern // nil with products alone
	roots     []float64       // of the weights, or nil
	jacobians derivatives     // those that the user gave
	pulls     []float64       // at the last point of the method's own
	work      []float64
}

func newFit(r *Residuals, n int) (f *fit, err error) {
	f = &fit{Residuals: *r, pattern: r.JacobianPattern, pulls: make([]float64, r.Count), work: make([]float64, r.Count)}
	f.LossScale = cmp.Or(f.LossScale, 1)
	for _, weight := range r.Weights {
		f.roots = append(f.roots, math.Sqrt(weight))
	}
	if r.OnlyProducts() {
		f.pattern = nil
	} else if f.pattern == nil {
		f.pattern, err = DensePattern("Residuals.JacobianPattern", r.Count, n, false)
	}
	return f, err
}

func (f *fit) evaluate(r, x []float64) {
	f.Values(r, x)
	f.weigh(r)
}

// weigh multiplies a vector by the roots of the weights. A residual without weight may even be undefined.
func (f *fit) weigh(r []float64) {
	for i, root := range f.roots {
		r[i] = weighted(r[i], root)
	}
}

func weighted(v, root float64) float64 {
	if root == 0 {
		return 0
	}
	return v * root
}

// lossAt returns what a weighted residual costs, with half the cost's slope over r, and half its curvature.
func (f *fit) lossAt(r float64) (cost, secant, curvature float64) {
	if f.Loss == loss.Squared {
		return r * r, 1, 1
	}
	s := r / f.LossScale * (r / f.LossScale)
	rho, slope, bend := f.Loss.At(s)
	return f.LossScale * f.LossScale * rho, slope, slope + 2*s*bend
}

func (f *fit) cost(r []float64) (sum float64) {
	for _, v := range r {
		cost, _, _ := f.lossAt(v)
		sum += cost + (v - v) // a bounded loss must not hide an infinite residual
	}
	return sum
}

// setPulls sets dst ← p for the weighted residuals r.
func (f *fit) setPulls(dst, r []float64) {
	for i, v := range r {
		_, secant, _ := f.lossAt(v)
		dst[i] = 2 * secant * v
	}
}

// fitGradient sets g ← Aᵀp.
func (s *Source) fitGradient(g, x []float64) {
	f := s.fit
	r, _ := s.valuesAt(x)
	pulls := f.work
	if s.memory.grade != difference.Passing {
		pulls = f.pulls
	}
	f.setPulls(pulls, r)
	if f.pattern == nil {
		copy(f.work, pulls)
		s.residualTransProduct(g, x, f.work)
		return
	}
	entries := s.residualJacobian(x)
	start, index := f.pattern.Raw()
	for i, pull := range pulls {
		for k := start[i]; k < start[i+1]; k++ {
			g[index[k]] += pull * entries[k]
		}
	}
}

// residualJacobian returns the entries of A at x, which are valid until the next call.
func (s *Source) residualJacobian(x []float64) []float64 {
	if s.head != nil {
		return s.estimate(s.head, x)
	}
	f := s.fit
	slot, known := f.jacobians.slot(x, min(s.memory.grade, difference.Forward), f.pattern.NNZ())
	if !known && s.gate.admits(slot.Values) {
		f.Jacobian(slot.Values, x)
		start, _ := f.pattern.Raw()
		for i, root := range f.roots {
			for k := start[i]; k < start[i+1]; k++ {
				slot.Values[k] = weighted(slot.Values[k], root)
			}
		}
	}
	return slot.Values
}

// residualProduct sets dst ← Av.
func (s *Source) residualProduct(dst, x, v []float64) {
	if s.gate.admitsAndCounts(&s.gate.JacobianProducts, dst) {
		s.fit.JacobianProduct(dst, x, v)
		s.fit.weigh(dst)
	}
}

// residualTransProduct sets dst ← Aᵀw, and overwrites w.
func (s *Source) residualTransProduct(dst, x, w []float64) {
	if s.gate.admitsAndCounts(&s.gate.JacobianProducts, dst) {
		s.fit.weigh(w)
		s.fit.JacobianTransProduct(dst, x, w)
	}
}

// uncertainty sets doubt to the error of Aᵀp, from those of the entries and the residuals' noise.
// The errors of different residuals are taken to be independent.
func (f *fit) uncertainty(doubt, entries, errors, noise []float64) {
	start, index := f.pattern.Raw()
	for i, pull := range f.pulls {
		for k := start[i]; k < start[i+1]; k++ {
			term := math.Abs(pull)*errors[k] + 2*math.Abs(entries[k])*noise[i]
			doubt[index[k]] += term * term
		}
	}
	for j, square := range doubt {
		doubt[j] = math.Sqrt(square)
	}
}
