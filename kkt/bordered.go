package kkt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// Bordered is the [LDL] back end for a sequence of systems that differ in a few rows and variables, as those of
// an active-set method do. Prepare compares the system with the one that was last factorized, and
// accounts for these differences by a small dense Schur complement, at about one solve for each:
//
//   - a row of J that is inserted or deleted, anywhere;
//   - a variable that is appended, or deleted from the end;
//   - a new diagonal entry. So a huge Σy switches a row off in its place, and a huge Σx holds a variable.
//
// Any other change to a row counts as a deletion and an insertion. Bordered factorizes anew when that is
// cheaper, when the complement is too near singular to give the inertia, and when a solution
// falls short of what refinement seeks. It always does so unless H is nil or a *sparse.Symmetric.
//
// P. E. Gill, W. Murray, M. A. Saunders and M. H. Wright, A Schur-complement method for sparse quadratic programming,
// in Reliable Numerical Computation (M. G. Cox and S. Hammarling, editors), Oxford University Press, 113–138, 1990.
type Bordered struct {
	base    LDL
	current bool // its last system had only entries, and its threshold is the present one
	costs   borderCosts

	system    System // as it was prepared
	assembler Assembler
	matrix    *sparse.Symmetric // of system; nil unless it is solved through the border
	alignment alignment
	border    border
	refiner   refiner
}

// NewBordered returns a back end whose factorizations are those of [NewLDL] with the same settings, which may be nil.
func NewBordered(s *ldl.Settings) *Bordered { return &Bordered{base: *NewLDL(s)} }

// Prepare implements [Solver].
func (s *Bordered) Prepare(ctx context.Context, sys *System) error {
	s.matrix = nil
	if s.hasBase() && hasOnlyEntries(sys) && s.update(ctx, sys) {
		return nil
	}
	return s.factorize(ctx, sys)
}

// hasBase reports whether there are factors to build on.
func (s *Bordered) hasBase() bool {
	return s.current && s.base.matrix != nil && s.base.Inertia().Zero == 0
}

// hasOnlyEntries reports whether LDL factorizes the matrix of sys as it stands.
func hasOnlyEntries(sys *System) bool {
	if sys == nil {
		return false
	}
	_, entries := sys.H.(*sparse.Symmetric)
	return entries || sys.H == nil
}

// factorize makes sys the base.
func (s *Bordered) factorize(ctx context.Context, sys *System) error {
	s.matrix = nil
	s.border.reset()
	if err := s.base.Prepare(ctx, sys); err != nil {
		return err
	}
	s.current = hasOnlyEntries(sys)
	s.costs = estimateCosts(s.base.matrix, s.base.factors.Stats())
	return nil
}

// update reports whether it has prepared sys with the factors of the base. It leaves any error for a factorization to find.
func (s *Bordered) update(ctx context.Context, sys *System) bool {
	k, _, err := s.assembler.Assemble(sys)
	if err != nil || ctx.Err() != nil {
		return false
	}
	n, _ := sys.Dims()
	budget := s.costs.budget(k.Pattern().Equal(s.base.matrix.Pattern()))
	limit := min(len(s.border.solved)+int(budget/s.costs.solve), maxBorder)
	if !s.alignment.find(blocked{k, n}, blocked{s.base.matrix, s.base.n}, limit) {
		return false
	}
	fresh := s.border.pose(&s.alignment, k, s.base.matrix)
	if s.border.order() == 0 {
		return true
	}
	s.costs.overhead += s.border.denseCost()
	if float64(fresh)*s.costs.solve+s.border.denseCost() > budget || !s.border.prepare(ctx, &s.base) {
		return false
	}
	s.system, s.matrix = *sys, k
	return true
}

// Solve implements [Solver]. It refines the solution on the prepared system itself. If that
// takes a new factorization, the inertia is that of the new factors, and so may have changed.
func (s *Bordered) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if s.matrix == nil {
		return s.base.Solve(ctx, u, v, a, b, acc)
	}
	n, m := s.system.Dims()
	if err := errors.Join(CheckVectors(n, m, u, v, a, b), acc.check()); err != nil {
		return Stats{}, err
	}
	stats, err := s.refiner.solve(s, u, v, a, b, acc)
	if err == nil && stats.Residual <= refinedResidual {
		return stats, nil
	}
	if err := s.factorize(ctx, &s.system); err != nil {
		return stats, err
	}
	rhs := s.refiner.rhs // a and b, even if u and v have overwritten them
	return s.base.Solve(ctx, u, v, rhs[:n], rhs[n:], acc)
}

func (s *Bordered) multiply(dst, x []float64) { s.matrix.MulVecTo(dst, x) }

// largestTerm gives the trivial bound, since a solution that needs excusing is not kept.
func (s *Bordered) largestTerm([]float64) float64 { return 0 }

func (s *Bordered) invert(x, b []float64) error {
	s.costs.overhead += float64(len(s.border.z))
	return s.border.solve(x, b, &s.alignment, &s.base)
}

// Inertia implements [InertiaReporter].
func (s *Bordered) Inertia() Inertia {
	inertia := s.base.Inertia()
	if s.matrix != nil {
		inertia.Positive += s.border.positive
		inertia.Negative += s.border.negative
	}
	return inertia
}

// Order returns that of the prepared system's Schur complement. It is 0 if the system is the one that was factorized.
func (s *Bordered) Order() int { return s.border.order() }

// Takes implements [FormTaker].
func (s *Bordered) Takes() Forms { return s.base.Takes() }

// Tighten implements [Tightener], as [LDL.Tighten] does.
func (s *Bordered) Tighten() bool {
	if !s.base.Tighten() {
		return false
	}
	s.current = false
	return true
}

// borderCosts are times, estimated from counts so that every run decides alike. Their unit is the time to
// stream one number from memory. BenchmarkBordered shows how they work out.
type borderCosts struct {
	solve, factorization, analysis float64
	// overhead is what the border has cost since the factorization, beyond one solve for each change.
	overhead float64
}

func estimateCosts(k *sparse.Symmetric, factors ldl.Stats) borderCosts {
	const (
		solvePerFactor, solvePerRow                 = 2, 60
		factorizationPerFactor, factorizationPerRow = 6, 300
		flopsPerUnit                                = 16
		analysisPerEntry                            = 400
	)
	rows, fill := float64(k.SymmetricDim()), float64(factors.FactorNNZ)
	return borderCosts{
		solve:         solvePerFactor*fill + solvePerRow*(rows+1),
		factorization: factorizationPerFactor*fill + factorizationPerRow*rows + factors.Flops/flopsPerUnit,
		analysis:      analysisPerEntry * float64(k.NNZ()),
	}
}

// budget returns what an update may cost. A factorization would end the overhead, and so is due once that has added up to its price.
func (c *borderCosts) budget(samePattern bool) float64 {
	price := c.factorization
	if !samePattern {
		price += c.analysis
	}
	return max(price-c.overhead, 0)
}
