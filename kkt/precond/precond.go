// Package precond holds preconditioners for package krylov, and for the iterative back ends of
// package kkt, which choose among them.
//
// Two take any sparse symmetric matrix:
//
//	Incomplete  a limited-memory LDLᵀ, for a definite or a quasi-definite one
//	Multigrid   algebraic multigrid, for one like a Laplacian
//
// The others take the [Blocks] of a saddle-point matrix [G Jᵀ; J −D] with diagonal G and D. Three
// are near the inverse of its Schur complement S = JG⁻¹Jᵀ + D, and one is for the whole:
//
//	Schur       incomplete Cholesky of S, for any J
//	Network     multigrid on S, where J is the incidence matrix of a graph
//	Control     multigrid on a square part of J that is an elliptic operator
//	Constraint  the exact factors, for a Hessian that G only stands for
//
// The zero value of each is ready for Prepare, and after a Prepare that succeeds it is a symmetric
// positive definite [krylov.Operator]. It keeps no reference to the values that it was given, and reuses
// its analysis while their pattern is the same. Products allocate nothing, and give the same bits on
// any number of threads. A value serves one goroutine at a time, and must not be copied once prepared.
//
// Each has a field MemoryLimit, for the bytes that it may hold after Prepare. The default is 8 times
// the memory of the matrix, or 1 MiB if that is more, for all but Constraint.
package precond

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/sparse"
)

// The errors of this package wrap one of these, or a context's error.
var (
	// ErrInvalid is a matrix of the wrong shape, with a NaN or an infinity, or with a diagonal of the wrong sign.
	ErrInvalid = errors.New("precond: invalid argument")
	// ErrUnsuited is a matrix that lacks the structure that the preconditioner rests on.
	ErrUnsuited = errors.New("precond: the matrix does not suit this preconditioner")
	// ErrMemoryLimit is a MemoryLimit below the least that the preconditioner can work in.
	ErrMemoryLimit = errors.New("precond: the memory limit is too small")
)

const (
	defaultMemory, leastMemory = 8, 1 << 20
	// entryBytes is the memory of an entry of a sparse matrix, with its index.
	entryBytes = 12

	badLength = "precond: vector length does not match the prepared matrix"
)

// Blocks are the matrix [G Jᵀ; J −D], for diagonal G and D.
type Blocks struct {
	// G is positive, with an entry for each column of J.
	G []float64
	J *sparse.CSR
	// D is not negative, with an entry for each row of J. The default is zero.
	D []float64
}

func (b Blocks) check() error {
	if b.J == nil || b.J.Pattern() == nil {
		return fmt.Errorf("%w: J is nil", ErrInvalid)
	}
	m, n := b.J.Dims()
	if len(b.G) != n || b.D != nil && len(b.D) != m {
		return fmt.Errorf("%w: J is %d × %d, and G and D have lengths %d and %d", ErrInvalid, m, n, len(b.G), len(b.D))
	}
	for j, g := range b.G {
		if !(g > 0 && g <= math.MaxFloat64) {
			return fmt.Errorf("%w: G[%d] is %v", ErrInvalid, j, g)
		}
	}
	for i, d := range b.D {
		if !(d >= 0 && d <= math.MaxFloat64) {
			return fmt.Errorf("%w: D[%d] is %v", ErrInvalid, i, d)
		}
	}
	return invalid(b.J.CheckFinite())
}

func (b Blocks) d(i int) float64 {
	if b.D == nil {
		return 0
	}
	return b.D[i]
}

// budget returns the bytes that limit allows.
func (b Blocks) budget(limit int64) (int64, error) {
	if err := b.check(); err != nil {
		return 0, err
	}
	m, n := b.J.Dims()
	return budget(limit, b.J.NNZ()+n+m)
}

func symmetricBudget(limit int64, a *sparse.Symmetric) (int64, error) {
	if a == nil || a.Pattern() == nil {
		return 0, fmt.Errorf("%w: the matrix is nil", ErrInvalid)
	}
	if err := a.CheckFinite(); err != nil {
		return 0, invalid(err)
	}
	return budget(limit, a.NNZ()+a.SymmetricDim()/3)
}

func budget(limit int64, entries int) (int64, error) {
	switch {
	case limit < 0:
		return 0, fmt.Errorf("%w: MemoryLimit is %d", ErrInvalid, limit)
	case limit == 0:
		return max(defaultMemory*entryBytes*int64(entries), leastMemory), nil
	}
	return limit, nil
}

// invalid wraps an error of package sparse, which may be nil.
func invalid(err error) error {
	if err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return nil
}

func tooLittle(what string, need, have int64) error {
	return fmt.Errorf("%w: %s needs %d bytes, and has %d", ErrMemoryLimit, what, need, max(have, 0))
}

func checkLengths(n int, dst, x []float64) {
	if len(dst) != n || len(x) != n {
		panic(badLength)
	}
}
