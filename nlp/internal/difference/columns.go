package difference

// Columns estimates whole columns at one point, one at a time, with no pattern to trust.
type Columns struct {
	stencil *stencil
	x       []float64
	all     []int32
	entries Entries
}

// Columns prepares to estimate columns at x.
func (f *Function) Columns(x []float64) *Columns {
	m := len(f.centre)
	c := &Columns{f.newStencil(), x, make([]int32, m), NewEntries(m)}
	for i := range c.all {
		c.all[i] = int32(i)
	}
	copy(c.stencil.point, x)
	f.eval(f.centre, c.stencil.point)
	return c
}

// Estimate returns the derivatives in a variable and their errors, which are valid until the next call.
func (c *Columns) Estimate(variable int) (values, errors []float64) {
	s := c.stencil
	s.trials = append(s.trials[:0], newTrial(&column{variable, c.all, c.all}, c.x[variable], 0))
	s.search(c.entries, c.x)
	return c.entries.Values, c.entries.Errors
}
