package order

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/saddle/saddle/sparse"
)

type method func(context.Context, *sparse.Pattern, *Settings) ([]int, error)

var methods = map[string]method{"degree": MinimumDegree, "fill": MinimumFill, "dissection": NestedDissection}

// edges collects the lower triangle of a graph.
type edges struct{ i, j []int32 }

func (e *edges) add(i, j int) {
	e.i, e.j = append(e.i, int32(max(i, j))), append(e.j, int32(min(i, j)))
}

func (e *edges) pattern(n int) *sparse.Pattern {
	p, _, err := sparse.Compress(n, n, e.i, e.j)
	if err != nil {
		panic(err)
	}
	return p
}

func grid(nx, ny, nz int) *sparse.Pattern {
	var e edges
	for v := range nx * ny * nz {
		if v%nx > 0 {
			e.add(v, v-1)
		}
		if v/nx%ny > 0 {
			e.add(v, v-nx)
		}
		if v >= nx*ny {
			e.add(v, v-nx*ny)
		}
	}
	return e.pattern(nx * ny * nz)
}

// randomGraph mixes single edges, loops, cliques and hubs, and may be disconnected.
func randomGraph(rng *rand.Rand, n int) *sparse.Pattern {
	var e edges
	for range rng.IntN(3*n + 1) {
		e.add(rng.IntN(n), rng.IntN(n))
	}
	for range min(n, rng.IntN(4)) {
		clique := rng.Perm(n)[:rng.IntN(min(n, 30))]
		for k, i := range clique {
			for _, j := range clique[:k] {
				e.add(i, j)
			}
		}
	}
	for range min(n, rng.IntN(3)) {
		hub := rng.IntN(n)
		for range rng.IntN(3 * n) {
			e.add(hub, rng.IntN(n))
		}
	}
	return e.pattern(n)
}

func randomWeights(rng *rand.Rand, n, limit int) *Settings {
	s := &Settings{Weights: make([]int, n)}
	for i := range n {
		s.Weights[i] = 1 + rng.IntN(limit)
	}
	return s
}

