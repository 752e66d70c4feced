package ldl

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/simd"
)

const (
	maxRefinements = 10
	// acceptable is the backward error, about √ε, above which a solve has failed.
	acceptable = 0x1p-26
)

// norms holds a quantity for the scaled system and for the original one.
type norms struct{ scaled, original float64 }

func (n norms) worse() float64 { return max(n.scaled, n.original) }

// A system is one right-hand side under refinement. Its vectors are scaled while that lasts.
type system struct {
	b, x    []float64
	next, r []float64 // a trial solution, and its residual
	sizeB   norms
	err     float64 // the backward error of x
}

func (f *Factorization) systems(w *workspace, count int) []*system {
	for n := f.size(); len(w.systems) < count; {
		all := make([]float64, 4*n)
		w.systems = append(w.systems, &system{b: all[:n], x: all[n : 2*n], next: all[2*n : 3*n], r: all[3*n:]})
	}
	return w.systems[:count]
}

// refine solves the systems, whose b is set.
func (f *Factorization) refine(w *workspace, systems []*system) {
	m := &f.matrix
	if w.norms == nil {
		w.known = m.norms(w.in[0], w.out[0])
		w.norms = &w.known
	}
	for _, s := range systems {
		s.sizeB.original = simd.NormInf(s.b)
		simd.MulTo(s.b, s.b, m.scale)
		s.sizeB.scaled, s.err = simd.NormInf(s.b), math.Inf(1)
		clear(s.x)
		copy(s.r, s.b)
	}
	w.active = append(w.active[:0], systems...)
	f.iterate(w)
	if f.inertia.Zero > 0 {
		for _, s := range systems {
			if f.settings.Tolerance < s.err && s.err < acceptable {
				m.residual(s.r, s.x, s.b)
				f.project(w, s)
				w.active = append(w.active, s)
			}
		}
		f.iterate(w)
	}
	for _, s := range systems {
		simd.MulTo(s.x, s.x, m.scale)
	}
}

// project removes from s.r its part in the null space, which no correction can cancel.
//
// Rounding makes a singular system slightly inconsistent. A solve leaves the equations of the zero pivots out, so
// they take all of that error, where a projection spreads it. This one is Craig's method for Nᵀ·removed = Nᵀ·r.
func (f *Factorization) project(w *workspace, s *system) {
	order, in, out, direction := f.factors.Tree.Order, w.in[0], w.out[0], s.next
	clear(direction)
	previous, negligible := math.Inf(1), 0.0
	for range min(f.inertia.Zero, maxRefinements) {
		for name, i := range order {
			in[name] = s.r[i]
		}
		w.solver.ApplyNull(w.out[:1], w.in[:1])
		for name, i := range order {
			in[i] = out[name]
		}
		left := simd.Dot(in, s.r) // ‖Nᵀr‖²
		if !(left > negligible) {
			return
		}
		simd.Axpby(direction, 1, in, left/previous, direction)
		simd.Axpy(s.r, -left/simd.Dot(direction, direction), direction)
		previous, negligible = left, max(negligible, 1e-8*left)
	}
}

// iterate corrects the active systems together, and drops each when it is done.
func (f *Factorization) iterate(w *workspace) {
	order := f.factors.Tree.Order
	for step := 0; len(w.active) > 0; step++ {
		count := len(w.active)
		for k, s := range w.active {
			in := w.in[k]
			for name, i := range order {
				in[name] = s.r[i]
			}
		}
		w.solver.Solve(w.out[:count], w.in[:count])
		remaining := w.active[:0]
		for k, s := range w.active {
			out := w.out[k]
			for name, i := range order {
				s.next[i] = s.x[i] + out[name]
			}
			if f.consider(s, *w.norms) && step < maxRefinements {
				remaining = append(remaining, s)
			}
		}
		w.active = remaining
	}
}

// consider takes s.next if it is better than s.x, and reports whether to go on.
func (f *Factorization) consider(s *system, a norms) bool {
	r, x := f.matrix.residual(s.r, s.next, s.b)
	err := norms{
		backwardError(r.scaled, a.scaled, x.scaled, s.sizeB.scaled),
		backwardError(r.original, a.original, x.original, s.sizeB.original),
	}.worse()
	if !(err < s.err) {
		return false
	}
	halved := err < s.err/2
	s.x, s.next, s.err = s.next, s.x, err
	return halved && err > f.settings.Tolerance
}

func backwardError(r, a, x, b float64) float64 {
	switch {
	case !(x <= math.MaxFloat64):
		return math.Inf(1)
	case r == 0:
		return 0
	}
	return r / (a*x + b)
}

func (f *Factorization) verdict(s *system) error {
	switch {
	case math.IsInf(s.err, 1):
		return fmt.Errorf("%w in the solution", ErrOverflow)
	case s.err > max(acceptable, f.settings.Tolerance):
		return fmt.Errorf("%w: the backward error is %.2g, with %d zero pivots", ErrInaccurate, s.err, f.inertia.Zero)
	}
	return nil
}

// residual sets r to b − S·A·S·x, and returns the norms of r and of x.
func (m *scaled) residual(r, x, b []float64) (sizeR, sizeX norms) {
	// Row i scatters only to earlier rows, which are already set, and to r[i], which is set last.
	start, index := m.Pattern().Raw()
	values, k := m.Values()[:len(index)], 0
	for i, xi := range x {
		sum := 0.0
		for end := int(start[i+1]); k < end; k++ {
			j, v := index[k], values[k]
			sum += v * x[j]
			r[j] -= v * xi
		}
		r[i] = b[i] - sum
	}
	var largestR, largestX uint64
	for i, s := range m.scale {
		largestR, largestX = max(largestR, magnitude(r[i]*reciprocal(s))), max(largestX, magnitude(x[i]*s))
	}
	return norms{simd.NormInf(r), math.Float64frombits(largestR)}, norms{simd.NormInf(x), math.Float64frombits(largestX)}
}

// norms returns the infinity norms of S·A·S and of A. It overwrites its arguments with their rows' sums.
func (m *scaled) norms(sums, original []float64) norms {
	for i, si := range m.scale {
		cols, values := m.Row(i)
		var sum, weighted float64
		ri := reciprocal(si)
		for k, j := range cols {
			v := math.Abs(values[k])
			sum, weighted = sum+v, weighted+v*reciprocal(m.scale[j])
			sums[j], original[j] = sums[j]+v, original[j]+v*ri
		}
		sums[i], original[i] = sum, weighted
	}
	for i, s := range m.scale {
		original[i] *= reciprocal(s)
	}
	return norms{simd.NormInf(sums), simd.NormInf(original)}
}
