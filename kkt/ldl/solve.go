package ldl

import (
	"cmp"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// batchSize is the number of right-hand sides that share a pass over L.
const batchSize = 8

// A workspace serves one solve at a time.
type workspace struct {
	solver  *frontal.Solver
	in, out [][]float64 // the solver's vectors, indexed by the plan's names

	systems []*system
	active  []*system // those still being refined
	norms   norms     // of the matrix, or zero if not yet known
	longest longestRow

	inverter  *frontal.Inverter // nil until needed
	selection selection         // of the second run
	sparse    sparseSolver
}

// workspaces keeps the idle ones. A sync.Pool would drop them and allocate again.
type workspaces struct {
	sync.Mutex
	idle []*workspace
}

func (p *workspaces) forgetNorms() {
	for _, w := range p.idle {
		w.norms = norms{}
	}
}

// borrow returns a workspace for the given number of vectors, to be restored.
func (f *Factorization) borrow(vectors int) (w *workspace) {
	p := &f.workspaces
	p.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		w, p.idle = p.idle[last], p.idle[:last]
	}
	p.Unlock()
	if w == nil {
		w = &workspace{solver: f.factors.NewSolver(f.settings.Threads)}
	}
	for len(w.in) < vectors {
		w.in, w.out = append(w.in, make([]float64, f.size())), append(w.out, make([]float64, f.size()))
	}
	return w
}

func (f *Factorization) restore(w *workspace) {
	p := &f.workspaces
	p.Lock()
	p.idle = append(p.idle, w)
	p.Unlock()
}

// gather renumbers a vector by the plan's names.
func gather(dst, x []float64, order []int32) {
	for name, i := range order[:len(dst)] {
		dst[name] = x[i]
	}
}

// scatter undoes gather.
func scatter(dst, x []float64, order []int32) {
	for name, i := range order[:len(x)] {
		dst[i] = x[name]
	}
}

var errRightHandSide = fmt.Errorf("ldl: right-hand side: %w", sparse.ErrNotFinite)

func (f *Factorization) checkSystem(x, b []float64) error {
	switch {
	case !f.factorized:
		return ErrNotFactorized
	case len(x) != f.size() || len(b) != f.size():
		return fmt.Errorf("ldl: %w: vectors of length %d and %d for a matrix of order %d", sparse.ErrShape, len(x), len(b), f.size())
	}
	return nil
}

// ApplyInverseTo overwrites x with A⁻¹b as the factors give it, unrefined and unchecked.
// It is for callers that refine by themselves. A zero pivot's reciprocal is taken as zero.
func (f *Factorization) ApplyInverseTo(x, b []float64) error {
	if err := f.checkSystem(x, b); err != nil {
		return err
	}
	if !vector.Finite(b) {
		return errRightHandSide
	}
	f.apply(x, b, frontal.Inverse)
	return nil
}

// apply sets x to S·L⁻ᵀ·middle·L⁻¹·S·b.
func (f *Factorization) apply(x, b []float64, middle frontal.Middle) {
	w := f.borrow(1)
	defer f.restore(w)
	order, scale, in, out := f.factors.Tree.Order, f.matrix.scale, w.in[0], w.out[0]
	for name, i := range order {
		in[name] = b[i] * scale[i]
	}
	w.solver.Solve(w.out[:1], w.in[:1], middle)
	for name, i := range order {
		x[i] = out[name] * scale[i]
	}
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
	w := f.borrow(1)
	defer f.restore(w)
	systems := f.systems(w, 1)
	if !systems[0].pose(b, f.matrix.scale) {
		return errRightHandSide
	}
	f.refine(w, systems)
	simd.MulTo(x, systems[0].x, f.matrix.scale)
	return f.verdict(systems[0])
}

// SolveMatrixTo is [Factorization.SolveTo] for each column of b, with the same results. It is faster
// where the factors outgrow the cache. An empty x is resized, and x may share memory with b. The error is that of the first column to fail.
func (f *Factorization) SolveMatrixTo(x *mat.Dense, b mat.Matrix) (err error) {
	if !f.factorized {
		return ErrNotFactorized
	}
	n, cols := b.Dims()
	if x.IsEmpty() && n == f.size() && min(n, cols) > 0 {
		x.ReuseAs(n, cols)
	}
	if r, c := x.Dims(); n != f.size() || r != n || c != cols {
		return fmt.Errorf("ldl: %w: %d × %d and %d × %d for a matrix of order %d", sparse.ErrShape, r, c, n, cols, f.size())
	}
	if cols > batchSize && mayOverwrite(x, b) {
		b = mat.DenseCopyOf(b)
	}
	w := f.borrow(min(cols, batchSize))
	defer f.restore(w)
	for left := 0; left < cols; left += batchSize {
		systems := f.systems(w, min(batchSize, cols-left))
		for i := range n {
			for k, s := range systems {
				s.b[i] = b.At(i, left+k)
			}
		}
		for k, s := range systems {
			if !s.pose(s.b, f.matrix.scale) {
				return fmt.Errorf("%w, in column %d", errRightHandSide, left+k)
			}
		}
		f.refine(w, systems)
		for i, scale := range f.matrix.scale {
			row := x.RawRowView(i)[left:]
			for k, s := range systems {
				row[k] = s.x[i] * scale
			}
		}
		for k, s := range systems {
			if failure := f.verdict(s); failure != nil {
				err = cmp.Or(err, fmt.Errorf("%w, in column %d", failure, left+k))
			}
		}
	}
	return err
}

// mayOverwrite reports whether writing a column of x may change a later column of b.
func mayOverwrite(x *mat.Dense, b mat.Matrix) bool {
	switch b := b.(type) {
	case *mat.Dense:
		return b != x && vector.Overlap(x.RawMatrix().Data, b.RawMatrix().Data)
	case *sparse.CSR, *sparse.Symmetric:
		return false
	}
	return true // it may be a view of x
}
