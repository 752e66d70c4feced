package presolve

import "math"

// A keptRow is the first of its multiples. It has its offset at hand, since it may be long, and they may be many.
type keptRow struct {
	index         int
	offset, noise float64
}

// takeDuplicates gives the bounds of each row that is a multiple of an earlier one to that.
// Two opposite inequalities may so become the equality that they stand for.
func (r *reducer) takeDuplicates() {
	first := make(map[uint64]keptRow, len(r.linear))
	for i := range r.linear {
		if !r.open(i) || r.free[i] < 2 {
			continue
		}
		key := r.fingerprint(i)
		if kept, seen := first[key]; !seen {
			offset, noise := r.offset(i)
			first[key] = keptRow{i, offset, noise}
		} else if ratio := r.ratio(i, kept.index); ratio != 0 {
			r.merge(i, kept, ratio)
		}
	}
}

// fingerprint is a hash of the free part of row i that its multiples share. It
// has the coefficients in single precision, so that their rounding seldom shows.
func (r *reducer) fingerprint(i int) (hash uint64) {
	const odd = 0x9e3779b97f4a7c15
	lead := 0.0
	for j, a := range r.entries(i) {
		if lead == 0 {
			lead = a
		}
		hash = (hash ^ hash>>29 ^ uint64(j)<<32 ^ uint64(math.Float32bits(float32(a/lead)))) * odd
	}
	return hash
}

// ratio returns the free part of row i over that of row kept, or 0 if it is no multiple of that.
func (r *reducer) ratio(i, kept int) (ratio float64) {
	if r.free[i] != r.free[kept] {
		return 0
	}
	for j, a := range r.entries(i) {
		b := r.a.At(kept, int(j))
		if ratio == 0 {
			ratio = a / b
		}
		if !(math.Abs(a-ratio*b) <= rounding*math.Abs(a)) {
			return 0
		}
	}
	return ratio
}

func (r *reducer) merge(i int, kept keptRow, ratio float64) {
	room, noise := r.room(i)
	to, b := room.over(ratio), r.rows.at(kept.index)
	moved := r.narrow(&b, interval{to.lower + kept.offset, to.upper + kept.offset}, noise/math.Abs(ratio)+kept.noise)
	if moved != 0 {
		r.moves = append(r.moves, move{row: int32(i), target: int32(kept.index), ofRow: true, factor: ratio, sides: moved})
	}
	r.rows.set(kept.index, b)
	r.rows.set(i, everything)
}
