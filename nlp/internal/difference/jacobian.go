package difference

import (
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// A Grade says what an estimate may cost.
type Grade uint8

const (
	// Passing is forward differences at a point that the solve only visits, from which nothing is learnt.
	Passing Grade = iota
	// Forward is forward differences, whose steps are set anew from time to time.
	Forward
	// Accurate is differences of fourth order.
	Accurate
)

const (
	// lifetime is the number of estimates that a forward step serves. Setting it then adds a fifth to their cost.
	lifetime = 20
	// A measured noise holds for so many steps, which is up to a tenth of the function's scale. Noisy functions have long steps.
	smoothRange, noisyRange = 1000, 10
	// fewestDigits is the least ratio of a function to its noise. A value below it only happens to be near zero.
	fewestDigits = 1e4
	// drift is the factor by which the error of a step may grow before another is sought.
	drift = 4
	// noisy is the noise, over a value's unit, that is more than rounding.
	noisy = 1e3 * epsilon
)

// Jacobian estimates all the entries of a pattern. Columns of one colour share their evaluations.
type Jacobian struct {
	*Function
	// ForwardErrors holds the error that a forward difference would have in each entry, near the last estimate.
	ForwardErrors []float64
	// Alike is the number of leading values that have one unit, as residuals do.
	Alike int
	// Workers is the number of goroutines that may evaluate the function at once. The estimates do not depend on it.
	Workers int

	colours  [][]column
	stencils []*stencil
	job      job

	// These come from each variable's last search.
	tried          []float64 // the best step of five values
	steps, forward []float64 // the same and the forward one, or 0 if it did not resolve the function
	least          []float64 // its least error, or 0 if that is not known
	curvatures     []float64 // for each entry

	age      int       // estimates since the last search in all variables
	measured []float64 // the point at which the noise was, or nil
	sizes    []float64 // of the values there
}

// A job is what the workers are to do with each colour.
type job struct {
	do    func(*Jacobian, *stencil, []column)
	dst   Entries
	x     []float64
	grade Grade
}

// Jacobian prepares to estimate the entries of an m × n pattern.
func (f *Function) Jacobian(pattern *sparse.Pattern) *Jacobian {
	n, count := len(f.lower), pattern.NNZ()
	return &Jacobian{
		Function: f, ForwardErrors: make([]float64, count), colours: colourColumns(pattern),
		tried: make([]float64, n), curvatures: make([]float64, count),
		steps: make([]float64, n), forward: make([]float64, n), least: make([]float64, n),
	}
}

// Estimate sets the entries at x, where the function has the values centre. One that cannot
// be estimated is NaN. It returns their grade, which may be better than the one asked for.
func (j *Jacobian) Estimate(dst Entries, x, centre []float64, grade Grade) Grade {
	copy(j.centre, centre)
	if grade != Passing {
		dst.curvatures = j.curvatures
		j.age++
	}
	if grade == Passing || grade == Forward && j.measured != nil && j.age <= lifetime && !j.isLost() {
		j.run(job{(*Jacobian).stepForward, dst, x, grade}, j.colours)
		return grade
	}

	search := job{(*Jacobian).searchAll, dst, x, Accurate}
	if j.measured == nil {
		j.firstSearch(search)
	} else {
		if j.hasLeft(x) || j.isLost() {
			j.measureNoise(x)
		}
		j.run(search, j.colours)
	}
	j.findUnits(dst.Values)
	j.age = 0
	for c := range j.columns {
		j.planForward(c, dst.Values, x[c.variable])
	}
	return Accurate
}

// firstSearch finds the first steps. Noise is measured along steps that suit the function, and a search
// that does not know the noise takes it for truncation. So if one colour's search is long, it is a pilot for the others.
func (j *Jacobian) firstSearch(search job) {
	pilot := min(1, len(j.colours))
	j.findUnits(nil)
	j.run(search, j.colours[:pilot])
	if pilot < len(j.colours) && slices.Max(j.least) > 0 {
		j.measureNoise(search.x)
	}
	known := j.Noisy()
	if known {
		pilot = 0
	}
	j.run(search, j.colours[pilot:])
	j.measureNoise(search.x)
	j.findUnits(search.dst.Values)
	if j.Noisy() && !known {
		j.run(search, j.colours)
	}
}

// columns yields those of all colours.
func (j *Jacobian) columns(yield func(*column) bool) {
	for _, colour := range j.colours {
		for k := range colour {
			if !yield(&colour[k]) {
				return
			}
		}
	}
}

// searchAll takes five values in each column.
func (j *Jacobian) searchAll(s *stencil, columns []column) {
	s.trials = s.trials[:0]
	for k := range columns {
		s.trials = append(s.trials, j.newTrial(&columns[k]))
	}
	j.searchAndLearn(s)
}

func (j *Jacobian) newTrial(c *column) trial {
	t := newTrial(c, j.job.x[c.variable], j.level[c.variable])
	t.enough = drift * j.least[c.variable]
	return t
}

// searchAndLearn carries out the stencil's trials, and keeps their steps.
func (j *Jacobian) searchAndLearn(s *stencil) {
	s.search(j.job.dst, j.job.x)
	if j.job.grade == Passing {
		return
	}
	for _, t := range s.trials {
		j.level[t.variable], j.tried[t.variable], j.steps[t.variable] = t.bestLevel, t.bestStep, 0
		if t.best.resolves() {
			j.steps[t.variable] = t.bestStep
		}
		if t.direction != 0 {
			j.least[t.variable] = t.best.absolute
		}
	}
}

// findUnits weighs each value by its size, or by what it changes by over the function's scale if the slopes are known.
func (j *Jacobian) findUnits(slopes []float64) {
	units := j.weight
	for i, v := range j.centre {
		units[i] = math.Abs(v)
	}
	for c := range j.columns {
		if step := j.steps[c.variable]; step > 0 && slopes != nil {
			for k, i := range c.rows {
				units[i] = max(units[i], math.Abs(slopes[c.slots[k]])*step/baseStep)
			}
		}
	}
	if j.Alike > 0 {
		common := slices.Max(units[:j.Alike])
		for i := range j.Alike {
			units[i] = common
		}
	}
	for i, unit := range units {
		j.weight[i] = 1
		if weight := 1 / unit; 0 < weight && weight <= math.MaxFloat64 {
			j.weight[i] = weight
		}
	}
}

func (j *Jacobian) measureNoise(x []float64) {
	Noise(j.noise, j.eval, Line{X: x, Centre: j.centre, Steps: j.tried, Lower: j.lower, Upper: j.upper})
	j.measured, j.sizes = append(j.measured[:0], x...), j.sizes[:0]
	for i, v := range j.centre {
		j.sizes = append(j.sizes, max(math.Abs(v), j.noise[i]*fewestDigits))
	}
	clear(j.least)
}

// hasLeft reports whether x is too far from where the noise was measured.
func (j *Jacobian) hasLeft(x []float64) bool {
	steps := float64(smoothRange)
	if j.Noisy() {
		steps = noisyRange
	}
	for v, was := range j.measured {
		if math.Abs(x[v]-was) > steps*j.tried[v] {
			return true
		}
	}
	return false
}

// isLost reports whether the noise that was measured is in doubt: it has kept most steps from resolving
// the function, or a noisy value has grown so much that its noise, if that is relative, has too.
func (j *Jacobian) isLost() bool {
	if !j.Noisy() {
		return false
	}
	balance := 0
	for c := range j.columns {
		if j.steps[c.variable] == 0 {
			balance++
		} else {
			balance--
		}
	}
	const growth = 30
	for i, size := range j.sizes {
		if j.noise[i]*j.weight[i] > noisy && math.Abs(j.centre[i]) > growth*size {
			return true
		}
	}
	return balance > 0
}

// Noisy reports whether some value has more noise than rounding.
func (j *Jacobian) Noisy() bool {
	for i, noise := range j.noise {
		if noise*j.weight[i] > noisy {
			return true
		}
	}
	return false
}

// Steps returns the last step of five values in each variable, or 0 where none resolved the function.
func (j *Jacobian) Steps() []float64 { return j.steps }

// Noise returns that of each value, as it was last measured.
func (j *Jacobian) Noise() []float64 { return j.noise }

// Audit raises the errors of accurate entries at x to cover their disagreement with a much longer step.
// That exposes values with few digits, whose differences can look smooth or flat by chance.
func (j *Jacobian) Audit(entries Entries, x, centre []float64) {
	copy(j.centre, centre)
	j.run(job{(*Jacobian).audit, entries, x, Accurate}, j.colours)
}

func (j *Jacobian) audit(s *stencil, columns []column) {
	values := j.job.dst.Values
	isZero := func(slot int32) bool { return values[slot] == 0 }
	s.trials = s.trials[:0]
	for k := range columns {
		c := &columns[k]
		s.trials = append(s.trials, newTrial(c, j.job.x[c.variable], j.level[c.variable]))
	}
	j.compare(s, func(int32) bool { return true })

	// A step that has shrunk below the values' precision sees every function as flat. So a zero must also hold at the first step.
	s.trials = slices.DeleteFunc(s.trials, func(t trial) bool { return t.level >= 0 || !slices.ContainsFunc(t.slots, isZero) })
	for k := range s.trials {
		s.trials[k].level = 0
	}
	if len(s.trials) > 0 {
		j.compare(s, isZero)
	}
}

// compare raises the errors of the chosen entries to their distance from those of the stencil's trials, stretched.
func (j *Jacobian) compare(s *stencil, chosen func(slot int32) bool) {
	const stretch = 11
	values, errors := j.job.dst.Values, j.job.dst.Errors
	s.sample(j.job.x, s.trials, stretch)
	for _, t := range s.trials {
		for k, slot := range t.slots {
			long := s.derivative(&t, t.rows[k])
			gap := math.Abs(long.slope - values[slot])
			if values[slot] == 0 {
				gap += long.truncation // the short step may have seen no change at all
			}
			if chosen(slot) && gap > errors[slot] {
				errors[slot] = gap
			}
		}
	}
}
