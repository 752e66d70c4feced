package nlp

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/squares"
)

// ErrUndetermined is a fit whose data give its parameters no covariance.
var ErrUndetermined = squares.ErrUndetermined

// Covariance returns that of the listed variables, or of all, for an [Optimal] or [Acceptable] fit by [Residuals].
// The roots of its diagonal are the standard deviations. It is σ²(AᵀWA)⁻¹ along the active constraints,
// so a variable on its bound has zeros. [Residuals.KnownVariance] says where σ² comes from.
//
// If one of those variables can move without changing the fit, the error wraps [ErrUndetermined] and names it.
// The others may still be asked for. It needs the problem as it was solved, and calls on one result must not
// overlap. A large problem takes a few solves with its KKT system for each variable, so list only those that are wanted.
func (r *Result) Covariance(ctx context.Context, variables ...int) (*mat.SymDense, error) {
	switch {
	case r == nil || r.fitted == nil:
		return nil, fmt.Errorf("%w: the result is not that of a problem with Residuals", ErrProblem)
	case r.Status != Optimal && r.Status != Acceptable:
		return nil, fmt.Errorf("%w: the solve ended as %v", ErrUndetermined, r.Status)
	case len(r.X) == 0 || slices.ContainsFunc(variables, func(j int) bool { return j < 0 || j >= len(r.X) }):
		return nil, fmt.Errorf("%w: a covariance is asked for the variables %v, and there are %d", ErrProblem, variables, len(r.X))
	}
	if len(variables) == 0 {
		variables = make([]int, len(r.X))
		for j := range variables {
			variables[j] = j
		}
	}
	return squares.Covariance(ctx, r.fitted.source, &problem.Solution{X: r.X, Y: r.Y, Z: r.Z}, r.fitted.backend(), variables)
}

// fitted is what the result of a fit keeps of its solve.
type fitted struct {
	source *problem.Source
	direct bool // its back end was
}

// fitted returns nil for a problem without residuals.
func (v *solve) fitted() *fitted {
	if !v.Program.HasResiduals() {
		return nil
	}
	return &fitted{v.Program.Source, v.Counter.Factorizes()}
}

// backend returns a new one for a large covariance. LSMR would need a shift too large to take out again.
func (f *fitted) backend() kkt.Solver {
	if f.direct {
		return squares.Backend(kkt.NewLDL(nil))
	}
	return kkt.NewMINRES(nil)
}
