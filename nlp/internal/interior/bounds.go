package interior

// Constraints may together leave no interior, and then the barrier problem has no solution and its
// multipliers grow without limit. So a slack's bound gives way. A variable's never does, since the
// functions may be undefined beyond it.

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/run"
)

// A bound is one finite limit of one element of w.
type bound struct {
	at      float64
	sign    float64 // 1 for a lower bound, and −1 for an upper one
	damping float64 // positive if the element has no other bound
	index   int32
}

// loneDamping, times μ, is a linear cost on the distance from a lone bound. Without it the
// barrier would push a variable that nothing else holds out to infinity.
const loneDamping = 1e-5

// A leeway is how far a slack's bound lies outside its row's.
type leeway struct {
	tolerated float64 // a part of what the tolerance allows
	yielded   float64 // to a row that is pinched, for now
}

// listBounds returns the finite bounds of w, and how many of them are the slacks', which come last.
func listBounds(env *run.Env) (bounds []bound, ofSlacks int) {
	count := 0
	for _, side := range [...][]float64{env.Lower, env.Upper, env.RowLower, env.RowUpper} {
		for _, at := range side {
			if !math.IsInf(at, 0) {
				count++
			}
		}
	}
	bounds = make([]bound, 0, count)
	add := func(index int, lower, upper float64) {
		b := bound{index: int32(index)}
		if math.IsInf(upper-lower, 1) {
			b.damping = loneDamping
		}
		b.at, b.sign = lower, 1
		if !math.IsInf(lower, -1) {
			bounds = append(bounds, b)
		}
		b.at, b.sign = upper, -1
		if !math.IsInf(upper, 1) {
			bounds = append(bounds, b)
		}
	}
	for j := range env.N {
		add(j, env.Lower[j], env.Upper[j])
	}
	ofVariables := len(bounds)
	for i, lower := range env.RowLower {
		if upper := env.RowUpper[i]; lower < upper {
			add(env.N+i, lower, upper)
		}
	}
	return bounds, len(bounds) - ofVariables
}

// slackBound returns the number of the bound that has leeway l, and that of its row.
func (s *Stepper) slackBound(l int) (k, row int) {
	k = len(s.bounds) - len(s.leeways) + l
	return k, int(s.bounds[k].index) - s.env.N
}

// setLeeway moves a bound, and its slack too if that is in the way. The iterate must then be measured again.
func (s *Stepper) setLeeway(l int, room leeway) {
	k, row := s.slackBound(l)
	b, exact := &s.bounds[k], s.env.RowUpper[row]
	if b.sign > 0 {
		exact = s.env.RowLower[row]
	}
	at := exact - b.sign*(room.tolerated+room.yielded)
	if taken := b.sign * (at - b.at); s.now.gap[k] < 2*taken {
		s.now.w[b.index] += at - b.at
	}
	b.at, s.leeways[l] = at, room
}

// tolerate lets each slack's bound give way by a fraction of the tolerance at the iterate. Later calls only take some of that back.
func (s *Stepper) tolerate(first bool) {
	const fraction, loosest = 0.1, 1e-8
	if len(s.leeways) == 0 {
		return
	}
	allowed, moved := s.workY, false
	s.env.Monitor.LeastViolations(allowed, s.now.Point, min(s.env.Monitor.Tolerance, loosest))
	for l, room := range s.leeways {
		if _, row := s.slackBound(l); first || room.tolerated > allowed[row]/2 {
			s.setLeeway(l, leeway{fraction * allowed[row], room.yielded})
			moved = true
		}
	}
	if moved {
		s.now.measure(s.bounds)
	}
}

// yield gives a pinched row as much room as keeps its multiplier ordinary, and takes that back as μ falls.
//
// A row is pinched if its multiplier is large and its terms vanish together with its distance from the bound,
// as those of xy ≤ 0 do for x, y ≥ 0. A row whose terms only cancel is thin, and room would change its meaning.
func (s *Stepper) yield() {
	const (
		vanishing = 100 // the terms of a pinched row are at most so many times its distance
		retreat   = 10  // the factor by which room is taken back once it is not wanted
	)
	if len(s.leeways) == 0 {
		return
	}
	now, unit, terms := s.now, s.multiplierUnit(), s.workY
	var measured, last, moved bool
	for l, room := range s.leeways {
		k, row := s.slackBound(l)
		if room.yielded == 0 && now.z[k] < largeMultiplier*unit {
			continue
		}
		if !measured {
			now.Terms(terms, now.X)
			measured, last = true, s.muIsLeast()
		}
		pinched := terms[row] <= vanishing*max(math.Abs(now.C[row]-s.bounds[k].at), room.yielded)
		wanted := s.mu / unit
		switch {
		case room.yielded == 0 && pinched:
			room.yielded = wanted
		case !pinched || last:
			room.yielded = min(wanted, room.yielded/retreat)
		default:
			room.yielded = min(wanted, room.yielded)
		}
		if room != s.leeways[l] {
			s.setLeeway(l, room)
			moved = true
		}
	}
	if moved {
		now.measure(s.bounds)
	}
}
