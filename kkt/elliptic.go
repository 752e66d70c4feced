package kkt

import (
	"context"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
)

// ellipticPrimal is multigrid on G, and a diagonal for the Schur complement S.
type ellipticPrimal struct {
	assembler Assembler
	cycle     precond.Multigrid
	dual      levelled
}

func (p *ellipticPrimal) prepare(ctx context.Context, s *Iterative, limit int64) (operators, error) {
	g, _, err := p.assembler.Assemble(&System{H: s.system.H, SigmaX: s.system.SigmaX, Rho: s.system.Rho})
	if err != nil {
		return operators{}, err
	}
	if s.defaultMemory() { // the cycle works on both triangles, and so H counts whole, less the copy that g is
		limit += (memoryFactor - 2) * entryBytes * int64(g.NNZ()-s.n)
	}
	p.cycle.MemoryLimit = limit
	made := operators{primal: &p.cycle}
	if err := p.cycle.Prepare(ctx, g); err != nil || s.system.J == nil || s.system.C != nil {
		return made, err
	}
	if p.dual.prepare(s, &p.cycle) {
		made.dual = &p.dual
	}
	return made, nil
}

// levelled is Jacobi on S, plus the exact correction along the constant vector e: D⁻¹ + eeᵀ/eᵀSe.
//
// The pressure of an enclosed flow has no level of its own. If it is fixed in one cell, then
// e is nearly an eigenvector of S, and its eigenvalue falls with the number of cells.
type levelled struct {
	krylov.Diagonal
	weight float64 // 1/eᵀSe
}

// prepare takes an operator near G⁻¹, and reports whether e needs the correction, and is no null vector.
func (l *levelled) prepare(s *Iterative, inverseG krylov.Operator) bool {
	const (
		outlier = 0.1   // the Rayleigh quotient of D⁻¹S below which Jacobi serves e poorly
		null    = 1e-12 // and that below which it may be rounding
	)
	force, e := s.scratch()[:s.n], s.scratch()[s.n:]
	var energy, diagonalEnergy float64
	for i, inverse := range s.diagonals.ofDual {
		e[i] = 1
		energy += s.system.lowerDiagonal(i)
		diagonalEnergy += 1 / inverse
	}
	s.system.J.MulTransVecTo(force, e)
	inverseG.MulVecTo(s.judge.work, force)
	energy += simd.Dot(force, s.judge.work)
	l.Diagonal, l.weight = s.diagonals.ofDual, 1/energy
	return null*diagonalEnergy < energy && energy < outlier*diagonalEnergy
}

func (l *levelled) MulVecTo(dst, x []float64) {
	level := 0.0
	for _, v := range x {
		level += l.weight * v
	}
	for i, inverse := range l.Diagonal {
		dst[i] = inverse*x[i] + level
	}
}
