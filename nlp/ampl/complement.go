package ampl

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl/internal/complement"
)

// Solve solves p, which came from [Model.Problem]. It is [nlp.Solve], unless the model has complementarity
// constraints. Those it penalizes more and more, until it can solve with each held exactly on one of its sides.
// The result is [nlp.Optimal] only if no other choice of sides leads downhill from that point.
func (m *Model) Solve(ctx context.Context, p *nlp.Problem, s *nlp.Settings) (*nlp.Result, error) {
	if len(m.pairs) == 0 || p == nil {
		return nlp.Solve(ctx, p, s)
	}
	smooth := *p
	smooth.Validate = nil
	if p.Validate != nil {
		if err := p.Validate(p); !errors.Is(err, errPairs) {
			smooth.Validate = func(*nlp.Problem) error { return err }
		}
	}
	return complement.Solve(ctx, &smooth, m.pairs, s)
}

// errPairs keeps [nlp.Solve] from solving what is left of a model without its pairs.
var errPairs = errors.New("the model has complementarity constraints, which only ampl.Model.Solve takes")

// readPair reads which variable constraint i complements, and returns the bounds that this implies for it.
func (r *reader) readPair(i int) (lower, upper float64) {
	const withLower, withUpper = 1, 2
	if !r.settings.Complementarity {
		r.fail(ErrUnsupported, "the model has complementarity constraints, and was read without Settings.Complementarity")
	}
	sides, j := r.integer(), r.integer()
	if sides < 0 || sides > withLower|withUpper || j < 1 || j > r.vars {
		r.fail(ErrFormat, "a complementarity constraint needs a kind from 0 to 3 and a variable from 1 to %d, not %d and %d", r.vars, sides, j)
	}
	pair := complement.Pair{Constraint: i, Variable: j - 1, Lower: sides&withLower != 0, Upper: sides&withUpper != 0}
	r.pairs = append(r.pairs, pair)
	if pair.Lower {
		upper = math.Inf(1)
	}
	if pair.Upper {
		lower = math.Inf(-1)
	}
	return lower, upper
}
