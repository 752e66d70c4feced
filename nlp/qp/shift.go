package qp

// In the program's units.
const (
	firstShift, mostShift = 1e-4, 1e12
	shiftGrowth           = 4
)

// A convexifier seeks about the least shift that makes a Newton matrix convex, for one step after another.
type convexifier struct {
	shift float64 // of the present trial
	last  float64 // the last one that was needed
	steps int     // in a row that have needed one
}

func (c *convexifier) bent() bool { return c.shift > 0 }

// first chooses the first trial for a new matrix. While shifts are needed, it tries none only now and then.
func (c *convexifier) first() {
	if !c.bent() {
		c.steps = 0
		return
	}
	c.last = c.shift
	if c.steps++; c.steps%3 == 0 || c.shift < usualProximity {
		c.shift = 0
	} else {
		c.shift /= shiftGrowth
	}
}

// raise chooses the next trial, and reports whether there is one.
func (c *convexifier) raise() bool {
	switch {
	case c.shift > 0 && c.last == 0:
		c.shift *= shiftGrowth * shiftGrowth
	case c.shift > 0:
		c.shift *= shiftGrowth
	case c.last > 0:
		c.shift = c.last / shiftGrowth
	default:
		c.shift = firstShift
	}
	return c.shift <= mostShift
}
