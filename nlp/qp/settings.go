package qp

import (
	"cmp"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt"
)

// Settings control a solve. The zero value, or a nil pointer, is the default.
type Settings struct {
	// Tolerance is the goal for [Result.PrimalError] and [Result.DualError]. The default is 1e-9.
	Tolerance float64
	// Slack is a violation of a row that counts as none, however small the row's terms. It is for
	// bounds that were computed with that error, as those of a step in SQP are. The default is 0.
	Slack float64
	// FirstOrder accepts any stationary point, and spends no work on [Result.SecondOrder] or on a
	// [Result.Ray] that the inertia makes needless. The default goes on from a saddle or a maximum.
	FirstOrder bool
	// MaxIterations limits [Result.Iterations]. The default is 1000 + n + m.
	MaxIterations int
	// KKT is the linear back end, which serves one solve at a time. The default is a
	// [kkt.LDL] that the workspace keeps, with a [kkt.Bordered] on it where the factors are costly.
	KKT kkt.Solver
}

// withDefaults returns a checked copy of s, for a problem with n + m = size.
func (s *Settings) withDefaults(size int) (Settings, error) {
	var out Settings
	if s != nil {
		out = *s
	}
	switch {
	case !(out.Tolerance >= 0 && out.Tolerance <= math.MaxFloat64):
		return out, fmt.Errorf("%w: Tolerance is %v", ErrSettings, out.Tolerance)
	case !(out.Slack >= 0 && out.Slack <= math.MaxFloat64):
		return out, fmt.Errorf("%w: Slack is %v", ErrSettings, out.Slack)
	case out.MaxIterations < 0:
		return out, fmt.Errorf("%w: MaxIterations is %d", ErrSettings, out.MaxIterations)
	}
	out.Tolerance = cmp.Or(out.Tolerance, 1e-9)
	out.MaxIterations = cmp.Or(out.MaxIterations, 1000+size)
	return out, nil
}
