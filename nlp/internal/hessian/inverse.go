package hessian

// Limited-memory BFGS on the inverse applies the last pairs (s, t) to γD, by two loops.
//
// The diagonal D learns the variables' units, and γ = sᵀt / tᵀDt gives it its size. As in Gilbert and
// Lemaréchal's method, B = D⁻¹ moves to the diagonal of its own BFGS update. Before that it is brought to
// the pair's size by √(tᵀDt / sᵀBs), which lies between the factors that match tᵀDt and sᵀBs to sᵀt.
// Either of those biases every update the same way, and the first costs half as many steps again in a curved valley.
//
// With some variables held, what is wanted is the inverse of the free block of the Hessian, and not the
// free block of its inverse. A step that left the held variables alone is a secant pair of just that
// block. So holding a variable strikes it from every s and from D, and the loops need no other change.

import (
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

const (
	// updateShare of its update is what B takes, so that no element falls more than tenfold in a step.
	updateShare = 0.9
	// invertEvery so many updates, D catches up with B. Its divisions cost as much as both loops.
	invertEvery = 4
)

// An Inverse is the [Source] of a method without rows, which asks for [Inverse.Direction] and solves no KKT system.
type Inverse struct {
	program *problem.Program
	pairs   []secant  // oldest first; its capacity is the memory
	rho     []float64 // 1/sᵀt of each pair, or 0 for one that has lost its curvature
	struck  bool      // rho is out of date
	spare   secant

	gamma    float64
	b        []float64
	d, freeD []float64 // D, and D with zeros for the held variables
	free     []float64
	updates  int // of B

	alpha, work []float64
}

// NewInverse returns an inverse of so many pairs, in which no variable is held.
func NewInverse(p *problem.Program, memory int) *Inverse {
	vector := func() []float64 { return make([]float64, p.N) }
	return &Inverse{
		program: p, pairs: make([]secant, 0, memory), rho: make([]float64, memory), alpha: make([]float64, memory),
		b: vector(), d: vector(), freeD: vector(), work: vector(), free: slices.Repeat([]float64{1}, p.N),
	}
}

// At returns nil, since an inverse has no part in a KKT system.
func (h *Inverse) At(*problem.Point, []float64) krylov.Operator { return nil }

// Zero implements [Source].
func (h *Inverse) Zero() krylov.Operator { return nil }

// Forget implements [Source]. [Inverse.Begin] must follow.
func (h *Inverse) Forget() bool {
	learnt := len(h.pairs) > 0
	h.pairs = h.pairs[:0]
	return learnt
}

// Begin sets D from the sizes of the variables at pt, and γ so that a step is one unit long.
// Then it learns from any pairs that it was taught.
func (h *Inverse) Begin(pt *problem.Point) {
	firstDiagonal(h.b, h.program, pt.X)
	h.invert()
	h.gamma = 1 / math.Sqrt(h.freeSquare(pt.G))
	if !moderate(h.gamma) {
		h.gamma = 1
	}
	h.updates, h.struck = 0, true
	for _, pair := range h.pairs {
		h.learnUnits(pair, simd.Dot(pair.s, pair.t))
	}
}

// Diagonal returns γ and D.
func (h *Inverse) Diagonal() (gamma float64, d []float64) { return h.gamma, h.d }

// Free returns a vector with 1 for each free variable, and 0 for each held one.
func (h *Inverse) Free() []float64 { return h.free }

// Hold takes variable j out of the directions to come.
func (h *Inverse) Hold(j int) {
	h.free[j], h.freeD[j] = 0, 0
	for _, pair := range h.pairs {
		h.struck = h.struck || pair.s[j] != 0
		pair.s[j] = 0
	}
}

// Release undoes Hold.
func (h *Inverse) Release(j int) { h.free[j], h.freeD[j] = 1, h.d[j] }

// Observe implements [Source]. It skips a step that shows no positive curvature.
func (h *Inverse) Observe(from, to *problem.Point, _, _ []float64) {
	if h.spare.s == nil {
		h.spare = newSecant(h.program.N)
	}
	pair := h.spare
	simd.Axpby(pair.s, 1, to.X, -1, from.X)
	simd.Axpby(pair.t, 1, to.G, -1, from.G)
	simd.MulTo(pair.s, pair.s, h.free)
	st := simd.Dot(pair.s, pair.t)
	if !moderate(st) {
		return
	}
	last := len(h.pairs)
	h.spare = (secant{})
	if last == cap(h.pairs) {
		h.spare, last = h.pairs[0], last-1
		copy(h.pairs, h.pairs[1:])
		copy(h.rho, h.rho[1:])
	}
	h.pairs, h.rho[last] = append(h.pairs[:last], pair), 1/st
	h.learnUnits(pair, st)
}

// learnUnits updates B and γ from a pair.
func (h *Inverse) learnUnits(pair secant, st float64) {
	tdt, w := h.freeSquare(pair.t), h.work
	simd.MulTo(w, h.b, pair.s)
	sbs := simd.Dot(w, pair.s)
	if !moderate(st) || !moderate(tdt) || !moderate(sbs) {
		return
	}
	simd.MulTo(w, w, w)
	simd.Axpy(h.b, -updateShare/sbs, w) // B ← B − (Bs)²/sᵀBs
	simd.MulTo(w, pair.t, h.free)
	simd.MulTo(w, w, w)
	simd.Axpy(h.b, updateShare*math.Sqrt(sbs)/math.Sqrt(tdt)/st, w) // + t²/sᵀt, at B's size
	h.updates++
	if h.updates < invertEvery || h.updates%invertEvery == 0 {
		simd.Scale(h.b, tdt/st) // so that its size cannot drift
		h.invert()
		tdt = h.freeSquare(pair.t)
	}
	h.gamma = st / tdt
}

func (h *Inverse) invert() {
	d := h.d[:len(h.b)]
	for j, b := range h.b {
		d[j] = 1 / b
	}
	simd.MulTo(h.freeD, d, h.free)
}

// freeSquare returns vᵀDv over the free variables.
func (h *Inverse) freeSquare(v []float64) float64 {
	simd.MulTo(h.work, h.freeD, v)
	return simd.Dot(h.work, v)
}

// Direction sets dst to the quasi-Newton step for the gradient g, with zeros for the held variables.
func (h *Inverse) Direction(dst, g []float64) {
	if h.struck {
		for k, pair := range h.pairs {
			h.rho[k] = 1 / simd.Dot(pair.s, pair.t)
			if !moderate(h.rho[k]) {
				h.rho[k] = 0
			}
		}
		h.struck = false
	}
	// In both loops, each update is fused with the next pair's product.
	last, product := len(h.pairs)-1, 0.0
	simd.ScaleTo(dst, -h.gamma, g)
	if last >= 0 {
		product = simd.Dot(dst, h.pairs[last].s)
	}
	for k := last; k >= 0; k-- {
		h.alpha[k] = h.rho[k] * product
		product = simd.AxpbyDot(dst, -h.alpha[k], h.pairs[k].t, 1, h.pairs[max(k-1, 0)].s)
	}
	simd.MulTo(dst, dst, h.freeD)
	if last >= 0 {
		product = simd.Dot(dst, h.pairs[0].t)
	}
	for k, pair := range h.pairs {
		product = simd.AxpbyDot(dst, h.alpha[k]/h.gamma-h.rho[k]*product, pair.s, 1, h.pairs[min(k+1, last)].t)
	}
}
