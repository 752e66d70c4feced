package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"

	"github.com/saddle/saddle/kkt"
)

// A Backend is a named way to make a linear solver. One that is an [io.Closer] is closed after use.
type Backend struct {
	Name string
	New  func() kkt.Solver
}

// Backends returns the back ends of package kkt, with their default settings.
func Backends() []Backend {
	return []Backend{
		{"ldl", func() kkt.Solver { return kkt.NewLDL(nil) }},
		{"minres", func() kkt.Solver { return kkt.NewMINRES(nil) }},
		{"lsmr", func() kkt.Solver { return kkt.NewLSMR(nil) }},
		{"lsqr", func() kkt.Solver { return kkt.NewLSQR(nil) }},
	}
}

// A FactorSizer is a back end that tells the size of its factors. Without
// it, fill is unknown, and memory is what the back end holds on Go's heap.
type FactorSizer interface {
	FactorSize() (entries, bytes int64)
}

// A KKTResult is the measure of one back end on one system.
type KKTResult struct {
	System, Backend string
	Order           int
	Outcome         Outcome
	Err             error // the back end's own, if any

	// First is a new back end's first Prepare: analysis and factorization. Factor
	// is a later Prepare, and Solve one solve with its refinement or its iterations.
	First, Factor, Solve Timing

	Iterations int
	Residual   float64      // ‖b − Kx‖₂/‖b‖₂ as computed here, or NaN without an x
	FactorNNZ  int64        // zero if unknown
	Bytes      int64        // held after a solve
	Inertia    *kkt.Inertia // nil if the back end reports none
	// Preconditioner is the built-in one that a [kkt.Iterative] used, and otherwise zero.
	Preconditioner kkt.Preconditioner
}

// Analysis returns the seconds that a first Prepare takes beyond a later one.
func (r *KKTResult) Analysis() float64 { return max(0, r.First.Median()-r.Factor.Median()) }

// Total returns the seconds from a new back end to its first solution.
func (r *KKTResult) Total() float64 { return r.First.Median() + r.Solve.Median() }

// KKTResults are the results of any number of systems and back ends.
type KKTResults []KKTResult

// KKT times each back end on a system; nil stands for [Backends].
// If ctx ends, it returns the results so far, with the error.
func KKT(ctx context.Context, sys *System, backends []Backend, s *Settings) (KKTResults, error) {
	s, err := s.withDefaults(1e-8)
	if err != nil {
		return nil, err
	}
	if sys == nil || slices.ContainsFunc(backends, func(b Backend) bool { return b.New == nil }) {
		return nil, fmt.Errorf("%w: the system, or a back end's New, is nil", ErrSettings)
	}
	if backends == nil {
		backends = Backends()
	}
	rhs, err := sys.rightHandSide()
	if err != nil {
		return nil, err
	}
	var results KKTResults
	for _, backend := range backends {
		s.Progress(sys.Name + ": " + backend.Name)
		run := linearRun{Settings: s, sys: sys, rhs: rhs, x: make([]float64, len(rhs)),
			result: KKTResult{System: sys.Name, Backend: backend.Name, Order: len(rhs), Residual: math.NaN()}}
		run.judge(run.measureAll(ctx, backend))
		if err := ctx.Err(); err != nil {
			return results, err
		}
		results = append(results, run.result)
	}
	return results, nil
}

// A linearRun is one back end at work on one system.
type linearRun struct {
	*Settings
	sys    *System
	rhs, x []float64
	solver kkt.Solver
	result KKTResult
}

func (run *linearRun) measureAll(ctx context.Context, backend Backend) (err error) {
	r, blocks := &run.result, run.sys.Blocks
	defer run.close()
	before := heapBytes()
	prepare := func(ctx context.Context) error { return run.solver.Prepare(ctx, &blocks) }
	r.First, err = run.measure(ctx, func(ctx context.Context) error {
		run.close()
		run.solver = backend.New()
		return prepare(ctx)
	})
	if err != nil {
		return err
	}
	r.Factor, err = run.measure(ctx, prepare)
	if err != nil {
		return err
	}
	r.Solve, err = run.measure(ctx, run.solve)
	r.Bytes = max(0, heapBytes()-before)
	run.inspect()
	return err
}

func (run *linearRun) close() {
	if closer, ok := run.solver.(io.Closer); ok {
		closer.Close()
	}
	run.solver = nil
}

func heapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func (run *linearRun) solve(ctx context.Context) error {
	n, _ := run.sys.Blocks.Dims()
	stats, err := run.solver.Solve(ctx, run.x[:n:n], run.x[n:], run.rhs[:n:n], run.rhs[n:], kkt.Accuracy{Tolerance: run.Tolerance})
	run.result.Iterations = stats.Iterations
	if errors.Is(err, kkt.ErrCurvature) || errors.Is(err, kkt.ErrInaccurate) {
		run.result.Err = err // these come with a solution, and its residual decides
		return nil
	}
	return err
}

// inspect records what the back end knows, and how good its solution is.
func (run *linearRun) inspect() {
	r := &run.result
	r.Residual = run.sys.residual(run.x, run.rhs)
	if reporter := kkt.AbilitiesOf(run.solver).InertiaReporter; reporter != nil {
		inertia := reporter.Inertia()
		if run.sys.Negated {
			inertia.Positive, inertia.Negative = inertia.Negative, inertia.Positive
		}
		r.Inertia = &inertia
	}
	switch solver := run.solver.(type) {
	case *kkt.LDL:
		if f := solver.Factorization(); f != nil {
			r.FactorNNZ, r.Bytes = f.Stats().FactorNNZ, max(r.Bytes, f.Stats().Bytes)
		}
	case *kkt.Iterative:
		r.Preconditioner = solver.Preconditioner()
	case FactorSizer:
		entries, bytes := solver.FactorSize()
		r.FactorNNZ, r.Bytes = entries, max(r.Bytes, bytes)
	}
}

func (run *linearRun) judge(err error) {
	r := &run.result
	r.Outcome, r.Err = judgeLinear(err, r.Err, r.Residual <= run.Tolerance)
	if r.Outcome == Unsupported {
		r.First = nil
	}
}

// judgeLinear returns the outcome of a run that ended with err, and the error to report. A doubt is one that came with a solution.
func judgeLinear(err, doubt error, accurate bool) (Outcome, error) {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return TimeLimit, nil
	case errors.Is(err, kkt.ErrUnsupported), errors.Is(err, kkt.ErrCurvature):
		return Unsupported, err
	case err != nil:
		return Failed, err
	case accurate:
		return Solved, nil
	}
	return Inaccurate, doubt
}
