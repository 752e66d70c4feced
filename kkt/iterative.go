package kkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/typed"
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// IterativeSettings adjust an [Iterative] back end. Nil or the zero value is the default.
type IterativeSettings struct {
	// MaxIterations limits one solve. The default is 4(n + m) + 200.
	MaxIterations int
	// Preconditioner names a built-in one. If it cannot take a system, Prepare gives
	// [ErrUnsupported] with the reason. The default chooses from what the blocks offer.
	Preconditioner Preconditioner
	// MemoryLimit bounds the bytes of a built-in preconditioner. By default, one that is named has its own
	// default, and one that is chosen has what keeps the back end within 8 times the memory of the system's entries.
	MemoryLimit int64
	// Primal is called by Prepare for a positive definite operator near
	// G⁻¹ = (H + Σx + ρI)⁻¹. Only MINRES uses it. The default is G⁻¹ itself for
	// an [Invertible] H, and otherwise a diagonal.
	Primal func(*System) (krylov.Operator, error)
	// Dual is called by Prepare for a positive definite operator near
	// (JG⁻¹Jᵀ + C + Σy + δI)⁻¹, the preconditioner of the constraint block. It
	// takes the place of the built-in ones.
	//
	// With either function, package nlp chooses no scales: the system is in the units of the user's own problem,
	// times any scales that the user gave, without its fixed variables and its rows that have no bound.
	Dual func(*System) (krylov.Operator, error)
}

func (s *IterativeSettings) check() error {
	switch {
	case s.MaxIterations < 0:
		return fmt.Errorf("%w: MaxIterations is %d", ErrInvalid, s.MaxIterations)
	case s.MemoryLimit < 0:
		return fmt.Errorf("%w: MemoryLimit is %d", ErrInvalid, s.MemoryLimit)
	case s.Preconditioner < AutoPreconditioner || s.Preconditioner > Constraint:
		return fmt.Errorf("%w: there is no %v", ErrInvalid, s.Preconditioner)
	case s.Preconditioner != AutoPreconditioner && s.Dual != nil:
		return fmt.Errorf("%w: both Dual and the %v preconditioner are set", ErrInvalid, s.Preconditioner)
	}
	return nil
}

// Iterative is a back end that runs a Krylov method. A solve ends when its true
// residual, relative to (a, b) in the Euclidean norm, is within Accuracy.Tolerance,
// and, unless Accuracy.Plain is set, Arreckx and Orban's termination tests hold. The zero value runs MINRES.
//
// It has no inertia to report. In its place, Solve gives [ErrCurvature], with the
// solution in (u, v), when the augmented Lagrangian curves downwards along u. With
// System.OnlyIfConvex it looks along the solution for (a, 0) too, which may cost a loose solve.
type Iterative struct {
	settings IterativeSettings
	method   method

	sys       *System // nil unless the last Prepare succeeded
	system    System  // what sys points to
	n, m      int
	dualShift []float64 // the diagonal of D = Σy + δI, or leastShift if that is more
	regular   bool      // D is nowhere that small, and there is no C
	// primal and dual are the user's preconditioners, or else the back end's own. The chooser may have better ones.
	primal, dual krylov.Operator
	// exactPrimal says that primal is G⁻¹, but for the signs and the zeros of a diagonal G.
	exactPrimal bool
	convex      bool // G is known to be positive semidefinite
	inverse     primalInverse
	diagonals   diagonals
	chooser     chooser
	recycler    recycler
	recycling   bool // dual is the recycler

	workspace krylov.Workspace
	run       krylov.Settings
	judge     judge
	trigger   float64                    // the estimate at which to look at the true residual
	stop      func(krylov.Progress) bool // s.check, made once

	best, trial point
}

// A method solves the prepared system for a correction to the best point.
type method interface {
	// prepare sets s.primal, and whatever else the method needs.
	prepare(ctx context.Context, s *Iterative) error
	// iterate runs with s.run on the residual of s.best.
	iterate(ctx context.Context, s *Iterative) (krylov.Result, error)
	// correction returns the iterate, as (u, v) joined.
	correction(s *Iterative) []float64
	// estimate picks the method's own measure of the residual from p, and norm computes it at s.trial.
	estimate(p krylov.Progress) float64
	norm(s *Iterative) float64
	// seedRightHandSide sets one that is fit for a trial.
	seedRightHandSide(s *Iterative, rhs []float64)
	// vectors returns the elements of all the vectors that the back end holds with this method.
	vectors(n, m int64) int64
}

// A point is (u, v) with its residual, each joined in one vector.
type point struct {
	x, residual []float64
	verdict
}

const (
	// leastShift stands for a zero in D, where the formulas divide by it.
	leastShift = 1e-60
	// fullAccuracy is the least residual worth seeking, and fairAccuracy the largest that passes for it.
	fullAccuracy, fairAccuracy = 1e-14, 1e-8
)

