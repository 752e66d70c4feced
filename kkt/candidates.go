package kkt

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// A candidate is one way to precondition.
type candidate struct {
	// name is what the settings call it, and what the back end reports.
	name Preconditioner
	// takes reports whether it is made for such a system.
	takes func(*traits) bool
	// pays reports whether the automatic choice should spend its set-up.
	pays func(*traits) bool
	// cost is about the time of an iteration with it, over that with Jacobi.
	// It is proven for one that only builds where it is good, and so needs no trial.
	cost float64
	// make returns it unprepared.
	make func() preconditioner
}

const proven = 0

// costOn returns the cost on a system. Only the incomplete factors see more of C than its diagonal, so with a C no other is proven.
func (c *candidate) costOn(t *traits) float64 {
	const usual = 3 // that of multigrid, and of factors, elsewhere in the table
	if c.cost == proven && t.hasC && c.name != Incomplete {
		return usual
	}
	return c.cost
}

// candidates lists them in the order in which they are tried, the quickest on a system that suits it first.
var candidates = [...]candidate{
	{ // Multigrid on G, beside Jacobi on the Schur complement, which for Stokes flow is like a mass matrix.
		name:  Multigrid,
		takes: func(t *traits) bool { return t.sparseH && t.needsPrimal && !(t.hasJ && t.nearDiagonal()) },
		pays:  func(t *traits) bool { return t.n >= multigridOrder && !t.denseH && !t.nearDiagonal() },
		cost:  3,
		make:  func() preconditioner { return new(ellipticPrimal) },
	},
	{ // Multigrid on the Schur complement of a network.
		name:  Multigrid,
		takes: func(t *traits) bool { return t.hasJ && t.nearDiagonal() },
		pays:  func(t *traits) bool { return t.m >= multigridOrder },
		cost:  proven,
		make:  func() preconditioner { return new(networkDual) },
	},
	{ // Multigrid on the state operator of a control problem.
		name:  Multigrid,
		takes: func(t *traits) bool { return t.hasJ && t.nearDiagonal() },
		pays:  func(t *traits) bool { return t.m >= multigridOrder },
		cost:  proven,
		make:  func() preconditioner { return &controlDual{} },
	},
	{ // The same where the objective observes only a part of the state.
		name:  Multigrid,
		takes: func(t *traits) bool { return t.hasJ && t.needsPrimal && t.nearDiagonal() },
		pays:  func(t *traits) bool { return t.m >= multigridOrder },
		cost:  proven,
		make:  func() preconditioner { return &controlDual{raise: true} },
	},
	{ // Multigrid on any Schur complement, for a user who insists.
		name:  Multigrid,
		takes: func(t *traits) bool { return t.hasJ },
		pays:  func(*traits) bool { return false },
		cost:  3,
		make:  func() preconditioner { return &networkDual{precond.Network{Lenient: true}} },
	},
	{ // The exact factors with a diagonal for G.
		name:  Constraint,
		takes: func(t *traits) bool { return t.hasJ },
		pays:  func(t *traits) bool { return t.needsPrimal && !t.exactPrimal && (t.denseH || !t.sparseH) },
		cost:  proven,
		make:  func() preconditioner { return new(constraintFactors) },
	},
	{ // Incomplete factors of the whole system, for MINRES.
		name:  Incomplete,
		takes: func(t *traits) bool { return t.needsPrimal && (t.sparseH || t.noH && t.hasJ) },
		pays:  func(t *traits) bool { return !t.denseH },
		cost:  3,
		make:  func() preconditioner { return &wholeFactors{} },
	},
	{ // Whole factors for LSMR, which has G⁻¹ and gains only what a diagonal would hide of the Schur complement.
		name: Incomplete,
		takes: func(t *traits) bool {
			return t.leastSquares && t.hasJ && (t.sparseH && !t.diagonalH || t.hasC && (t.sparseH || t.noH))
		},
		pays: func(t *traits) bool { return !t.denseH },
		cost: proven,
		make: func() preconditioner { return &wholeFactors{dualOnly: true} },
	},
	{ // Incomplete factors of the Schur complement.
		name:  Schur,
		takes: func(t *traits) bool { return t.hasJ },
		pays:  func(*traits) bool { return true },
		cost:  2,
		make:  func() preconditioner { return new(schurDual) },
	},
}

const (
	// multigridOrder is the order from which multigrid pays. Below it the factors are about as small, and exact.
	multigridOrder = 2000
	// denseRow is the mean length of a row from which H is too costly to factorize entry by entry.
	denseRow = 200
)

