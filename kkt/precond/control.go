package precond

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/precond/internal/amg"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// In the control of a differential equation J = [A B], where the square A is the operator on the states. With W the
// states' part of G⁻¹, and E the diagonal of what the other columns and D give,
//
//	S ≈ AWAᵀ + E,
//
// which is of fourth order, and beyond multigrid. Pearson and Wathen match both terms with one product:
//
//	Ŝ = FWFᵀ,    F = A + M,    M = √(E/W).
//
// Then Ŝ ≤ 2S, and the other way they differ only by the cross terms, however E and W vary under a barrier.
// F is as elliptic as A, so Ŝ⁻¹ = F⁻ᵀW⁻¹F⁻¹ takes two multigrid solves. The error of each counts in the
// norm of W⁻¹, and not in that of the energy, where a cycle is at its best. So Prepare measures it, and takes
// as many cycles as keep it small.

// Control is near the inverse of S = JG⁻¹Jᵀ + D, where some columns of J make an elliptic operator, as in
// the control of diffusion, with or without convection. It finds those columns itself, in any order.
type Control struct {
	// MemoryLimit bounds the bytes held.
	MemoryLimit int64

	states  states
	levels  amg.Hierarchy
	m       int       // zero unless the last Prepare succeeded
	weights []float64 // of the cycles of one solve
	// The levels are those of diag(left)·F·diag(right), and middle is W⁻¹ in the units of right.
	left, middle []float64
	x, b         []float64
	work         [2][]float64
}

const (
	// mostError is the largest norm that the error of a solve with F may have.
	// mostCycles is the most cycles that one solve may spend to reach it.
	mostError, mostCycles = 0.35, 6
)

// Prepare builds the levels of F. The choice of the states stands for as long as the pattern of J.
func (p *Control) Prepare(ctx context.Context, b Blocks) error {
	if _, err := p.buildLevels(ctx, b); err != nil {
		return err
	}
	if err := p.calibrate(ctx); err != nil {
		return err
	}
	p.m = len(p.x)
	return nil
}

// RaiseWeights raises in b.G the weights of the states that the objective hardly observes. They make S too
// ill-conditioned for multigrid, yet they hardly count: the controls' cost of moving those states is far larger.
// On the null space of J the new G is within a small factor of the old one. So for MINRES, a
// preconditioner that has the new G in both of its blocks serves the old system. It leaves p unprepared.
func (p *Control) RaiseWeights(ctx context.Context, b Blocks) error {
	// In the states alone the objective's curvature is about R = FᵀE⁻¹F, whose inverse has no negative entries.
	// So if Rξ = 1, then R ⪰ diag(1/ξ), by the theorem of Perron and Frobenius.
	e, err := p.buildLevels(ctx, b)
	if err != nil {
		return err
	}
	const (
		cycles = 3    // a factor of two is accurate enough
		share  = 0.01 // of that bound, so that the new weights change the curvature little
	)
	p.weights = slices.Repeat([]float64{1}, cycles)
	xi := p.x
	for i := range p.b {
		p.b[i] = 1
	}
	p.solve(xi, p.b, true)
	simd.MulTo(p.b, e, xi)
	p.solve(xi, p.b, false)
	for j, i := range p.states.row {
		if i >= 0 && xi[i] > 0 {
			b.G[j] *= max(1, share/(xi[i]*p.middle[i]))
		}
	}
	return nil
}

// buildLevels builds the multigrid levels of F, and returns E in the units of their rows.
func (p *Control) buildLevels(ctx context.Context, b Blocks) (e []float64, err error) {
	p.m = 0
	limit, err := b.budget(p.MemoryLimit)
	if err != nil {
		return nil, err
	}
	if !b.J.Pattern().Equal(p.states.of) {
		p.levels.Forget()
		if err := p.states.find(ctx, b.J); err != nil {
			return nil, err
		}
	}
	if p.states.operator == nil {
		return nil, errNoOperator
	}
	m, _ := b.J.Dims()
	for _, v := range [...]*[]float64{&p.left, &p.middle, &p.x, &p.b, &p.work[0], &p.work[1]} {
		*v = vector.Resize(*v, m)
	}

	f, e := p.states.split(b, p.left, p.middle)
	left, right := balance(f)
	for i := range e {
		k, _ := f.Pattern().Find(i, i)
		f.Values()[k] += math.Sqrt(e[i]) * math.Sqrt(p.middle[i])
		e[i] *= left[i] * left[i]
		p.left[i] *= left[i]
		p.middle[i] *= right[i] * right[i]
	}
	scaleBy(f, left, right)
	return e, build(ctx, &p.levels, f, isSymmetric(f), limit-p.ownBytes())
}