func newIterative(m method, settings *IterativeSettings) *Iterative {
	s := &Iterative{method: m}
	if settings != nil {
		s.settings = *settings
	}
	return s
}

// Takes implements [FormTaker].
func (s *Iterative) Takes() Forms {
	return Forms{
		Products: s.TakesProducts(), MatrixFree: s.MatrixFree(), JacobianEntries: s.UsesJacobianEntries(), LowerBlock: true,
		OwnUnits: s.settings.Dual != nil || s.settings.Primal != nil && !s.isLeastSquares(),
	}
}

// MatrixFree implements [MatrixFree]. It is false for MINRES, which takes any
// operators but makes a better preconditioner from entries.
func (s *Iterative) MatrixFree() bool { return s.isLeastSquares() }

func (s *Iterative) isLeastSquares() bool {
	_, ok := s.method.(*leastSquares)
	return ok
}

// stepsPerGain is 2 for MINRES, of whose steps on a saddle-point system only every other one gains, and else 1.
func (s *Iterative) stepsPerGain() int {
	if s.isLeastSquares() {
		return 1
	}
	return 2
}

// needsPrimal reports whether the first block is preconditioned by nothing better than the back end's diagonal.
func (s *Iterative) needsPrimal() bool { return s.primal == krylov.Operator(&s.diagonals.ofPrimal) }

// scratch returns a vector of the system's order that is free between two runs of the method.
func (s *Iterative) scratch() []float64 { return s.trial.x }

// dualInUse returns the preconditioner of the constraint block.
func (s *Iterative) dualInUse() krylov.Operator {
	if s.chooser.dual != nil {
		return s.chooser.dual
	}
	return s.dual
}

// UsesJacobianEntries implements [JacobianUser]. The built-in preconditioners are made from them.
func (s *Iterative) UsesJacobianEntries() bool {
	return s.settings.Dual == nil && s.settings.Preconditioner != Jacobi
}

// Preconditioner returns the built-in one that is in use on the prepared system. It is
// AutoPreconditioner if no system is prepared, or if IterativeSettings.Dual is set.
func (s *Iterative) Preconditioner() Preconditioner {
	if s.sys == nil || s.settings.Dual != nil {
		return AutoPreconditioner
	}
	return s.chooser.name()
}

// TakesProducts implements [ProductTaker]. It is false for LSMR and LSQR, which must solve with H.
func (s *Iterative) TakesProducts() bool { return !s.MatrixFree() }

// Prepare implements [Solver].
func (s *Iterative) Prepare(ctx context.Context, sys *System) (err error) {
	s.sys = nil
	if err := errors.Join(sys.Validate(), ctx.Err()); err != nil {
		return err
	}
	if err := s.settings.check(); err != nil {
		return err
	}
	if s.method == nil {
		s.method = &minres{}
	}
	if s.stop == nil {
		s.stop = s.check
	}
	s.system = *sys
	s.n, s.m = sys.Dims()
	s.dualShift, s.regular = resize(s.dualShift, s.m), sys.C == nil
	for i := range s.dualShift {
		s.dualShift[i] = max(sys.dualShift(i), leastShift)
		s.regular = s.regular && s.dualShift[i] > leastShift
	}
	for _, v := range [...]*[]float64{&s.best.x, &s.best.residual, &s.trial.x, &s.trial.residual, &s.judge.rhs} {
		*v = resize(*v, s.n+s.m)
	}
	s.judge.work = resize(s.judge.work, max(s.n, s.m))[:s.n]
	if err := s.method.prepare(ctx, s); err != nil {
		return err
	}
	s.chooser.operators, s.chooser.open = operators{}, false
	if s.settings.Dual != nil {
		s.dual, err = precondition("Dual", s.settings.Dual, sys, s.m)
	} else {
		s.dual, err = s.diagonals.dual(&s.system, s.primal)
		if err == nil {
			err = s.chooser.choose(ctx, s)
		}
	}
	s.recycling = err == nil && s.mayRecycle()
	if s.recycling {
		s.recycler.prepare(s.diagonals.ofDual)
		s.dual = &s.recycler
	}
	if err == nil {
		s.sys = &s.system
	}
	return err
}

// mayRecycle reports whether a least-squares method has nothing but Jacobi, for lack of J's entries, and room for more.
func (s *Iterative) mayRecycle() bool {
	_, entries := s.system.J.(*sparse.CSR)
	bytes := int64(2*recycled) * 8 * int64(s.m)
	fits := s.settings.MemoryLimit == 0 || bytes <= s.settings.MemoryLimit
	return s.isLeastSquares() && s.settings.Dual == nil && s.system.J != nil && !entries && fits
}

