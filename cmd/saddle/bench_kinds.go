package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/saddle/saddle/bench"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse/mtx"
)

const benchKernelsUsage = `Usage: saddle bench kernels [flags] [LENGTH ...]

Times each kernel on each instruction set of this machine, and the same work done with
gonum. Vectors have each LENGTH in turn, and square blocks about as many elements.
The default is 1024 and 262144: in the first cache, and blocks of order 512.
`

func (b *benchmark) kernels(ctx context.Context, args []string) error {
	words, options, err := b.parse(args, benchKernelsUsage)
	if err != nil {
		return err
	}
	var lengths []int
	for _, word := range append(words, options...) {
		var length int
		if err := setInt(&length, word, 1); err != nil {
			return usagef("the length %q: %v", word, err)
		}
		lengths = append(lengths, length)
	}
	if lengths == nil {
		lengths = []int{1 << 10, 1 << 18}
	}
	results, err := measureEach(ctx, lengths, func(length int) (bench.KernelResults, error) { return bench.Kernels(ctx, length, &b.settings) })
	return errors.Join(err, b.print(len(results), results.Write))
}

const benchKKTUsage = `Usage: saddle bench kkt [flags] [CASE ...] [key=value ...]

Times linear back ends, and checks their residuals. A CASE is a symmetric matrix in a file
that "saddle ldl" reads, a folder of them such as capture= writes, or a built-in system.
Without any, it runs a few built-in ones with a limit of 2 s.

` + familiesHelp + `
The options threshold, ordering and threads tune every back end, or one after its name:

    saddle bench kkt A.mtx threshold=0.01 -with ldl -with "mumps ordering=amf"

An iterative back end takes the option preconditioner, whose set-up is the column "factor":

    saddle bench kkt flow3d-40 -with minres -with "minres preconditioner=schur"

With -sequence, each CASE is a folder from capture=. One back end takes all its systems in
order, and keeps its analysis from each to the next, as it does inside the optimizer:

    saddle bench kkt -sequence systems -with ldl -with lsmr -charts out
`

func (b *benchmark) kkt(ctx context.Context, args []string) error {
	var limits mtx.Settings
	b.contestFlags("time the back end `NAME`, with any options after it; may be repeated (default: all)",
		"count a system as solved at the relative residual `E` (default 1e-8)")
	matrixFlags(b.flags, &limits)
	sequence := b.flags.Bool("sequence", false, "replay each captured folder in order, and give the totals")
	names, options, err := b.parse(args, benchKKTUsage)
	if err != nil {
		return err
	}
	backends, err := b.backends(options)
	if err != nil {
		return err
	}
	if *sequence {
		return b.replay(ctx, names, &limits, backends)
	}
	if names == nil {
		names = []string{"control2d-100", "mesh2d-100", "flow2d-50,150", "flow3d-12,25", "network-1000,5000"}
		b.settings.MaxTime, b.settings.Budget = cmp.Or(b.settings.MaxTime, 2*time.Second), cmp.Or(b.settings.Budget, time.Second/4)
	}
	cases, err := b.findCases(names, matrixFiles)
	if err != nil {
		return err
	}
	return b.parallel.onFirstRank(func() error { return b.compareBackends(ctx, cases, backends, limits) })
}

func (b *benchmark) compareBackends(ctx context.Context, cases []benchCase, backends []bench.Backend, limits mtx.Settings) error {
	results, err := measureEach(ctx, cases, func(c benchCase) (bench.KKTResults, error) {
		sys, err := interruptible(ctx, func() (*bench.System, error) {
			if c.path != "" {
				return bench.ReadSystem(c.path, &limits)
			}
			family, ok := c.generator.(bench.Family)
			if !ok {
				return nil, fmt.Errorf("%v has no matrix, and is for \"saddle bench nlp\"", c.generator)
			}
			return family.System(c.size)
		})
		if err != nil {
			return nil, err
		}
		if c.path != "" {
			sys.Name = c.name
		}
		results, err := bench.KKT(ctx, sys, backends, &b.settings)
		if err == nil {
			err = b.draw("sparsity-"+sys.Name, func() (*bench.Chart, error) { return sparsity(ctx, sys, backends, results) })
		}
		return results, err
	})
	return errors.Join(err, b.print(len(results), results.Write), b.draw("profile", results.Profile), b.draw("growth", results.Growth))
}

// replay races the back ends over each captured folder.
func (b *benchmark) replay(ctx context.Context, folders []string, limits *mtx.Settings, backends []bench.Backend) error {
	if len(folders) == 0 {
		return usagef("-sequence needs a folder that \"saddle solve MODEL capture=FOLDER\" has written")
	}
	results, err := measureEach(ctx, folders, func(folder string) (bench.ReplayResults, error) {
		results, err := bench.Replay(ctx, folder, limits, backends, &b.settings)
		return results, errors.Join(err, b.draw("sequence-"+filepath.Base(folder), func() (*bench.Chart, error) { return results.History(folder) }))
	})
	return errors.Join(err, b.print(len(results), results.Write))
}