// calibrate sets the cycles of a solve. The error of one has its eigenvalues between 0 and some ρ, and weights that put
// the roots of a solve's error E at the Chebyshev points of that interval gain as much as twice the cycles would.
//
// A step of the power method estimates ‖E‖. Cycles leave of a random vector its smoothest part, at the
// rate ρ, and that is what the transpose magnifies most.
func (p *Control) calibrate(ctx context.Context) error {
	const settling = 3
	e, zero := p.x, p.b
	clear(zero)
	var random rand.PCG
	for i, g := range p.middle {
		e[i] = centred(&random) / math.Sqrt(g)
	}
	var rho, size float64
	for range settling {
		p.levels.Improve(e, zero, false, 1, p.work)
		simd.MulTo(p.work[0], p.middle, e)
		before := size
		size = math.Sqrt(simd.Dot(p.work[0], e))
		rho = size / before
	}
	p.weights = append(p.weights[:0], 1)
	if size <= agreement { // one cycle is exact
		return nil
	}
	simd.MulTo(p.b, p.middle, e)
	for cycles := 1; cycles <= mostCycles && rho < 1; cycles++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.weights = p.weights[:0]
		for k := range cycles {
			node := math.Cos(math.Pi * (float64(k) + 0.5) / float64(cycles)) // is a Chebyshev point of [−1, 1]
			root := rho * (1 + node) / 2
			p.weights = append(p.weights, 1/(1-root))
		}
		p.solve(p.x, p.b, true)
		p.levels.Residual(p.work[0], p.x, p.b, true)
		left := 0.0
		for i, r := range p.work[0] {
			left += r * r / p.middle[i]
		}
		if math.Sqrt(left) <= mostError*size {
			return nil
		}
	}
	return errSlow
}

var errSlow = fmt.Errorf("%w: multigrid does not converge on the square part of J", ErrUnsuited)

func (p *Control) solve(x, b []float64, transposed bool) {
	p.levels.Cycle(x, b, transposed)
	simd.Scale(x, p.weights[0])
	for _, weight := range p.weights[1:] {
		p.levels.Improve(x, b, transposed, weight, p.work)
	}
}

// Dims returns the number of rows of J, twice.
func (p *Control) Dims() (r, c int) { return p.m, p.m }

// MulVecTo sets dst near S⁻¹x.
func (p *Control) MulVecTo(dst, x []float64) {
	checkLengths(p.m, dst, x)
	if p.m > 0 {
		simd.MulTo(p.b, p.left, x)
		p.solve(p.x, p.b, false)
		simd.MulTo(p.b, p.middle, p.x)
		p.solve(dst, p.b, true)
		simd.MulTo(dst, p.left, dst)
	}
}

// Bytes returns the memory held.
func (p *Control) Bytes() int64 { return p.ownBytes() + p.levels.Bytes() }

func (p *Control) ownBytes() int64 { return 48*int64(len(p.x)) + p.states.bytes() }

// balance returns the units of rows and columns in which those of a add up to least. They are the
// user's own, or those of a unit diagonal, or follow from either by the scaling that makes a symmetric.
func balance(a *sparse.CSR) (left, right []float64) {
	n, _ := a.Dims()
	transposed, d := a.Transpose(), make([]float64, n)
	for i := range d {
		d[i] = a.At(i, i)
	}
	inverse := powers(d, -1)
	lefts, rights := [][]float64{nil, inverse}, [][]float64{nil, inverse}
	if rho, ok := symmetrizer(a, transposed); ok {
		simd.MulTo(inverse, rho, d)
		root := powers(inverse, -0.5)
		both := make([]float64, n)
		simd.MulTo(both, rho, root)
		lefts, rights = [][]float64{nil, rho, both}, [][]float64{nil, powers(rho, -1), root}
	}
	return smoothest(transposed.MulVecTo, d, lefts...), smoothest(a.MulVecTo, d, rights...)
}

// agreement is how far two numbers that should be equal may differ by rounding, relative to their size.
const agreement = 1e-10

// symmetrizer returns the ρ for which diag(ρ)·a is symmetric, but for entries that have no mirror, if there is one.
func symmetrizer(a, transposed *sparse.CSR) (rho []float64, ok bool) {
	n, _ := a.Dims()
	rho = make([]float64, n)
	queue := make([]int32, 0, n)
	for root := range int32(n) {
		if rho[root] != 0 {
			continue
		}
		rho[root], queue = 1, append(queue[:0], root)
		for k := 0; k < len(queue); k++ {
			i := int(queue[k])
			cols, values := a.Row(i)
			_, mirrors := transposed.Row(i)
			for at, j := range cols {
				switch want := rho[i] * values[at] / mirrors[at]; {
				case values[at] == 0 || mirrors[at] == 0:
				case want < 0 || !moderate(want):
					return nil, false
				case rho[j] == 0:
					rho[j], queue = want, append(queue, j)
				case math.Abs(want-rho[j]) > agreement*want:
					return nil, false
				}
			}
		}
	}
	return rho, true
}

func isSymmetric(a *sparse.CSR) bool {
	for k, mirror := range a.Transpose().Values() {
		if math.Abs(a.Values()[k]-mirror) > agreement*math.Abs(mirror) {
			return false
		}
	}
	return true
}
