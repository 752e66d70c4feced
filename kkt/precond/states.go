package precond

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// states are the columns of J that make a square elliptic operator A. The matching with the largest
// product finds A's diagonal among the columns that may be states, whatever the units.
type states struct {
	of       *sparse.Pattern // J's
	operator *sparse.Pattern // A's, made symmetric, or nil if J has none
	row      []int32         // that each column of J is the state of, or −1
}

const (
	// leastStateShare is the part of the rows that must have a state, and of the candidates that must be one.
	leastStateShare = 0.8
	// leastMirroredShare is the part of A's entries off the diagonal that must have a mirror. A step in time has none.
	leastMirroredShare = 0.6
)

var errNoOperator = fmt.Errorf("%w: no square part of J is an elliptic operator", ErrUnsuited)

func (s *states) find(ctx context.Context, j *sparse.CSR) error {
	*s = states{}
	m, n := j.Dims()
	longest := denseLength(m)
	candidates, count := possibleStates(j, longest)
	if m == 0 || float64(min(count, m)) < leastStateShare*float64(max(count, m)) {
		s.of = j.Pattern()
		return nil
	}
	start, index, values := make([]int32, n+m+1), make([]int32, 0, j.NNZ()), make([]float64, 0, j.NNZ())
	for i := range m {
		if cols, row := j.Row(i); len(cols) <= longest {
			for k, col := range cols {
				if candidates[col] {
					index, values = append(index, col), append(values, row[k])
				}
			}
		}
		start[n+i+1] = int32(len(index))
	}
	pattern, err := sparse.AdoptPattern(n+m, n+m, start, index)
	if err != nil {
		return err
	}
	bipartite, err := sparse.NewSymmetric(pattern, values)
	if err != nil {
		return err
	}
	matching, err := order.Match(ctx, bipartite)
	if err != nil {
		return err
	}
	s.of, s.row = j.Pattern(), make([]int32, n)
	for col := range s.row {
		s.row[col] = int32(max(matching.Partner[col]-n, -1))
	}
	if float64(matching.Rank/2) >= leastStateShare*float64(m) {
		err = s.layOut(matching.Partner[n:])
	}
	return err
}

// possibleStates marks and counts the columns with several entries, but for dense rows and columns. If those outnumber
// the rows, some are controls under a mass matrix, and the states are told from them by having entries of both signs.
func possibleStates(j *sparse.CSR, longest int) (possible []bool, count int) {
	m, n := j.Dims()
	type signs struct{ positive, negative int32 }
	columns := make([]signs, n)
	for i := range m {
		if cols, values := j.Row(i); len(cols) <= longest {
			for k, col := range cols {
				if values[k] > 0 {
					columns[col].positive++
				} else if values[k] < 0 {
					columns[col].negative++
				}
			}
		}
	}
	possible = make([]bool, n)
	for col, c := range columns {
		if length := int(c.positive + c.negative); 1 < length && length <= longest {
			possible[col], count = true, count+1
		}
	}
	if count > m {
		for col, c := range columns {
			if possible[col] && min(c.positive, c.negative) == 0 {
				possible[col], count = false, count-1
			}
		}
	}
	return possible, count
}

// layOut sets the pattern of A, if that is near symmetric. A row without a state has only its diagonal.
func (s *states) layOut(state []int) error {
	m := len(state)
	start, index := make([]int32, m+1), make([]int32, 0, s.of.NNZ())
	for i, col := range state {
		if col < 0 {
			index = append(index, int32(i))
		} else {
			for _, col := range s.of.Row(i) {
				if s.row[col] >= 0 {
					index = append(index, s.row[col])
				}
			}
		}
		slices.Sort(index[start[i]:])
		start[i+1] = int32(len(index))
	}
	pattern, err := sparse.AdoptPattern(m, m, start, index)
	if err != nil {
		return err
	}
	a, err := sparse.NewCSR(pattern, nil)
	if err != nil {
		return err
	}
	both, err := sparse.Sum(1, a, 1, a.Transpose())
	if err == nil && float64(both.NNZ()-a.NNZ()) <= (1-leastMirroredShare)*float64(a.NNZ()-m) {
		s.operator = both.Pattern()
	}
	return err
}

// split returns A, with each row times the sign that makes its diagonal positive, and the diagonal of the rest
// of S. It sets signs to those, and g to the states' part of G.
func (s *states) split(b Blocks, signs, g []float64) (a *sparse.CSR, rest []float64) {
	m := len(signs)
	a, _ = sparse.NewCSR(s.operator, nil) // zeros fit any pattern
	rest = make([]float64, m)
	scattered := make([]float64, m)
	for i := range m {
		cols, values := b.J.Row(i)
		own := slices.IndexFunc(cols, func(col int32) bool { return int(s.row[col]) == i })
		rest[i], signs[i], g[i] = b.d(i), 1, 1
		for k, col := range cols {
			if own < 0 || s.row[col] < 0 {
				rest[i] += values[k] / b.G[col] * values[k]
			} else {
				scattered[s.row[col]] = values[k]
			}
		}
		if own >= 0 {
			signs[i], g[i] = math.Copysign(1, values[own]), b.G[cols[own]]
		}
		index, row := a.Row(i)
		for k, j := range index {
			row[k], scattered[j] = signs[i]*scattered[j], 0
		}
	}
	return a, rest
}

func (s *states) bytes() int64 {
	if s.operator == nil {
		return 4 * int64(len(s.row))
	}
	m, _ := s.operator.Dims()
	return 4 * int64(len(s.row)+m+s.operator.NNZ())
}
