package difference

import (
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// Jacobian estimates all the entries of a pattern. Columns with no row in common get one colour,
// and share their evaluations (Curtis, Powell and Reid).
type Jacobian struct {
	*Function
	// Errors holds the estimated error of each entry from the last call of Estimate.
	Errors  []float64
	colours [][]column
}

// Jacobian prepares to estimate the entries of an m × n pattern.
func (f *Function) Jacobian(pattern *sparse.Pattern) *Jacobian {
	j := &Jacobian{Function: f, Errors: make([]float64, pattern.NNZ())}
	columns := columnsOf(pattern)
	colour := make([]int32, len(columns))
	var takenFor []int // one more than the last variable that could not have each colour
	for v, c := range columns {
		if len(c.rows) == 0 {
			continue
		}
		taken := 0
		for _, i := range c.rows {
			for _, u := range pattern.Row(int(i)) {
				if int(u) >= v {
					break
				}
				if takenFor[colour[u]] != v+1 {
					takenFor[colour[u]] = v + 1
					taken++
				}
			}
			if taken == len(takenFor) {
				break // as after the first row of a dense matrix
			}
		}
		for int(colour[v]) < len(takenFor) && takenFor[colour[v]] == v+1 {
			colour[v]++
		}
		if int(colour[v]) == len(takenFor) {
			takenFor, j.colours = append(takenFor, 0), append(j.colours, nil)
		}
		j.colours[colour[v]] = append(j.colours[colour[v]], c)
	}
	return j
}

func columnsOf(pattern *sparse.Pattern) []column {
	m, n := pattern.Dims()
	start, index := pattern.Raw()
	counts := make([]int, n)
	for _, v := range index {
		counts[v]++
	}
	columns := make([]column, n)
	rows, slots := make([]int32, len(index)), make([]int32, len(index))
	for v, count := range counts {
		columns[v] = column{variable: v, rows: rows[:0:count], slots: slots[:0:count]}
		rows, slots = rows[count:], slots[count:]
	}
	for i := range int32(m) {
		for k := start[i]; k < start[i+1]; k++ {
			c := &columns[index[k]]
			c.rows, c.slots = append(c.rows, i), append(c.slots, k)
		}
	}
	return columns
}

// Estimate sets the entries at x, in the pattern's order. One that cannot be estimated is NaN.
func (j *Jacobian) Estimate(values, x []float64) {
	j.moveTo(x)
	for _, columns := range j.colours {
		j.estimate(values, j.Errors, x, columns)
	}
}

// Audit is Estimate, with errors that also cover the disagreement with a much longer step. That
// exposes values with few digits, whose differences can look smooth or flat by chance.
func (j *Jacobian) Audit(values, x []float64) {
	const stretch = 11
	j.Estimate(values, x)
	for _, columns := range j.colours {
		trials := j.trials[:0]
		for k := range columns {
			c := &columns[k]
			level := j.level[c.variable]
			if slices.ContainsFunc(c.slots, func(slot int32) bool { return values[slot] == 0 }) {
				level = max(level, 0) // a step that has shrunk below the values' precision sees every function as flat
			}
			trials = append(trials, newTrial(c, x[c.variable], level))
		}
		j.sample(x, trials, stretch)
		for _, t := range trials {
			for k, slot := range t.slots {
				long := j.derivative(&t, t.rows[k])
				gap := math.Abs(long.slope - values[slot])
				if values[slot] == 0 {
					gap += long.truncation // the short step may have seen no change at all
				}
				if gap > j.Errors[slot] {
					j.Errors[slot] = gap
				}
			}
		}
	}
}

// Columns estimates whole columns at one point, one at a time, with no pattern to trust.
type Columns struct {
	f              *Function
	x              []float64
	all            []int32
	values, errors []float64
}

// Columns prepares to estimate columns at x.
func (f *Function) Columns(x []float64) *Columns {
	m := len(f.centre)
	c := &Columns{f, x, make([]int32, m), make([]float64, m), make([]float64, m)}
	for i := range c.all {
		c.all[i] = int32(i)
	}
	f.moveTo(x)
	return c
}

// Estimate returns the derivatives in a variable and their errors, which are valid until the next call.
func (c *Columns) Estimate(variable int) (values, errors []float64) {
	c.f.estimate(c.values, c.errors, c.x, []column{{variable: variable, rows: c.all, slots: c.all}})
	return c.values, c.errors
}