// precondition calls a user's function, and checks its result.
func precondition(name string, build func(*System) (krylov.Operator, error), sys *System, order int) (krylov.Operator, error) {
	p, err := build(sys)
	if err != nil {
		return nil, fmt.Errorf("kkt: the %s preconditioner: %w", name, err)
	}
	if p != nil && !typed.Nil(p) {
		if r, c := p.Dims(); r == order && c == order {
			return p, nil
		}
	}
	return nil, fmt.Errorf("%w: the %s preconditioner is not %d × %d", ErrInvalid, name, order, order)
}

// Solve implements [Solver]. Where rounding parts the method's recurrences from the
// true residual, it starts the method again on that residual.
func (s *Iterative) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (stats Stats, err error) {
	if s.sys == nil {
		return stats, ErrNotPrepared
	}
	if err := errors.Join(CheckVectors(s.n, s.m, u, v, a, b), acc.check()); err != nil {
		return stats, err
	}
	if acc.Warm && !(vector.Finite(u) && vector.Finite(v)) {
		return stats, fmt.Errorf("%w: Accuracy.Warm is set, and the guess in (u, v) is not finite", ErrInvalid)
	}
	downward := false
	if s.mayHideCurvature(b) {
		// The part of u that meets b can outweigh any curvature of the rest, so that is looked at alone.
		stats, err = s.solve(ctx, nil, nil, a, nil, Accuracy{Tolerance: max(acc.Tolerance, curvatureTolerance), Plain: acc.Plain})
		downward = s.curvesDown()
		if err != nil && !errors.Is(err, ErrInaccurate) {
			return stats, err
		}
	}
	earlier := stats.Iterations
	stats, err = s.solve(ctx, u, v, a, b, acc)
	stats.Iterations += earlier
	simd.ScaleTo(u, s.judge.scale, s.best.x[:s.n])
	simd.ScaleTo(v, s.judge.scale, s.best.x[s.n:])
	if err == nil && (downward || s.curvesDown()) {
		err = ErrCurvature
	}
	return stats, err
}

// curvatureTolerance is the residual at which the sign of a curvature is sought.
const curvatureTolerance = 1e-4

// mayHideCurvature reports whether the caller needs a convex system, G is not known to be
// positive semidefinite, and the right-hand side b has a part in the curvature along u.
func (s *Iterative) mayHideCurvature(b []float64) bool {
	return s.system.OnlyIfConvex && !s.convex && simd.NormInf(b) > 0
}

// curvesDown reports whether the augmented Lagrangian has negative curvature along the best point.
func (s *Iterative) curvesDown() bool { return s.best.energy < -s.judge.energyError(s, &s.best) }

// solve leaves in s.best the solution for (a, b), divided by their norm. It reads (u, v) only for a warm start.
func (s *Iterative) solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (stats Stats, err error) {
	limit := cmp.Or(s.settings.MaxIterations, 4*(s.n+s.m)+200)
	if s.recycling {
		s.recycler.begin(ctx, schurComplement{s})
	}
	s.judge.begin(s, a, b, acc)
	if acc.Warm && s.best.excess > 1 {
		s.startFrom(u, v)
	}
	if steps := dragging * s.stepsPerGain(); s.chooser.open && steps < limit {
		err = s.rounds(ctx, &stats, steps)
		if err == nil && s.best.excess > 1 && stats.Iterations == steps {
			err = s.chooseAgain(ctx, a, b, acc)
		}
	}
	if err == nil {
		err = s.rounds(ctx, &stats, limit)
	}
	allowed := max(acc.Tolerance, fairAccuracy)
	if s.best.residualNorm > allowed && stats.Iterations < limit && ctx.Err() == nil && s.chooser.name() != Jacobi {
		// A preconditioner as ill-conditioned as its matrix can be spoilt by its own rounding errors, and a diagonal cannot.
		s.chooser.operators = operators{}
		err = s.rounds(ctx, &stats, limit)
	}
	stats.Residual = s.best.residualNorm
	if err == errIndefiniteNorm {
		err = s.blameIndefiniteNorm(ctx)
	}
	if err == nil && stats.Residual > allowed {
		err = fmt.Errorf("%w: the residual is %.3g after %d iterations", ErrInaccurate, stats.Residual, stats.Iterations)
	}
	return stats, err
}

// startFrom makes a guess the best point, if it is better than zero.
func (s *Iterative) startFrom(u, v []float64) {
	simd.ScaleTo(s.trial.x[:s.n], 1/s.judge.scale, u)
	simd.ScaleTo(s.trial.x[s.n:], 1/s.judge.scale, v)
	s.judge.assess(s, &s.trial)
	if s.trial.residualNorm < s.best.residualNorm {
		s.best, s.trial = s.trial, s.best
	}
}

