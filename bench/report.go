package bench

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/saddle/saddle/kkt"
)

// Write writes the results in the given format.
func (results KernelResults) Write(w io.Writer, f Format) error {
	type R = KernelResult
	overGonum := func(r *R) cell {
		k := slices.IndexFunc(results, func(g R) bool { return g.Kernel == r.Kernel && g.Size == r.Size && g.Path == "gonum" })
		if k < 0 {
			return count(0, false)
		}
		return number(results[k].Time.Median()/r.Time.Median(), "%.1f×")
	}
	return report[R]{
		rows: results,
		columns: slices.Concat([]column[R]{
			{"kernel", "kernel", func(r *R) cell { return text(r.Kernel) }},
			{"size", "size", func(r *R) cell { return count(r.Size, true) }},
			{"path", "path", func(r *R) cell { return text(r.Path) }},
		}, timingColumns("time", func(r *R) Timing { return r.Time }), []column[R]{
			{"gflops", "GFLOP/s", func(r *R) cell { return number(r.Flops/r.Time.Median()/1e9, "%.1f") }},
			{"gbytes_per_second", "GB/s", func(r *R) cell { return number(r.Bytes/r.Time.Median()/1e9, "%.1f") }},
			{"speed_over_gonum", "vs gonum", overGonum},
		}),
		samples: func(r *R) []sample {
			return []sample{{[]string{r.Kernel, "size", strconv.Itoa(r.Size), "path", r.Path}, r.Time}}
		},
	}.write(w, f)
}

// Write writes the results in the given format. Benchstat's leaves out the unsolved cases.
func (results KKTResults) Write(w io.Writer, f Format) error {
	type R = KKTResult
	eigenvalues := func(pick func(*kkt.Inertia) int) func(*R) cell {
		return func(r *R) cell {
			if r.Inertia == nil {
				return count(0, false)
			}
			return count(pick(r.Inertia), true)
		}
	}
	return report[R]{
		rows: results,
		columns: slices.Concat([]column[R]{
			{"system", "system", func(r *R) cell { return text(r.System) }},
			{"order", "order", func(r *R) cell { return count(r.Order, true) }},
			{"backend", "back end", func(r *R) cell { return text(r.Backend) }},
			{"outcome", "outcome", func(r *R) cell { return text(r.Outcome.String()) }},
			{"analysis_seconds", "analysis", func(r *R) cell { return seconds(r.Analysis()) }},
		}, timingColumns("factor", func(r *R) Timing { return r.Factor }), timingColumns("solve", func(r *R) Timing { return r.Solve }), []column[R]{
			{"total_seconds", "total", func(r *R) cell { return seconds(r.Total()) }},
			{"iterations", "iter", func(r *R) cell { return count(r.Iterations, r.Solve != nil) }},
			{"factor_nnz", "fill", func(r *R) cell { return count(r.FactorNNZ, r.FactorNNZ > 0) }},
			{"bytes", "memory", func(r *R) cell { return scaled(count(r.Bytes, r.Solve != nil).number, 1, "B", "kB", "MB", "GB") }},
			{"", "inertia", func(r *R) cell {
				if r.Inertia == nil {
					return text("")
				}
				return text(fmt.Sprintf("%d/%d/%d", r.Inertia.Positive, r.Inertia.Negative, r.Inertia.Zero))
			}},
			{"positive", "", eigenvalues(func(i *kkt.Inertia) int { return i.Positive })},
			{"negative", "", eigenvalues(func(i *kkt.Inertia) int { return i.Negative })},
			{"zero", "", eigenvalues(func(i *kkt.Inertia) int { return i.Zero })},
			{"residual", "residual", func(r *R) cell { return number(r.Residual, "%.1e") }},
			{"error", "", func(r *R) cell { return message(r.Err) }},
			{"preconditioner", "preconditioner", func(r *R) cell {
				if r.Preconditioner == kkt.AutoPreconditioner {
					return text("")
				}
				return text(r.Preconditioner.String())
			}},
		}),
		samples: func(r *R) []sample {
			if r.Outcome != Solved {
				return nil
			}
			path := func(step string) []string { return []string{step, "system", r.System, "backend", r.Backend} }
			return []sample{{path("First"), r.First}, {path("Factor"), r.Factor}, {path("Solve"), r.Solve}}
		},
		footer: results.contest().summarize,
	}.write(w, f)
}

// Write writes the results in the given format. Benchstat's leaves out the unsolved cases.
func (results NLPResults) Write(w io.Writer, f Format) error {
	type R = NLPResult
	return report[R]{
		rows: results,
		columns: slices.Concat([]column[R]{
			{"problem", "problem", func(r *R) cell { return text(r.Problem) }},
			{"variables", "n", func(r *R) cell { return count(r.Variables, true) }},
			{"constraints", "m", func(r *R) cell { return count(r.Constraints, true) }},
			{"solver", "solver", func(r *R) cell { return text(r.Solver) }},
			{"outcome", "outcome", func(r *R) cell { return text(r.Outcome.String()) }},
			{"claim", "claim", func(r *R) cell { return text(r.Claim) }},
		}, timingColumns("time", func(r *R) Timing { return r.Time }), []column[R]{
			{"iterations", "iter", func(r *R) cell { return count(r.Iterations, r.Iterations >= 0) }},
			{"objective", "objective", func(r *R) cell { return number(r.Objective, "%.9g") }},
			{"primal_error", "primal", func(r *R) cell { return number(r.PrimalError, "%.1e") }},
			{"dual_error", "dual", func(r *R) cell { return number(r.DualError, "%.1e") }},
			{"error", "", func(r *R) cell { return message(r.Err) }},
			{"component_error", "component", func(r *R) cell { return number(r.ComponentError, "%.1e") }},
			{"evaluations", "evals", func(r *R) cell { return count(r.Counts.Functions, r.Iterations >= 0) }},
			{"jacobian_products", "products", func(r *R) cell { return count(r.Counts.JacobianProducts, r.Counts.JacobianProducts > 0) }},
		}),
		samples: func(r *R) []sample {
			if r.Outcome != Solved {
				return nil
			}
			return []sample{{[]string{"NLP", "problem", r.Problem, "solver", r.Solver}, r.Time}}
		},
		footer: results.contest().summarize,
	}.write(w, f)
}

func message(err error) cell {
	if err == nil {
		return text("")
	}
	return text(err.Error())
}
