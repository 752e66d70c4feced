package kkt

import "github.com/saddle/saddle/internal/enum"

// A Preconditioner names one of those in package precond, for an [Iterative] back end.
// All but Jacobi need the entries of J.
type Preconditioner int

const (
	// AutoPreconditioner takes the first of Multigrid, Constraint, Incomplete and Schur that suits the blocks and is
	// quick in a trial, or else the best of them. It takes Jacobi where that is quick with less work.
	AutoPreconditioner Preconditioner = iota
	// Jacobi is diagonal, and needs only products.
	Jacobi
	// Incomplete is a limited-memory LDLᵀ of the whole system. It is Schur where H has no entries, and for
	// LSMR and LSQR unless H is more than a diagonal and the whole factors fit.
	Incomplete
	// Schur is incomplete Cholesky of J·diag(G)⁻¹·Jᵀ + D, with dense columns set aside.
	Schur
	// Multigrid is for a J that is a network or holds an elliptic operator, or with MINRES for an H like a Laplacian, as in Stokes flow.
	Multigrid
	// Constraint is the exact factors of the system with a diagonal in place of G.
	Constraint
)

var preconditionerNames = []string{"auto", "jacobi", "incomplete", "schur", "multigrid", "constraint"}

// String returns the name in lower case, or "auto".
func (p Preconditioner) String() string { return enum.Name(p, preconditionerNames...) }

// MarshalText returns the name.
func (p Preconditioner) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText sets p from its name.
func (p *Preconditioner) UnmarshalText(text []byte) error {
	return enum.Parse(p, preconditionerNames, text)
}
