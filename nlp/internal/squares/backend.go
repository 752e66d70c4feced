package squares

import (
	"context"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Backend returns a back end that does what s does, and also takes an H that is a [*Matrix].
func Backend(s kkt.Solver) kkt.Solver {
	b := &backend{inner: s}
	if reporter := kkt.AbilitiesOf(s).InertiaReporter; reporter != nil {
		return inertiaBackend{b, reporter}
	}
	return b
}

type backend struct {
	inner   kkt.Solver
	n, m, k int // k is 0 for any other H
	system  kkt.System

	entries     *sparse.CSR     // J, then B
	top, bottom *sparse.Pattern // that entries was laid out for
	products    stack
	v, b        []float64

	isTransposed bool
	transposed   transposed
}

// Unwrap implements [kkt.Wrapper].
func (s *backend) Unwrap() kkt.Solver { return s.inner }

// Prepare implements [kkt.Solver].
func (s *backend) Prepare(ctx context.Context, sys *kkt.System) error {
	h, ok := sys.H.(*Matrix)
	if !ok {
		s.k = 0
		return s.inner.Prepare(ctx, sys)
	}
	if err := sys.Validate(); err != nil {
		return err
	}
	s.n, s.m = sys.Dims()
	s.k = len(h.Roots)
	s.isTransposed = transposes(h, s.m)
	if s.isTransposed {
		return s.transposed.prepare(ctx, s.inner, h, sys)
	}
	rows, err := s.stackRows(sys.J, h)
	if err != nil {
		return err
	}
	sigmaX, sigmaY := append(s.system.SigmaX[:0], h.Diagonal...), vector.Resize(s.system.SigmaY, s.m+s.k)
	if sys.SigmaX != nil {
		simd.Axpy(sigmaX, 1, sys.SigmaX)
	}
	// δ belongs to the constraints alone, so it goes into their part of Σy.
	clear(sigmaY)
	copy(sigmaY, sys.SigmaY)
	for i := range sigmaY {
		if i < s.m {
			sigmaY[i] += sys.Delta
		} else {
			sigmaY[i] = 1
		}
	}
	s.system = kkt.System{H: h.Rest, J: rows, SigmaX: sigmaX, SigmaY: sigmaY, Rho: sys.Rho, OnlyIfConvex: sys.OnlyIfConvex}
	return s.inner.Prepare(ctx, &s.system)
}

// stackRows returns J above B: as a sparse matrix if both have entries, and else as an operator.
func (s *backend) stackRows(j krylov.Transposable, h *Matrix) (krylov.Transposable, error) {
	a, entries := h.A.(*sparse.CSR)
	top, topEntries := j.(*sparse.CSR)
	if !entries || s.m > 0 && !topEntries {
		s.products = stack{j: j, h: h, m: s.m, work: vector.Resize(s.products.work, s.n)}
		return &s.products, nil
	}
	var topPattern *sparse.Pattern
	if s.m > 0 {
		topPattern = top.Pattern()
	}
	if err := s.layOut(topPattern, a.Pattern()); err != nil {
		return nil, err
	}
	if s.m > 0 {
		copy(s.entries.Values(), top.Values())
	}
	for i, root := range h.Roots {
		_, from := a.Row(i)
		_, to := s.entries.Row(s.m + i)
		simd.ScaleTo(to, root, from)
	}
	return s.entries, nil
}

// layOut gives the entries their pattern, unless they have it. A nil top has no rows.
func (s *backend) layOut(top, bottom *sparse.Pattern) (err error) {
	if top == s.top && bottom == s.bottom {
		return nil
	}
	pattern := bottom
	if top != nil {
		pattern, err = problem.Stack(top, bottom)
		if err != nil {
			return err
		}
	}
	s.top, s.bottom = top, bottom
	s.entries, err = sparse.NewCSR(pattern, nil)
	return err
}

// Solve implements [kkt.Solver].
func (s *backend) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	if s.k == 0 {
		return s.inner.Solve(ctx, u, v, a, b, acc)
	}
	if err := kkt.CheckVectors(s.n, s.m, u, v, a, b); err != nil {
		return kkt.Stats{}, err
	}
	if s.isTransposed {
		return s.transposed.solve(ctx, s.inner, u, a, acc.Tolerance)
	}
	s.v, s.b = vector.Resize(s.v, s.m+s.k), vector.Resize(s.b, s.m+s.k)
	clear(s.b[copy(s.b, b):])
	clear(s.v[copy(s.v, v):])
	stats, err := s.inner.Solve(ctx, u, s.v, a, s.b, acc)
	copy(v, s.v)
	return stats, err
}

type inertiaBackend struct {
	*backend
	reporter kkt.InertiaReporter
}

// Inertia leaves out the negative eigenvalue that each residual adds.
func (s inertiaBackend) Inertia() kkt.Inertia {
	inertia := s.reporter.Inertia()
	// Rounding may have turned some of those into zeros.
	missing := max(0, s.k-inertia.Negative)
	inertia.Negative += missing - s.k
	zeros := min(missing, inertia.Zero)
	inertia.Zero -= zeros
	inertia.Positive -= missing - zeros
	return inertia
}

// A stack is the operator with the m rows of J, and then those of B.
type stack struct {
	j    krylov.Transposable
	h    *Matrix
	m    int
	work []float64
}

func (s *stack) Dims() (r, c int) { return s.m + len(s.h.Roots), len(s.work) }

func (s *stack) MulVecTo(dst, x []float64) {
	if s.m > 0 {
		s.j.MulVecTo(dst[:s.m], x)
	}
	s.h.mulB(dst[s.m:], x)
}

func (s *stack) MulTransVecTo(dst, w []float64) {
	s.h.mulBTrans(dst, w[s.m:])
	if s.m > 0 {
		s.j.MulTransVecTo(s.work, w[:s.m])
		simd.Axpy(dst, 1, s.work)
	}
}
