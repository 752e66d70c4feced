package nlp

import (
	"cmp"
	"context"
	"fmt"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/squares"
	"github.com/saddle/saddle/qn"
)

// An algorithm is a driver, with what it needs of a problem and of its start.
type algorithm struct {
	// solve iterates until the monitor, or a failure, gives it an error to return. It never returns nil.
	solve func(context.Context, *run.Env, *Settings) error
	// equalitiesOnly refuses bounds and inequalities.
	equalitiesOnly bool
	// boundsOnly refuses constraints. Such a method keeps a [hessian.Inverse], which follows the units by itself.
	boundsOnly bool
	// interior asks for a start strictly inside the variables' bounds.
	interior bool
	// quasiNewton makes BFGS the default even where the problem has a Hessian.
	quasiNewton bool
	// matrixFree says that its back end is.
	matrixFree bool
	// ignoresObjective says that it has no use for the Hessian of a fit.
	ignoresObjective bool
	// secant is how the method wants its quasi-Newton updates, but for their memory.
	secant qn.Settings
	// rescaled asks for [hessian.Rescaled] updates.
	rescaled bool
	// forProducts asks for [hessian.RescaledForProducts] in place of plain L-BFGS, if the back end is matrix-free.
	forProducts bool
}

// with binds the algorithm to its settings and its back end.
func (a algorithm) with(s *Settings, backend *run.Counter, bin *recycle.Bin) run.Algorithm {
	takes := kkt.AbilitiesOf(backend)
	a.matrixFree = takes.MatrixFree
	a.rescaled = a.rescaled && !takes.MatrixFree // such a back end may need the approximation's inverse
	a.forProducts = a.forProducts && takes.MatrixFree && !s.RegSQP.Published
	if a.forProducts && takes.OwnUnits {
		// A diagonal that changes would spoil the user's preconditioner. Of the scalars, only the
		// curvature along the step ignores the part of a gradient's change that the multipliers take up.
		a.forProducts, a.secant.Scaling = false, qn.ScaleByStep
	}
	return run.Algorithm{Driver: recycle.New(bin, driver{a, *s}), Interior: a.interior, FollowsUnits: a.boundsOnly}
}

// A driver implements [run.Driver].
type driver struct {
	algorithm
	settings Settings
}

func (d *driver) Solve(ctx context.Context, env *run.Env) error {
	return d.solve(ctx, env, &d.settings)
}

func (d *driver) Hessian(p *problem.Program) (hessian.Source, error) {
	return d.newHessian(p, &d.settings)
}

func (m Method) algorithm() algorithm {
	byNorms := qn.Settings{Scaling: qn.ScaleByNorms}
	switch m {
	case Barrier:
		return algorithm{solve: solveBarrier, interior: true, rescaled: true, forProducts: true}
	case RegSQP:
		return algorithm{solve: solveRegSQP, equalitiesOnly: true, secant: byNorms, forProducts: true}
	case PDAL:
		return algorithm{solve: pdalRule(quadraticRule).solve, equalitiesOnly: true, secant: byNorms}
	case PDALLinear:
		return algorithm{solve: pdalRule(linearRule).solve, equalitiesOnly: true, secant: byNorms}
	case Penalty:
		return algorithm{solve: pdalRule(penaltyRule).solve, equalitiesOnly: true, secant: byNorms}
	case NPSQP:
		return algorithm{solve: solveNPSQP, quasiNewton: true, rescaled: true}
	case Trust:
		return algorithm{solve: solveTrust, rescaled: true}
	case Homogeneous:
		return algorithm{solve: solveHomogeneous, interior: true}
	case ProjectedLBFGS:
		return algorithm{solve: solveProjected, boundsOnly: true}
	}
	return algorithm{}
}

// accepts returns an [ErrUnsupported] unless the method can take the problem.
func (m Method) accepts(p *problem.Program) error {
	if m.algorithm().boundsOnly && p.M > 0 {
		return fmt.Errorf("%w: method %v takes bounds only, and %s is a constraint; method barrier takes any problem",
			ErrUnsupported, m, p.Source.ConstraintName(p.SourceRow(0)))
	}
	if !m.algorithm().equalitiesOnly {
		return nil
	}
	const refusal = "%w: method %v takes equalities only, and %s %s; method barrier takes any problem"
	if i := p.FirstInequality(); i >= 0 {
		return fmt.Errorf(refusal, ErrUnsupported, m, p.Source.ConstraintName(i), "is an inequality")
	}
	if j := p.FirstBoundedVariable(); j >= 0 {
		return fmt.Errorf(refusal, ErrUnsupported, m, p.Source.VariableName(j), "has a bound")
	}
	return nil
}

// largestDenseBFGS is the order up to which the default quasi-Newton Hessian is dense.
const largestDenseBFGS = 150

// The default numbers of pairs: where each costs a solve with the KKT system, and where it costs two passes over a vector.
const defaultMemory, inverseMemory = 6, 12

// denseMemory is the number of pairs from which a rescaled dense BFGS matrix is built.
const denseMemory = 50

// takesGaussNewton reports whether the Hessian is to come from a fit's residuals.
func takesGaussNewton(p *problem.Program, s *Settings) bool {
	return s.Hessian == AutoHessian && p.HasResiduals() && !p.HasHessian()
}

// newHessian returns the source of second derivatives that the settings name for this algorithm.
func (a *algorithm) newHessian(p *problem.Program, s *Settings) (hessian.Source, error) {
	kind, memory := s.Hessian, cmp.Or(s.Memory, defaultMemory)
	if a.boundsOnly {
		if kind != AutoHessian && kind != LBFGS {
			return nil, fmt.Errorf("%w: method %v has its own Hessian, and cannot take %v", ErrUnsupported, ProjectedLBFGS, kind)
		}
		return hessian.NewInverse(p, cmp.Or(s.Memory, inverseMemory)), nil
	}
	if takesGaussNewton(p, s) && !a.ignoresObjective {
		return squares.New(p, a.matrixFree), nil
	}
	if kind == AutoHessian {
		switch {
		case p.HasHessian() && !a.quasiNewton:
			kind = Exact
		case p.N <= largestDenseBFGS:
			kind = BFGS
		default:
			kind = LBFGS
		}
	}
	settings := a.secant
	if s.RegSQP.Published {
		settings = qn.Settings{Damping: qn.DampInverse}
	}
	settings.Memory = memory
	forProducts := a.forProducts && kind == LBFGS
	if a.rescaled || forProducts {
		settings.Scaling = qn.NoScaling
	}
	var approximation qn.Approximation
	var err error
	switch kind {
	case Exact:
		if !p.HasHessian() {
			return nil, fmt.Errorf("%w: the Hessian is to be exact, and the problem has neither Hessian nor HessianProduct", ErrUnsupported)
		}
		return hessian.Exact(p), nil
	case LBFGS:
		approximation, err = qn.NewLBFGS(p.N, &settings)
	case LSR1:
		approximation, err = qn.NewLSR1(p.N, &settings)
	case BFGS:
		approximation, err = qn.NewBFGS(p.N, &settings)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: Hessian %v: %w", ErrUnsupported, kind, err)
	}
	if forProducts {
		return hessian.RescaledForProducts(p, approximation.(*qn.LBFGS), memory), nil
	}
	if !a.rescaled {
		return hessian.QuasiNewton(approximation), nil
	}
	if kind == BFGS {
		memory = denseMemory
	}
	return hessian.Rescaled(p, approximation, memory)
}
