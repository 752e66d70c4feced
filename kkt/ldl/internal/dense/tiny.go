package dense

import "math"

// TinyOrder is the largest front for which plain loops beat calls to vector kernels.
const TinyOrder = 12

// EliminateInOrder takes the pivots of a tiny front as they stand, applying each at once,
// and returns their number. It stops where a search might do better, and permutes nothing.
func (e *Eliminator) EliminateInOrder() int {
	m, p := len(e.Rows), e.Summed
	wanted := max(e.Threshold, comfortable)
	for k := 0; k < p; k++ {
		x := e.Panel[k*m:][:m]
		first := candidate{x[k], largest(x[k+1:])}
		if first.atLeast(wanted) || k == p-1 && first.atLeast(e.Threshold) {
			e.applySingle(k, x)
			continue
		}
		if k == p-1 {
			return k
		}
		y := e.Panel[(k+1)*m:][:m]
		first.largest = largest(x[k+2:])
		if !(pairQuality(first, candidate{y[k+1], largest(y[k+2:])}, x[k+1]) >= wanted) {
			return k
		}
		e.applyPair(k, x, y)
		k++
	}
	return p
}

// largest returns max|xᵢ|. Magnitudes are ordered as their bits are, and integers compare without a branch.
func largest(x []float64) float64 {
	var top uint64
	for _, v := range x {
		top = max(top, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(top >> 1)
}

// TinyColumn is Column for a front whose Schur complement is one band, and is inlined.
func (f *Front) TinyColumn(j int) []float64 {
	m := len(f.Rows)
	if j < f.Summed {
		return f.Panel[j*m+j:][:m-j]
	}
	return f.Schur[(j-f.Summed)*(m-f.Summed+1):][:m-j]
}

// applySingle goes from the last row up, so that x holds W in row j and L below it.
func (e *Eliminator) applySingle(k int, x []float64) {
	inverse := 1 / x[k]
	e.recordSingle(k, inverse)
	for j := len(x) - 1; j > k; j-- {
		w := x[j]
		x[j] = w * inverse
		c := e.TinyColumn(j)
		for i, l := range x[j:][:len(c)] {
			c[i] -= l * w
		}
	}
}

func (e *Eliminator) applyPair(k int, x, y []float64) {
	a, off, b := InvertPair(x[k], x[k+1], y[k+1])
	e.recordPair(k, a, off, b)
	x[k+1] = 0
	for j := len(x) - 1; j > k+1; j-- {
		v, w := x[j], y[j]
		x[j], y[j] = a*v+off*w, off*v+b*w
		c := e.TinyColumn(j)
		s, t := x[j:][:len(c)], y[j:][:len(c)]
		for i := range c {
			c[i] -= s[i]*v + t[i]*w
		}
	}
}
