package complement

import (
	"cmp"
	"context"
	"time"

	"github.com/saddle/saddle/nlp"
)

// The defaults of [nlp.Settings] that hold for a whole sequence.
const (
	defaultIterations = 10_000
	defaultTolerance  = 1e-8
)

// A sequence makes many solves look like one: they share the limits, the count of iterations and the log.
type sequence struct {
	*program
	ctx       context.Context
	settings  nlp.Settings
	tolerance float64
	began     time.Time
	rows      []float64 // the constraints at the iterate that is being reported

	total   nlp.Result  // only the work
	limit   *nlp.Result // the solve that a limit or the caller ended
	refusal error
}

func newSequence(ctx context.Context, g *program, settings *nlp.Settings) (*sequence, error) {
	s := &sequence{program: g, ctx: ctx, began: time.Now(), rows: make([]float64, g.m)}
	if settings != nil {
		s.settings = *settings
	}
	s.tolerance = cmp.Or(s.settings.Tolerance, defaultTolerance)
	_, err := nlp.NewSolver(settings)
	return s, err
}

func (s *sequence) ended() bool { return s.limit != nil || s.refusal != nil }

// solve runs the next solve: to the caller's tolerances, or else to a looser one. A refusal has an empty result.
func (s *sequence) solve(p *nlp.Problem, looser float64) *nlp.Result {
	settings := s.settings
	if looser > 0 {
		settings.Tolerance, settings.Absolute = max(s.tolerance, looser), nlp.AbsoluteLimits{}
	}
	settings.MaxIterations = cmp.Or(cmp.Or(settings.MaxIterations, defaultIterations)-s.total.Iterations, -1)
	if settings.MaxTime > 0 {
		settings.MaxTime = max(1, settings.MaxTime-time.Since(s.began))
	}
	if settings.Progress != nil {
		settings.Progress = s.report
	}
	r, err := nlp.Solve(s.ctx, p, &settings)
	if err != nil {
		s.refusal = err
		return new(nlp.Result)
	}
	s.count(r)
	if r.Status == nlp.IterationLimit || r.Status == nlp.TimeLimit || r.Status == nlp.Interrupted {
		s.limit = r
	}
	return r
}

// report passes on an iteration in the program's own terms. That of a penalized problem has the slacks in X.
func (s *sequence) report(it nlp.Iteration) bool {
	if it.Number == 0 && len(s.total.Attempts) > 0 {
		return true
	}
	if len(it.X) > s.n {
		it.Objective = s.objective(it.X[:s.n])
		s.Constraints(s.rows, it.X[:s.n])
		for _, q := range s.pairs {
			it.PrimalError = max(it.PrimalError, q.gap(it.X[q.variable], s.rows[q.row]))
		}
	}
	it.Number, it.X, it.Elapsed = it.Number+s.total.Iterations, it.X[:s.n], time.Since(s.began)
	return s.settings.Progress(it)
}

func (s *sequence) count(r *nlp.Result) {
	t, c := &s.total, &s.total.Counts
	for _, restart := range r.Restarts {
		restart.Iteration += t.Iterations
		t.Restarts = append(t.Restarts, restart)
	}
	t.Iterations += r.Iterations
	for _, a := range r.Attempts {
		if last := len(t.Attempts) - 1; last >= 0 && t.Attempts[last].Method == a.Method {
			a.Iterations, t.Attempts = a.Iterations+t.Attempts[last].Iterations, t.Attempts[:last]
		}
		t.Attempts = append(t.Attempts, a)
	}
	c.Functions += r.Counts.Functions
	c.Gradients += r.Counts.Gradients
	c.Jacobians += r.Counts.Jacobians
	c.Hessians += r.Counts.Hessians
	c.JacobianProducts += r.Counts.JacobianProducts
	c.HessianProducts += r.Counts.HessianProducts
	c.Factorizations += r.Counts.Factorizations
	c.Solves += r.Counts.Solves
	c.LinearIterations += r.Counts.LinearIterations
}

// finish gives a result the work of the whole sequence, and the status of a limit that cut it short.
func (s *sequence) finish(r *nlp.Result) (*nlp.Result, error) {
	if s.refusal != nil {
		return nil, s.refusal
	}
	if s.limit != nil {
		r.Status, r.Reason = s.limit.Status, s.limit.Reason
	}
	r.Iterations, r.Attempts, r.Counts, r.Elapsed = s.total.Iterations, s.total.Attempts, s.total.Counts, time.Since(s.began)
	r.Restarts = s.total.Restarts
	if last := len(r.Attempts) - 1; last >= 0 {
		r.Attempts[last].Status = r.Status
	}
	return r, nil
}
