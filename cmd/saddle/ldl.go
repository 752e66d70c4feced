package main

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/mtx"
)

const ldlUsage = `Usage: saddle ldl [flags] A.mtx [b.mtx]

Factorizes a sparse symmetric matrix and solves A x = b. Prints the inertia, the fill, the
times and the backward error. A is a Matrix Market or Rutherford-Boeing file, or an archive
of the SuiteSparse collection. b has one column or many, in Matrix Market format or as plain
numbers. The default is the b that comes with A, or else that of the solution x(j) = sin j.
Either file may be compressed with gzip, and the name - reads standard input.
`

type ldlFlags struct {
	settings   ldl.Settings
	limits     mtx.Settings
	repeat     int
	json, cond bool
	output     string
	files      []string
}

// An ldlReport is what the command prints.
type ldlReport struct {
	N              int        `json:"n"`
	NNZ            int        `json:"nnz"`
	Positive       int        `json:"positive"`
	Negative       int        `json:"negative"`
	Zero           int        `json:"zero"`
	LogDet         jsonNumber `json:"log_abs_det"`
	Cond           jsonNumber `json:"condition,omitzero"`
	Ordering       string     `json:"ordering"`
	Scaling        string     `json:"scaling"`
	FactorNNZ      int64      `json:"factor_nnz"`
	Flops          float64    `json:"flops"`
	Delayed        int        `json:"delayed"`
	Bytes          int64      `json:"bytes"`
	AnalyzeSeconds float64    `json:"analyze_seconds"`
	FactorSeconds  float64    `json:"factor_seconds"`
	SolveSeconds   float64    `json:"solve_seconds"`
	BackwardError  jsonNumber `json:"backward_error"`
}

