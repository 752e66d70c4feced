package qp

import (
	"context"
	"errors"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

// rigid is the ratio to a constraint's own units at which Σy removes a row from the
// system, and Σx pins a variable. So every phase has the same sparsity pattern.
const rigid = 1e30

// A system is the one linear system of all phases,
//
//	[ H + Σx + ρW      Aᵀ     ] [  dx ]   [ a ]
//	[      A      −(Σy + δW) ] [ −dy ] = [ b ]
//
// with its vectors joined into slices of length n + m. W holds the program's units.
type system struct {
	kkt.System
	backEnd   budget
	held      kkt.Held // the back end, restricted to a working set
	n         int
	sigma     []float64 // (Σx, Σy)
	weights   []float64 // W
	rhs, step []float64 // (a, b) and (dx, dy)
	failure   error     // the cause of the outcome aborted

	// The default back end, once it has been needed, and a border on its factors. The user's own gets no border.
	direct    *kkt.LDL
	bordered  *kkt.Bordered
	balanced  balanced // one of those two
	byDefault bool
}

// A budget is a back end that counts the systems which it prepares, and refuses any beyond its limit.
type budget struct {
	kkt.Solver
	prepared, limit int
}

// errBudget takes that refusal through the functions of package kkt.
var errBudget = errors.New("qp: iteration limit")

func (b *budget) Unwrap() kkt.Solver { return b.Solver }

func (b *budget) Prepare(ctx context.Context, sys *kkt.System) error {
	if b.prepared >= b.limit {
		return errBudget
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	b.prepared++
	return b.Solver.Prepare(ctx, sys)
}

func (s *system) load(q *program, settings *Settings) {
	size := q.N + q.M
	s.sigma, s.weights = resize(s.sigma, size), resize(s.weights, size)
	s.rhs, s.step = resize(s.rhs, size), resize(s.step, size)
	s.System = kkt.System{H: q.H, SigmaX: s.sigma[:q.N], SigmaY: s.sigma[q.N:], OnlyIfConvex: true}
	if q.M > 0 {
		s.J = q.A
	}
	s.n, s.backEnd = q.N, budget{Solver: settings.KKT, limit: settings.MaxIterations}
	s.byDefault = settings.KKT == nil
	if s.byDefault {
		if s.direct == nil {
			s.direct = kkt.NewLDL(nil)
			s.bordered = kkt.NewBordered(s.direct)
		}
		s.backEnd.Solver, s.balanced.units = &s.balanced, &q.Units
	}
	s.chooseBackEnd(false)
	s.held.Backend, s.held.Units = &s.backEnd, s.weights
	s.held.Variables, s.held.Rows = resize(s.held.Variables, q.N), resize(s.held.Rows, q.M)
}

// costlyFactors is the number of operations for each entry of the factors from which a border pays.
// BenchmarkObstacle gains from there on; on thinner factors, looking for the changes costs what it saves.
const costlyFactors = 20

// chooseBackEnd picks the default back end for the next system, which may differ from the last in a few rows alone.
func (s *system) chooseBackEnd(fewChanges bool) {
	if !s.byDefault {
		return
	}
	s.balanced.Solver = s.direct
	if factors := s.direct.Factorization(); fewChanges && factors != nil {
		stats := factors.Stats()
		if stats.Flops >= costlyFactors*float64(stats.FactorNNZ) {
			s.balanced.Solver = s.bordered
		}
	}
}

// prepareHeld factorizes the system on the working set, without any further shift.
func (s *system) prepareHeld(ctx context.Context) outcome {
	s.chooseBackEnd(true)
	return s.outcomeOf(kkt.PrepareConvex(ctx, &s.held, &s.System))
}

// solveHeld sets step to one proximal step on the working set.
func (s *system) solveHeld(ctx context.Context) outcome {
	return s.solveWith(ctx, &s.held, kkt.Accuracy{Unrefined: true})
}

// solveShifted factorizes the system under the ρ and δ that the corrector finds for it, and sets step from rhs.
// The step is unrefined, since a residual in the user's units says nothing of whether a shift is needed.
func (s *system) solveShifted(ctx context.Context, corrector *kkt.Corrector) outcome {
	n := s.n
	s.chooseBackEnd(false)
	corrector.SetWeights(s.weights)
	_, err := corrector.Solve(ctx, &s.backEnd, &s.System, s.step[:n], s.step[n:], s.rhs[:n], s.rhs[n:], kkt.Accuracy{Unrefined: true})
	return s.finishStep(err)
}

// solveWith sets step from rhs, with the factors at hand.
func (s *system) solveWith(ctx context.Context, solver kkt.Solver, accuracy kkt.Accuracy) outcome {
	n := s.n
	_, err := solver.Solve(ctx, s.step[:n], s.step[n:], s.rhs[:n], s.rhs[n:], accuracy)
	return s.finishStep(err)
}

// finishStep gives dy its sign. An inaccurate step still serves, since each phase measures its own residuals.
func (s *system) finishStep(err error) outcome {
	if err != nil && !errors.Is(err, kkt.ErrInaccurate) {
		return s.outcomeOf(err)
	}
	if !vector.Finite(s.step) {
		return singular
	}
	simd.Scale(s.step[s.n:], -1)
	return succeeded
}

// outcomeOf returns the outcome that an error of package kkt stands for.
func (s *system) outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return succeeded
	case errors.Is(err, errBudget):
		return outOfIterations
	case errors.Is(err, kkt.ErrSingular):
		return singular
	case errors.Is(err, kkt.ErrCurvature):
		return nonconvex
	case errors.Is(err, kkt.ErrInertia), errors.Is(err, kkt.ErrInvalid):
		return stalled // the problem was valid, so an iterate has overflowed
	}
	s.failure = err
	return aborted
}
