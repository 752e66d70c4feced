package difference

// For values with the noise σ and the curvature μ, a forward difference over h has the error
// 2σ/h + μh/2, which is least at h = 2√(σ/μ) (Gill, Murray, Saunders and Wright).

import "math"

// planForward sets the forward step of a column that has just been searched, at the value x of its variable.
func (j *Jacobian) planForward(c *column, slopes []float64, x float64) {
	long := j.steps[c.variable]
	var noise, slope, curvature float64 // the largest, over the values that depend on the variable
	for k, slot := range c.slots {
		if i := c.rows[k]; slopes[slot] != 0 || j.curvatures[slot] != 0 {
			w := j.weight[i]
			noise = max(noise, w*j.noiseOf(i))
			slope, curvature = max(slope, w*math.Abs(slopes[slot])), max(curvature, w*j.curvatures[slot])
		}
	}
	if noise == 0 { // the values are zeros here, and those a step away will round
		noise = epsilon * long * (slope + long*curvature)
	}
	// A function that is straight here need not stay so. The second step is that for a
	// curvature which suits the scale that the search has found.
	h := min(2*math.Sqrt(noise/curvature), long*min(1, math.Cbrt(noise/(slope*long))))
	if !(h > 0) {
		h = 0
	}
	j.forward[c.variable] = h
	for k, slot := range c.slots {
		j.ForwardErrors[slot] = 0 // without a forward step, the column is searched each time
		if h > 0 {
			j.ForwardErrors[slot] = j.forwardError(c.rows[k], slot, atLeastRounding(h, x))
		}
	}
}

func (f *Function) noiseOf(i int32) float64 { return max(f.noise[i], epsilon*math.Abs(f.centre[i])) }

func (j *Jacobian) forwardError(i, slot int32, h float64) float64 {
	return 2*j.noiseOf(i)/h + j.curvatures[slot]*h/2
}

// atLeastRounding returns a step that is not lost when it is added to x.
func atLeastRounding(h, x float64) float64 { return max(h, 4*epsilon*math.Abs(x)) }

// stepForward takes one value for all the columns. It searches those that have no forward step, or no value there.
func (j *Jacobian) stepForward(s *stencil, columns []column) {
	x, dst, moved := j.job.x, j.job.dst, false
	for _, c := range columns {
		v := c.variable
		if j.forward[v] == 0 {
			continue
		}
		h := atLeastRounding(j.forward[v], x[v])
		switch below, above := j.room(v, x[v]); {
		case 2*h < above:
			s.point[v], moved = x[v]+h, true
		case 2*h < below:
			s.point[v], moved = x[v]-h, true
		}
	}
	if moved {
		j.eval(s.samples[0], s.point)
	}

	s.trials = s.trials[:0]
	for k := range columns {
		c := &columns[k]
		h := s.point[c.variable] - x[c.variable]
		s.point[c.variable] = x[c.variable]
		if h == 0 || !j.divide(dst, c, s.samples[0], h) {
			s.trials = append(s.trials, j.newTrial(c))
		}
	}
	j.searchAndLearn(s)
	if j.job.grade != Passing {
		for _, t := range s.trials {
			j.planForward(t.column, dst.Values, x[t.variable])
		}
	}
}

// divide sets a column from the values a step h away, and reports whether they are finite.
func (j *Jacobian) divide(dst Entries, c *column, values []float64, h float64) bool {
	for k, slot := range c.slots {
		i := c.rows[k]
		slope := (values[i] - j.centre[i]) / h
		if slope-slope != 0 {
			return false
		}
		dst.Values[slot], dst.Errors[slot] = slope, j.forwardError(i, slot, math.Abs(h))
		if j.job.grade != Passing {
			j.ForwardErrors[slot] = dst.Errors[slot]
		}
	}
	return true
}
