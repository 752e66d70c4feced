package krylov

// An Operator is a linear map, known only by its products.
type Operator interface {
	// Dims returns the number of rows and columns.
	Dims() (r, c int)
	// MulVecTo overwrites dst with A·x. The two do not overlap.
	MulVecTo(dst, x []float64)
}

// A Transposable is an Operator that also multiplies by its transpose.
type Transposable interface {
	Operator
	// MulTransVecTo overwrites dst with Aᵀ·x. The two do not overlap.
	MulTransVecTo(dst, x []float64)
}