// costOf orders p, and fails unless the result is a permutation.
func costOf(t testing.TB, m method, p *sparse.Pattern, s *Settings) Cost {
	t.Helper()
	perm, err := m(context.Background(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	cost, err := Predict(t.Context(), p, perm, s)
	if err != nil {
		t.Fatal(err)
	}
	return cost
}

// eliminateDense plays the elimination on a full table of edges.
func eliminateDense(p *sparse.Pattern, perm, weights []int) (cost Cost) {
	joined := make([][]bool, len(perm))
	for i := range joined {
		joined[i] = make([]bool, len(perm))
		for _, j := range p.Row(i) {
			joined[i][j], joined[j][i] = true, true
		}
	}
	for k, pivot := range perm {
		count, parent := 0, none
		for step, i := range perm[k+1:] {
			if joined[pivot][i] {
				if count == 0 {
					parent = k + 1 + step
				}
				count += weights[i]
				for _, j := range perm[k+1:] {
					joined[i][j] = joined[i][j] || joined[pivot][j]
				}
			}
		}
		for range weights[pivot] {
			count++
			cost.NNZ += int64(count)
			cost.Flops += float64(count * count)
		}
		cost.Parent, cost.Count = append(cost.Parent, int32(parent)), append(cost.Count, int32(count))
	}
	return cost
}

func TestPredictMatchesElimination(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		n := rng.IntN(60)
		p, perm, s := randomGraph(rng, n), rng.Perm(n), randomWeights(rng, n, 1+rng.IntN(4))
		got, err := Predict(t.Context(), p, perm, s)
		want := eliminateDense(p, perm, s.Weights)
		if diff := got.Flops - want.Flops; err != nil || got.NNZ != want.NNZ || diff*diff > 1e-12 ||
			!slices.Equal(got.Parent, want.Parent) || !slices.Equal(got.Count, want.Count) {
			t.Fatalf("order %d: got %v, %v; want %v", n, got, err, want)
		}
	}
}

func TestOrdersArePermutations(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 300 {
		n := rng.IntN(3*trial + 1)
		p := randomGraph(rng, n)
		for _, m := range methods {
			costOf(t, m, p, nil)
			costOf(t, m, p, randomWeights(rng, n, 3))
			costOf(t, m, p, randomWeights(rng, n, maxWeight/(n+1))) // exhausts the marks
		}
	}
}

func TestTreesDoNotFill(t *testing.T) {
	const n = 2000
	rng := rand.New(rand.NewPCG(3, 3))
	var e edges
	name := rng.Perm(n)
	for v := 1; v < n; v++ {
		e.add(name[v], name[rng.IntN(v)])
	}
	for _, m := range []method{MinimumDegree, MinimumFill} {
		if got := costOf(t, m, e.pattern(n), nil).NNZ; got != 2*n-1 {
			t.Errorf("%d entries, want %d", got, 2*n-1)
		}
	}
}

func TestGridFill(t *testing.T) {
	// George's dissection of a k × k mesh gives 7.75 k² log₂k entries, and a band k³.
	for name, m := range methods {
		if got := costOf(t, m, grid(128, 128, 1), nil).NNZ; got > 4*128*128*7 {
			t.Errorf("%s: %d entries", name, got)
		}
	}
}

func TestDenseRowsComeLast(t *testing.T) {
	const n, hub = 50000, 77
	var e edges
	for v := 1; v < n; v++ {
		e.add(v, v-1)
		e.add(v, hub)
	}
	for name, m := range methods {
		perm, err := m(context.Background(), e.pattern(n), nil)
		if err != nil || perm[n-1] != hub {
			t.Errorf("%s: the hub is pivot %d, error %v", name, slices.Index(perm, hub), err)
		}
	}
}

func TestBadInput(t *testing.T) {
	ctx := context.Background()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	wide, _, _ := sparse.Compress[int32](2, 3, nil, nil)
	upper, _, _ := sparse.Compress(2, 2, []int32{0}, []int32{1})
	path := grid(2, 1, 1)
	for name, m := range methods {
		for _, c := range []struct {
			ctx  context.Context
			p    *sparse.Pattern
			s    *Settings
			want error
		}{
			{ctx, nil, nil, sparse.ErrShape},
			{ctx, wide, nil, sparse.ErrShape},
			{ctx, upper, nil, sparse.ErrIndex},
			{ctx, path, &Settings{Weights: []int{1}}, ErrSettings},
			{ctx, path, &Settings{Weights: []int{1, 0}}, ErrSettings},
			{ctx, path, &Settings{Weights: []int{maxWeight, 1}}, ErrSettings},
			{ctx, path, &Settings{Threads: -1}, ErrSettings},
			{cancelled, grid(50, 50, 1), nil, context.Canceled},
		} {
			if _, err := m(c.ctx, c.p, c.s); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", name, err, c.want)
			}
		}
	}
	for _, perm := range [][]int{{0}, {0, 0}, {0, 2}, {-1, 0}} {
		if _, err := Predict(t.Context(), path, perm, nil); !errors.Is(err, ErrPermutation) {
			t.Errorf("%v: got %v", perm, err)
		}
	}
}

func BenchmarkOrder(b *testing.B) {
	for shape, p := range map[string]*sparse.Pattern{"300x300": grid(300, 300, 1), "40x40x40": grid(40, 40, 40)} {
		for name, m := range methods {
			b.Run(shape+"/"+name, func(b *testing.B) {
				for b.Loop() {
					if _, err := m(context.Background(), p, nil); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(costOf(b, m, p, nil).Flops, "flops")
			})
		}
	}
}

// countdown is a context that ends after a number of looks at it.
type countdown struct {
	context.Context
	left atomic.Int32
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtEveryStep(t *testing.T) {
	p := scattered(rand.New(rand.NewPCG(10, 10)), 1000)
	for name, m := range methods {
		want, _ := m(context.Background(), p, nil)
		for looks := int32(0); ; looks++ {
			ctx := &countdown{Context: context.Background()}
			ctx.left.Store(looks)
			got, err := m(ctx, p, nil)
			if err == nil && slices.Equal(got, want) {
				break
			}
			if !errors.Is(err, context.Canceled) {
				t.Fatalf("%s, after %d looks: another order, with the error %v", name, looks, err)
			}
		}
	}
}
