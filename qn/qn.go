package qn

import "github.com/saddle/saddle/krylov"

// An Approximation is a symmetric operator B that learns from steps.
type Approximation interface {
	krylov.Operator
	// Update makes B·s = y, or as near as damping allows, and reports whether it
	// took the pair. One that it cannot use, such as a zero step or one with a
	// NaN, leaves B as it was. It copies s and y.
	Update(s, y []float64) bool
	// Reset forgets every pair.
	Reset()
}

// Compact is an operator that is a diagonal plus a correction of low rank.
type Compact interface {
	krylov.Operator
	// Factors returns the operator's present value. Its slices belong to the
	// operator, and are valid until that changes.
	Factors() Factors
}

// Factors is the matrix diag(Diagonal) + Σⱼ Signs[j]·vⱼvⱼᵀ.
type Factors struct {
	Diagonal []float64 // n entries
	Vectors  []float64 // vⱼ is Vectors[j*n:(j+1)*n]
	Signs    []float64 // +1 or −1, one for each vector
}

const badLength = "qn: vector length does not match the approximation"

func checkLengths(n int, x, y []float64) {
	if len(x) != n || len(y) != n {
		panic(badLength)
	}
}
