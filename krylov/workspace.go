package krylov

import (
	"cmp"
	"context"
	"math"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/simd"
)

// A Workspace holds the vectors of a solve, so that later solves of that size,
// by any method, allocate nothing, but for the first on a singular matrix and for a longer cycle of GMRES
// than any before. The zero value is ready to use, by one goroutine at a time. It must not be copied.
type Workspace struct {
	vectors parallel.Vectors
	store   [][]float64
	lent    int // vectors of store in use
	history []Progress
	null    dual // of MINRES, with rank == nullRemoved
	arnoldi arnoldi
	solve
}

// solve is the state that every method keeps.
type solve struct {
	ctx      context.Context
	settings Settings
	result   Result
	x, b     []float64

	atZero bool // x is still the default start
	normal bool // the method tracks the normal residual

	// Powers of two keep every square in range. This cycle's vectors are divided
	// by scale, and the operator by gain.
	scale, gain float64
	calibrated  bool // gain is set

	normB, scaleB float64 // the residual at x = 0 is their product
	normA         float64 // a lower bound on the norm of the preconditioned operator, over gain
	opening       opening
	claim         Status // how the last cycle ended
	setbacks      int
	normX2        float64 // xᵀP⁻¹x/Radius², within a trust region

	rank    rank
	outside float64 // the norm of the part of b that is left out with the null vector
}

// An opening is where a cycle began.
type opening struct {
	iterations      int
	residual, scale float64
}

// open readies the workspace for a solve.
func (w *Workspace) open(ctx context.Context, x, b []float64, s *Settings) {
	w.solve = solve{ctx: ctx, x: x, b: b, gain: 1, opening: opening{-1, math.Inf(1), 1}}
	if s != nil {
		w.settings = *s
	}
	w.history = w.history[:0]
}

// run calls cycle, which iterates from the true residual at x, until one ends
// otherwise than with a solution that only its recurrences vouch for.
func (w *Workspace) run(cycle func() Status) (Result, error) {
	s := &w.settings
	s.Tolerance, s.MaxIterations = cmp.Or(s.Tolerance, 1e-8), cmp.Or(s.MaxIterations, 10*len(w.x)+20)
	zeroSolves := simd.NormInf(w.b) == 0 && simd.NormInf(s.Center) == 0
	w.atZero = s.Start == nil || zeroSolves
	if w.atZero {
		clear(w.x)
	} else {
		copy(w.x, s.Start)
	}
	for w.result.Status == running {
		w.lent = 0
		w.claim = cycle()
		if !w.claim.Solved() || w.result.Iterations == w.opening.iterations {
			w.result.Status = w.claim
		}
		w.atZero = false
	}
	result, err := w.result, error(nil)
	if s.History {
		result.History = w.history
	}
	if result.Status == Interrupted {
		err = w.ctx.Err()
	}
	w.solve = solve{} // lets go of the caller's data
	return result, err
}

// vector lends n zeros for the length of a cycle.
func (w *Workspace) vector(n int) []float64 {
	if w.lent == len(w.store) {
		w.store = append(w.store, nil)
	}
	v := &w.store[w.lent]
	w.lent++
	if *v == nil || cap(*v) < n {
		*v = make([]float64, n)
	}
	clear((*v)[:n])
	return (*v)[:n]
}

// A dual is a vector together with its image under a positive operator, which defines its norm.
type dual struct {
	op           Operator // nil for the identity, whose image is the vector itself
	value, image []float64
}

func (w *Workspace) dual(op Operator, n int) dual {
	d := dual{op: op, value: w.vector(n)}
	d.image = d.value
	if op != nil {
		d.image = w.vector(n)
	}
	return d
}

// square renews d's image, and returns its squared norm.
func (w *Workspace) square(d *dual) float64 {
	if d.op != nil {
		d.op.MulVecTo(d.image, d.value)
	}
	return w.vectors.Dot(d.value, d.image)
}

// update sets d ← a·x + b·d, and returns its squared norm.
func (w *Workspace) update(d *dual, a float64, x []float64, b float64) float64 {
	if d.op == nil {
		return w.vectors.AxpbyDot(d.value, a, x, b, d.value)
	}
	w.vectors.Axpby(d.value, a, x, b, d.value)
	return w.square(d)
}

// root returns a norm from its square, and what a square that has none implies.
func root(square float64) (float64, Status) {
	switch {
	case !finite(square):
		return 0, NotFinite
	case square < 0:
		return 0, IndefinitePreconditioner
	}
	return math.Sqrt(square), running
}

// definiteNorm returns the norm of d, whose operator must not annihilate it.
func (w *Workspace) definiteNorm(d *dual) (float64, Status) {
	norm, status := root(w.square(d))
	if status == running && norm == 0 && simd.NormInf(d.value) > 1e-100 {
		status = IndefinitePreconditioner
	}
	return norm, status
}

// rescale divides x and y by a power of two near their size, which becomes the scale.
func (w *Workspace) rescale(x, y []float64) {
	w.scale = powerOfTwo(max(simd.NormInf(x), simd.NormInf(y)))
	simd.Scale(x, 1/w.scale)
	simd.Scale(y, 1/w.scale)
}

// calibrate sets the gain from the solve's first product, or from least if that is more.
func (w *Workspace) calibrate(product []float64, least float64) {
	if !w.calibrated {
		w.gain, w.calibrated = powerOfTwo(max(simd.NormInf(product), least)), true
	}
}

// stride returns the factor from a step of the scaled problem to one of x.
func (w *Workspace) stride() float64 { return w.scale / w.gain }

// powerOfTwo returns one near size whose reciprocal is finite, or 1 for zero.
func powerOfTwo(size float64) float64 {
	_, exponent := math.Frexp(size)
	return math.Ldexp(1, min(max(exponent, -1000), 1000))
}

// residualTo sets r ← b − Ax.
func (w *Workspace) residualTo(r []float64, a Operator) {
	if w.atZero {
		copy(r, w.b)
		return
	}
	a.MulVecTo(r, w.x)
	w.vectors.Axpby(r, 1, w.b, -1, r)
}

// beginSquare starts a cycle of CG, MINRES or GMRES: it sets r ← (b − Ax)/scale, and returns its norm.
func (w *Workspace) beginSquare(r *dual, a Operator) (float64, Status) {
	if !w.atZero && w.result.Iterations == 0 {
		copy(r.value, w.b)
		w.rescale(r.value, nil)
		norm, status := w.definiteNorm(r)
		w.normB, w.scaleB = norm, w.scale
		if status != running {
			return 0, status
		}
	}
	w.residualTo(r.value, a)
	if w.rank == nullRemoved {
		w.outside = simd.Dot(w.null.image, r.value)
		simd.Axpy(r.value, -w.outside, w.null.value)
	}
	w.rescale(r.value, nil)
	norm, status := w.definiteNorm(r)
	if status != running {
		return 0, status
	}
	return norm, w.begin(norm, 0)
}

// rotation returns the plane rotation that takes (a, b) to (r, 0).
func rotation(a, b float64) (c, s, r float64) {
	r = math.Hypot(a, b)
	if r == 0 {
		return 1, 0, 0
	}
	return a / r, b / r, r
}
