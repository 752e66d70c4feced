// Package amg is classical algebraic multigrid, after Ruge and Stüben, for a matrix like a
// Laplacian: a positive diagonal, other entries mostly negative, and rows and columns whose sums
// are small and not negative.
//
// Gauss–Seidel leaves an error that varies little along large negative entries. So a subset of the
// unknowns can stand for all: with P the interpolation from them, the next level is PᵀAP.
package amg

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/sparse"
)

// Build returns these errors, besides those of a context and of package sparse.
var (
	ErrIndefinite = errors.New("a level of the multigrid has a negative diagonal entry")
	ErrMemory     = errors.New("the first level of the multigrid does not fit")
)

const (
	// mostGrowth bounds the entries of a level by those of the one before. A mesh stays below it. A graph
	// that exceeds it has no locality to coarsen by, and for that reason needs no more than the smoother.
	mostGrowth = 2.5
	// mostKept is the largest share of a level's unknowns that the next level may keep.
	mostKept = 0.85
	// mostDrift is how far, on average, the shares of a row's entries may move before its interpolation is made anew.
	mostDrift = 0.02
)

// A Hierarchy applies V-cycles. The zero value is ready for Build.
type Hierarchy struct {
	levels []*level
	team   parallel.Team
	job    job
}

// A level is a matrix, and the interpolation to it from the next, if there is one.
type level struct {
	smoother
	prolong, restrict *sparse.CSR
	shares            []int8 // aᵢⱼ/aᵢᵢ in 127ths, as the interpolation saw them
	x, b, r           []float64
}

// Build makes the levels of a, in at most limit bytes. The pattern of a is symmetric, with every
// diagonal entry, and with symmetric set so are its values. It keeps each interpolation of the
// last Build for as long as the matrices down to it have hardly changed.
func (h *Hierarchy) Build(ctx context.Context, a *sparse.CSR, symmetric bool, limit int64) error {
	old := h.levels
	h.levels = nil
	// The mass of an unknown is the sum of the diagonal entries that went into it, and bounds its rounding error.
	mass := diagonal(a)
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		l, n, depth := new(level), len(mass), len(h.levels)
		var err, coarsenErr error
		Together(func() { err = l.smoother.set(a, symmetric, mass) }, func() {
			l.shares = shares(a)
			if depth < len(old) && len(old[depth].r) == n && near(old[depth].shares, l.shares, n) {
				l.prolong, l.restrict, l.shares = old[depth].prolong, old[depth].restrict, old[depth].shares
			} else {
				old, coarsenErr = nil, l.coarsen(ctx, &h.team, a)
			}
		})
		err = cmp.Or(err, coarsenErr)
		if err != nil {
			return err
		}
		l.r = make([]float64, n)
		if depth > 0 {
			l.x, l.b = make([]float64, n), make([]float64, n)
		}
		limit -= l.bytes()
		if limit < 0 && depth == 0 {
			return ErrMemory
		} else if limit < 0 { // its estimate was too low
			h.levels[depth-1].prolong, h.levels[depth-1].restrict = nil, nil
			return nil
		}
		h.levels = append(h.levels, l)
		if l.prolong == nil {
			return nil
		}
		coarse, _ := l.restrict.Dims()
		estimate := sampleGalerkin(l.restrict, a, l.prolong)
		limit -= 24*int64(l.prolong.NNZ()) + 4*int64(n+coarse)
		if estimate > mostGrowth*float64(a.NNZ()) || levelBytes(coarse, estimate, symmetric) > limit {
			l.prolong, l.restrict = nil, nil
			return nil
		}
		a, err = galerkin(ctx, &h.team, l.restrict, a, l.prolong)
		if err != nil {
			return err
		}
		next := make([]float64, coarse)
		l.restrict.MulVecTo(next, mass)
		mass = next
	}
}

func (l *level) coarsen(ctx context.Context, team *parallel.Team, a *sparse.CSR) (err error) {
	g := strongGraph(a)
	number, coarse := split(g)
	if coarse == 0 || float64(coarse) > mostKept*float64(len(number)) {
		return nil
	}
	l.prolong, err = interpolation(ctx, team, a, g, number, coarse)
	if err == nil {
		l.restrict = l.prolong.Transpose()
	}
	return err
}

