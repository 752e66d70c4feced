package ldl

import (
	"fmt"
	"math"
	"sync"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	maxRefinements = 10
	// acceptable is the backward error, about √ε, above which a solve has failed.
	acceptable = 0x1p-26
)

// A workspace serves one solve at a time.
type workspace struct {
	solver  *frontal.Solver
	in, out []float64 // by name

	// For refinement, which works on the scaled system.
	b, x, next, r []float64
	norms         norms // negative until known
}

// norms holds an infinity norm in the scaled system and in the original one.
type norms struct{ scaled, original float64 }

// workspaces keeps the idle ones. A sync.Pool would drop them and allocate again.
type workspaces struct {
	sync.Mutex
	idle []*workspace
}

func (p *workspaces) forgetNorms() {
	for _, w := range p.idle {
		w.norms = norms{-1, -1}
	}
}

func (f *Factorization) borrow() *workspace {
	p := &f.workspaces
	p.Lock()
	defer p.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		w := p.idle[last]
		p.idle = p.idle[:last]
		return w
	}
	n := f.size()
	return &workspace{solver: f.factors.NewSolver(), in: make([]float64, n), out: make([]float64, n), norms: norms{-1, -1}}
}

func (f *Factorization) restore(w *workspace) {
	p := &f.workspaces
	p.Lock()
	defer p.Unlock()
	p.idle = append(p.idle, w)
}

func (f *Factorization) checkSystem(x, b []float64) error {
	switch {
	case !f.factorized:
		return ErrNotFactorized
	case len(x) != f.size() || len(b) != f.size():
		return fmt.Errorf("ldl: %w: vectors of length %d and %d for a matrix of order %d", sparse.ErrShape, len(x), len(b), f.size())
	case !(simd.NormInf(b) <= math.MaxFloat64):
		return fmt.Errorf("ldl: right-hand side: %w", sparse.ErrNotFinite)
	}
	return nil
}

// ApplyInverseTo overwrites x with A⁻¹b as the factors give it, unrefined and unchecked.
// It is for callers that refine by themselves. A zero pivot's reciprocal is taken as zero.
func (f *Factorization) ApplyInverseTo(x, b []float64) error {
	if err := f.checkSystem(x, b); err != nil {
		return err
	}
	w := f.borrow()
	defer f.restore(w)
	order, scale := f.factors.Tree.Order, f.matrix.scale
	for name, i := range order {
		w.in[name] = b[i] * scale[i]
	}
	w.solver.Solve(w.out, w.in)
	for name, i := range order {
		x[i] = w.out[name] * scale[i]
	}
	return nil
}

// SolveTo overwrites x with a solution of Ax = b. It refines x until the backward error
// ‖b − Ax‖/(‖A‖‖x‖ + ‖b‖), in the infinity norm, meets the tolerance or stops falling,
// both for the system as given and for the scaled one.
//
// A singular system is solved if it is consistent. If the error stays above 1.5e-8,
// x is the best that was found, and the result is [ErrInaccurate].
func (f *Factorization) SolveTo(x, b []float64) error {
	if err := f.checkSystem(x, b); err != nil {
		return err
	}
	w := f.borrow()
	defer f.restore(w)
	f.prepare(w, b)
	f.solveScaled(w, w.x, w.b)
	return f.refine(w, x)
}

// prepare readies w for refinement with the right-hand side b.
func (f *Factorization) prepare(w *workspace, b []float64) {
	if n := f.size(); len(w.b) != n {
		all := make([]float64, 4*n)
		w.b, w.x, w.next, w.r = all[:n], all[n:2*n], all[2*n:3*n], all[3*n:]
	}
	if w.norms.scaled < 0 {
		w.norms = f.matrix.norms(w.in, w.out)
	}
	simd.MulTo(w.b, b, f.matrix.scale)
}

func (f *Factorization) solveScaled(w *workspace, x, b []float64) {
	order := f.factors.Tree.Order
	for name, i := range order {
		w.in[name] = b[i]
	}
	w.solver.Solve(w.out, w.in)
	for name, i := range order {
		x[i] = w.out[name]
	}
}

// refine improves w.x, and stores it unscaled in x.
func (f *Factorization) refine(w *workspace, x []float64) error {
	now := f.residual(w, w.x)
	for range maxRefinements {
		before := max(now.scaled, now.original)
		if before <= f.settings.Tolerance {
			break
		}
		f.solveScaled(w, w.next, w.r)
		simd.Axpy(w.next, 1, w.x)
		next := f.residual(w, w.next)
		after := max(next.scaled, next.original)
		if after < before {
			w.x, w.next, now = w.next, w.x, next
		}
		if !(after < before/2) {
			break
		}
	}
	simd.MulTo(x, w.x, f.matrix.scale)
	switch {
	case math.IsNaN(now.original):
		return fmt.Errorf("%w in the solution", ErrOverflow)
	case max(now.scaled, now.original) > max(acceptable, f.settings.Tolerance):
		return fmt.Errorf("%w: the backward error is %.2g, with %d zero pivots", ErrInaccurate, max(now.scaled, now.original), f.inertia.Zero)
	}
	return nil
}

// residual sets w.r to the residual of the scaled x, and returns its backward errors.
func (f *Factorization) residual(w *workspace, x []float64) norms {
	f.matrix.MulVecTo(w.r, x)
	simd.Axpby(w.r, 1, w.b, -1, w.r)
	unscaled := func(v, scale []float64) float64 {
		simd.MulTo(w.in, v, scale)
		return simd.NormInf(w.in)
	}
	inverse := w.out
	for i, s := range f.matrix.scale {
		inverse[i] = reciprocal(s)
	}
	return norms{
		backwardError(simd.NormInf(w.r), w.norms.scaled, simd.NormInf(x), simd.NormInf(w.b)),
		backwardError(unscaled(w.r, inverse), w.norms.original, unscaled(x, f.matrix.scale), unscaled(w.b, inverse)),
	}
}

func backwardError(r, a, x, b float64) float64 {
	switch {
	case !(x <= math.MaxFloat64):
		return math.NaN()
	case r == 0:
		return 0
	}
	return r / (a*x + b)
}
