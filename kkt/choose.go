package kkt

// The structure of a system says which candidates are made for it, and a trial says how good one is. A contest takes
// them in the table's order. The first that is quick wins, and if none is, the one that promises the fewest steps.
// The systems of one solve are alike, so a winner stays for twice as many of them after each win, unless a solve drags.

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/sparse"
)

// A chooser makes the built-in preconditioners. It keeps only the one in use.
type chooser struct {
	operators
	winner *candidate // nil for Jacobi
	made   preconditioner

	term, served int  // the systems for which the winner stays, and those that it has had
	open         bool // the winner was chosen for an earlier system

	traits traits
	trial  trial
}

// name returns that of the preconditioner in use.
func (c *chooser) name() Preconditioner {
	if c.operators == (operators{}) {
		return Jacobi
	}
	return c.winner.name
}

// choose prepares the preconditioner that the settings name, or the best for the system. Jacobi is already in s.
func (c *chooser) choose(ctx context.Context, s *Iterative) error {
	named := s.settings.Preconditioner
	_, entries := s.system.J.(*sparse.CSR)
	if s.system.J != nil && !entries && named != Jacobi && named != AutoPreconditioner {
		return fmt.Errorf("%w: the %v preconditioner needs the entries of J, and has only products with a %T", ErrUnsupported, named, s.system.J)
	}
	if named == Jacobi || s.system.J != nil && !entries {
		return nil
	}
	if sameStructure := c.traits.read(ctx, s); !sameStructure {
		c.winner, c.made, c.term, c.served = nil, nil, 0, 0
	}
	if c.served < c.term && (c.winner == nil || c.eligible(c.winner, named) && c.build(ctx, s, c.winner) == nil) {
		c.served++
		c.open = true
		return ctx.Err()
	}
	return c.contest(ctx, s)
}

// reconsider holds a contest during a solve.
func (c *chooser) reconsider(ctx context.Context, s *Iterative) error {
	c.open, c.traits.ctx = false, ctx
	return c.contest(ctx, s)
}

// contest chooses anew, and prepares the winner.
func (c *chooser) contest(ctx context.Context, s *Iterative) error {
	before := c.winner
	var err error
	if named := s.settings.Preconditioner; named == AutoPreconditioner {
		c.chooseAutomatically(ctx, s)
	} else {
		err = c.chooseNamed(ctx, s, named)
	}
	c.term, c.served = 2*c.term+1, 0
	if c.winner != before {
		c.term = 1
	}
	err = cmp.Or(ctx.Err(), err)
	if err != nil {
		c.term = 0
	}
	return err
}

// chooseAutomatically holds a contest among all candidates. For LSMR, a winner that is not proven must also beat Jacobi.
// It was made from the diagonal of G, and where that is far from G, as in Stokes flow, it can do harm.
func (c *chooser) chooseAutomatically(ctx context.Context, s *Iterative) {
	best, work, _ := c.race(ctx, s, AutoPreconditioner)
	if best == nil || best.costOn(&c.traits) == proven || !c.traits.leastSquares {
		return
	}
	prepared := c.operators
	c.operators = operators{}
	if budget := min(work, quick); c.trial.steps(ctx, s, budget) < budget {
		c.winner, c.made = nil, nil
		return
	}
	c.operators = prepared
}

// chooseNamed holds a contest among the candidates of one name.
func (c *chooser) chooseNamed(ctx context.Context, s *Iterative, named Preconditioner) error {
	best, _, refusal := c.race(ctx, s, named)
	if best == nil && named == Incomplete { // which means Schur, where the whole system has no such factors
		best, _, refusal = c.race(ctx, s, Schur)
	}
	if best != nil || refusal == nil { // without constraints or entries of H there is nothing for it to do
		return nil
	}
	return fmt.Errorf("%w: the %v preconditioner: %w", ErrUnsupported, named, refusal)
}

// race tries the eligible candidates in order, and leaves the best one prepared. It returns that with the work that
// it promises, in steps with Jacobi. If none could be built, it returns the last refusal.
func (c *chooser) race(ctx context.Context, s *Iterative, named Preconditioner) (best *candidate, least float64, refusal error) {
	least = math.Inf(1)
	for k := range candidates {
		entrant := &candidates[k]
		if ctx.Err() != nil || !c.eligible(entrant, named) {
			continue
		}
		if err := c.build(ctx, s, entrant); err != nil {
			refusal = err
			continue
		}
		if entrant.costOn(&c.traits) == proven {
			return entrant, 0, nil
		}
		steps := c.trial.steps(ctx, s, quick)
		work := steps * entrant.costOn(&c.traits)
		if steps <= quick {
			return entrant, work, nil
		}
		if best == nil || steps < least/best.costOn(&c.traits) {
			best, least = entrant, work
		}
	}
	if best != nil && (c.winner == best || c.build(ctx, s, best) == nil) {
		return best, least, nil
	}
	c.operators, c.winner, c.made = operators{}, nil, nil
	return nil, least, refusal
}

// eligible reports whether a candidate may be used on the present system.
func (c *chooser) eligible(entrant *candidate, named Preconditioner) bool {
	if named == AutoPreconditioner {
		return entrant.pays(&c.traits) && entrant.takes(&c.traits)
	}
	return entrant.name == named && entrant.takes(&c.traits)
}

// build prepares a candidate in place of the one in use. After an error Jacobi is in use.
func (c *chooser) build(ctx context.Context, s *Iterative, entrant *candidate) (err error) {
	if c.winner != entrant {
		c.winner, c.made = entrant, entrant.make()
	}
	c.operators, err = c.made.prepare(ctx, s, s.memoryLimit())
	if err != nil {
		c.operators, c.winner, c.made = operators{}, nil, nil
	}
	return err
}