func diagonal(a *sparse.CSR) []float64 {
	n, _ := a.Dims()
	d := make([]float64, n)
	for i := range d {
		cols, values := a.Row(i)
		for k, j := range cols {
			if int(j) == i {
				d[i] = values[k]
			}
		}
	}
	return d
}

func shares(a *sparse.CSR) []int8 {
	n, _ := a.Dims()
	start, index := a.Pattern().Raw()
	all, values := make([]int8, len(index)), a.Values()
	for i := range n {
		lo, hi := start[i], start[i+1]
		unit := math.MaxInt8 / values[lo:hi][slices.Index(index[lo:hi], int32(i))]
		for k, v := range values[lo:hi] {
			v *= unit
			if math.Abs(v) <= math.MaxInt8 {
				all[lo:hi][k] = int8(v)
			}
		}
	}
	return all
}

// near reports whether two sets of shares, of that many rows, are close on average and nowhere far apart.
func near(a, b []int8, rows int) bool {
	const far = math.MaxInt8 / 8
	if len(a) != len(b) {
		return false
	}
	total := 0
	for k := range a {
		change := max(int(a[k])-int(b[k]), int(b[k])-int(a[k]))
		total += change
		if change > far {
			return false
		}
	}
	return float64(total) <= mostDrift*math.MaxInt8*float64(rows)
}

// Forget has the next Build keep nothing, as it must if the pattern has changed.
func (h *Hierarchy) Forget() { h.levels = nil }

// Bytes returns the memory held.
func (h *Hierarchy) Bytes() (total int64) {
	for _, l := range h.levels {
		total += l.bytes()
		if l.prolong != nil {
			fine, coarse := l.prolong.Dims()
			total += 24*int64(l.prolong.NNZ()) + 4*int64(fine+coarse)
		}
	}
	return total
}

func (l *level) bytes() int64 {
	return l.smoother.bytes() + int64(len(l.shares)) + 8*int64(2*len(l.x)+len(l.r))
}

// levelBytes estimates the memory of a level from the entries of its matrix.
func levelBytes(rows int, entries float64, symmetric bool) int64 {
	perEntry := 12.0
	if symmetric {
		perEntry = 8
	}
	return 44*int64(rows) + int64(perEntry*entries)
}

// Cycle sets x to one V-cycle's approximation of A⁻¹b, or to the transposed one, of A⁻ᵀb. For a
// symmetric positive semidefinite A it is a symmetric positive definite map.
func (h *Hierarchy) Cycle(x, b []float64, transposed bool) { h.cycle(0, x, b, transposed) }

func (h *Hierarchy) cycle(depth int, x, b []float64, transposed bool) {
	l := h.levels[depth]
	s := sweep{&l.smoother, x, b, l.r, transposed, 1}
	h.run(s, forward)
	if l.prolong != nil {
		next := h.levels[depth+1]
		h.run(s, crossResidual)
		l.restrict.MulVecTo(next.b, l.r)
		h.cycle(depth+1, next.x, next.b, transposed)
		l.prolong.MulVecTo(l.r, next.x)
		h.run(s, correct)
	}
	h.run(s, crossSides, backward)
}

// Residual sets r ← b − Ax, or b − Aᵀx.
func (h *Hierarchy) Residual(r, x, b []float64, transposed bool) {
	h.run(sweep{&h.levels[0].smoother, x, b, r, transposed, 0}, crossSides, residual)
}

// Improve adds to x weight times a cycle's approximation of its error. It overwrites work.
func (h *Hierarchy) Improve(x, b []float64, transposed bool, weight float64, work [2][]float64) {
	h.Residual(work[0], x, b, transposed)
	h.Cycle(work[1], work[0], transposed)
	h.run(sweep{&h.levels[0].smoother, x, b, work[1], transposed, weight}, correct)
}

func (h *Hierarchy) run(s sweep, passes ...pass) {
	for _, pass := range passes {
		h.job = job{s, pass}
		h.team.Do(&h.job, len(s.blocks)-1)
	}
	h.job = job{} // lets go of the caller's vectors
}
