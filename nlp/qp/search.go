package qp

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// A kink is a step at which the curvature of φ jumps, as a constraint enters or leaves the working set.
type kink struct{ alpha, jump float64 }

// A kinkHeap yields kinks in order of their steps. A search mostly ends after a few, so sorting all would waste time.
type kinkHeap []kink

func (h kinkHeap) init() {
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.sink(i)
	}
}

func (h kinkHeap) sink(i int) {
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].alpha < h[child].alpha {
			child++
		}
		if h[i].alpha <= h[child].alpha {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}

// rest returns the heap without its first kink.
func (h kinkHeap) rest() kinkHeap {
	h[0], h = h[len(h)-1], h[:len(h)-1]
	h.sink(0)
	return h
}

// crossing adds the kinks of a pull that falls at the given rate, and is on the working
// set between from and to. It has the curvature weight there, and held says whether it starts there.
func (h kinkHeap) crossing(pull, rate, from, to, weight float64, held bool) kinkHeap {
	enter, leave := (pull-to)/rate, (pull-from)/rate
	if rate < 0 {
		enter, leave = leave, enter
	}
	if !held {
		if !(enter >= 0 && enter < math.Inf(1)) {
			return h
		}
		h = append(h, kink{enter, weight})
	}
	if leave < math.Inf(1) {
		h = append(h, kink{max(0, leave), -weight})
	}
	return h
}

// searchLine returns the first minimizer of φ along the Newton direction, or +Inf.
func (w *solver) searchLine() float64 {
	d, s := &w.descent, &w.system
	dx, hdx := s.step[:w.N], w.work[:w.N]
	w.MulH(hdx, dx)
	curvature, kinks := simd.Dot(dx, hdx), d.kinks[:0]
	for k, rate := range d.rate {
		if rate == 0 {
			continue
		}
		a, limit, weight := d.activity[k], d.limit[k], d.delta*w.Compliance[k]*rate*rate
		if a.held() {
			curvature += weight
		}
		if w.IsEquality(k) {
			kinks = kinks.crossing(d.pullLower[k], rate, -limit, limit, weight, a.held())
			continue
		}
		kinks = kinks.crossing(d.pullLower[k], rate, 0, limit, weight, a == AtLower)
		kinks = kinks.crossing(d.pullUpper[k], rate, -limit, 0, weight, a == AtUpper)
	}
	// Newton's equation gives the slope without the cancellation of ∇φᵀdx.
	regularization, longest := d.rho+d.shift, math.Inf(1)
	if !d.shifted() {
		longest = 1
	}
	damping := 0.0
	for j, h := range w.Stiffness {
		damping += regularization * h * dx[j] * dx[j]
	}
	slope := -(curvature + damping)
	d.drifting = !d.shifted() && curvature < damping
	if d.shifted() { // a curvature below ρ counts as none, as it does in the inertia
		curvature += damping * d.rho / regularization
	}
	if !(slope < 0) {
		return 0
	}
	alpha := 0.0
	for kinks.init(); len(kinks) > 0 && kinks[0].alpha < longest; kinks = kinks.rest() {
		next := kinks[0]
		slopeThere := slope + curvature*(next.alpha-alpha)
		if slopeThere >= 0 {
			break
		}
		alpha, slope, curvature = next.alpha, slopeThere, curvature+next.jump
	}
	if curvature > 0 {
		longest = min(longest, alpha-slope/curvature)
	}
	return longest
}
