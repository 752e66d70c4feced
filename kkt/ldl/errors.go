package ldl

import "errors"

// The errors of this package wrap one of these, a context's error,
// [sparse.ErrShape] for a wrong length, [sparse.ErrIndex] for a wrong row, or [sparse.ErrNotFinite] for NaN or Inf in the input.
var (
	ErrSettings        = errors.New("ldl: invalid settings")
	ErrPattern         = errors.New("ldl: the pattern is not the one analyzed")
	ErrNotFactorized   = errors.New("ldl: no factorization has succeeded since the last change")
	ErrMemoryLimit     = errors.New("ldl: memory limit reached")
	ErrOverflow        = errors.New("ldl: overflow")
	ErrTooManyNegative = errors.New("ldl: too many negative eigenvalues")
	ErrSingular        = errors.New("ldl: the matrix is singular")
	ErrInaccurate      = errors.New("ldl: no accurate solution found")
)
