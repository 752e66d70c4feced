package sparse

import "fmt"

// Sum returns αA + βB, for two general or two symmetric matrices. Its pattern is the union of
// theirs, whatever the values, so [SumTo] can refill it when those change.
func Sum[M CSR | Symmetric](alpha float64, a *M, beta float64, b *M) (*M, error) {
	x, y := stored(a), stored(b)
	if x == nil {
		return nil, errNoMatrix
	}
	if err := checkShape(y, x.pattern.rows, x.pattern.cols); err != nil {
		return nil, err
	}
	p, err := x.pattern.union(y.pattern)
	if err != nil {
		return nil, err
	}
	sum := new(M)
	*storageOf(sum) = zeros(p)
	if err := SumTo(sum, alpha, a, beta, b); err != nil {
		return nil, err
	}
	return sum, nil
}

// SumTo sets dst ← αA + βB, and allocates nothing. The pattern of dst must hold those of a and b,
// and dst may be either of them. After an error its values mean nothing.
func SumTo[M CSR | Symmetric](dst *M, alpha float64, a *M, beta float64, b *M) error {
	sum := stored(dst)
	if sum == nil {
		return errNoMatrix
	}
	x, y := stored(a), stored(b)
	for _, term := range [...]*storage{x, y} {
		if err := checkShape(term, sum.pattern.rows, sum.pattern.cols); err != nil {
			return err
		}
	}
	for i := range sum.pattern.rows {
		cols, values := sum.Row(i)
		u, v := x.reader(i), y.reader(i)
		for k, j := range cols {
			values[k] = alpha*u.take(j) + beta*v.take(j)
		}
		for _, unread := range [...][]int32{u.cols, v.cols} {
			if len(unread) > 0 {
				return notInPattern(i, unread[0])
			}
		}
	}
	return sum.CheckFinite()
}

// A rowReader holds the entries of a row that have yet to be taken.
type rowReader struct {
	cols   []int32
	values []float64
}

func (s *storage) reader(i int) (r rowReader) {
	r.cols, r.values = s.Row(i)
	return r
}

// take returns the next entry if it is in column j, and otherwise zero.
func (r *rowReader) take(j int32) (v float64) {
	if len(r.cols) > 0 && r.cols[0] == j {
		v, r.cols, r.values = r.values[0], r.cols[1:], r.values[1:]
	}
	return v
}

// union returns the positions of two patterns of one shape. It is p itself if q adds none, so
// that a factorization of the sum knows the pattern at once.
func (p *Pattern) union(q *Pattern) (*Pattern, error) {
	if p.Equal(q) {
		return p, nil
	}
	start, index := make([]int32, p.rows+1), make([]int32, 0, max(p.NNZ(), q.NNZ()))
	for i := range p.rows {
		other := q.Row(i)
		for _, j := range p.Row(i) {
			for ; len(other) > 0 && other[0] <= j; other = other[1:] {
				if other[0] < j {
					index = append(index, other[0])
				}
			}
			index = append(index, j)
		}
		index = append(index, other...)
		if len(index) > MaxSize {
			return nil, fmt.Errorf("%w: the sum has more than %d entries", ErrTooLarge, MaxSize)
		}
		start[i+1] = int32(len(index))
	}
	if len(index) == p.NNZ() {
		return p, nil
	}
	return &Pattern{rows: p.rows, cols: p.cols, start: start, index: index}, nil
}
