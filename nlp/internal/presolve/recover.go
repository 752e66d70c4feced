package presolve

import "slices"

// sides are some of a pair of bounds.
type sides uint8

const (
	lowerSide sides = 1 << iota
	upperSide
)

// A move is a bound that a row gave to a variable, or to another row. The row is factor times that
// target, but for variables that were fixed by then, or that it forced too.
type move struct {
	row, target int32
	factor      float64
	sides       sides
	ofRow       bool // the target is a row
}

// owns reports whether a multiplier of the target, with the sign of a minimization, belongs to a bound that moved.
func (m move) owns(multiplier float64) bool {
	return multiplier > 0 && m.sides&lowerSide != 0 || multiplier < 0 && m.sides&upperSide != 0
}

// Recover turns multipliers of the reduced problem into those of the original, and leaves Jᵀy + z as it is.
// z must be whole: it has the multipliers of the fixed variables too.
func (r *Reduction) Recover(y, z []float64) {
	sense := 1.0
	if r.Source.Maximize {
		sense = -1
	}
	// shift moves the multiplier of a row, at the expense of z.
	shift := func(row int32, by float64) {
		if by == 0 {
			return
		}
		y[row] += by
		index, values := r.a.Row(int(row))
		for k, j := range index {
			z[j] -= values[k] * by
		}
	}
	// A forcing row has a move for each of its variables, so its shifts are gathered into one.
	row, gathered := int32(-1), 0.0
	for _, m := range slices.Backward(r.moves) {
		if m.row != row || m.ofRow {
			shift(row, gathered)
			row, gathered = m.row, 0
		}
		if !m.ofRow {
			if multiplier := z[m.target] - m.factor*gathered; m.owns(sense * multiplier) {
				gathered += multiplier / m.factor
			}
		} else if multiplier := y[m.target]; m.owns(sense * multiplier) {
			shift(m.target, -multiplier)
			gathered = multiplier / m.factor
		}
	}
	shift(row, gathered)
}
