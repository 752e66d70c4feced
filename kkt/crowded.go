package kkt

import (
	"fmt"

	"github.com/saddle/saddle/sparse"
)

var errCrowded = fmt.Errorf("%w: many variables have no curvature but through a few long rows", ErrSingular)

// crowded reports whether k is singular because many columns have nonzeros only in a few long rows,
// as those of (Σxⱼ)² do once it is lifted. A factorization would find that too, but only after it
// had delayed them all into one dense block. The diagonal is last in each of k's rows.
func crowded(k *sparse.Symmetric) bool {
	const many = 100 // a dense block of this order costs little
	start, index := k.Pattern().Raw()
	values, hollow := k.Values(), 0
	isHollow := func(i int32) bool { return values[start[i+1]-1] == 0 }
	order := int32(k.SymmetricDim())
	for i := range order {
		if isHollow(i) {
			hollow++
		}
	}
	if hollow <= many {
		return false
	}
	// each visits the nonzeros of the columns whose diagonal is zero.
	each := func(visit func(row, column int32)) {
		for i := range order {
			for at := start[i]; at < start[i+1]; at++ {
				if j := index[at]; values[at] != 0 {
					if isHollow(j) {
						visit(i, j)
					}
					if isHollow(i) {
						visit(j, i)
					}
				}
			}
		}
	}
	length, excluded, long := make([]int32, order), make([]bool, order), 0
	each(func(row, _ int32) {
		if length[row]++; length[row] == many {
			long++
		}
	})
	if long == 0 {
		return false
	}
	each(func(row, column int32) {
		if length[row] < many && !excluded[column] {
			excluded[column] = true
			hollow--
		}
	})
	return hollow > long+many
}