// sparsity draws the factor of the first contestant that shows it. If only others
// have factorized, that still proves a factor affordable, and the default one is drawn.
func sparsity(ctx context.Context, sys *bench.System, backends []bench.Backend, results bench.KKTResults) (*bench.Chart, error) {
	affordable := false
	for k, r := range results {
		if r.FactorNNZ == 0 {
			continue
		}
		if chart, err := backends[k].Sparsity(ctx, sys); !errors.Is(err, bench.ErrNoData) {
			return chart, err
		}
		affordable = true
	}
	if !affordable {
		return nil, bench.ErrNoData
	}
	return bench.Sparsity(ctx, sys, nil)
}

func (b *benchmark) backends(options []string) (backends []bench.Backend, err error) {
	if b.with == nil {
		b.with = slices.DeleteFunc(backEndNames(), func(name string) bool { return name == "auto" || name == "mumps" && !hasMUMPS })
	}
	for _, spec := range b.with {
		c, err := b.configureContestant(options, "kkt", spec)
		if err != nil {
			return nil, err
		}
		if c.linear.name == "" || c.linear.name == "auto" {
			c.linear.name = "ldl"
		}
		newSolver, err := c.linear.backEnd()
		if err != nil {
			return nil, err
		}
		backends = append(backends, bench.Backend{Name: spec, New: newSolver})
	}
	return backends, nil
}

const benchNLPUsage = `Usage: saddle bench nlp [flags] [CASE ...] [key=value ...]

Times solvers, and checks each answer whatever its solver claims. A CASE is an .nl, MPS or
QPS file, a folder of them, or a built-in problem. Without any, it runs a few built-in ones.

` + familiesHelp + `The applications heating, imaging, transport and weather offer only products with their
Jacobians, and their size is about the number of unknowns, as in weather-100000.

A solver is one of saddle's methods, or the path of another AMPL solver, with a slash in it.
Options after either are its own, and the others apply to all of saddle's methods:

    saddle bench nlp models/ -with auto -with "regsqp kkt=lsmr hessian=lbfgs" -with "./ipopt tol=1e-8"
`

func (b *benchmark) nlp(ctx context.Context, args []string) error {
	b.contestFlags("time the `SOLVER`, with any options after it; may be repeated (default: auto, barrier, regsqp and pdal)",
		"count a problem as solved if no error of its answer exceeds `E` (default 1e-6)")
	names, options, err := b.parse(args, benchNLPUsage)
	if err != nil {
		return err
	}
	solvers, err := b.solvers(options)
	if err != nil {
		return err
	}
	if names == nil {
		names = []string{"control2d-20,50", "control3d-10", "mesh2d-20", "flow2d-20,50", "flow3d-10", "network-500"}
	}
	cases, err := b.findCases(names, modelFiles)
	if err != nil {
		return err
	}
	return b.parallel.onFirstRank(func() error { return b.compareSolvers(ctx, cases, solvers) })
}

func (b *benchmark) compareSolvers(ctx context.Context, cases []benchCase, solvers []bench.Solver) error {
	results, err := b.runSolvers(ctx, cases, solvers)
	return errors.Join(err, b.print(len(results), results.Write), b.draw("profile", results.Profile), b.draw("growth", results.Growth))
}

func (b *benchmark) runSolvers(ctx context.Context, cases []benchCase, solvers []bench.Solver) (bench.NLPResults, error) {
	return measureEach(ctx, cases, func(c benchCase) (bench.NLPResults, error) {
		p, err := interruptible(ctx, func() (*bench.Problem, error) {
			if c.path != "" {
				return bench.ReadProblem(c.path)
			}
			return c.generator.Problem(c.size)
		})
		if err != nil {
			return nil, err
		}
		if c.path != "" {
			p.Name = c.name
		}
		results, err := bench.NLP(ctx, p, solvers, &b.settings)
		return results, errors.Join(err, b.draw("history-"+p.Name, func() (*bench.Chart, error) { return results.History(p.Name) }))
	})
}

func (b *benchmark) solvers(options []string) (solvers []bench.Solver, err error) {
	if b.with == nil {
		b.with = []string{"auto", "barrier", "regsqp", "pdal"}
	}
	for _, spec := range b.with {
		solver, err := b.solver(spec, options)
		if err != nil {
			return nil, err
		}
		solvers = append(solvers, solver)
	}
	return solvers, nil
}

func (b *benchmark) solver(spec string, options []string) (bench.Solver, error) {
	words := strings.Fields(spec)
	if !strings.Contains(words[0], "=") && strings.ContainsAny(words[0], `/\`) {
		for len(words) > 1 && !exists(words[0]) && !strings.Contains(words[1], "=") { // a path with blanks in it
			words = append([]string{words[0] + " " + words[1]}, words[2:]...)
		}
		if _, err := exec.LookPath(words[0]); err != nil {
			return bench.Solver{}, err
		}
		return bench.Solver{Name: strings.Join(words, " ")[strings.LastIndexAny(words[0], `/\`)+1:], Command: words}, nil
	}
	c, err := b.configureContestant(options, "method", spec)
	if err != nil {
		return bench.Solver{}, err
	}
	if c.read != (config{}).read || c.coldStart {
		return bench.Solver{}, usagef("every solver gets the model as its file has it, so options that change its reading do not apply")
	}
	newSolver, err := c.linear.backEnd()
	return bench.Solver{Name: spec, Settings: func() *nlp.Settings {
		s := c.solve
		s.KKT = newSolver()
		return &s
	}}, err
}
