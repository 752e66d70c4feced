package kkt

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

const (
	// A back end holds at most memoryFactor times the memory of its matrix, but a preconditioner has leastMemory in any case.
	memoryFactor, leastMemory = 8, 1 << 18
	// multigridRows is the order from which multigrid is tried. Below it the factors are about as small, and exact.
	multigridRows = 2000
	// denseRow is the mean length of a row from which H is too costly to factorize entry by entry.
	denseRow = 200
	// probationSteps of LSMR with Jacobi cost about as much as the set-up of multigrid on a small world.
	probationSteps = 80
)

// A chooser makes the built-in preconditioners. It keeps only the one in use.
type chooser struct {
	used        Preconditioner
	dual, whole krylov.Operator // either may be nil
	onProbation bool

	kept       candidate
	made       *made
	refusals   [candidates]refusal
	pattern    *sparse.Pattern // J's, for which the refusals hold
	smallWorld bool
	trial      trial
}

// made holds the preconditioner that is kept, and zero values.
type made struct {
	assembler  Assembler
	elliptic   precond.Multigrid
	network    precond.Network
	control    precond.Control
	constraint precond.Constraint
	incomplete precond.Incomplete
	schur      precond.Schur
	blocks     blockDiagonal
}

// A candidate is a way to precondition. They are tried in this order.
type candidate int

const (
	probation candidate = iota // Jacobi, for as long as its solves are short
	elliptic                   // multigrid on G
	network
	control
	anyNetwork // the last resort of a user who asks for multigrid
	constraint
	incomplete
	schur
	candidates
)

func (c candidate) name() Preconditioner {
	return [...]Preconditioner{Jacobi, Multigrid, Multigrid, Multigrid, Multigrid, Constraint, Incomplete, Schur}[c]
}

// lastOfItsName reports whether no other candidate can stand in for c, when the settings name it.
func (c candidate) lastOfItsName() bool { return c == anyNetwork || c == constraint || c == schur }

// A refusal keeps a candidate from being tried at every Prepare. Values change, so it lapses, after twice as long each time.
type refusal struct{ wait, length int }

func (r *refusal) renew() {
	r.length = 2*r.length + 1
	r.wait = r.length
}

var errNoGain = fmt.Errorf("%w: a trial showed no gain", precond.ErrUnsuited)

// choose prepares the preconditioner that the settings name, or the best that suits. Jacobi is already in s.
func (c *chooser) choose(ctx context.Context, s *Iterative) error {
	named := s.settings.Preconditioner
	switch j, entries := s.system.J.(*sparse.CSR); {
	case named == Jacobi, named == AutoPreconditioner && s.system.J != nil && !entries:
		return nil
	case s.system.J != nil && !entries:
		return fmt.Errorf("%w: the %v preconditioner needs the entries of J, and has only products with a %T", ErrUnsupported, named, s.system.J)
	case entries && !j.Pattern().Equal(c.pattern):
		c.pattern, c.refusals = j.Pattern(), [candidates]refusal{}
		c.smallWorld = named == AutoPreconditioner && s.m >= multigridRows && isSmallWorld(c.pattern)
	}
	c.trial.forget()
	var reason error
	for k := range candidates {
		if !c.applies(ctx, s, k) {
			continue
		}
		r := &c.refusals[k]
		if r.wait > 0 && (named == AutoPreconditioner || s.hasJ() && !k.lastOfItsName()) {
			r.wait--
			continue
		}
		reason = c.prepare(ctx, s, k)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case reason == nil:
			if c.used, c.onProbation = k.name(), k == probation; !c.onProbation {
				r.length = 0
			}
			if c.dual != nil {
				s.dual = c.dual
			}
			return nil
		}
		r.renew()
		c.made = nil
		c.useJacobi()
	}
	if reason != nil && named != AutoPreconditioner {
		return fmt.Errorf("%w: the %v preconditioner: %w", ErrUnsupported, named, reason)
	}
	c.made = nil
	return nil
}

// endProbation chooses again, after a solve that Jacobi did not finish in time.
func (c *chooser) endProbation(ctx context.Context, s *Iterative) error {
	c.refusals[probation].renew()
	c.refusals[probation].wait++ // for this choice
	c.useJacobi()
	return c.choose(ctx, s)
}

func (c *chooser) useJacobi() { c.used, c.dual, c.whole, c.onProbation = Jacobi, nil, nil, false }

func (s *Iterative) hasJ() bool { return s.m > 0 && s.system.J != nil }

// ownsPrimal reports whether the first block is preconditioned by nothing better than the back end's diagonal.
func (s *Iterative) ownsPrimal() bool { return s.primal == krylov.Operator(&s.diagonals.ofPrimal) }

