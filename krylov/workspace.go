package krylov

import (
	"cmp"
	"context"
	"math"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/simd"
)

const (
	epsilon = 0x1p-52
	// nullTolerance is the ‖Ad‖/(‖A‖‖d‖) at which d counts as a null vector. The
	// Lanczos process cannot resolve one much beyond √ε, and diverges if it goes on.
	nullTolerance = 1e-7
	// maxSetbacks is how many restarts may fail to halve the residual.
	maxSetbacks = 2
)

// running is the status of a solve that goes on.
const running = Unsolved

// A Workspace holds the vectors of a solve, so that later solves of that size,
// by any method, allocate nothing. The zero value is ready to use, by one
// goroutine at a time. It must not be copied.
type Workspace struct {
	vectors parallel.Vectors
	store   [][]float64
	lent    int // vectors of store in use
	history []Progress
	solve
}

// solve is the state that every method keeps.
type solve struct {
	ctx      context.Context
	settings Settings
	result   Result
	x, b     []float64

	atZero   bool    // x is still the default start
	normB    float64 // the residual at x = 0
	normA    float64 // a lower bound on the norm of the preconditioned operator
	scale    float64 // by which this cycle's vectors are divided, to keep their squares in range
	normal   bool    // the method tracks the normal residual
	opening  Progress
	setbacks int
}

// open readies the workspace for a solve.
func (w *Workspace) open(ctx context.Context, x, b []float64, s *Settings) {
	w.solve = solve{ctx: ctx, x: x, b: b, opening: Progress{Iterations: -1, Residual: math.Inf(1)}}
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
	if w.atZero = s.Start == nil || zeroSolves; w.atZero {
		clear(w.x)
	} else {
		copy(w.x, s.Start)
	}
	for w.result.Status == running {
		w.lent = 0
		status := cycle()
		if !status.Solved() || w.result.Iterations == w.opening.Iterations {
			w.result.Status = status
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

// begin takes the true residuals at the start of a cycle, divided by scale.
func (w *Workspace) begin(residual, normal float64) Status {
	w.note(residual, normal)
	if w.atZero {
		w.normB = w.result.Residual
	}
	if w.result.Residual > w.opening.Residual/2 {
		w.setbacks++
	}
	w.opening = w.result.Progress
	if status := w.test(w.settings.Tolerance); status != running {
		return status
	}
	if w.setbacks > maxSetbacks {
		return Stalled
	}
	return w.limit()
}

// step takes the residuals that a recurrence gives for a new iterate, divided by scale.
func (w *Workspace) step(residual, normal float64) Status {
	w.result.Iterations++
	w.note(residual, normal)
	if stop := w.settings.Stop; stop != nil && stop(w.result.Progress) {
		return Stopped
	}
	tolerance := w.settings.Tolerance
	if tolerance > 0 {
		tolerance = max(tolerance, epsilon)
		if w.result.Residual <= epsilon*w.opening.Residual { // all that a cycle can gain on a poor start
			return Converged
		}
	}
	return cmp.Or(w.test(tolerance), w.limit())
}

func (w *Workspace) note(residual, normal float64) {
	w.result.Residual, w.result.NormalResidual = w.scale*residual, w.scale*normal
	if w.settings.History {
		w.history = append(w.history[:w.result.Iterations], w.result.Progress)
	}
}

func (w *Workspace) test(tolerance float64) Status {
	switch p, tolerance := w.result.Progress, max(tolerance, 0); {
	case p.Residual <= tolerance*w.normB:
		return Converged
	case w.normal && p.NormalResidual <= tolerance*w.normA*p.Residual:
		return LeastSquares
	}
	return running
}

func (w *Workspace) limit() Status {
	switch {
	case w.ctx.Err() != nil:
		return Interrupted
	case w.result.Iterations >= w.settings.MaxIterations:
		return IterationLimit
	}
	return running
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
	if d.image = d.value; op != nil {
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
	_, exponent := math.Frexp(max(simd.NormInf(x), simd.NormInf(y)))
	w.scale = math.Ldexp(1, min(max(exponent, -1000), 1000))
	simd.Scale(x, 1/w.scale)
	simd.Scale(y, 1/w.scale)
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

// beginSymmetric starts a cycle of CG or MINRES: it sets r ← (b − Ax)/scale, and returns its norm.
func (w *Workspace) beginSymmetric(r *dual, a Operator) (float64, Status) {
	if !w.atZero && w.result.Iterations == 0 {
		copy(r.value, w.b)
		w.rescale(r.value, nil)
		norm, status := w.definiteNorm(r)
		if w.normB = w.scale * norm; status != running {
			return 0, status
		}
	}
	w.residualTo(r.value, a)
	w.rescale(r.value, nil)
	norm, status := w.definiteNorm(r)
	if status != running {
		return 0, status
	}
	return norm, w.begin(norm, 0)
}

// rotation returns the plane rotation that takes (a, b) to (r, 0).
func rotation(a, b float64) (c, s, r float64) {
	if r = math.Hypot(a, b); r == 0 {
		return 1, 0, 0
	}
	return a / r, b / r, r
}
