package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
)

// A contest is what results of both kinds have in common: who solved which case, and how fast.
type contest struct {
	entries []entry
	names   []string          // of the contestants
	best    []float64         // the least time for each case
	cases   map[string][]int  // the numbers of those with each name
	runs    map[[2]string]int // by the names of the case and the contestant
}

func newContest() *contest { return &contest{cases: map[string][]int{}, runs: map[[2]string]int{}} }

type entry struct {
	task, contestant string
	size             int
	seconds          float64 // infinite unless it was solved
	err              error
	taskNumber       int
}

func (results KKTResults) contest() *contest {
	c := newContest()
	for _, r := range results {
		c.add(entry{task: r.System, contestant: r.Backend, size: r.Order, seconds: r.Total(), err: r.Err}, r.Outcome)
	}
	return c
}

func (results NLPResults) contest() *contest {
	c := newContest()
	for _, r := range results {
		c.add(entry{task: r.Problem, contestant: r.Solver, size: r.Variables, seconds: r.Time.Median(), err: r.Err}, r.Outcome)
	}
	return c
}

func (c *contest) add(e entry, o Outcome) {
	if o != Solved {
		e.seconds = math.Inf(1)
	}
	if !slices.Contains(c.names, e.contestant) {
		c.names = append(c.names, e.contestant)
	}
	// Files in different folders may share a name. A contestant's k-th run on that name is its k-th case.
	run := [2]string{e.task, e.contestant}
	if c.runs[run] == len(c.cases[e.task]) {
		c.cases[e.task], c.best = append(c.cases[e.task], len(c.best)), append(c.best, math.Inf(1))
	}
	e.taskNumber = c.cases[e.task][c.runs[run]]
	c.runs[run]++
	c.entries, c.best[e.taskNumber] = append(c.entries, e), min(c.best[e.taskNumber], e.seconds)
}

// ratios returns a contestant's times over the best, in order, for the cases that it solved.
func (c *contest) ratios(name string) (ratios []float64) {
	for _, e := range c.entries {
		if e.contestant == name && !math.IsInf(e.seconds, 1) {
			ratios = append(ratios, e.seconds/c.best[e.taskNumber])
		}
	}
	slices.Sort(ratios)
	return ratios
}

// summarize writes each contestant's record, and its first complaint.
func (c *contest) summarize(w io.Writer) {
	fmt.Fprintln(w)
	for _, name := range c.names {
		ratios := c.ratios(name)
		fmt.Fprintf(w, "%s: solved %d of %d", printable(name), len(ratios), len(c.best))
		if len(ratios) > 0 && len(c.names) > 1 {
			wins, logs := 0, 0.0
			for _, ratio := range ratios {
				logs += math.Log(ratio)
				if ratio == 1 {
					wins++
				}
			}
			fmt.Fprintf(w, ", fastest on %d, mean time %.3g× the best", wins, math.Exp(logs/float64(len(ratios))))
		}
		fmt.Fprintln(w)
		if k := slices.IndexFunc(c.entries, func(e entry) bool { return e.contestant == name && e.err != nil }); k >= 0 {
			fmt.Fprintf(w, "    on %s: %s\n", printable(c.entries[k].task), printable(c.entries[k].err.Error()))
		}
	}
}
