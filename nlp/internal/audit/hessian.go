package audit

import (
	"context"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// hessians checks the objective's and the constraints' second derivatives apart, so that a mismatch
// has a name. The objective's weight is not 1, which would hide a callback that ignores it.
func (c *Checker) hessians(ctx context.Context) error {
	const weight = 0.5
	if len(c.found) > 0 || c.Estimated() || !c.HasHessian() {
		return nil
	}
	var err error
	if c.Objective != nil || c.Residuals != nil {
		err = c.hessian(ctx, weight, make([]float64, c.m))
	}
	if c.m > 0 && err == nil {
		err = c.hessian(ctx, 0, c.y)
	}
	return err
}

// lagrangianGradient returns the function x ↦ weight·∇f − Jᵀy.
func (c *Checker) lagrangianGradient(weight float64, y []float64) func(dst, x []float64) {
	return func(dst, x []float64) {
		switch {
		case weight != 0: // and y is zero
			c.Gradient(dst, x)
			simd.Scale(dst, weight)
			return
		case c.Definition.Jacobian != nil:
			c.Jacobian(c.entries.Values(), x)
			c.entries.MulTransVecTo(dst, y)
		default:
			c.JacobianTransProduct(dst, x, y)
		}
		simd.Scale(dst, -1)
	}
}

// A hessianSource is one of a problem's ways to give its Hessian. Its function
// returns a function that sets dst to column j, which the checker's unit vector picks.
type hessianSource struct {
	field   string
	columns func(weight float64, y []float64) func(dst []float64, j int)
}

func (c *Checker) hessianSources() (sources []hessianSource) {
	if c.Definition.Hessian != nil {
		sources = append(sources, hessianSource{"Hessian", func(weight float64, y []float64) func([]float64, int) {
			values := make([]float64, c.HessianPattern.NNZ())
			c.Hessian(values, c.X, weight, y)
			return func(dst []float64, j int) {
				for i := range dst {
					dst[i], _ = lookUp(c.HessianPattern, values, max(i, j), min(i, j))
				}
			}
		}})
	}
	if c.Definition.HessianProduct != nil {
		sources = append(sources, hessianSource{"HessianProduct", func(weight float64, y []float64) func([]float64, int) {
			return func(dst []float64, _ int) { c.HessianProduct(dst, c.X, weight, y, c.unit) }
		}})
	}
	if c.Lifted != nil {
		sources = append(sources, hessianSource{"LiftedHessian", func(weight float64, y []float64) func([]float64, int) {
			var h kkt.Lifted
			h.Outer, _ = sparse.NewSymmetric(c.Lifted.Outer, nil) // the patterns have been checked
			h.Links, _ = sparse.NewCSR(c.Lifted.Links, nil)
			c.LiftedHessian(h.Outer.Values(), h.Links.Values(), c.X, weight, y)
			for _, values := range [...][]float64{h.Outer.Values(), h.Links.Values()} {
				vector.DropNonFinite(values) // as a solve does, so that they spoil no other entry
			}
			return func(dst []float64, _ int) { h.MulVecTo(dst, c.unit) }
		}})
	}
	return sources
}

func (c *Checker) hessian(ctx context.Context, weight float64, y []float64) error {
	sources := c.hessianSources()
	var columns []func([]float64, int)
	for _, s := range sources {
		columns = append(columns, s.columns(weight, y))
	}
	got := make([]float64, c.n)
	return c.eachColumn(ctx, c.lagrangianGradient(weight, y), c.n, func(j int, want, doubt []float64) {
		for k, s := range sources {
			columns[k](got, j)
			for i := range got {
				if !c.differs(got[i], want[i], doubt[i]) || c.full() {
					continue
				}
				// A stored entry is in two columns, and is reported from the first.
				if s.field != "Hessian" || i >= j || !slices.Contains(c.Variables, i) {
					c.reportHessian(s, weight, i, j, got[i], want[i])
				}
			}
		}
	})
}

// reportHessian reports an entry of the Lagrangian's Hessian as a second derivative of one function.
func (c *Checker) reportHessian(s hessianSource, weight float64, i, j int, got, want float64) {
	field := s.field
	if field == "Hessian" {
		if _, listed := slices.BinarySearch(c.HessianPattern.Row(max(i, j)), int32(min(i, j))); !listed {
			field = "HessianPattern"
		}
	}
	if weight != 0 {
		c.report(field, OfObjective, got/weight, want/weight, i, j)
		return
	}
	column := make([]float64, c.n)
	constraint, got, want := c.blame(got, want, func(y []float64) (float64, float64) {
		s.columns(0, y)(column, j)
		want, _ := difference.New(c.lagrangianGradient(0, y), c.n, c.Lower, c.Upper).Columns(c.X).Estimate(j)
		return column[i], want[i]
	})
	c.report(field, constraint, 0-got, 0-want, i, j) // the Lagrangian subtracts the constraints
}
