package precond_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

type preconditioner interface {
	krylov.Operator
	Bytes() int64
}

// A subject is a preconditioner with a matrix that suits it.
type subject struct {
	preconditioner
	matrix  krylov.Operator // which follows values
	values  []float64
	limit   *int64
	prepare func(context.Context) error
}

// subjects makes each preconditioner, for a grid of that side.
var subjects = map[string]func(r source, side int) subject{
	"Incomplete": func(r source, side int) subject {
		p, a := new(precond.Incomplete), whole(r.flow(grid{side, 2}, 0))
		return subject{p, a, a.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, a, side*side) }}
	},
	"Multigrid": func(r source, side int) subject {
		p, a := new(precond.Multigrid), r.diffusion(grid{side, 2}, 2)
		return subject{p, a, a.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, a) }}
	},
	"Schur": func(r source, side int) subject {
		p, b := new(precond.Schur), r.flow(grid{side, 2}, 2)
		return subject{p, complement(b), b.J.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, b) }}
	},
	"Network": func(r source, side int) subject {
		p, b := new(precond.Network), r.flow(grid{side, 2}, 2)
		return subject{p, complement(b), b.J.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, b) }}
	},
	"Control": func(r source, side int) subject {
		p, b := new(precond.Control), r.control(grid{side, 2}, 20, 1e-3)
		return subject{p, complement(b), b.J.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, b) }}
	},
	"Constraint": func(r source, side int) subject {
		p, b := new(precond.Constraint), r.flow(grid{side, 1}, 2)
		k := krylov.Func(len(b.G)+side, func(dst, x []float64) { whole(b).MulVecTo(dst, x) })
		return subject{p, k, b.J.Values(), &p.MemoryLimit, func(ctx context.Context) error { return p.Prepare(ctx, b) }}
	},
}

func forEachSubject(t *testing.T, side int, check func(*testing.T, subject)) {
	for name, newSubject := range subjects {
		t.Run(name, func(t *testing.T) { check(t, newSubject(newSource(), side)) })
	}
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s subject) product() []float64 {
	n, _ := s.Dims()
	dst := slices.Repeat([]float64{math.NaN()}, n)
	s.MulVecTo(dst, newSource().normal(n))
	return dst
}

func checkDefinite(t *testing.T, p krylov.Operator) {
	t.Helper()
	dense := denseOf(p)
	n, _ := dense.Dims()
	if !floats.EqualApprox(dense.RawMatrix().Data, mat.DenseCopyOf(dense.T()).RawMatrix().Data, 1e-7*mat.Max(dense)) {
		t.Error("it is not symmetric")
	}
	if !new(mat.Cholesky).Factorize(mat.NewSymDense(n, dense.RawMatrix().Data)) {
		t.Error("it is not positive definite")
	}
}

// Under each limit, down to the one that it refuses, a preconditioner is symmetric positive definite and within the limit.
func TestDefiniteWithinAnyMemoryLimit(t *testing.T) {
	forEachSubject(t, 10, func(t *testing.T, s subject) {
		succeed(t, s.prepare(t.Context()))
		for *s.limit = 2 * s.Bytes(); ; *s.limit = *s.limit * 3 / 4 {
			if err := s.prepare(t.Context()); errors.Is(err, precond.ErrMemoryLimit) {
				break
			} else if err != nil || s.Bytes() > *s.limit {
				t.Fatalf("%d bytes under a limit of %d, error %v", s.Bytes(), *s.limit, err)
			}
			checkDefinite(t, s)
		}
		if n, _ := s.Dims(); n != 0 {
			t.Errorf("the order is %d after a refusal", n)
		}
	})
}