// chooseAgain holds a contest in the middle of a solve, which then goes on from its best point.
func (s *Iterative) chooseAgain(ctx context.Context, a, b []float64, acc Accuracy) error {
	reached := slices.Clone(s.best.x)
	err := s.chooser.reconsider(ctx, s)
	s.judge.begin(s, a, b, acc)
	copy(s.best.x, reached)
	s.judge.assess(s, &s.best)
	return err
}

// errIndefiniteNorm is a run that met a vector without a norm: G⁻¹ or a preconditioner is not positive definite.
var errIndefiniteNorm = errors.New("kkt: indefinite norm")

// blameIndefiniteNorm returns ErrCurvature if G can be shown to be the cause. Otherwise it is a
// preconditioner of the user's, or rounding in one of the back end's, which is no error by itself.
func (s *Iterative) blameIndefiniteNorm(ctx context.Context) error {
	const steps = 100
	switch {
	case s.inverse.own != nil && s.settings.Primal == nil && s.settings.Dual == nil:
		return fmt.Errorf("%w: the inverse of H is not positive definite", ErrCurvature)
	case s.system.H == nil && !s.convex:
		return errIndefinite
	case s.system.H != nil:
		s.diagonals.inverseG = s.diagonals.diagonalOf(&s.system, s.primal)
		if s.seededCG(ctx, &primalBlock{&s.system}, &krylov.Settings{MaxIterations: steps}) == krylov.NegativeCurvature {
			return errIndefinite
		}
	}
	if s.settings.Primal != nil || s.settings.Dual != nil {
		return fmt.Errorf("%w: the Primal or the Dual preconditioner is not positive definite", ErrInvalid)
	}
	return ctx.Err()
}

// rounds runs the method for as long as each run halves the residual, until stats counts limit iterations.
func (s *Iterative) rounds(ctx context.Context, stats *Stats, limit int) (err error) {
	for gaining := true; gaining && s.best.excess > 1 && stats.Iterations < limit && err == nil; {
		before := s.best.residualNorm
		var iterations int
		iterations, err = s.round(ctx, limit-stats.Iterations)
		stats.Iterations += iterations
		gaining = s.best.residualNorm < before/2
	}
	return err
}

// round runs the method once, and keeps its result if that is the best so far.
func (s *Iterative) round(ctx context.Context, limit int) (iterations int, err error) {
	s.run = krylov.Settings{Tolerance: -1, MaxIterations: limit, Stop: s.stop}
	s.trigger, s.trial.residualNorm = math.Inf(1), math.Inf(1) // the first estimate is not known, so look after one step
	result, err := s.method.iterate(ctx, s)
	switch {
	case errors.Is(err, krylov.ErrInvalid):
		return 0, fmt.Errorf("%w: %w", ErrInvalid, err)
	case result.Status == krylov.NotFinite && result.Iterations == 0:
		return 0, fmt.Errorf("%w: a product with it is not finite", ErrInvalid)
	case result.Status == krylov.IndefinitePreconditioner:
		return result.Iterations, errIndefiniteNorm
	case result.Status != krylov.Stopped:
		s.try()
	}
	if s.trial.excess <= 1 || s.trial.residualNorm < s.best.residualNorm {
		s.best, s.trial = s.trial, s.best
	}
	return result.Iterations, err
}

// try sets the trial point from the method's iterate, and judges it.
func (s *Iterative) try() {
	simd.Axpby(s.trial.x, 1, s.best.x, 1, s.method.correction(s))
	s.judge.assess(s, &s.trial)
}

// aim decides when to spend products on the true residual: once the method's
// estimate has fallen as far as the tests last asked, or by a factor of 1,000.
func (s *Iterative) aim(estimate, excess float64) {
	s.trigger = estimate * min(max(1/excess, 1e-3), 0.8)
}

// check is the method's stopping test. It also ends a run whose estimate has parted from the true
// residual. That costs a product with the preconditioner to see, and is unlikely while the residual falls fast.
func (s *Iterative) check(p krylov.Progress) bool {
	if s.recycling {
		s.recycler.observe(s.method.(*leastSquares).x[s.n:])
	}
	estimate := s.method.estimate(p)
	if estimate > s.trigger {
		return false
	}
	before := s.trial.residualNorm
	s.try()
	s.aim(estimate, s.trial.excess)
	return s.trial.excess <= 1 || !(s.trial.residualNorm < before/10) && !(s.method.norm(s) < 3*estimate)
}

// normIn returns √(xᵀPx). It overwrites work.
func normIn(p krylov.Operator, x, work []float64) float64 {
	p.MulVecTo(work, x)
	return math.Sqrt(math.Abs(simd.Dot(x, work)))
}

// resize returns a slice of length n, with x's memory if that suffices. Its contents are arbitrary.
func resize(x []float64, n int) []float64 { return slices.Grow(x[:0], n)[:n] }
