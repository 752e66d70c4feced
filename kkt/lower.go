package kkt

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/sparse"
)

// minorSlack is the part by which rounding may take |Cᵢⱼ| above √(CᵢᵢCⱼⱼ) in a semidefinite C.
const minorSlack = 1e-8

// checkLowerBlock makes the tests of C that take one pass. A proof that it is semidefinite would take a factorization.
func checkLowerBlock(c *sparse.Symmetric, m int) error {
	if c == nil {
		return nil
	}
	if order := c.SymmetricDim(); order != m {
		return fmt.Errorf("%w: C has order %d, not %d", ErrInvalid, order, m)
	}
	if err := c.CheckFinite(); err != nil {
		return fmt.Errorf("%w: C: %w", ErrInvalid, err)
	}
	for i := range m {
		diagonal := storedDiagonal(c, i)
		if diagonal < 0 {
			return fmt.Errorf("%w: C[%d, %[2]d] is %v, and C must be positive semidefinite: the system holds −C", ErrInvalid, i, diagonal)
		}
		bound := (1 + minorSlack) * math.Sqrt(diagonal)
		columns, values := c.Row(i)
		for k, j := range columns {
			if math.Abs(values[k]) > bound*math.Sqrt(storedDiagonal(c, int(j))) {
				return fmt.Errorf("%w: C is not positive semidefinite: C[%d, %d] = %v outweighs the diagonal entries of its row and column", ErrInvalid, i, j, values[k])
			}
		}
	}
	return nil
}

// storedDiagonal returns entry (i, i), which is the last of its row if it is stored at all.
func storedDiagonal(a *sparse.Symmetric, i int) float64 {
	columns, values := a.Row(i)
	if last := len(columns) - 1; last >= 0 && int(columns[last]) == i {
		return values[last]
	}
	return 0
}

// subMul sets dst ← dst − Cx, without a vector for the product.
func subMul(dst []float64, c *sparse.Symmetric, x []float64) {
	for i, xi := range x {
		columns, values := c.Row(i)
		sum := 0.0
		for k, j := range columns {
			sum += values[k] * x[j]
			if int(j) != i {
				dst[j] -= values[k] * xi
			}
		}
		dst[i] -= sum
	}
}

// lowerPattern returns that of C, or nil.
func (s *System) lowerPattern() *sparse.Pattern {
	if s.C == nil {
		return nil
	}
	return s.C.Pattern()
}

// checkTakes refuses a C for a back end that does not declare it. One that
// was written before the field would pass it over, and solve another system.
func checkTakes(s Solver, sys *System) error {
	if sys != nil && sys.C != nil && !AbilitiesOf(s).LowerBlock {
		return fmt.Errorf("%w: it has a block C, and the %T does not declare Forms.LowerBlock", ErrUnsupported, s)
	}
	return nil
}
