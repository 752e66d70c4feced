package bench

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/saddle/saddle/bench/internal/chart"
)

// A sequence is the results of one back end on one folder, with their totals.
type sequence struct {
	folder, backend string
	steps           ReplayResults

	missed             int // systems that were not solved
	solves, iterations int
	// These hold the sum over the systems for each complete pass.
	prepare, solve, total Timing
}

// sequences groups the results. The numbers of a sequence's systems rise, which also parts two contestants of one name.
func (results ReplayResults) sequences() (all []sequence) {
	first := 0
	for k, r := range results {
		if k+1 < len(results) {
			next := results[k+1]
			if next.Folder == r.Folder && next.Backend == r.Backend && next.Number > r.Number {
				continue
			}
		}
		all = append(all, newSequence(results[first:k+1]))
		first = k + 1
	}
	return all
}

func newSequence(steps ReplayResults) sequence {
	s := sequence{folder: steps[0].Folder, backend: steps[0].Backend, steps: steps}
	passes := len(steps[0].Prepare)
	for _, r := range steps {
		s.solves += r.Solves
		s.iterations += r.Iterations
		if r.Outcome != Solved {
			s.missed++
		}
		if len(r.Prepare) > 0 {
			passes = min(passes, len(r.Prepare), len(r.Solve))
		}
	}
	s.prepare, s.solve, s.total = make(Timing, passes), make(Timing, passes), make(Timing, passes)
	for _, r := range steps {
		for pass := range min(passes, len(r.Prepare)) {
			s.prepare[pass] += r.Prepare[pass]
			s.solve[pass] += r.Solve[pass]
			s.total[pass] += r.Prepare[pass] + r.Solve[pass]
		}
	}
	return s
}

// Write writes the results in the given format. CSV and JSON have a row for each system and back end. A
// table has each back end's totals, and so has benchstat's format, which leaves out one that missed a system.
func (results ReplayResults) Write(w io.Writer, f Format) error {
	if f == CSV || f == JSON {
		return results.bySystem().write(w, f)
	}
	return results.totals().write(w, f)
}

func (results ReplayResults) bySystem() report[ReplayResult] {
	type R = ReplayResult
	outcome := func(r *R) cell {
		if r.Outcome == Solved && r.Solves == 0 {
			return text("prepared")
		}
		return text(r.Outcome.String())
	}
	return report[R]{
		rows: results,
		columns: slices.Concat([]column[R]{
			{"folder", "", func(r *R) cell { return text(r.Folder) }},
			{"backend", "", func(r *R) cell { return text(r.Backend) }},
			{"number", "", func(r *R) cell { return count(r.Number, true) }},
			{"outcome", "", outcome},
		}, timingColumns("prepare", func(r *R) Timing { return r.Prepare }), timingColumns("solve", func(r *R) Timing { return r.Solve }), []column[R]{
			{"solves", "", func(r *R) cell { return count(r.Solves, true) }},
			{"iterations", "", func(r *R) cell { return count(r.Iterations, true) }},
			{"residual", "", func(r *R) cell { return number(r.Residual, "%.1e") }},
			{"error", "", func(r *R) cell { return message(r.Err) }},
		}),
	}
}

func (results ReplayResults) totals() report[sequence] {
	type S = sequence
	all := results.sequences()
	// A back end that fails at once is quick, so the one to compare with is the quickest of those that missed the fewest.
	overBest := func(s *S) cell {
		best := s
		for k := range all {
			other := &all[k]
			better := other.missed < best.missed || other.missed == best.missed && other.total.Median() < best.total.Median()
			if other.folder == s.folder && better {
				best = other
			}
		}
		ratio := s.total.Median() / best.total.Median()
		if ratio < 1 {
			ratio = math.NaN()
		}
		return number(ratio, "%.3g×")
	}
	return report[S]{
		rows: all,
		columns: slices.Concat([]column[S]{
			{"", "sequence", func(s *S) cell { return text(s.folder) }},
			{"", "back end", func(s *S) cell { return text(s.backend) }},
			{"", "systems", func(s *S) cell { return count(len(s.steps), true) }},
			{"", "missed", func(s *S) cell { return count(s.missed, true) }},
			{"", "solves", func(s *S) cell { return count(s.solves, true) }},
			{"", "iter", func(s *S) cell { return count(s.iterations, true) }},
		},
			timingColumns("prepare", func(s *S) Timing { return s.prepare }),
			timingColumns("solve", func(s *S) Timing { return s.solve }),
			timingColumns("total", func(s *S) Timing { return s.total }),
			[]column[S]{{"", "vs best", overBest}},
		),
		samples: func(s *S) []sample {
			if s.missed > 0 {
				return nil
			}
			return []sample{{[]string{"Replay", "folder", s.folder, "backend", s.backend}, s.total}}
		},
		footer: func(w io.Writer) {
			for _, s := range all {
				s.complain(w)
			}
		},
	}
}

// complain writes why the first system that was missed was.
func (s *sequence) complain(w io.Writer) {
	k := slices.IndexFunc(s.steps, func(r ReplayResult) bool { return r.Outcome != Solved })
	if k < 0 {
		return
	}
	r := s.steps[k]
	fmt.Fprintf(w, "\n%s first missed system %d of %s: %v", printable(s.backend), r.Number, printable(s.folder), r.Outcome)
	switch {
	case r.Err != nil:
		fmt.Fprintf(w, ": %s", printable(r.Err.Error()))
	case r.Outcome == Inaccurate:
		fmt.Fprintf(w, ": the residual is %.3g", r.Residual)
	}
	fmt.Fprintln(w)
}

// History returns a chart of each back end's time against the number of the system, for the named folder. It leaves out the systems that were missed.
func (results ReplayResults) History(folder string) (*Chart, error) {
	const floor = 1e-9 // for a step that a coarse clock takes for zero
	plot := &chart.Plot{
		Title: "Replay of " + printable(folder),
		X:     chart.Axis{Label: "number of the system"},
		Y:     chart.Axis{Label: "seconds to prepare and solve", Log: true},
	}
	for k, s := range results.sequences() {
		line := chart.Series{Name: printable(s.backend), Color: k, Dash: k, Marker: k, Line: true, Marks: len(s.steps) <= mostMarks}
		for _, r := range s.steps {
			if r.Outcome == Solved {
				line.Points = append(line.Points, chart.Point{X: float64(r.Number), Y: max(r.Prepare.Median()+r.Solve.Median(), floor)})
			}
		}
		if s.folder == folder && len(line.Points) > 0 {
			plot.Series = append(plot.Series, line)
		}
	}
	return finish(plot, "no system of "+printable(folder)+" was solved")
}
