package symbolic

import (
	"cmp"
	"math"
	"slices"
)

// A Span is the consecutive fronts [From, To).
type Span struct{ From, To int32 }

// Compare orders two spans that do not overlap as the tree does.
func (s Span) Compare(t Span) int { return cmp.Compare(s.From, t.From) }

// A Schedule divides a tree into branches, which are independent, and the trunk that joins them.
type Schedule struct {
	Branches []Span // each one or more whole subtrees; the costliest first
	Trunk    []Span // in postorder
}

// A Cost estimates a front's time on one thread, and on all threads together.
type Cost func(f *Front) (alone, shared float64)

// Serial returns the schedule that is all trunk.
func (t *Tree) Serial() Schedule { return Schedule{Trunk: []Span{{0, int32(len(t.Fronts))}}} }

// Divide returns the schedule that should finish soonest on that many threads, and
// whether it saves at least the given time. It lowers a bound on the cost of a branch
// for as long as better balance may repay a longer trunk (Geist and Ng).
func (t *Tree) Divide(threads int, cost Cost, saving float64) (best Schedule, worthwhile bool) {
	// These are prefix sums over the fronts, so that the sum over a subtree is the difference of two.
	alone, shared := make([]float64, len(t.Fronts)+1), make([]float64, len(t.Fronts)+1)
	for s := range t.Fronts {
		a, b := cost(&t.Fronts[s])
		alone[s+1], shared[s+1] = alone[s]+a, shared[s]+b
	}
	total := alone[len(t.Fronts)]
	best, soonest := t.Serial(), shared[len(t.Fronts)]
	if total < 2*saving {
		return best, false
	}
	share := total / float64(threads)
	for bound := 1.1 * share; bound > share/32; bound *= 0.7 {
		schedule := t.cut(alone, bound)
		var trunk float64
		for _, span := range schedule.Trunk {
			trunk += shared[span.To] - shared[span.From]
		}
		if trunk >= soonest {
			break
		}
		loads := make([]float64, threads)
		for _, span := range schedule.Branches {
			loads[slices.Index(loads, slices.Min(loads))] += alone[span.To] - alone[span.From]
		}
		// The estimates of cost are inexact, and the more so the larger the branches are.
		if time := trunk + slices.Max(loads) + math.Min(bound, total-trunk)/16; time < soonest {
			best, soonest = schedule, time
		}
	}
	if soonest > total-saving {
		return t.Serial(), false
	}
	return best, true
}

// Share returns a schedule whose branches each cost at most the given fraction
// of the whole, or the serial one if the whole costs less than least.
func (t *Tree) Share(shares int, least float64, cost func(*Front) float64) Schedule {
	before := make([]float64, len(t.Fronts)+1)
	for s := range t.Fronts {
		before[s+1] = before[s] + cost(&t.Fronts[s])
	}
	total := before[len(t.Fronts)]
	if total < least {
		return t.Serial()
	}
	s, trunk := t.cut(before, total/float64(shares)), 0
	for _, span := range s.Trunk {
		trunk += int(span.To - span.From)
	}
	if trunk > len(t.Fronts)/2 { // a chain, with little to share
		return t.Serial()
	}
	return s
}

// leastBranch is the ratio of the costliest branch to the cheapest that is worth handing to a thread.
const leastBranch = 256

// cut returns the schedule whose branches are the longest runs of subtrees that cost at most
// bound. A run too cheap to hand to a thread stays in the trunk, and so does the last front.
func (t *Tree) cut(before []float64, bound float64) (s Schedule) {
	cost := func(span Span) float64 { return before[span.To] - before[span.From] }
	for end := int32(len(t.Fronts)); end > 0; {
		run := Span{end, end}
		for run.From > 0 && int(end) < len(t.Fronts) && cost(Span{t.Fronts[run.From-1].First, end}) <= bound {
			run.From = t.Fronts[run.From-1].First
		}
		run.From = min(run.From, end-1)
		switch last := len(s.Trunk) - 1; {
		case int(end) < len(t.Fronts) && t.Fronts[end-1].First >= run.From && cost(run) > bound/leastBranch && cost(run) <= bound:
			s.Branches = append(s.Branches, run)
		case last >= 0 && s.Trunk[last].From == end:
			s.Trunk[last].From = run.From
		default:
			s.Trunk = append(s.Trunk, run)
		}
		end = run.From
	}
	slices.Reverse(s.Trunk)
	slices.SortStableFunc(s.Branches, func(a, b Span) int { return cmp.Compare(cost(b), cost(a)) })
	return s
}
