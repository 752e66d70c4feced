package qp

import (
	"context"
	"errors"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

// rigid is the ratio to a constraint's own units at which Σy removes a row from the
// system, and Σx pins a variable. So every working set has the same sparsity pattern.
const rigid = 1e30

// Each phase ends with one of these, with an error of the back end or the context, or
// with nil when it has solved the problem.
var (
	errStalled     = errors.New("qp: no progress")
	errShortSteps  = errors.New("qp: short steps")
	errWeakPenalty = errors.New("qp: weak penalty")
	errNonconvex   = errors.New("qp: negative curvature")
	errSingular    = errors.New("qp: singular system")
	errInfeasible  = errors.New("qp: infeasible")
	errUnbounded   = errors.New("qp: unbounded")
	errLimit       = errors.New("qp: iteration limit")
)

// setback reports whether err ends only a phase, and leaves another to try.
func setback(err error) bool { return err == errStalled || err == errNonconvex || err == errSingular }

// A system is the one linear system of all phases,
//
//	[ H + Σx    Aᵀ ] [  dx ]   [ a ]
//	[   A      −Σy ] [ −dy ] = [ b ]
//
// with its vectors joined into slices of length n + m.
type system struct {
	kkt.System
	backEnd         kkt.Solver
	n               int
	sigma           []float64 // (Σx, Σy)
	rhs, step       []float64 // (a, b) and (dx, dy)
	prepared, limit int
}

func (s *system) load(q *program, settings *Settings) {
	size := q.n + q.m
	s.sigma, s.rhs, s.step = resize(s.sigma, size), resize(s.rhs, size), resize(s.step, size)
	s.System = kkt.System{H: q.h, SigmaX: s.sigma[:q.n], SigmaY: s.sigma[q.n:], OnlyIfConvex: true}
	if q.m > 0 {
		s.J = q.a
	}
	s.backEnd, s.n, s.prepared, s.limit = settings.KKT, q.n, 0, settings.MaxIterations
}

// prepare factorizes the system, and checks that it has the inertia of a minimizer.
func (s *system) prepare(ctx context.Context) error {
	if s.prepared >= s.limit {
		return errLimit
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if !vector.Finite(s.sigma) {
		return errStalled
	}
	s.prepared++
	if err := s.backEnd.Prepare(ctx, &s.System); err != nil {
		return translate(err)
	}
	if r := kkt.AbilitiesOf(s.backEnd).InertiaReporter; r != nil {
		switch inertia, m := r.Inertia(), len(s.SigmaY); {
		case inertia.Negative > m:
			return errNonconvex
		case inertia.Zero > 0 || inertia.Negative < m:
			return errSingular
		}
	}
	return nil
}

// solve sets step from rhs. A step that stays inaccurate under the back end's most stable
// setting still serves, since each phase measures its own residuals.
func (s *system) solve(ctx context.Context, accuracy kkt.Accuracy) error {
	if !vector.Finite(s.rhs) {
		return errStalled
	}
	const useless = 1e-4 // a relative residual
	n := s.n
	stats, err := s.backEnd.Solve(ctx, s.step[:n], s.step[n:], s.rhs[:n], s.rhs[n:], accuracy)
	if t := kkt.AbilitiesOf(s.backEnd).Tightener; t != nil && errors.Is(err, kkt.ErrInaccurate) && stats.Residual > useless && t.Tighten() {
		if err := s.prepare(ctx); err != nil {
			return err
		}
		return s.solve(ctx, accuracy)
	}
	if err != nil && !errors.Is(err, kkt.ErrInaccurate) {
		return translate(err)
	}
	if !vector.Finite(s.step) {
		return errSingular
	}
	simd.Scale(s.step[n:], -1)
	return nil
}

func translate(err error) error {
	switch {
	case errors.Is(err, kkt.ErrSingular):
		return errSingular
	case errors.Is(err, kkt.ErrCurvature):
		return errNonconvex
	}
	return err
}
