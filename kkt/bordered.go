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
// is less accurate than the factors alone would make it. It always does so unless H is nil or a *sparse.Symmetric.
//
// Make one with [NewBordered]. The method is that of
// P. E. Gill, W. Murray, M. A. Saunders and M. H. Wright, A Schur-complement method for sparse quadratic programming,
// in Reliable Numerical Computation (M. G. Cox and S. Hammarling, editors), Oxford University Press, 113–138, 1990.
type Bordered struct {
	base   *LDL
	serial uint64 // of the base's factors that border and costs belong to
	costs  borderCosts
	// attained is the residual of the last solution that came from the factors alone. In badly
	// chosen units no factors reach what refinement seeks, and a border need not do better than they.
	attained float64

	system    System // as it was prepared
	assembler Assembler
	matrix    *sparse.Symmetric // of system; nil unless it is solved through the border
	alignment alignment
	border    border
	refiner   refiner
}

// NewBordered returns a back end that leaves its factorizations to base. A nil one is the default [LDL].
// A method may use the two in turn, for each Prepare and its solves: the border builds on whatever base last factorized.
func NewBordered(base *LDL) *Bordered {
	if base == nil {
		base = NewLDL(nil)
	}
	return &Bordered{base: base}
}

// Prepare implements [Solver].
func (s *Bordered) Prepare(ctx context.Context, sys *System) error {
	s.matrix = nil
	if s.hasBase() && hasOnlyEntries(sys) && s.update(ctx, sys) {
		return nil
	}
	return s.base.Prepare(ctx, sys)
}

// hasBase reports whether there are factors to build on: those of a regular matrix, as it was assembled.
func (s *Bordered) hasBase() bool {
	l := s.base
	return l.matrix != nil && !l.outdated && !l.lowRank() && l.lifting.k == 0 && l.Inertia().Zero == 0
}

// hasOnlyEntries reports whether LDL would factorize the matrix of sys as it stands.
func hasOnlyEntries(sys *System) bool {
	if sys == nil {
		return false
	}
	_, entries := sys.H.(*sparse.Symmetric)
	return entries || sys.H == nil
}

// update reports whether it has prepared sys with the factors of the base. It leaves any error for a factorization to find.
func (s *Bordered) update(ctx context.Context, sys *System) bool {
	k, _, err := s.assembler.Assemble(sys)
	if err != nil || ctx.Err() != nil {
		return false
	}
	if s.serial != s.base.serial {
		s.serial, s.costs = s.base.serial, estimateCosts(s.base.matrix, s.base.factors.Stats())
		s.border.reset()
	}
	n, _ := sys.Dims()
	budget := s.costs.budget(k.Pattern().Equal(s.base.matrix.Pattern()))
	limit := min(len(s.border.solved)+int(budget/s.costs.column), maxBorder)
	if !s.alignment.find(blocked{k, n}, blocked{s.base.matrix, s.base.n}, limit) {
		return false
	}
	fresh := s.border.pose(&s.alignment, k, s.base.matrix)
	if s.border.order() == 0 {
		return true
	}
	overhead := s.border.denseCost() + float64(fresh)*float64(len(s.border.z)) // each new column is measured against the others
	s.costs.overhead += overhead
	if float64(fresh)*s.costs.column+overhead > budget || !s.border.prepare(ctx, s.base) {
		return false
	}
	s.system, s.matrix = *sys, k
	return true
}

// Solve implements [Solver]. It refines the solution on the prepared system itself. If that
// takes a new factorization, the inertia is that of the new factors, and so may have changed.
func (s *Bordered) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	switch {
	case s.matrix != nil && !s.isBordered():
		return Stats{}, ErrNotPrepared
	case s.matrix == nil:
		return s.solveWithBase(ctx, u, v, a, b, acc)
	}
	n, m := s.system.Dims()
	if err := errors.Join(CheckVectors(n, m, u, v, a, b), acc.check()); err != nil {
		return Stats{}, err
	}
	stats, err := s.refiner.solve(s, u, v, a, b, acc)
	if err == nil && stats.Residual <= max(refinedResidual, residualScatter*s.attained) {
		return stats, nil
	}
	s.matrix = nil
	if err := s.base.Prepare(ctx, &s.system); err != nil {
		return stats, err
	}
	rhs := s.refiner.rhs // a and b, even if u and v have overwritten them
	return s.solveWithBase(ctx, u, v, rhs[:n], rhs[n:], acc)
}

// residualScatter is the factor by which rounding makes the residuals of equally good solutions differ.
const residualScatter = 10

func (s *Bordered) solveWithBase(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	stats, err := s.base.Solve(ctx, u, v, a, b, acc)
	if err == nil && !acc.Unrefined {
		s.attained = stats.Residual
	}
	return stats, err
}

// isBordered reports whether the prepared system has a border, and the base still has the factors beneath it.
func (s *Bordered) isBordered() bool {
	return s.matrix != nil && s.base.matrix != nil && s.serial == s.base.serial
}

func (s *Bordered) multiply(dst, x []float64) { s.matrix.MulVecTo(dst, x) }

// largestTerm gives the trivial bound, since a solution that needs excusing is not kept.
func (s *Bordered) largestTerm([]float64) float64 { return 0 }

func (s *Bordered) invert(x, b []float64) error {
	s.costs.overhead += float64(len(s.border.z))
	return s.border.solve(x, b, &s.alignment, s.base)
}

// Inertia implements [InertiaReporter].
func (s *Bordered) Inertia() Inertia {
	inertia := s.base.Inertia()
	if s.isBordered() {
		inertia.Positive += s.border.positive
		inertia.Negative += s.border.negative
	}
	return inertia
}

// Order returns that of the prepared system's Schur complement. It is 0 if the system is the one that was factorized.
func (s *Bordered) Order() int {
	if !s.isBordered() {
		return 0
	}
	return s.border.order()
}

// Takes implements [FormTaker].
func (s *Bordered) Takes() Forms { return s.base.Takes() }

// Tighten implements [Tightener], as [LDL.Tighten] does.
func (s *Bordered) Tighten() bool { return s.base.Tighten() }

// borderCosts are times, estimated from counts so that every run decides alike. Their unit is the time to
// stream one number from memory. BenchmarkBordered shows how they work out.
type borderCosts struct {
	column                  float64 // of Z, with the measure of its error
	factorization, analysis float64
	// overhead is what the border has cost since the factorization, beyond one solve for each change.
	overhead float64
}

func estimateCosts(k *sparse.Symmetric, factors ldl.Stats) borderCosts {
	const (
		columnPerFactor, columnPerRow               = 2, 35
		factorizationPerFactor, factorizationPerRow = 6, 55
		flopsPerUnit                                = 16
		analysisPerEntry                            = 400
	)
	rows, fill := float64(k.SymmetricDim()), float64(factors.FactorNNZ)
	return borderCosts{
		column:        columnPerFactor*fill + columnPerRow*(rows+1),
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
