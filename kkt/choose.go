package kkt

import (
	"context"
	"errors"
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
)

// A chooser makes the built-in preconditioners. It keeps only the one in use.
type chooser struct {
	used        Preconditioner
	dual, whole krylov.Operator // either may be nil

	assembler Assembler
	kept      candidate
	made      *made
	refusals  [candidates]refusal
	pattern   *sparse.Pattern // J's, for which the refusals hold
	trial     trial
}

// made holds the preconditioner that is kept, and zero values.
type made struct {
	network    precond.Network
	control    precond.Control
	laplacian  precond.Multigrid
	constraint precond.Constraint
	incomplete precond.Incomplete
	schur      precond.Schur
}

// A candidate is a field of made. They are tried in this order.
type candidate int

const (
	network candidate = iota
	control
	anyNetwork // the last resort of a user who asks for multigrid
	laplacian
	constraint
	incomplete
	schur
	candidates
)

func (c candidate) name() Preconditioner {
	return [...]Preconditioner{Multigrid, Multigrid, Multigrid, Multigrid, Constraint, Incomplete, Schur}[c]
}

// A refusal keeps a candidate from being tried at every Prepare. Values change, so it lapses, after twice as long each time.
type refusal struct{ wait, length int }

// choose prepares the preconditioner that the settings name, or the best that suits. Jacobi is already in s.
func (c *chooser) choose(ctx context.Context, s *Iterative) error {
	c.used, c.dual, c.whole = Jacobi, nil, nil
	named := s.settings.Preconditioner
	j, entries := s.system.J.(*sparse.CSR)
	switch {
	case named == Jacobi, s.m == 0 && !s.offersWhole(), named == AutoPreconditioner && s.system.J != nil && !entries:
		return nil
	case s.system.J != nil && !entries:
		return fmt.Errorf("%w: the %v preconditioner needs the entries of J, and has only products with a %T", ErrUnsupported, named, s.system.J)
	case entries && !j.Pattern().Equal(c.pattern):
		c.pattern, c.refusals = j.Pattern(), [candidates]refusal{}
	}
	c.trial.forget()
	var reasons error
	for k := range candidates {
		if !c.applies(ctx, s, k) {
			continue
		}
		r := &c.refusals[k]
		if r.wait > 0 {
			r.wait--
			continue
		}
		err := c.prepare(ctx, s, k)
		switch {
		case err == nil:
			c.used, r.length = k.name(), 0
			return nil
		case !errors.Is(err, precond.ErrUnsuited) && !errors.Is(err, precond.ErrMemoryLimit) && !errors.Is(err, precond.ErrInvalid):
			return err
		case named == AutoPreconditioner:
			r.length = 2*r.length + 1
			r.wait = r.length
		}
		c.dual, c.whole, c.made, reasons = nil, nil, nil, errors.Join(reasons, err)
	}
	if reasons != nil && named != AutoPreconditioner {
		return fmt.Errorf("%w: the %v preconditioner: %w", ErrUnsupported, named, reasons)
	}
	return nil
}

// offersWhole reports whether the whole system has entries, and their factors would be of use. LSMR has its own G⁻¹,
// and gains from them only what a diagonal G would hide of the Schur complement.
func (s *Iterative) offersWhole() bool {
	h, sparseH := s.system.H.(*sparse.Symmetric)
	if s.MatrixFree() {
		return sparseH && s.m > 0 && !isDiagonal(h.Pattern())
	}
	return s.settings.Primal == nil && (sparseH || s.system.H == nil && s.m > 0)
}

