package papers

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/saddle/saddle/bench"
)

// A row is a model with each solver's result on it.
type row struct {
	Model
	results bench.NLPResults
}

// Write sets the results beside the paper's. Each is named after its model, and every model has the same solvers.
func (c *Comparison) Write(w io.Writer, results bench.NLPResults) error {
	var rows []row
	for _, model := range c.Models() {
		own := slices.DeleteFunc(slices.Clone(results), func(r bench.NLPResult) bool { return r.Problem != model.Name })
		if len(own) > 0 && (rows == nil || len(own) == len(rows[0].results)) { // an interrupt may have cut the last one short
			rows = append(rows, row{model, own})
		}
	}
	out := bufio.NewWriter(w) // keeps the first error for Flush
	fmt.Fprintf(out, "%s: %s.\nEach entry is iterations / evaluations of f / products with J or Jᵀ.\n\n", c.Source, c.Claim)
	if rows != nil {
		c.writeTable(out, rows)
		fmt.Fprintln(out)
		for k := range rows[0].results {
			summarize(out, rows, k)
		}
	}
	return out.Flush()
}

func (c *Comparison) writeTable(w io.Writer, rows []row) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "model")
	if c.ownCounts {
		fmt.Fprint(table, "\tthe paper")
	}
	for _, r := range rows[0].results {
		fmt.Fprint(table, "\t", r.Solver)
	}
	for _, row := range rows {
		fmt.Fprint(table, "\n", row.Name)
		if c.ownCounts {
			fmt.Fprint(table, "\t", entry(row.Counts, bench.Failed))
		}
		for _, r := range row.results {
			fmt.Fprint(table, "\t", entry(countsOf(&r), r.Outcome))
		}
	}
	fmt.Fprintln(table)
	table.Flush()
}

// countsOf returns those of a solved model, or nil. Another program's are not known.
func countsOf(r *bench.NLPResult) *Counts {
	if r.Outcome != bench.Solved || r.Iterations < 0 {
		return nil
	}
	return &Counts{r.Iterations, r.Counts.Functions, r.Counts.JacobianProducts}
}

// entry returns the counts, or else the outcome.
func entry(counts *Counts, outcome bench.Outcome) string {
	if counts == nil {
		return outcome.String()
	}
	words := []string{"-", "-", "-"}
	for k, count := range counts {
		if count > 0 {
			words[k] = strconv.Itoa(count)
		}
	}
	return strings.Join(words, " / ")
}

// summarize writes the record of solver k.
func summarize(w io.Writer, rows []row, k int) {
	var solved, fewest int
	var logs [len(Counts{})]float64
	var compared Counts
	for _, row := range rows {
		if row.results[k].Outcome == bench.Solved {
			solved++
		}
		own := countsOf(&row.results[k])
		if own == nil {
			continue
		}
		if row.tookFewestEvaluations(k) {
			fewest++
		}
		for i, count := range own {
			if row.Counts != nil && row.Counts[i] > 0 && count > 0 {
				logs[i] += math.Log(float64(count) / float64(row.Counts[i]))
				compared[i]++
			}
		}
	}
	fmt.Fprintf(w, "%s: solved %d of %d", rows[0].results[k].Solver, solved, len(rows))
	if len(rows[0].results) > 1 && fewest > 0 {
		fmt.Fprintf(w, ", with the fewest evaluations on %.0f%%", 100*float64(fewest)/float64(len(rows)))
	}
	fmt.Fprintln(w)
	for i, name := range [...]string{"iterations", "evaluations", "products"} {
		if compared[i] > 0 {
			fmt.Fprintf(w, "    %s: %.2f times the paper's, in the geometric mean of %d\n", name, math.Exp(logs[i]/float64(compared[i])), compared[i])
		}
	}
}

// tookFewestEvaluations reports whether no solver has solved the model in fewer than solver k.
func (r *row) tookFewestEvaluations(k int) bool {
	return !slices.ContainsFunc(r.results, func(other bench.NLPResult) bool {
		return countsOf(&other) != nil && other.Counts.Functions < r.results[k].Counts.Functions
	})
}
