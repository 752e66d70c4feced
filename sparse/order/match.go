package order

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/sparse"
)

// A Matching is a symmetric scaling, and a set of pivots that are large under it.
type Matching struct {
	// Scale makes every |Scale[i]·aᵢⱼ·Scale[j]| at most 1, and each matched entry 1.
	// Where that needs a factor beyond 1e±150, it is instead the inverse square
	// root of each row's largest entry, which keeps the first property only.
	Scale []float64

	// Partner[i] is the row that forms a 2×2 pivot with row i, or −1 if there is none.
	Partner []int

	// Rank is the structural rank: the most nonzero entries with no row or column in common.
	Rank int
}

// Match finds one entry in each row and column of a, with the largest product of
// magnitudes, and derives a scaling and pairs from them as Duff and Pralet do.
//
// If a is structurally singular, the matching is of a principal submatrix of order
// Rank. The other rows have no partner, and are scaled to a largest entry of 1.
func Match(ctx context.Context, a *sparse.Symmetric) (*Matching, error) {
	if a == nil {
		return nil, fmt.Errorf("order: %w: the matrix is nil", sparse.ErrShape)
	}
	if err := checkLower(a.Pattern()); err != nil {
		return nil, err
	}
	if err := a.CheckFinite(); err != nil {
		return nil, fmt.Errorf("order: %w", err)
	}
	full := logCosts(a)
	safe := full.equilibration()
	best, err := assign(ctx, full, safe)
	if err == nil && best.size < len(safe) {
		// By symmetry, rows that can all be matched can be matched to the columns of the same numbers.
		best, err = assign(ctx, full.restrict(best.column), safe)
	}
	if err != nil {
		return nil, err
	}
	scale := best.logScale(full)
	m := &Matching{Partner: best.pairs(full, scale), Rank: best.size, Scale: scale}
	const limit = 150 * math.Ln10
	for _, s := range scale {
		if math.Abs(s) > limit {
			m.Scale = safe
			break
		}
	}
	for i, s := range m.Scale {
		m.Scale[i] = math.Exp(s)
	}
	return m, nil
}

// A costMatrix holds cᵢⱼ = −log |aᵢⱼ| for the nonzero entries of both triangles.
// A diagonal entry comes first in its row, so that it wins ties.
type costMatrix struct {
	start, column []int32
	cost          []float64
}

func (c *costMatrix) row(i int32) ([]int32, []float64) {
	return c.column[c.start[i]:c.start[i+1]], c.cost[c.start[i]:c.start[i+1]]
}

func logCosts(a *sparse.Symmetric) *costMatrix {
	n := a.SymmetricDim()
	start := make([]int32, n+2)
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			if values[k] != 0 {
				start[i+2]++
				if int(j) != i {
					start[j+2]++
				}
			}
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	c := &costMatrix{start[:n+1], make([]int32, start[n+1]), make([]float64, start[n+1])}
	add := func(i, j int32, cost float64) {
		c.column[start[i+1]], c.cost[start[i+1]] = j, cost
		start[i+1]++
	}
	for i := range int32(n) {
		cols, values := a.Row(int(i))
		for k := len(cols) - 1; k >= 0; k-- {
			if j := cols[k]; values[k] != 0 {
				fraction, exponent := math.Frexp(values[k]) // math.Log is wrong for subnormal numbers on amd64
				cost := -math.Log(math.Abs(fraction)) - float64(exponent)*math.Ln2
				add(i, j, cost)
				if j != i {
					add(j, i, cost)
				}
			}
		}
	}
	return c
}

// equilibration returns the logarithm of the inverse square root of each row's largest entry.
func (c *costMatrix) equilibration() []float64 {
	scale := make([]float64, len(c.start)-1)
	for i := range scale {
		_, costs := c.row(int32(i))
		for k, cost := range costs {
			if k == 0 || cost/2 < scale[i] {
				scale[i] = cost / 2
			}
		}
	}
	return scale
}

// restrict returns c without the rows i, and the same columns, for which match[i] is none.
func (c *costMatrix) restrict(match []int32) *costMatrix {
	sub := &costMatrix{make([]int32, len(c.start)), make([]int32, 0, len(c.column)), make([]float64, 0, len(c.cost))}
	for i := range match {
		cols, costs := c.row(int32(i))
		for k, j := range cols {
			if match[i] != none && match[j] != none {
				sub.column, sub.cost = append(sub.column, j), append(sub.cost, costs[k])
			}
		}
		sub.start[i+1] = int32(len(sub.column))
	}
	return sub
}

// logScale returns sᵢ = (uᵢ + vᵢ)/2, for which sᵢ + sⱼ ≤ cᵢⱼ. The transposed
// assignment is optimal too, so on matched entries both halves hold with equality.
func (a *assignment) logScale(full *costMatrix) []float64 {
	scale := make([]float64, len(a.u))
	for i := range scale {
		if a.column[i] != none {
			scale[i] = (a.u[i] + a.columns[i].v) / 2
		}
	}
	for i := range scale {
		if a.column[i] == none { // all its neighbours are matched, or the matching could grow
			cols, costs := full.row(int32(i))
			for k, j := range cols {
				if s := costs[k] - scale[j]; k == 0 || s < scale[i] {
					scale[i] = s
				}
			}
		}
	}
	return scale
}

// pairs cuts each cycle of the assignment into pairs of neighbours. A cycle of
// odd length leaves out the row with the largest scaled diagonal.
func (a *assignment) pairs(c *costMatrix, scale []float64) []int {
	partner, seen := make([]int, len(scale)), make([]bool, len(scale))
	for i := range partner {
		partner[i] = none
	}
	for first := range int32(len(partner)) {
		if a.column[first] == none {
			continue
		}
		length, alone, largest := 0, first, math.Inf(-1)
		for i := first; !seen[i]; i = a.column[i] {
			seen[i] = true
			length++
			if cols, costs := c.row(i); cols[0] == i && 2*scale[i]-costs[0] > largest {
				alone, largest = i, 2*scale[i]-costs[0]
			}
		}
		for i := a.column[alone]; length >= 2; length -= 2 {
			j := a.column[i]
			partner[i], partner[j], i = int(j), int(i), a.column[j]
		}
	}
	return partner
}