// applies reports whether a candidate is worth preparing.
func (c *chooser) applies(ctx context.Context, s *Iterative, k candidate) bool {
	named, hasJ := s.settings.Preconditioner, s.m > 0 && s.system.J != nil
	auto := named == AutoPreconditioner
	if !auto && named != k.name() && (named != Incomplete || k != schur) {
		return false
	}
	h := entriesOf(s.system.H)
	dense := h != nil && h.NNZ() > denseRow/2*s.n
	switch k {
	case network, control:
		return hasJ && (!auto || s.m >= multigridRows && (h == nil || c.trial.nearDiagonal(ctx, s)))
	case anyNetwork:
		return hasJ && !auto
	case laplacian:
		return s.m == 0 && (!auto || s.n >= multigridRows && !dense && !c.trial.nearDiagonal(ctx, s))
	case constraint:
		return hasJ && (!auto || !s.MatrixFree() && !s.exactPrimal && (dense || h == nil && s.system.H != nil))
	case incomplete:
		return s.offersWhole() && (!auto || !dense)
	}
	return hasJ
}

func (c *chooser) prepare(ctx context.Context, s *Iterative, k candidate) (err error) {
	if c.made == nil || c.kept != k {
		c.made, c.kept, c.assembler = new(made), k, Assembler{}
	}
	var matrix *sparse.Symmetric
	if k == laplacian || k == incomplete {
		if matrix, _, err = c.assembler.Assemble(&s.system); err != nil {
			return err
		}
	}
	m, limit, auto := c.made, s.preconditionerMemory(matrix != nil), s.settings.Preconditioner == AutoPreconditioner
	switch k {
	case network, anyNetwork:
		m.network.MemoryLimit, m.network.Lenient, c.dual = limit, k == anyNetwork, &m.network
		return m.network.Prepare(ctx, s.blocks())
	case control:
		m.control.MemoryLimit, c.dual = limit, &m.control
		return m.control.Prepare(ctx, s.blocks())
	case laplacian:
		m.laplacian.MemoryLimit, c.whole = limit, &m.laplacian
		if err = m.laplacian.Prepare(ctx, matrix); err == nil && auto && !isQuick(ctx, s, matrix, c.whole) {
			return errNoGain
		}
	case constraint:
		m.constraint.MemoryLimit = limit
		if c.dual = m.constraint.Dual(); !s.MatrixFree() && !s.exactPrimal && s.settings.Primal == nil {
			c.whole = &m.constraint
		}
		return m.constraint.Prepare(ctx, s.blocks())
	case incomplete:
		if m.incomplete.MemoryLimit = limit; s.MatrixFree() {
			c.dual = m.incomplete.Dual()
			if err = m.incomplete.Prepare(ctx, matrix, s.m); err == nil && !m.incomplete.Complete() {
				return errNoGain
			}
			return err
		}
		c.whole = &m.incomplete
		if err = m.incomplete.Prepare(ctx, matrix, s.m); err == nil && auto && s.system.J != nil && s.m > 0 && !solvesWhole(ctx, s, matrix, c.whole) {
			return errNoGain
		}
	case schur:
		m.schur.MemoryLimit, c.dual = limit, &m.schur
		if err = m.schur.Prepare(ctx, s.blocks()); err == nil && auto && !c.trial.beatsJacobi(ctx, s, &m.schur) {
			return errNoGain
		}
	}
	return err
}

var errNoGain = fmt.Errorf("%w: a trial showed no gain", precond.ErrUnsuited)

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

// preconditionerMemory returns the bytes that are left for a preconditioner, perhaps beside a copy of the matrix.
func (s *Iterative) preconditionerMemory(assembled bool) int64 {
	if s.settings.MemoryLimit > 0 || s.settings.Preconditioner != AutoPreconditioner {
		return s.settings.MemoryLimit
	}
	const entryBytes, rowBytes = 12, 4
	entries := int64(s.n)
	if h := entriesOf(s.system.H); h != nil {
		entries = max(entries, int64(h.NNZ()))
	}
	if j, ok := s.system.J.(*sparse.CSR); ok {
		entries += int64(j.NNZ())
	}
	matrix := entryBytes*(entries+int64(s.m)) + rowBytes*int64(s.n+s.m)
	left := memoryFactor*matrix - 8*s.method.vectors(int64(s.n), int64(s.m))
	if assembled {
		left -= matrix
	}
	return max(left, leastMemory)
}
