package qn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

var (
	// ErrSettings reports a dimension or a setting outside its range.
	ErrSettings = errors.New("qn: invalid settings")
	// ErrTooLarge reports an approximation past [MaxDense], [MaxMemory] or the address space.
	ErrTooLarge = errors.New("qn: too large")
)

const (
	// MaxDense is the largest order of a dense [BFGS], which then takes 250 MB.
	MaxDense = 5000
	// MaxMemory is the largest number of pairs.
	MaxMemory = 1000
)

// Settings configures an approximation. Nil or the zero value is the default.
//
// Before any pair, B is B₀ = σ·diag(Diagonal).
type Settings struct {
	// Memory is the number of pairs that LBFGS and LSR1 keep. The default is 6.
	Memory int
	// Damping is how BFGS treats a pair with too little curvature. The default is DampDirect.
	Damping Damping
	// DampingThreshold is Powell's η, in (0, 1). The default is 0.2.
	DampingThreshold float64
	// Scale is the first σ. The default is 1.
	Scale float64
	// Scaling is how σ follows the pairs. The default is ScaleByGradient.
	Scaling Scaling
	// Diagonal is the shape of B₀, with positive entries. It is copied. The default is ones.
	Diagonal []float64
}

// Damping is a way to keep BFGS positive definite where sᵀy is small or negative.
type Damping int

const (
	// DampDirect moves y towards Bs until sᵀy ≥ η·sᵀBs, as Powell proposed.
	DampDirect Damping = iota
	// DampInverse moves s towards B⁻¹y until sᵀy ≥ η·yᵀB⁻¹y.
	DampInverse
	// NoDamping skips a pair unless sᵀy is positive.
	NoDamping
)

func (d Damping) String() string { return name("Damping", int(d), "direct", "inverse", "none") }

// Scaling is a rule for the factor σ of the initial matrix. The limited-memory
// approximations apply it at each pair, and dense BFGS at the first. With a
// Diagonal D, read yᵀD⁻¹y for yᵀy and sᵀDs for sᵀs.
type Scaling int

const (
	// ScaleByGradient takes σ = yᵀy/sᵀy, which leans to the largest curvature.
	ScaleByGradient Scaling = iota
	// ScaleByStep takes σ = sᵀy/sᵀs, the curvature along the step.
	ScaleByStep
	// ScaleByNorms takes σ = ‖y‖/‖s‖, the geometric mean of those two.
	ScaleByNorms
	// NoScaling keeps σ at Settings.Scale.
	NoScaling
)

func (s Scaling) String() string { return name("Scaling", int(s), "gradient", "step", "norms", "none") }

func name(kind string, value int, names ...string) string {
	if value < 0 || value >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, value)
	}
	return names[value]
}

// resolve returns a checked copy of s with the defaults filled in, but for a nil Diagonal.
func (s *Settings) resolve(n int) (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	r.Memory, r.DampingThreshold, r.Scale = cmp.Or(r.Memory, 6), cmp.Or(r.DampingThreshold, 0.2), cmp.Or(r.Scale, 1)
	r.Diagonal = slices.Clone(r.Diagonal)
	switch {
	case n < 0:
		return r, fmt.Errorf("%w: the order is %d", ErrSettings, n)
	case r.Memory < 0:
		return r, fmt.Errorf("%w: Memory is %d", ErrSettings, r.Memory)
	case r.Memory > MaxMemory:
		return r, fmt.Errorf("%w: Memory is %d, and the limit is %d", ErrTooLarge, r.Memory, MaxMemory)
	case r.Damping < DampDirect || r.Damping > NoDamping:
		return r, fmt.Errorf("%w: unknown %v", ErrSettings, r.Damping)
	case r.Scaling < ScaleByGradient || r.Scaling > NoScaling:
		return r, fmt.Errorf("%w: unknown %v", ErrSettings, r.Scaling)
	case !(0 < r.DampingThreshold && r.DampingThreshold < 1):
		return r, fmt.Errorf("%w: DampingThreshold is %v, outside (0, 1)", ErrSettings, r.DampingThreshold)
	case !positive(r.Scale):
		return r, fmt.Errorf("%w: Scale is %v, not positive and finite", ErrSettings, r.Scale)
	case r.Diagonal != nil && len(r.Diagonal) != n:
		return r, fmt.Errorf("%w: Diagonal has %d entries for order %d", ErrSettings, len(r.Diagonal), n)
	}
	for i, d := range r.Diagonal {
		if !positive(d) {
			return r, fmt.Errorf("%w: Diagonal[%d] is %v, not positive and finite", ErrSettings, i, d)
		}
	}
	return r, nil
}

func positive(v float64) bool { return 0 < v && v <= math.MaxFloat64 }
