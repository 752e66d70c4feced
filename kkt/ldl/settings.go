package ldl

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/internal/parallel"
)

// Settings adjust a factorization. Nil, or a zero field, gives the default.
type Settings struct {
	// Threshold u, at most 0.5, admits the pivots that put no entry above 1/u in L.
	// A smaller one delays fewer pivots and leaves more to refinement. The default is 0.01.
	Threshold float64

	// Threads bounds the goroutines of each call. The default is GOMAXPROCS.
	Threads int

	// Ordering chooses how pivots are ordered. The default is AutoOrdering.
	Ordering Ordering

	// Permutation, if not nil, replaces the ordering: the k-th pivot is row Permutation[k],
	// but for delays, and for rearrangements that add no fill.
	Permutation []int

	// Scaling chooses how the matrix is scaled. The default is AutoScaling.
	Scaling Scaling

	// Tolerance is the backward error at which refinement stops. The default is 2⁻⁴⁷, about 7e-15,
	// and 2⁻⁵⁰ where the factors have small pivots or their first solution misses that.
	Tolerance float64

	// MemoryLimit bounds the bytes of the factors and the fronts' workspace.
	// The default is 16 GiB, or 1 GiB where an int has 32 bits.
	MemoryLimit int64
}

const defaultThreshold, defaultTolerance = 0.01, 0x1p-47

// An Ordering is a way to choose the order of the pivots.
type Ordering int

const (
	// AutoOrdering uses minimum fill. Where that predicts enough work to repay
	// nested dissection, it tries that too and keeps the better.
	AutoOrdering Ordering = iota
	MinimumDegree
	MinimumFill
	NestedDissection
)

func (o Ordering) String() string {
	return enum.Name(o, "auto", "degree", "fill", "dissection")
}

// A Scaling is a way to choose the diagonal matrix S, anew for each set of values.
// Its entries are powers of two, so scaling adds no rounding error.
type Scaling int

const (
	// AutoScaling equilibrates. Where that would leave heavy delays, the analysis
	// computes one matching, whose scaling each equilibration then starts from.
	AutoScaling Scaling = iota
	// Equilibration brings each row's largest entry near 1, in two passes over the matrix.
	Equilibration
	// Matching also places those entries in different columns. Each time, it can cost more than the factorization.
	Matching
	// NoScaling treats all rows alike.
	NoScaling
)

func (s Scaling) String() string {
	return enum.Name(s, "auto", "equilibration", "matching", "none")
}

// resolve returns a checked copy with the defaults filled in.
func (s *Settings) resolve() (r Settings, err error) {
	if s != nil {
		r = *s
	}
	r.Threshold = cmp.Or(r.Threshold, defaultThreshold)
	r.Threads = cmp.Or(r.Threads, runtime.GOMAXPROCS(0))
	r.Tolerance = cmp.Or(r.Tolerance, defaultTolerance)
	r.MemoryLimit = cmp.Or(r.MemoryLimit, min(16<<30, math.MaxInt/2+1))
	switch {
	case r.Threads < 0:
		err = fmt.Errorf("%w: %d threads", ErrSettings, r.Threads)
	case r.Ordering < AutoOrdering || r.Ordering > NestedDissection:
		err = fmt.Errorf("%w: ordering %v", ErrSettings, r.Ordering)
	case r.Scaling < AutoScaling || r.Scaling > NoScaling:
		err = fmt.Errorf("%w: scaling %v", ErrSettings, r.Scaling)
	case !(r.Tolerance > 0 && r.Tolerance < 1):
		err = fmt.Errorf("%w: tolerance %g is outside (0, 1)", ErrSettings, r.Tolerance)
	case r.MemoryLimit < 0:
		err = fmt.Errorf("%w: memory limit %d", ErrSettings, r.MemoryLimit)
	default:
		err = checkThreshold(r.Threshold)
	}
	r.Threads = min(r.Threads, parallel.MaxSize)
	return r, err
}

func checkThreshold(u float64) error {
	if !(u > 0 && u <= 0.5) {
		return fmt.Errorf("%w: threshold %g is outside (0, 0.5]", ErrSettings, u)
	}
	return nil
}
