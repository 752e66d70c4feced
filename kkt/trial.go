package kkt

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A trial settles by a few steps on a seeded right-hand side what the structure of a system leaves
// open. It borrows the back end's workspace and points, which are idle until Solve.
type trial struct {
	primal      primalBlock
	complement  complementBlock
	known, near bool // of nearDiagonal
}

// A preconditioner is quick if CG gains trialGain in trialSteps with it, as with one that leaves a condition number of 15.
const trialSteps, trialGain = 15, 1e-3

func (t *trial) forget() { t.known = false }

// seeded fills x with numbers in (−1, 1), each times the square root of its weight, if there are any.
func seeded(x, weights []float64) {
	var random rand.PCG
	for i := range x {
		x[i] = float64(int64(random.Uint64())) * 0x1p-63
	}
	for i, w := range weights {
		x[i] *= math.Sqrt(w)
	}
}

// runCG returns the steps that CG takes to gain that much, or one more than it may take. It also returns the energy
// of its iterate, which rises as the error falls. The right-hand side is in the units of the diagonal.
func runCG(ctx context.Context, s *Iterative, a, p krylov.Operator, jacobi krylov.Diagonal, steps int, gain float64) (taken int, energy float64) {
	x, b := s.trial.x[:len(jacobi)], s.trial.residual[:len(jacobi)]
	seeded(b, jacobi)
	for i, w := range jacobi {
		b[i] /= w
	}
	result, _ := s.workspace.CG(ctx, x, a, b, &krylov.Settings{Tolerance: gain, MaxIterations: steps, Preconditioner: p})
	if result.Status != krylov.Converged {
		return steps + 1, simd.Dot(x, b)
	}
	return result.Iterations, math.Inf(1)
}

// isQuick reports whether p is a good preconditioner for G, which is a.
func isQuick(ctx context.Context, s *Iterative, a, p krylov.Operator) bool {
	taken, _ := runCG(ctx, s, a, p, s.diagonals.inverseG, trialSteps, trialGain)
	return taken <= trialSteps
}

// MINRES may take so many steps to gain the square of trialGain. With a block diagonal, only every other step gains.
const factorSteps, blockSteps = 2 * trialSteps, 4 * trialSteps

// solvesWhole reports whether MINRES gains as much with p as it should. Factors without pivoting may be spoilt by an
// indefinite G, and if they are incomplete, by a shift that hides D. A cycle on G alone does nothing for an ill-conditioned J.
func solvesWhole(ctx context.Context, s *Iterative, p krylov.Operator, steps int) bool {
	const gain = trialGain * trialGain
	a := wholeSystem{s}
	x, b := s.trial.x, s.trial.residual
	seeded(x[:s.n], s.diagonals.inverseG)
	seeded(x[s.n:], s.diagonals.ofDual)
	a.MulVecTo(b, x)
	s.run = krylov.Settings{Tolerance: -1, MaxIterations: steps, Preconditioner: p}
	s.trigger = gain * normIn(p, b, x)
	s.run.Stop = s.reached
	result, _ := s.workspace.MINRES(ctx, x, a, b, &s.run)
	a.MulVecTo(s.best.x, x)
	simd.Axpy(s.best.x, -1, b)
	return (result.Status == krylov.Stopped || result.Status.Solved()) && simd.Norm2(s.best.x) <= trialGain*simd.Norm2(b)
}

// nearDiagonal reports whether its diagonal stands well for a G with entries, as it does for a mass matrix and not for a Laplacian.
func (t *trial) nearDiagonal(ctx context.Context, s *Iterative) bool {
	if !t.known {
		h := entriesOf(s.system.H)
		t.primal = primalBlock{h, &s.system}
		t.known, t.near = true, h == nil || isDiagonal(h.Pattern()) || isQuick(ctx, s, &t.primal, &s.diagonals.inverseG)
	}
	return t.near
}

// beatsJacobi reports whether p does as well for LSMR as Jacobi does, on the true Schur complement. It may
// not where it has dropped much, or where the diagonal of G that it was made from is far from G, as in Stokes flow.
func (t *trial) beatsJacobi(ctx context.Context, s *Iterative, p *precond.Schur) bool {
	const steps, gain = 2 * trialSteps, trialGain * trialGain
	if !s.MatrixFree() || p.Complete() && t.nearDiagonal(ctx, s) {
		return true
	}
	t.complement = complementBlock{s, s.best.x[:s.n], s.best.residual[:s.n]}
	taken, energy := runCG(ctx, s, &t.complement, p, s.diagonals.ofDual, steps, gain)
	jacobiTaken, jacobiEnergy := runCG(ctx, s, &t.complement, &s.diagonals.ofDual, s.diagonals.ofDual, min(taken, steps), gain)
	return taken <= jacobiTaken && energy >= jacobiEnergy
}

// isSmallWorld reports whether the columns of J with two entries join half of its rows by paths no longer than a
// trial. Such a network, unlike a mesh, is well conditioned unless its weights are far apart.
func isSmallWorld(j *sparse.Pattern) bool {
	m, n := j.Dims()
	// Either end of an arc, taken from the sum of its ends, gives the other.
	type column struct{ count, sum uint32 }
	columns := make([]column, n)
	for i := range m {
		for _, col := range j.Row(i) {
			columns[col] = column{columns[col].count + 1, columns[col].sum + uint32(i)}
		}
	}
	reached, queue := make([]bool, m), []uint32{0}
	reached[0] = true
	for depth, next := 0, 0; depth < trialSteps; depth++ {
		for end := len(queue); next < end; next++ {
			for _, col := range j.Row(int(queue[next])) {
				if other := columns[col].sum - queue[next]; columns[col].count == 2 && !reached[other] {
					reached[other], queue = true, append(queue, other)
				}
			}
			if 2*len(queue) > m {
				return true
			}
		}
	}
	return false
}

// primalBlock is G.
type primalBlock struct {
	*sparse.Symmetric
	sys *System
}

func (g *primalBlock) MulVecTo(dst, x []float64) {
	g.Symmetric.MulVecTo(dst, x)
	for j, v := range x {
		dst[j] += g.sys.primalShift(j) * v
	}
}

// complementBlock is JG⁻¹Jᵀ + D.
type complementBlock struct {
	s        *Iterative
	pull, by []float64
}

func (c *complementBlock) Dims() (int, int) { return c.s.m, c.s.m }

func (c *complementBlock) MulVecTo(dst, x []float64) {
	c.s.system.J.MulTransVecTo(c.pull, x)
	c.s.primal.MulVecTo(c.by, c.pull)
	c.s.system.J.MulVecTo(dst, c.by)
	simd.AddMul(dst, c.s.dualShift, x)
}
