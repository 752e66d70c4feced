package interior

// Constraints may together leave no interior, and then the barrier problem has no solution and its
// multipliers grow without limit. So the bounds of the slacks are relaxed. A variable's never are, since the
// functions may be undefined beyond them.

import "math"

// A relaxation is how far a slack's bound lies outside its row's.
type relaxation struct {
	lasting   float64 // a part of what the tolerance allows
	temporary float64 // for a degenerate row, and falls with μ
}

// slackBound returns the number of the bound that has relaxation l, and that of its row.
func (s *Stepper) slackBound(l int) (k, row int) {
	k = len(s.bounds) - len(s.relaxations) + l
	return k, int(s.bounds[k].index) - s.env.N
}

// setRelaxation moves a bound, and its slack too if that is in the way. The iterate must then be measured again.
func (s *Stepper) setRelaxation(l int, r relaxation) {
	k, row := s.slackBound(l)
	b, exact := &s.bounds[k], s.env.RowUpper[row]
	if b.sign > 0 {
		exact = s.env.RowLower[row]
	}
	at := exact - b.sign*(r.lasting+r.temporary)
	if taken := b.sign * (at - b.at); s.now.gap[k] < 2*taken {
		s.now.w[b.index] += at - b.at
	}
	b.at, s.relaxations[l] = at, r
}

// relaxBounds relaxes each slack's bound by a fraction of the tolerance at the iterate. Later calls only take some of that back.
func (s *Stepper) relaxBounds(first bool) {
	const fraction, loosest = 0.1, 1e-8
	if len(s.relaxations) == 0 {
		return
	}
	allowed, moved := s.workY, false
	s.env.Monitor.LeastViolations(allowed, s.now.Point, min(s.env.Monitor.Tolerance, loosest))
	for l, r := range s.relaxations {
		_, row := s.slackBound(l)
		if first || r.lasting > allowed[row]/2 {
			s.setRelaxation(l, relaxation{fraction * allowed[row], r.temporary})
			moved = true
		}
	}
	if moved {
		s.now.measure(s.bounds)
	}
}

// relaxDegenerateRows relaxes a degenerate row by as much as keeps its multiplier ordinary, and takes that back as μ falls.
// For a complementarity constraint, that is Scholtes's regularization.
//
// A row is degenerate if its multiplier is large and its terms vanish together with its distance from the bound,
// as those of xy ≤ 0 do for x, y ≥ 0. To relax a row whose terms only cancel would change its meaning.
func (s *Stepper) relaxDegenerateRows() {
	const (
		vanishing  = 100 // the terms of a degenerate row are at most so many times its distance
		tightening = 10  // the factor by which a relaxation is taken back once it is not wanted
	)
	if len(s.relaxations) == 0 {
		return
	}
	now, unit, terms := s.now, s.multiplierUnit(), s.workY
	wanted := s.mu / unit
	var measured, lastProblem, moved bool
	for l, r := range s.relaxations {
		k, row := s.slackBound(l)
		if r.temporary == 0 && now.z[k] < largeMultiplier*unit {
			continue
		}
		if !measured {
			now.Terms(terms, now.X)
			measured, lastProblem = true, s.muIsLeast()
		}
		distance := max(math.Abs(now.C[row]-s.bounds[k].at), r.temporary)
		degenerate := terms[row] <= vanishing*distance
		switch {
		case r.temporary == 0 && degenerate:
			r.temporary = wanted
		case !degenerate || lastProblem:
			r.temporary = min(wanted, r.temporary/tightening)
		default:
			r.temporary = min(wanted, r.temporary)
		}
		if r != s.relaxations[l] {
			s.setRelaxation(l, r)
			moved = true
		}
	}
	if moved {
		now.measure(s.bounds)
	}
}
