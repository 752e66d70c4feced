package difference

import "math"

// A step is baseStep·16^level. Its error is judged against the differences that it gave, which makes a pure number.
const (
	goal       = 1e-9 // such an error needs no second try
	unresolved = 1e-2 // from here on the values say nothing: the step is beyond the function's scale, or below its noise

	minLevel, maxLevel = -22, 28 // for scales from 1e-27 to 1e33
	// These two count from the level of baseStep·|x|. No scale is taken from x, but its rounding
	// bounds the step from below, and a search that has seen nothing yet must end somewhere.
	roundingLevels, blindLevels = -7, 2
)

// A trial is the search for one column's step. It goes down if the first step looks too long, and up
// if it looks too short or going down has not helped, since noise looks like truncation.
type trial struct {
	*column
	level, first  int
	lowest, blind int     // the least level, and the greatest to try while no step has resolved the function
	direction     int     // 0 on the first try
	side          float64 // 0 while both sides may be used, and else the sign of the only one to try
	step          float64
	centred       bool
	enough        float64 // an absolute error at which the first try will do, if that is noise
	best          quality
	bestLevel     int
	bestStep      float64
}

func newTrial(c *column, x float64, level int) trial {
	own := minLevel
	if x != 0 {
		_, exponent := math.Frexp(x)
		own = (exponent - 1) >> 2
	}
	lowest := max(minLevel, own+roundingLevels)
	level = max(level, lowest)
	return trial{
		column: c, level: level, first: level, lowest: lowest, blind: max(0, own) + blindLevels,
		best: nothing, bestLevel: level,
	}
}

// A quality sums up the estimates of a column from one step.
type quality struct {
	absolute, relative float64 // errors
	tooLong, flat      bool
}

// nothing is the quality of a step at which the function is undefined.
var nothing = quality{absolute: math.Inf(1), relative: math.Inf(1), tooLong: true}

func (q quality) resolves() bool { return q.relative < unresolved }

// beats compares absolute errors, but only like with like: a step that passes over a whole peak has a small one too.
func (q quality) beats(other quality) bool {
	if q.resolves() != other.resolves() {
		return q.resolves()
	}
	return q != nothing && (q.absolute < other.absolute || q.flat && q.absolute == other.absolute)
}

// assess returns the quality of a trial's present step. Each value counts in its own unit.
func (s *stencil) assess(t *trial) quality {
	var (
		most          estimate // over the values that changed
		centre, still float64  // the largest of those over h, and the rounding of the others
	)
	for _, i := range t.rows {
		e, w := s.derivative(t, i), s.weight[i]
		switch {
		case !(math.Abs(e.slope)+e.truncation+e.rounding <= math.MaxFloat64):
			return nothing
		case e.slope == 0 && e.bend == 0 && e.truncation == 0:
			still = max(still, w*e.rounding)
		default:
			most.slope, most.bend = max(most.slope, w*math.Abs(e.slope)), max(most.bend, w*e.bend)
			most.truncation, most.rounding = max(most.truncation, w*e.truncation), max(most.rounding, w*e.rounding)
			centre = max(centre, w*math.Abs(s.centre[i]/t.step))
		}
	}
	if most == (estimate{}) {
		return quality{absolute: still, relative: 1, flat: true}
	}
	// For a function of scale L, Δ⁴/Δ¹ is about (h/L)³. Where the slope vanishes, Δ⁴/Δ² is about (h/L)².
	q := quality{absolute: most.truncation + most.rounding, tooLong: most.truncation > 4*most.rounding}
	q.relative = min(q.absolute/most.slope, q.absolute/most.bend*math.Sqrt(q.absolute/most.bend))
	// A parabola has no truncation, but the rounding of its far values can drown all that happens near x.
	near, far := centre+most.slope, 2*epsilon*most.bend
	if near > 0 && far/near > max(goal, q.relative) {
		q.relative, q.tooLong = far/near, true
	}
	return q
}

// judge keeps a trial's estimates if they are the best so far. It reports whether the search is over,
// and otherwise sets the trial's next step.
func (s *stencil) judge(t *trial, dst Entries) (settled bool) {
	q := s.assess(t)
	better := q.beats(t.best)
	if better {
		t.best, t.bestLevel, t.bestStep = q, t.level, math.Abs(t.step)
		for k, slot := range t.slots {
			e := s.derivative(t, t.rows[k])
			dst.Values[slot], dst.Errors[slot] = e.slope, e.truncation+e.rounding
			if dst.curvatures != nil {
				dst.curvatures[slot] = e.bend / t.bestStep
			}
		}
	}
	promising := better && !q.flat || !t.best.resolves()
	switch {
	case t.best.relative <= goal, t.direction == 0 && q.resolves() && !q.tooLong && q.absolute <= t.enough:
		return true
	case t.direction <= 0 && q.tooLong && promising && t.level > t.lowest:
		t.level, t.direction = t.level-1, -1
		for t.level > t.lowest && math.Ldexp(baseStep, 4*t.level) > math.Abs(t.step)/2 {
			t.level-- // the bounds had shortened the step
		}
		return false
	case t.best == nothing:
		// x may be on the edge of a domain that the bounds do not describe.
		last := t.side < 0
		t.level, t.direction, t.side = t.first, 0, 1-2*t.side
		return last
	case t.direction < 0 && t.best.resolves() && t.bestLevel < t.first:
		return true
	case t.direction > 0 && (!promising || q == nothing):
		return true
	}
	t.level, t.direction = max(t.level, t.first)+1, 1
	return t.level > maxLevel || t.level > t.blind && !t.best.resolves() && (q.flat || q.tooLong)
}
