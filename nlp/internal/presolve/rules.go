package presolve

import "math"

// takeShortRows makes each row with one free variable a bound on that. An equality fixes
// its variable, which may shorten other rows, so a triangular system goes as a whole.
func (r *reducer) takeShortRows() {
	for k := 0; k < len(r.short); k++ {
		i := int(r.short[k])
		if !r.open(i) {
			continue
		}
		room, noise := r.room(i)
		if r.free[i] == 0 && (room.lower > 0 || room.upper < 0) {
			r.contradicted = true
		}
		for j, a := range r.entries(i) {
			r.boundVariable(j, i, a, room.over(a), noise/math.Abs(a))
		}
		r.rows.set(i, everything)
	}
	r.short = r.short[:0]
}

// takeForcingRows fixes the variables of each row that they can meet only at one corner of their
// bounds. Such a row leaves a barrier method no interior.
func (r *reducer) takeForcingRows() {
	for i := range r.linear {
		if !r.open(i) {
			continue
		}
		var reach, terms interval // the row's least and most, and the sizes of their terms
		for j, a := range r.entries(i) {
			least, most := a*r.variables.lower[j], a*r.variables.upper[j]
			if a < 0 {
				least, most = most, least
			}
			reach = interval{reach.lower + least, reach.upper + most}
			terms = interval{terms.lower + math.Abs(least), terms.upper + math.Abs(most)}
		}
		room, noise := r.room(i)
		meets := func(extreme, terms, bound float64) bool {
			return terms <= math.MaxFloat64 && math.Abs(extreme-bound) <= noise+rounding*terms
		}
		if meets(reach.lower, terms.lower, room.upper) {
			r.force(i, -1)
		} else if meets(reach.upper, terms.upper, room.lower) {
			r.force(i, 1)
		}
	}
}

// force fixes the variables of row i where they make it largest, or for a negative sign least.
func (r *reducer) force(i int, sign float64) {
	for j, a := range r.entries(i) {
		at := r.variables.lower[j]
		if sign*a > 0 {
			at = r.variables.upper[j]
		}
		r.boundVariable(j, i, a, interval{at, at}, 0)
	}
	r.rows.set(i, everything)
}