func runLDL(ctx context.Context, args []string, stdin io.Reader, stdout, _ io.Writer) error {
	c, err := parseLDLFlags(args, stdout)
	if err != nil {
		return err
	}
	a, b, err := c.readSystem(ctx, stdin)
	if err != nil {
		return err
	}
	ownLimit := c.settings.MemoryLimit != 0
	if !ownLimit {
		c.settings.MemoryLimit = memoryLimit().ForFactors()
	}
	solved, err := timeSolve(ctx, a, b, &c.settings, c.repeat)
	if !ownLimit {
		err = memoryLimit().Explain(err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", plain(c.files[0]), err)
	}
	r, err := c.report(a, b, solved)
	if err != nil {
		return fmt.Errorf("%s: %w", plain(c.files[0]), err)
	}
	// A failed solve still leaves the inertia to report, but no solution to write.
	err = solved.failure
	if err == nil && c.output != "" {
		err = writeFile(c.output, func(w io.Writer) error { return mtx.WriteDense(w, &solved.x) })
	}
	return cmp.Or(r.print(stdout, c.json), err)
}

func parseLDLFlags(args []string, stdout io.Writer) (c ldlFlags, err error) {
	flags := flag.NewFlagSet("ldl", flag.ContinueOnError)
	s := &c.settings
	flags.BoolVar(&c.json, "json", false, "print the report as one JSON object")
	flags.BoolVar(&c.cond, "cond", false, "also estimate the condition number")
	outputFlag(flags, &c.output, "write the solution to `FILE`, in the Matrix Market format")
	flags.IntVar(&c.repeat, "repeat", 0, "repeat the factorization and the solve in turn, up to `N` times or 0.4 s, and report the best times")
	flags.Float64Var(&s.Threshold, "threshold", 0.01, "admit pivots that put no entry above 1/`U` in L; at most 0.5")
	flags.IntVar(&s.Threads, "threads", 0, "use up to `N` threads (default: every processor)")
	enumFlag(flags, "ordering", &s.Ordering, ldl.NestedDissection)
	enumFlag(flags, "scaling", &s.Scaling, ldl.NoScaling)
	megabytes := flags.Uint("max-memory", 0, "limit the factors to `MB` megabytes (default: what the system's limit leaves, or else 16 GiB)")
	matrixFlags(flags, &c.limits)
	c.files, err = parseFlags(flags, args, ldlUsage, stdout)
	if err != nil {
		return c, err
	}
	s.MemoryLimit = int64(min(uint64(*megabytes), math.MaxInt64/1_000_000)) * 1e6
	switch {
	case len(c.files) == 0 || len(c.files) > 2:
		err = usagef("ldl takes a matrix and at most one file of right-hand sides; see \"saddle help ldl\"")
	case slices.Equal(c.files, []string{"-", "-"}):
		err = usagef("only one file can be standard input")
	case !(s.Threshold > 0 && s.Threshold <= 0.5):
		err = usagef("-threshold %g is outside (0, 0.5]", s.Threshold)
	case min(c.repeat, s.Threads, c.limits.MaxEntries, c.limits.MaxEmpty) < 0:
		err = usagef("-repeat, -threads, -max-entries and -max-empty cannot be negative")
	case c.output != "":
		err = reserveOutput(c.output, c.files...)
	}
	return c, err
}

// enumFlag defines a flag whose values are the names of the constants from 0 to last.
func enumFlag[T interface {
	~int
	fmt.Stringer
}](flags *flag.FlagSet, name string, value *T, last T) {
	var names []string
	for v := T(0); v <= last; v++ {
		names = append(names, v.String())
	}
	choices := "one of " + strings.Join(names, ", ")
	flags.Func(name, fmt.Sprintf("the %s's `NAME`, %s (default %s)", name, choices, names[0]), func(word string) error {
		*value = T(slices.Index(names, word))
		if *value < 0 {
			return fmt.Errorf("want %s", choices)
		}
		return nil
	})
}

func (c *ldlFlags) report(a *sparse.Symmetric, b *mat.Dense, solved *timedSolve) (r ldlReport, err error) {
	f := solved.factors
	r.AnalyzeSeconds, r.FactorSeconds, r.SolveSeconds = solved.analyze, solved.factor, solved.solve
	r.BackwardError = jsonNumber(backwardError(a, &solved.x, b))
	inertia, stats := f.Inertia(), f.Stats()
	r.N, r.NNZ, r.Positive, r.Negative, r.Zero = a.SymmetricDim(), a.NNZ(), inertia.Positive, inertia.Negative, inertia.Zero
	r.Ordering, r.Scaling = stats.Ordering.String(), stats.Scaling.String()
	r.FactorNNZ, r.Flops, r.Delayed, r.Bytes = stats.FactorNNZ, stats.Flops, stats.Delayed, stats.Bytes
	logDet, _, err := f.LogDet()
	r.LogDet = jsonNumber(logDet)
	if err == nil && c.cond {
		var cond float64
		cond, err = f.Cond()
		r.Cond = jsonNumber(cond)
	}
	return r, err
}

// backwardError returns the largest ‖b − Ax‖/(‖A‖‖x‖ + ‖b‖) over the columns, in the infinity norm.
func backwardError(a *sparse.Symmetric, x, b *mat.Dense) (worst float64) {
	n, count := b.Dims()
	r := make([]float64, n)
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			r[i] += math.Abs(values[k])
			if int(j) != i {
				r[j] += math.Abs(values[k])
			}
		}
	}
	norm := simd.NormInf(r)
	for k := range count {
		xk, bk := mat.Col(nil, k, x), mat.Col(nil, k, b)
		a.MulVecTo(r, xk)
		simd.Axpy(r, -1, bk)
		if size := simd.NormInf(r); size != 0 {
			worst = max(worst, size/(norm*simd.NormInf(xk)+simd.NormInf(bk)))
		}
	}
	return worst
}

func (r *ldlReport) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(r)
	}
	var condition string
	if r.Cond != 0 {
		condition = fmt.Sprintf("condition       about %.2g\n", float64(r.Cond))
	}
	_, err := fmt.Fprintf(w, `matrix          order %d, %d entries in the lower triangle
inertia         %d positive, %d negative, %d zero
log |det|       %.10g
%sfactors         %d entries, %.3g operations, %d delayed pivots, %.3g MB
analysis        %.3g s (ordering: %s, scaling: %s)
factorization   %.3g s (%.3g GFLOP/s)
solve           %.3g s
backward error  %.2g
`, r.N, r.NNZ, r.Positive, r.Negative, r.Zero, float64(r.LogDet), condition, r.FactorNNZ, r.Flops, r.Delayed, float64(r.Bytes)/1e6,
		r.AnalyzeSeconds, r.Ordering, r.Scaling, r.FactorSeconds, r.Flops/max(r.FactorSeconds, 1e-9)/1e9, r.SolveSeconds, float64(r.BackwardError))
	return err
}
