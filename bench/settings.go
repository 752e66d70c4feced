package bench

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/internal/enum"
)

// The errors of this package wrap one of these, or come from a file or a context.
// What goes wrong in a solver is a result, and not an error.
var (
	ErrSettings = errors.New("bench: invalid settings")
	ErrNoData   = errors.New("bench: nothing to draw")
)

// Settings adjust a benchmark. Nil, or a zero field, gives the default.
type Settings struct {
	// Repeats is the number of timings of each step, after one run to warm up. The default is 5.
	Repeats int
	// Budget ends the repeats of a step once they have taken this long. A warm-up
	// that alone takes longer is the only timing. The default is one second.
	Budget time.Duration
	// MaxTime cancels a single run of a back end or a solver. The default is one minute.
	MaxTime time.Duration
	// Tolerance is the largest error of a solved case. The default is 1e-8 for the relative
	// residual of a linear system, and 1e-6 for the primal and dual errors of a problem.
	Tolerance float64
	// Progress, if not nil, is told what is about to be measured.
	Progress func(what string)
}

func (s *Settings) withDefaults(tolerance float64) (*Settings, error) {
	var out Settings
	if s != nil {
		out = *s
	}
	if out.Repeats < 0 || out.Budget < 0 || out.MaxTime < 0 || !(out.Tolerance >= 0) {
		return nil, fmt.Errorf("%w: the repeats, the budget, the time limit and the tolerance cannot be negative", ErrSettings)
	}
	out.Repeats, out.Tolerance = cmp.Or(out.Repeats, 5), cmp.Or(out.Tolerance, tolerance)
	out.Budget, out.MaxTime = cmp.Or(out.Budget, time.Second), cmp.Or(out.MaxTime, time.Minute)
	if out.Progress == nil {
		out.Progress = func(string) {}
	}
	return &out, nil
}

// An Outcome is the benchmark's own verdict on one case.
type Outcome int

const (
	Failed      Outcome = iota // it gave an error, or no answer
	Solved                     // its answer is within the tolerance
	Inaccurate                 // it gave an answer that misses the tolerance
	False                      // it called optimal an answer that misses the tolerance
	TimeLimit                  // it ran out of time
	Unsupported                // it declined the case
)

// String returns the outcome in lower-case words.
func (o Outcome) String() string {
	return enum.Name(o, "failed", "solved", "inaccurate", "false", "time limit", "unsupported")
}
