package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// A Solver is a method of package nlp, or another program.
type Solver struct {
	Name string
	// Settings returns the settings of one solve. Their back end is closed after
	// it, if that is an [io.Closer]. The default is the default settings.
	Settings func() *nlp.Settings
	// Command, if not empty, is the path of an AMPL solver and then its options.
	// It is run as "path STUB -AMPL options", in place of package nlp.
	Command []string
}

// An NLPResult is the measure of one solver on one problem.
type NLPResult struct {
	Problem, Solver        string
	Variables, Constraints int
	Outcome                Outcome
	Claim                  string // what the solver says of its answer
	Err                    error  // why there is no answer

	// Time includes reading the model, and for another program its start and its .sol file.
	Time Timing

	// These are computed here, from the answer's variables and multipliers, as
	// [nlp.Result] defines them. Without an answer they are NaN.
	Objective, PrimalError, DualError float64
	// ComponentError is the largest error of any one variable or row, in the problem's own units,
	// where no large cost, steep row or small unit hides it. [Solved] needs all three within the tolerance.
	ComponentError float64

	// Iterations, and the larger error at each by the solver's own account, are
	// known only for package nlp. Otherwise they are −1 and nil.
	Iterations int
	History    []float64
	// Counts are the calls and the linear algebra of package nlp. For another program they are zero.
	Counts nlp.Counts
}

// NLPResults are the results of any number of problems and solvers.
type NLPResults []NLPResult

// An answer is what a solver gives.
type answer struct {
	x, y       []float64
	claim      string
	optimal    bool
	iterations int
	history    []float64
	counts     nlp.Counts
}

// NLP times each solver on a problem, and checks its answer; nil stands for the
// default method. If ctx ends, it returns the results so far, with the error.
func NLP(ctx context.Context, p *Problem, solvers []Solver, s *Settings) (NLPResults, error) {
	s, err := s.withDefaults(1e-6)
	if err != nil {
		return nil, err
	}
	if p == nil {
		return nil, fmt.Errorf("%w: the problem is nil", ErrSettings)
	}
	reference, err := p.read(false)
	if e := (*ampl.Error)(nil); errors.As(err, &e) {
		e.File = p.Name
	}
	if err != nil {
		return nil, err
	}
	if solvers == nil {
		solvers = []Solver{{Name: "auto"}}
	}
	var results NLPResults
	for _, solver := range solvers {
		s.Progress(p.Name + ": " + solver.Name)
		nan := math.NaN()
		r := NLPResult{Problem: p.Name, Solver: solver.Name, Objective: nan, PrimalError: nan, DualError: nan, ComponentError: nan}
		r.Variables, r.Constraints = reference.Dims()
		a := answer{iterations: -1}
		switch {
		case len(solver.Command) == 0:
			r.Time, r.Err = s.measure(ctx, func(ctx context.Context) error { return solver.solve(ctx, &a, p) })
		case p.Callbacks == nil:
			r.Time, r.Err = s.measureProgram(ctx, &a, p, solver.Command)
		default:
			r.Err = fmt.Errorf("%w: another program needs an .nl file, and %s has only callbacks", nlp.ErrUnsupported, p.Name)
		}
		if err := ctx.Err(); err != nil {
			return results, err
		}
		r.judge(reference, &a, s.Tolerance)
		results = append(results, r)
	}
	return results, nil
}

func (s Solver) solve(ctx context.Context, a *answer, p *Problem) error {
	var settings nlp.Settings
	if s.Settings != nil {
		if own := s.Settings(); own != nil {
			settings = *own
		}
	}
	if closer, ok := settings.KKT.(io.Closer); ok {
		defer closer.Close()
	}
	a.history = a.history[:0]
	progress := settings.Progress
	settings.Progress = func(it nlp.Iteration) bool {
		a.history = append(a.history, max(it.PrimalError, it.DualError))
		return progress == nil || progress(it)
	}
	quasiNewton := settings.Hessian != nlp.AutoHessian && settings.Hessian != nlp.Exact
	problem, err := p.read(!quasiNewton)
	if err != nil {
		return err
	}
	if settings.KKT == nil && p.Dual != nil {
		settings.KKT = kkt.NewLSMR(&kkt.IterativeSettings{Dual: func(*kkt.System) (krylov.Operator, error) { return p.Dual, nil }})
	}
	r, err := nlp.Solve(ctx, problem, &settings)
	if err != nil {
		return err
	}
	a.counts = r.Counts
	a.x, a.y, a.iterations, a.claim, a.optimal = r.X, r.Y, r.Iterations, r.Status.String(), r.Status == nlp.Optimal
	if r.Status == nlp.TimeLimit {
		return context.DeadlineExceeded
	}
	return nil
}

func (r *NLPResult) judge(p *nlp.Problem, a *answer, tolerance float64) {
	r.Claim, r.Iterations, r.History, r.Counts = a.claim, a.iterations, a.history, a.counts
	if len(a.y) == 0 { // a solver may leave its multipliers out
		a.y = make([]float64, r.Constraints)
	}
	answered := a.claim != "" && len(a.x) == r.Variables && len(a.y) == r.Constraints
	if answered {
		c := evaluate(p, a.x, a.y)
		r.Objective, r.ComponentError = c.f, c.worstComponent()
		r.PrimalError, r.DualError = c.norms()
	}
	switch {
	case errors.Is(r.Err, context.DeadlineExceeded):
		r.Outcome, r.Err = TimeLimit, nil
	case errors.Is(r.Err, nlp.ErrUnsupported):
		r.Outcome, r.Time = Unsupported, nil
	case r.Err != nil:
		r.Outcome = Failed
	case max(r.PrimalError, r.DualError, r.ComponentError) <= tolerance:
		r.Outcome = Solved
	case a.optimal:
		r.Outcome = False
	case answered:
		r.Outcome = Inaccurate
	}
}