// A preconditioner is a candidate with its memory.
type preconditioner interface {
	// prepare builds it for the back end's system, in at most limit bytes, or in its own default for 0.
	prepare(ctx context.Context, s *Iterative, limit int64) (operators, error)
}

// operators are what a preconditioner gives. A nil one leaves the back end's own in its place.
type operators struct {
	primal krylov.Operator // near G⁻¹
	dual   krylov.Operator // near the inverse of the Schur complement
	whole  krylov.Operator // for MINRES, in place of both
}

type networkDual struct{ precond.Network }

func (p *networkDual) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	p.MemoryLimit = limit
	return operators{dual: &p.Network}, p.Prepare(ctx, s.diagonalBlocks())
}

type controlDual struct {
	precond.Control
	raise    bool
	inverseG krylov.Diagonal // of the raised weights
}

func (p *controlDual) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	p.MemoryLimit = limit
	blocks, made := s.diagonalBlocks(), operators{dual: &p.Control}
	if p.raise {
		if err := p.RaiseWeights(ctx, blocks); err != nil {
			return made, err
		}
		p.inverseG, made.primal = vector.Resize(p.inverseG, s.n), &p.inverseG
		for j, g := range blocks.G {
			p.inverseG[j] = 1 / g
		}
	}
	return made, p.Prepare(ctx, blocks)
}

type constraintFactors struct{ precond.Constraint }

func (p *constraintFactors) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	p.MemoryLimit = limit
	made := operators{dual: p.Dual()}
	if s.needsPrimal() && !s.exactPrimal {
		made.whole = &p.Constraint
	}
	return made, p.Prepare(ctx, s.diagonalBlocks())
}

type wholeFactors struct {
	assembler Assembler
	factors   precond.Incomplete
	dualOnly  bool
}

var errNotWhole = fmt.Errorf("%w: the whole factors do not fit", precond.ErrMemoryLimit)

func (p *wholeFactors) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	k, _, err := p.assembler.Assemble(&s.system)
	if err != nil {
		return operators{}, err
	}
	if s.defaultMemory() {
		limit = max(limit-s.matrixBytes(), leastMemory) // for the copy that k is
	}
	p.factors.MemoryLimit = limit
	switch err := p.factors.Prepare(ctx, k, s.m); {
	case err != nil || !p.dualOnly:
		return operators{whole: &p.factors}, err
	case !p.factors.Complete():
		return operators{}, errNotWhole
	}
	return operators{dual: p.factors.Dual()}, nil
}

type schurDual struct{ precond.Schur }

func (p *schurDual) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	p.MemoryLimit = limit
	return operators{dual: &p.Schur}, p.Prepare(ctx, s.diagonalBlocks())
}

// diagonalBlocks returns the system with a diagonal for G, and only that of C. They are in s.scratch, and a preconditioner keeps no reference to them.
func (s *Iterative) diagonalBlocks() precond.Blocks {
	scratch := s.scratch()
	b := precond.Blocks{G: scratch[:s.n], J: s.system.J.(*sparse.CSR), D: scratch[s.n:]}
	for j, w := range s.diagonals.inverseG {
		b.G[j] = 1 / w
	}
	for i := range b.D {
		b.D[i] = s.system.lowerDiagonal(i)
	}
	return b
}

const (
	// By default a back end holds at most memoryFactor times the memory of its matrix, but a preconditioner has leastMemory in any case.
	memoryFactor, leastMemory = 8, 1 << 18
	entryBytes, rowBytes      = 12, 4
)

// defaultMemory reports whether the back end sets a preconditioner's memory by itself.
func (s *Iterative) defaultMemory() bool {
	return s.settings.MemoryLimit == 0 && s.settings.Preconditioner == AutoPreconditioner
}

// memoryLimit returns the bytes that a preconditioner may hold, or 0 for one that is named, and has its own default.
func (s *Iterative) memoryLimit() int64 {
	if !s.defaultMemory() {
		return s.settings.MemoryLimit
	}
	return max(memoryFactor*s.matrixBytes()-8*s.method.vectors(int64(s.n), int64(s.m)), leastMemory)
}

// matrixBytes returns the memory of the system's lower triangle.
func (s *Iterative) matrixBytes() int64 {
	entries := int64(s.n)
	if h := entriesOf(s.system.H); h != nil {
		entries = max(entries, int64(h.NNZ()))
	}
	if j, ok := s.system.J.(*sparse.CSR); ok {
		entries += int64(j.NNZ())
	}
	if s.system.C != nil {
		entries += int64(s.system.C.NNZ())
	}
	return entryBytes*(entries+int64(s.m)) + rowBytes*int64(s.n+s.m)
}
