package symbolic

import (
	"context"

	"github.com/saddle/saddle/internal/parallel"
)

const (
	// sharedFill is the number of rows and entries, in all fronts, from which threads pay.
	sharedFill = 400_000
	// maxFillers bounds those threads, since each needs an array as long as the matrix.
	maxFillers = 4
)

// fill lists the rows, places and entries of every front.
func (t *Tree) fill(ctx context.Context, e *Elimination, name []int32, threads int) error {
	job := fillJob{Schedule: t.Serial()}
	threads = min(threads, maxFillers)
	if threads > 1 {
		job.Schedule = t.Share(4*threads, sharedFill, func(f *Front) float64 { return float64(f.Size + f.endEntry - f.firstEntry) })
	}
	for range max(1, min(threads, len(job.Branches))) {
		job.fillers = append(job.fillers, &filler{ctx: ctx, Tree: t, Elimination: e, name: name})
	}
	helpers := parallel.NewTeam(len(job.fillers))
	helpers.Start(ctx)
	err := helpers.Run(&job, len(job.Branches))
	helpers.Stop()
	if err != nil {
		return err
	}
	for _, span := range job.Trunk {
		job.fillers[0].run(span)
	}
	return ctx.Err()
}

type fillJob struct {
	Schedule
	fillers []*filler
}

func (j *fillJob) Do(member, branch int) { j.fillers[member].run(j.Branches[branch]) }

// A filler is the workspace of one goroutine.
type filler struct {
	*Tree
	*Elimination
	ctx   context.Context
	name  []int32 // of each position in the elimination
	place []int32 // of each name among the rows of the last front that had it
	spare []int32
}

// run fills a span of fronts whose other children are filled, unless the context ends first.
func (w *filler) run(span Span) {
	if w.place == nil {
		w.place = make([]int32, len(w.name))
	}
	for s := span.From; s < span.To && (s%(1<<12) != 0 || w.ctx.Err() == nil); s++ {
		w.front(s)
	}
}

// front fills front s. Its border is the union of its children's borders and its pivots' later neighbours.
func (w *filler) front(s int32) {
	f, place := &w.Fronts[s], w.place
	rows, first := w.Rows(f), w.rows[f.firstRow]
	for k := range f.Pivots {
		rows[k], place[first+k] = first+k, k
	}
	size := f.Pivots
	add := func(row int32) {
		if at := place[row]; at >= size || rows[at] != row {
			rows[size], place[row] = row, size
			size++
		}
	}
	for c := s - 1; c >= f.First && size < f.Size; c = w.Fronts[c].First - 1 {
		child := &w.Fronts[c]
		for _, row := range w.Rows(child)[child.Pivots:] {
			add(row)
		}
	}
	entries := w.Entries(f)[:0]
	for col, k := range w.Order[first:][:f.Pivots] {
		for _, e := range w.Column(k) {
			row := w.name[e.Row]
			entries = append(entries, Entry{e.Source, row, int32(col)})
			add(row)
		}
		w.Order[int(first)+col] = w.Perm[k]
	}

	f.Size, rows = size, rows[:size] // a widened front was given a bound on its size
	w.sort(rows[f.Pivots:])
	for k := f.Pivots; k < f.Size; k++ {
		place[rows[k]] = k
	}
	for k := range entries {
		entries[k].Row = place[entries[k].Row]
	}
	for c := s - 1; c >= f.First; c = w.Fronts[c].First - 1 {
		child := &w.Fronts[c]
		places := w.Places(child)
		for k, row := range w.Rows(child)[child.Pivots:] {
			places[k] = place[row]
		}
	}
}

// shortBorder is the length up to which insertion is the quicker way to sort.
const shortBorder = 24

// sort sorts a border, which consists of a few increasing runs.
func (w *filler) sort(rows []int32) {
	if len(rows) <= shortBorder {
		for k := 1; k < len(rows); k++ {
			row, at := rows[k], k
			for ; at > 0 && rows[at-1] > row; at-- {
				rows[at] = rows[at-1]
			}
			rows[at] = row
		}
		return
	}
	// Split at the end of a run near the middle, if there is one, and merge.
	cut := len(rows) / 2
	for cut < len(rows) && rows[cut-1] < rows[cut] {
		cut++
	}
	if cut == len(rows) {
		for cut = len(rows) / 2; cut > 0 && rows[cut-1] < rows[cut]; {
			cut--
		}
		if cut == 0 {
			return
		}
	} else {
		w.sort(rows[cut:])
	}
	w.sort(rows[:cut])
	w.spare = append(w.spare[:0], rows[:cut]...)
	to, next := 0, cut
	for _, row := range w.spare {
		for ; next < len(rows) && rows[next] < row; to, next = to+1, next+1 {
			rows[to] = rows[next]
		}
		rows[to] = row
		to++
	}
}