// applies reports whether a candidate is worth preparing.
func (c *chooser) applies(ctx context.Context, s *Iterative, k candidate) bool {
	named := s.settings.Preconditioner
	auto := named == AutoPreconditioner
	if !auto && named != k.name() && (named != Incomplete || k != schur) {
		return false
	}
	h, sparseH := s.system.H.(*sparse.Symmetric)
	dense := sparseH && h.NNZ() > denseRow/2*s.n
	switch k {
	case probation:
		return s.hasJ() && c.smallWorld && s.exactPrimal
	case elliptic:
		return sparseH && s.ownsPrimal() && (!auto || s.n >= multigridRows && !dense) && (!auto && !s.hasJ() || !c.trial.nearDiagonal(ctx, s))
	case network, control:
		return s.hasJ() && (!auto || s.m >= multigridRows && c.trial.nearDiagonal(ctx, s))
	case anyNetwork:
		return s.hasJ() && !auto
	case constraint:
		return s.hasJ() && (!auto || s.ownsPrimal() && !s.exactPrimal && (dense || !sparseH))
	case incomplete:
		if auto && dense {
			return false
		}
		if s.MatrixFree() { // LSMR has G⁻¹, and gains only what a diagonal would hide of the Schur complement
			return s.hasJ() && sparseH && !isDiagonal(h.Pattern())
		}
		return s.ownsPrimal() && (sparseH || s.system.H == nil && s.hasJ())
	}
	return s.hasJ()
}

// prepare makes a candidate, and sets c.dual or c.whole to it.
func (c *chooser) prepare(ctx context.Context, s *Iterative, k candidate) error {
	if c.made == nil || c.kept != k {
		c.made, c.kept = new(made), k
	}
	m, limit := c.made, s.memoryFor(k)
	switch k {
	case probation:
		return nil
	case elliptic:
		m.elliptic.MemoryLimit = limit
		return c.prepareElliptic(ctx, s)
	case network, anyNetwork:
		m.network.MemoryLimit, m.network.Lenient, c.dual = limit, k == anyNetwork, &m.network
		return m.network.Prepare(ctx, s.blocks())
	case control:
		m.control.MemoryLimit, c.dual = limit, &m.control
		return m.control.Prepare(ctx, s.blocks())
	case constraint:
		if m.constraint.MemoryLimit, c.dual = limit, m.constraint.Dual(); s.ownsPrimal() && !s.exactPrimal {
			c.whole = &m.constraint
		}
		return m.constraint.Prepare(ctx, s.blocks())
	case incomplete:
		m.incomplete.MemoryLimit = limit
		return c.prepareIncomplete(ctx, s)
	}
	m.schur.MemoryLimit, c.dual = limit, &m.schur
	err := m.schur.Prepare(ctx, s.blocks())
	if err == nil && s.settings.Preconditioner == AutoPreconditioner && !c.trial.beatsJacobi(ctx, s, &m.schur) {
		return errNoGain
	}
	return err
}

// prepareElliptic puts a cycle on G beside Jacobi on the Schur complement, which for Stokes flow is like a mass matrix.
func (c *chooser) prepareElliptic(ctx context.Context, s *Iterative) error {
	m := c.made
	g, _, err := m.assembler.Assemble(&System{H: s.system.H, SigmaX: s.system.SigmaX, Rho: s.system.Rho})
	if err == nil {
		err = m.elliptic.Prepare(ctx, g)
	}
	m.blocks = blockDiagonal{&m.elliptic, &s.diagonals.ofDual}
	c.whole = &m.blocks
	if err == nil && (s.hasJ() || s.settings.Preconditioner == AutoPreconditioner) &&
		(!isQuick(ctx, s, g, &m.elliptic) || s.hasJ() && !solvesWhole(ctx, s, c.whole, blockSteps)) {
		return errNoGain
	}
	return err
}

func (c *chooser) prepareIncomplete(ctx context.Context, s *Iterative) error {
	p := &c.made.incomplete
	matrix, _, err := c.made.assembler.Assemble(&s.system)
	if err == nil {
		err = p.Prepare(ctx, matrix, s.m)
	}
	switch {
	case err != nil:
		return err
	case s.MatrixFree():
		if c.dual = p.Dual(); !p.Complete() { // then Schur's is much the better
			return errNoGain
		}
	default:
		if c.whole = p; s.settings.Preconditioner == AutoPreconditioner && s.hasJ() && !solvesWhole(ctx, s, p, factorSteps) {
			return errNoGain
		}
	}
	return nil
}

// blocks returns the system with a diagonal for G, in the memory of the trial point.
func (s *Iterative) blocks() precond.Blocks {
	b := precond.Blocks{G: s.trial.x[:s.n], J: s.system.J.(*sparse.CSR), D: s.trial.x[s.n:]}
	for j, w := range s.diagonals.inverseG {
		b.G[j] = 1 / w
	}
	for i := range b.D {
		b.D[i] = s.system.dualShift(i)
	}
	return b
}

// memoryFor returns the bytes that are left for a candidate, or 0 for one that is named, and has its own default.
func (s *Iterative) memoryFor(k candidate) int64 {
	if s.settings.MemoryLimit > 0 || s.settings.Preconditioner != AutoPreconditioner {
		return s.settings.MemoryLimit
	}
	const entryBytes, rowBytes = 12, 4
	entries := int64(s.n)
	if h := entriesOf(s.system.H); h != nil {
		entries = max(entries, int64(h.NNZ()))
	}
	if k == elliptic { // which works on both triangles
		entries = 2*entries - int64(s.n)
	}
	if j, ok := s.system.J.(*sparse.CSR); ok {
		entries += int64(j.NNZ())
	}
	matrix := entryBytes*(entries+int64(s.m)) + rowBytes*int64(s.n+s.m)
	left := memoryFactor*matrix - 8*s.method.vectors(int64(s.n), int64(s.m))
	if k == elliptic || k == incomplete { // beside an assembled copy
		left -= matrix
	}
	return max(left, leastMemory)
}