func TestBytesIsWhatTheHeapHolds(t *testing.T) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	forEachSubject(t, 80, func(t *testing.T, s subject) {
		before := heap()
		succeed(t, s.prepare(t.Context()))
		const rounding = 1 << 16 // of allocations, and the test's own
		if held := heap() - before; math.Abs(held-float64(s.Bytes())) > 0.1*held+rounding {
			t.Errorf("Bytes is %d, and the heap grew by %.0f", s.Bytes(), held)
		}
		runtime.KeepAlive(s)
	})
}

func TestFollowsNewValuesAndKeepsNoneOfThem(t *testing.T) {
	forEachSubject(t, 20, func(t *testing.T, s subject) {
		succeed(t, s.prepare(t.Context()))
		first, product := iterations(t, s.matrix, s), s.product()
		floats.Scale(64, s.values)
		if !slices.Equal(product, s.product()) {
			t.Error("the product changed without a Prepare")
		}
		succeed(t, s.prepare(t.Context()))
		if second := iterations(t, s.matrix, s); slices.Equal(product, s.product()) || first > 30 || second > 30 {
			t.Errorf("%d iterations, then %d", first, second)
		}
	})
}

func TestProductsAllocateNothing(t *testing.T) {
	forEachSubject(t, 20, func(t *testing.T, s subject) {
		succeed(t, s.prepare(t.Context()))
		x, dst := s.product(), s.product()
		if allocations := testing.AllocsPerRun(5, func() { s.MulVecTo(dst, x) }); allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

// The grid is large enough for several blocks of the smoother.
func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var products [2][]float64
	a := newSource().diffusion(grid{50, 3}, 1)
	for k, threads := range []int{1, 3} {
		runtime.GOMAXPROCS(threads)
		var p precond.Multigrid
		succeed(t, p.Prepare(t.Context(), a))
		products[k] = subject{preconditioner: &p}.product()
		if k == 0 && iterations(t, a, &p) > 15 {
			t.Error("the blocks spoil the cycle")
		}
	}
	if !slices.Equal(products[0], products[1]) {
		t.Error("the products differ")
	}
}

func TestRecoversFromRefusals(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	forEachSubject(t, 12, func(t *testing.T, s subject) {
		expect := func(ctx context.Context, what string, want error) {
			if err := s.prepare(ctx); !errors.Is(err, want) {
				t.Errorf("%s gave %v, want %v", what, err, want)
			}
		}
		for range 2 { // new, and then prepared
			expect(cancelled, "a cancelled context", context.Canceled)
			kept := s.values[3]
			s.values[3] = math.NaN()
			expect(t.Context(), "a NaN", precond.ErrInvalid)
			s.values[3], *s.limit = kept, -1
			expect(t.Context(), "a negative limit", precond.ErrInvalid)
			*s.limit = 0
			succeed(t, s.prepare(t.Context()))
			if count := iterations(t, s.matrix, s); count > 30 {
				t.Errorf("%d iterations", count)
			}
		}
	})
}

func TestMalformedArguments(t *testing.T) {
	ctx, good := t.Context(), newSource().flow(grid{3, 1}, 0)
	errs := []error{
		new(precond.Incomplete).Prepare(ctx, nil, 0),
		new(precond.Incomplete).Prepare(ctx, whole(good), -1),
		new(precond.Incomplete).Prepare(ctx, whole(good), 7),
		new(precond.Multigrid).Prepare(ctx, new(sparse.Symmetric)),
	}
	for _, b := range []precond.Blocks{
		{}, {G: good.G[1:], J: good.J}, {G: []float64{1, 0, 1}, J: good.J},
		{G: good.G, J: good.J, D: []float64{1}}, {G: good.G, J: good.J, D: []float64{0, -1, 0}},
	} {
		errs = append(errs, new(precond.Schur).Prepare(ctx, b), new(precond.Network).Prepare(ctx, b),
			new(precond.Control).Prepare(ctx, b), new(precond.Constraint).Prepare(ctx, b))
	}
	for k, err := range errs {
		if !errors.Is(err, precond.ErrInvalid) {
			t.Errorf("case %d gave %v", k, err)
		}
	}
}
