package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse/mtx"
)

// A ReplayResult is the measure of one back end on one system of a captured sequence.
type ReplayResult struct {
	Folder, Backend string
	Number          int // of the system, from its file's name
	// Outcome is Solved if each solution is within the tolerance. A system that
	// the optimizer refused for its inertia has none, and need only be prepared.
	Outcome Outcome
	Err     error // the back end's own, if any

	// Prepare and Solve hold a time for each pass over the sequence. Solve is that of all the system's right-hand sides.
	Prepare, Solve Timing

	Solves, Iterations int
	Residual           float64 // the largest ‖b − Kx‖₂/‖b‖₂ as computed here, or NaN without an x
}

// ReplayResults are the results of any number of folders and back ends.
type ReplayResults []ReplayResult

// Replay takes each back end through the systems that [kkt.Capture] wrote to a folder, in their order, with one
// Prepare for each and a Solve for each right-hand side. So a back end keeps its analysis and its choice of a
// preconditioner from one system to the next, as it does in an optimizer. Nil stands for [Backends], and the limits may be nil.
//
// A repeat is a pass over the whole sequence with a new back end, and there is no warm-up. A back end that runs out of
// time on one system is not given the later ones. If ctx ends, or a file cannot be read, Replay returns the results so far, with the error.
func Replay(ctx context.Context, folder string, limits *mtx.Settings, backends []Backend, s *Settings) (ReplayResults, error) {
	s, err := s.withDefaults(1e-8)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(backends, func(b Backend) bool { return b.New == nil }) {
		return nil, fmt.Errorf("%w: a back end's New is nil", ErrSettings)
	}
	if backends == nil {
		backends = Backends()
	}
	files, err := openCapture(folder, limits)
	if err != nil {
		return nil, err
	}
	var runs []*replayRun
	for _, backend := range backends {
		runs = append(runs, &replayRun{Settings: s, backend: backend})
	}

	active := slices.Clone(runs)
	for pass := 0; pass < s.Repeats && len(active) > 0 && err == nil; pass++ {
		err = replayOnce(ctx, files, active)
		active = slices.DeleteFunc(active, func(run *replayRun) bool { return run.spent >= s.Budget || run.late })
	}
	var results ReplayResults
	for _, run := range runs {
		results = append(results, run.results...)
	}
	return results, err
}

// replayOnce makes one pass. The back ends take turns at each system, so that only one system is
// in memory, and a machine whose load changes treats them alike.
func replayOnce(ctx context.Context, files *captureFolder, runs []*replayRun) error {
	for _, run := range runs {
		run.solver = run.backend.New()
		if closer, ok := run.solver.(io.Closer); ok {
			defer closer.Close()
		}
	}
	for k := range files.systems {
		start := time.Now()
		sys, err := files.read(k)
		if err != nil {
			return err
		}
		reading := time.Since(start)
		for _, run := range runs {
			run.Progress(sys.Name + ": " + run.backend.Name)
			result := run.step(ctx, sys)
			if err := ctx.Err(); err != nil {
				return err
			}
			result.Folder = files.path
			run.record(k, result)
			run.spent += reading // which each further pass would repeat
		}
	}
	return nil
}

// A replayRun is one back end at work on one sequence.
type replayRun struct {
	*Settings
	backend Backend
	solver  kkt.Solver
	results []ReplayResult // for each system
	spent   time.Duration
	late    bool // it has run out of time
}

// record keeps the verdict of the first pass, and the times of all.
func (run *replayRun) record(k int, r ReplayResult) {
	if k == len(run.results) {
		run.results = append(run.results, r)
		return
	}
	first := &run.results[k]
	first.Prepare = append(first.Prepare, r.Prepare...)
	first.Solve = append(first.Solve, r.Solve...)
}

// step prepares one system, and solves for each of its right-hand sides.
func (run *replayRun) step(ctx context.Context, sys *capturedSystem) ReplayResult {
	r := ReplayResult{Backend: run.backend.Name, Number: sys.number, Outcome: TimeLimit, Residual: math.NaN()}
	if run.late {
		return r
	}
	r.Prepare, r.Solve = Timing{0}, Timing{0}
	timed := func(total Timing, work func(context.Context) error) error {
		elapsed, err := run.timeBatch(ctx, 1, work)
		total[0] += elapsed.Seconds()
		run.spent += elapsed
		return err
	}
	blocks := sys.Blocks
	prepare := func(ctx context.Context) error { return run.solver.Prepare(ctx, &blocks) }
	err := timed(r.Prepare, prepare)

	if errors.Is(err, kkt.ErrCurvature) && len(sys.rightHandSides) == 0 {
		r.Outcome = Solved
		return r
	}
	if errors.Is(err, kkt.ErrCurvature) && blocks.OnlyIfConvex {
		// The back end that was captured knew no inertia, and solved this system. So this one must too.
		blocks.OnlyIfConvex, r.Prepare[0] = false, 0
		err = timed(r.Prepare, prepare)
	}

	worst := 0.0
	for k := 0; k < len(sys.rightHandSides) && err == nil; k++ {
		rhs := sys.rightHandSides[k]
		solve := linearRun{Settings: run.Settings, sys: sys.System, solver: run.solver, rhs: rhs, x: make([]float64, len(rhs))}
		err = timed(r.Solve, solve.solve)
		if err == nil {
			worst = max(worst, sys.residual(solve.x, rhs))
			r.Solves, r.Iterations, r.Residual = r.Solves+1, r.Iterations+solve.result.Iterations, worst
			r.Err = cmp.Or(r.Err, solve.result.Err)
		}
	}
	r.Outcome, r.Err = judgeLinear(err, r.Err, worst <= run.Tolerance)
	run.late = r.Outcome == TimeLimit
	return r
}
