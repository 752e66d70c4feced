package sparse

import (
	"fmt"
	"math"
	"slices"
)

// Symmetric returns the lower triangle of a as a symmetric matrix, or an
// [ErrSymmetry] that names a pair of entries that differ.
func (a *CSR) Symmetric() (*Symmetric, error) { return a.symmetrize(0, false) }

// SymmetricWithin returns (A + Aᵀ)/2, or an [ErrSymmetry] that names a pair with
//
//	|aᵢⱼ − aⱼᵢ| > tol·max(min(mᵢ, mⱼ), √|aᵢᵢaⱼⱼ|),
//
// where mᵢ is the largest magnitude in row and column i. So what rounding leaves of a sum that
// should cancel is accepted, but one huge row does not excuse the others. A tol of 1e-12 suits
// a computed product such as PᵀAP, and +Inf accepts any square matrix. The result has an entry
// wherever either triangle has one.
func (a *CSR) SymmetricWithin(tol float64) (*Symmetric, error) {
	if !(tol >= 0) {
		return nil, fmt.Errorf("%w within %v: a tolerance is at least zero", ErrSymmetry, tol)
	}
	return a.symmetrize(tol, true)
}

// symmetrize takes the mean of the triangles, on the pattern of both or of the lower only.
func (a *CSR) symmetrize(tol float64, bothPatterns bool) (*Symmetric, error) {
	if stored(a) == nil {
		return nil, errNoMatrix
	}
	n, cols := a.Dims()
	if n != cols {
		return nil, fmt.Errorf("%w: it is %d × %d", ErrSymmetry, n, cols)
	}
	if err := a.CheckFinite(); err != nil {
		return nil, err
	}
	t := a.Transpose()
	both, err := a.pattern.union(t.pattern)
	if err != nil {
		return nil, err
	}
	scale := a.pairScale()
	start, index, values := make([]int32, n+1), make([]int32, 0, both.NNZ()/2+n), make([]float64, 0, both.NNZ()/2+n)
	for i := range n {
		row, column := a.reader(i), t.reader(i)
		for _, j := range both.Row(i) {
			if int(j) > i {
				break
			}
			unread := len(row.cols)
			below, above := row.take(j), column.take(j)
			if below != above {
				if math.Abs(below-above) > tol*scale(i, int(j)) {
					return nil, fmt.Errorf("%w: (%d, %d) is %v, and (%d, %d) is %v", ErrSymmetry, j, i, above, i, j, below)
				}
				below = below/2 + above/2
			}
			if bothPatterns || len(row.cols) < unread {
				index, values = append(index, j), append(values, below)
			}
		}
		start[i+1] = int32(len(index))
	}
	return &Symmetric{storage: storage{&Pattern{rows: n, cols: n, start: start, index: index}, slices.Clip(values)}}, nil
}

// pairScale returns the scale of a pair of entries that [CSR.SymmetricWithin] defines.
func (a *CSR) pairScale() func(i, j int) float64 {
	largest, root := make([]float64, a.pattern.rows), make([]float64, a.pattern.rows)
	a.visit(func(i, j int, v float64) {
		v = math.Abs(v)
		largest[i], largest[j] = max(largest[i], v), max(largest[j], v)
		if i == j {
			root[i] = math.Sqrt(v)
		}
	})
	return func(i, j int) float64 { return max(min(largest[i], largest[j]), root[i]*root[j]) }
}
