package frontal

import (
	"context"
	"slices"
	"sort"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
)

// Selected inversion runs the factorization backwards. A front receives from its parent the entries of
// Z = (L·D·Lᵀ)⁻¹ among the rows that it passed on, extends them to its pivots, and hands each child its share.

// An Inverter finds the entries of Z on the diagonal and on the matrix's pattern.
type Inverter struct {
	factors *Factors
	team    *parallel.Team
	members []descent
	stacks  [][]float64 // of the shares that wait for fronts: for each branch, then for the trunk

	ctx                      context.Context
	diagonal, entries, scale []float64
}

// A descent is one thread's workspace.
type descent struct {
	dense.Inverter
	alone    *parallel.Team // of this thread, for the fronts of a branch
	place    []int32        // of each name in the open front
	children []int32
	places   []int32  // of a child's rows
	_        [64]byte // keeps threads off each other's cache lines
}

// NewInverter returns an inverter that follows the factors through each recomputation.
func (f *Factors) NewInverter() *Inverter {
	return &Inverter{factors: f, team: parallel.NewTeam(len(f.workers)), members: make([]descent, len(f.workers)), stacks: make([][]float64, len(f.stores))}
}

// Invert writes the entries of multiple·S·Z·S, for a scale S. All three are numbered as in the matrix, and the first two may be empty.
func (v *Inverter) Invert(ctx context.Context, diagonal, entries, scale []float64, multiple float64) error {
	f := v.factors
	v.ctx, v.diagonal, v.entries, v.scale = ctx, diagonal, entries, scale
	for i := range v.stacks {
		v.stacks[i] = v.stacks[i][:0]
	}
	v.team.Start(ctx)
	defer v.team.Stop()
	for i := range v.members {
		w := &v.members[i]
		if w.alone == nil {
			w.alone, w.place = parallel.NewTeam(1), make([]int32, len(f.Inverse))
		}
		w.alone.Start(ctx)
		w.Team, w.Multiple = w.alone, multiple
	}
	first := &v.members[0]
	first.Team = v.team
	for _, span := range slices.Backward(f.schedule.Trunk) {
		v.descend(first, span, len(v.stacks)-1)
	}
	first.Team = first.alone
	return v.team.Run((*descentJob)(v), len(f.schedule.Branches))
}

type descentJob Inverter

func (v *descentJob) Do(member, branch int) {
	(*Inverter)(v).descend(&v.members[member], v.factors.schedule.Branches[branch], branch)
}

// descend inverts a span of fronts from its last, unless the context ends first.
func (v *Inverter) descend(w *descent, span symbolic.Span, owner int) {
	f := v.factors
	for s := span.To - 1; s >= span.From; s-- {
		b := &f.blocks[s]
		if (s%pollPeriod == 0 || s == span.To-1 || len(b.Rows) >= sharedOrder) && v.ctx.Err() != nil {
			return
		}
		border := len(b.Rows) - b.Pivots
		rest := len(v.stacks[owner]) - border*border
		w.Z = w.Z[:0]
		if !v.reserve(&w.Z, len(b.Rows)*len(b.Rows)) {
			return
		}
		w.Z = w.Z[:len(b.Rows)*len(b.Rows)]
		if w.Invert(b, f.Inverse, v.stacks[owner][rest:]) != nil {
			return
		}
		v.stacks[owner] = v.stacks[owner][:rest]
		for i, name := range b.Rows {
			w.place[name] = int32(i)
		}
		v.record(w, s)
		if !v.handDown(w, s, owner) {
			return
		}
	}
}

// reserve gives s room for n values, and keeps those that it has. It reports false if the context ends first.
func (v *Inverter) reserve(s *[]float64, n int) bool {
	if n <= cap(*s) {
		return true
	}
	grown := allocate[float64](int64(n)+int64(n)/4, v.ctx.Done())
	if grown == nil {
		return false
	}
	*s = grown[:copy(grown, *s)]
	return true
}

// record writes out the entries that belong to the open front.
func (v *Inverter) record(w *descent, s int32) {
	t, b := v.factors.Tree, &v.factors.blocks[s]
	m := len(b.Rows)
	if len(v.diagonal) > 0 {
		for k, name := range b.Rows[:b.Pivots] {
			i := t.Order[name]
			v.diagonal[i] = v.scale[i] * w.Z[k*(m+1)] * v.scale[i]
		}
	}
	if len(v.entries) > 0 {
		planned := t.Rows(&t.Fronts[s])
		for _, e := range t.Entries(&t.Fronts[s]) {
			i, j := planned[e.Row], planned[e.Col]
			v.entries[e.Source] = v.scale[t.Order[i]] * w.Z[int(w.place[j])*m+int(w.place[i])] * v.scale[t.Order[j]]
		}
	}
}

// handDown stacks the shares of the open front's children, with the last child's on top. It reports false if the context ends first.
func (v *Inverter) handDown(w *descent, s int32, owner int) bool {
	f, fronts := v.factors, v.factors.Tree.Fronts
	m := len(f.blocks[s].Rows)
	w.children = w.children[:0]
	for c := s - 1; c >= fronts[s].First; c = fronts[c].First - 1 {
		w.children = append(w.children, c)
	}
	for _, c := range slices.Backward(w.children) {
		b, stack := &f.blocks[c], &v.stacks[owner]
		if owner == len(v.stacks)-1 {
			stack = &v.stacks[f.owner(c)]
		}
		w.places = w.places[:0]
		for _, name := range b.Rows[b.Pivots:] {
			w.places = append(w.places, w.place[name])
		}
		places, top := w.places, len(*stack)
		if !v.reserve(stack, top+len(places)*len(places)) {
			return false
		}
		*stack = (*stack)[:top+len(places)*len(places)]
		for j, column := range places {
			if j%pollPeriod == pollPeriod-1 && v.ctx.Err() != nil {
				return false
			}
			dst, src := (*stack)[top+j*len(places):][:len(places)], w.Z[int(column)*m:][:m]
			for i, row := range places {
				dst[i] = src[row]
			}
		}
	}
	return true
}

// owner returns the branch that holds front s, or else the number of branches.
func (f *Factors) owner(s int32) int {
	branches := f.schedule.Branches
	k := sort.Search(len(branches), func(k int) bool { return branches[f.inOrder[k]].To > s })
	if k < len(branches) && branches[f.inOrder[k]].From <= s {
		return f.inOrder[k]
	}
	return len(branches)
}
