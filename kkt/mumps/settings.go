//go:build mumps

package mumps

import (
	"errors"
	"fmt"
	"slices"
)

// Besides the errors of package kkt, a [Solver] gives these.
var (
	ErrSettings = errors.New("mumps: invalid settings")
	ErrFailed   = errors.New("mumps: failed")
)

// Settings adjust a [Solver]. Nil, or a zero field, gives the default.
type Settings struct {
	// Threshold is the pivot threshold, at most 0.5. The default is 1e-8, and [Solver.Tighten] raises it.
	Threshold float64
	// Ordering chooses how pivots are ordered. The default is MUMPS's own choice.
	Ordering Ordering
	// Permutation, if not nil, replaces the ordering: the k-th pivot is row Permutation[k].
	Permutation []int
}

// An Ordering is one of MUMPS's ways to order the pivots.
type Ordering int

const (
	AutoOrdering Ordering = iota
	AMD                   // approximate minimum degree
	AMF                   // approximate minimum fill
	QAMD                  // AMD that sets dense rows aside
	Scotch                // nested dissection
	PORD                  // a blend of dissection and minimum fill; AMF stands in for it on a small or dense matrix
)

var orderings = [...]struct {
	name string
	code int
}{{"auto", 7}, {"amd", 0}, {"amf", 2}, {"qamd", 6}, {"scotch", 3}, {"pord", 4}}

// String returns the ordering's name in lower case.
func (o Ordering) String() string {
	if o < 0 || int(o) >= len(orderings) {
		return fmt.Sprintf("Ordering(%d)", int(o))
	}
	return orderings[o].name
}

// A control is an index into MUMPS's ICNTL, and a statistic one into its INFOG, as in its manual.
type (
	control   int
	statistic int
)

const (
	orderingControl control = 7
	scalingControl  control = 8
	sequentialRoot  control = 13
	extraSpace      control = 14
	findNullPivots  control = 24

	status         statistic = 1
	statusDetail   statistic = 2
	negativePivots statistic = 12
	megabytesUsed  statistic = 22
	nullPivots     statistic = 28
	factorEntries  statistic = 29
	scalingUsed    statistic = 33

	givenOrdering    = 1
	equilibration    = 7
	scaledInAnalysis = -2
)

// A failure is an error code of MUMPS.
type failure struct{ code, detail int }

func (f *failure) Unwrap() error { return ErrFailed }

func (f *failure) Error() string {
	cause := "see the manual of MUMPS"
	switch {
	case f.needsSpace(), f.code == -5, f.code == -7, f.code == -13:
		cause = "out of memory"
	case f.singular():
		cause = "the matrix is singular"
	}
	return fmt.Sprintf("%v with INFOG(1) = %d and INFOG(2) = %d: %s", ErrFailed, f.code, f.detail, cause)
}

// needsSpace reports whether delayed pivots overran a workspace that the analysis had sized,
// in a factorization or, for −11, −12 and −14, in a solve.
func (f *failure) needsSpace() bool {
	return slices.Contains([]int{-8, -9, -11, -12, -14, -15, -17, -20}, f.code)
}

func (f *failure) singular() bool { return f.code == -6 || f.code == -10 }
