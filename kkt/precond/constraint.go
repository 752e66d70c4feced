package precond

// Keller, Gould and Wathen precondition [H Jᵀ; J −D] with K = [G Jᵀ; J −D], for a simple G in place of H. What then
// decides the convergence is how well G stands for H on the null space of J, and the conditioning of J has no part.
// MINRES needs a definite preconditioner, so the sign of the Schur complement in K's block factors is turned:
//
//	P = L·[G 0; 0 S]·Lᵀ,    K = L·[G 0; 0 −S]·Lᵀ,    P⁻¹ = 2·[G⁻¹ 0; 0 0] − K⁻¹.
//
// One solve with K applies that, in any order of pivots, and dense columns do no harm.

import (
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Constraint is the constraint preconditioner, in a positive definite form, for the whole of a saddle-point
// matrix whose first block is dense or only an operator, and near G. It factorizes the [Blocks] exactly.
type Constraint struct {
	// MemoryLimit bounds the bytes held. If the factors need more, Prepare gives [ErrMemoryLimit].
	// They cannot be made smaller, so the default is that of package ldl, 16 GiB.
	MemoryLimit int64

	pattern *sparse.Pattern
	limit   int64
	matrix  *sparse.Symmetric
	factors *ldl.Factorization
	refusal error // why this pattern has none
	n, m    int   // zero unless the last Prepare succeeded
	twice   []float64
	work    []float64
}

const exactMemory = 16 << 30

// dependentShifts are the parts of S's diagonal that are added to D in turn, until K has the inertia that it should.
var dependentShifts = [...]float64{0, 1e-12, 1e-8, 1e-4}

// Prepare factorizes the blocks. Dependent rows of J get a small D.
func (p *Constraint) Prepare(ctx context.Context, b Blocks) error {
	p.n, p.m = 0, 0
	limit, err := b.budget(p.MemoryLimit)
	if err != nil {
		return err
	}
	if p.MemoryLimit == 0 {
		limit = exactMemory
	}
	if !b.J.Pattern().Equal(p.pattern) || limit != p.limit {
		if err := p.analyze(ctx, b, limit); err != nil {
			return err
		}
	}
	m, n := b.J.Dims()
	for k := 0; k < len(dependentShifts) && p.refusal == nil; k++ {
		p.fill(b, dependentShifts[k])
		if err := p.factors.Factorize(ctx, p.matrix); errors.Is(err, ldl.ErrMemoryLimit) || err == nil && p.Bytes() > limit {
			p.refuse(max(p.Bytes(), limit+1))
		} else if err != nil && ctx.Err() != nil {
			return err
		} else if err == nil && p.factors.Inertia() == (ldl.Inertia{Positive: n, Negative: m}) {
			for j, g := range b.G {
				p.twice[j] = 2 / g
			}
			p.n, p.m = n, m
			return nil
		}
	}
	if p.refusal != nil {
		return p.refusal
	}
	return fmt.Errorf("%w: [G Jᵀ; J −D] is singular to rounding", ErrUnsuited)
}

func (p *Constraint) analyze(ctx context.Context, b Blocks, limit int64) error {
	m, n := b.J.Dims()
	start, index := make([]int32, n+m+1), make([]int32, 0, b.J.NNZ()+n+m)
	for i := range n + m {
		if i >= n {
			index = append(index, b.J.Pattern().Row(i-n)...)
		}
		index = append(index, int32(i))
		start[i+1] = int32(len(index))
	}
	*p = Constraint{MemoryLimit: p.MemoryLimit, limit: limit, twice: make([]float64, n), work: make([]float64, n+m)}
	pattern, err := sparse.AdoptPattern(n+m, n+m, start, index)
	if err == nil {
		p.matrix, err = sparse.NewSymmetric(pattern, nil)
	}
	if err != nil {
		return invalid(err)
	}
	p.fill(b, 0)
	p.factors, err = ldl.Analyze(ctx, p.matrix, &ldl.Settings{MemoryLimit: limit})
	switch {
	case errors.Is(err, ldl.ErrMemoryLimit):
		p.matrix, p.refusal = nil, fmt.Errorf("%w: %w", ErrMemoryLimit, err)
	case err != nil:
		return err
	case p.Bytes() > limit:
		p.refuse(p.Bytes())
	}
	p.pattern = b.J.Pattern()
	return nil
}

func (p *Constraint) refuse(need int64) {
	p.matrix, p.factors, p.refusal = nil, nil, tooLittle("the constraint preconditioner", need, p.limit)
}

func (p *Constraint) fill(b Blocks, shift float64) {
	m, n := b.J.Dims()
	copy(p.matrix.Values(), b.G)
	for i := range m {
		cols, values := b.J.Row(i)
		size := b.d(i)
		for k, j := range cols {
			size += values[k] / b.G[j] * values[k]
		}
		_, row := p.matrix.Row(n + i)
		row[copy(row, values)] = -b.d(i) - shift*size
		if size == 0 {
			row[len(values)] = -1 // an empty row
		}
	}
}

// Dims returns the order of the whole matrix, twice.
func (p *Constraint) Dims() (r, c int) { return p.n + p.m, p.n + p.m }

// MulVecTo sets dst ← P⁻¹x.
func (p *Constraint) MulVecTo(dst, x []float64) {
	checkLengths(p.n+p.m, dst, x)
	if len(x) > 0 {
		x = vector.Apart(dst, x)
		_ = p.factors.ApplyInverseTo(dst, x) // it can fail only by overflow, which dst then shows
		simd.Scale(dst, -1)
		simd.AddMul(dst[:p.n], p.twice, x[:p.n])
	}
}

// Dual returns the last block of P⁻¹, which is S⁻¹ exactly. It follows each Prepare.
func (p *Constraint) Dual() krylov.Operator { return dualBlock{p} }

type dualBlock struct{ *Constraint }

func (d dualBlock) Dims() (r, c int) { return d.m, d.m }

func (d dualBlock) MulVecTo(dst, x []float64) {
	checkLengths(d.m, dst, x)
	if len(x) > 0 {
		clear(d.work[:d.n])
		copy(d.work[d.n:], x)
		_ = d.factors.ApplyInverseTo(d.work, d.work)
		simd.ScaleTo(dst, -1, d.work[d.n:])
	}
}

// Bytes returns the memory held.
func (p *Constraint) Bytes() int64 {
	if p.factors == nil {
		return 0
	}
	return p.factors.Stats().Bytes + entryBytes*int64(p.matrix.NNZ()) + 20*int64(len(p.work))
}
