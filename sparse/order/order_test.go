package order

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/internal/ordering/patterns"
	"github.com/saddle/saddle/sparse"
)

type method func(context.Context, *sparse.Pattern, *Settings) ([]int, error)

var methods = map[string]method{"degree": MinimumDegree, "fill": MinimumFill, "dissection": NestedDissection}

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
		p, perm, s := patterns.Random(rng, n), rng.Perm(n), randomWeights(rng, n, 1+rng.IntN(4))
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
		p := patterns.Random(rng, n)
		for _, m := range methods {
			costOf(t, m, p, nil)
			costOf(t, m, p, randomWeights(rng, n, 3))
			costOf(t, m, p, randomWeights(rng, n, ordering.MaxWeight/(n+1))) // exhausts the marks
		}
	}
}

func TestTreesDoNotFill(t *testing.T) {
	const n = 2000
	rng := rand.New(rand.NewPCG(3, 3))
	var e patterns.Edges
	name := rng.Perm(n)
	for v := 1; v < n; v++ {
		e.Add(name[v], name[rng.IntN(v)])
	}
	for _, m := range []method{MinimumDegree, MinimumFill} {
		if got := costOf(t, m, e.Pattern(n), nil).NNZ; got != 2*n-1 {
			t.Errorf("%d entries, want %d", got, 2*n-1)
		}
	}
}

func TestGridFill(t *testing.T) {
	// George's dissection of a k × k mesh gives 7.75 k² log₂k entries, and a band k³.
	for name, m := range methods {
		if got := costOf(t, m, patterns.Grid(128, 128, 1), nil).NNZ; got > 4*128*128*7 {
			t.Errorf("%s: %d entries", name, got)
		}
	}
}

func TestDenseRowsComeLast(t *testing.T) {
	const n, hub = 50000, 77
	var e patterns.Edges
	for v := 1; v < n; v++ {
		e.Add(v, v-1)
		e.Add(v, hub)
	}
	for name, m := range methods {
		perm, err := m(context.Background(), e.Pattern(n), nil)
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
	path := patterns.Grid(2, 1, 1)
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
			{ctx, path, &Settings{Weights: []int{ordering.MaxWeight, 1}}, ErrSettings},
			{ctx, path, &Settings{Threads: -1}, ErrSettings},
			{cancelled, patterns.Grid(50, 50, 1), nil, context.Canceled},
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
	for shape, p := range map[string]*sparse.Pattern{
		"300x300": patterns.Grid(300, 300, 1), "40x40x40": patterns.Grid(40, 40, 40),
		"scattered": patterns.Scattered(rand.New(rand.NewPCG(1, 1)), 20_000),
	} {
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
	p := patterns.Scattered(rand.New(rand.NewPCG(10, 10)), 1000)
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

func TestDissectionBeatsGreedyOnACube(t *testing.T) {
	p := patterns.Grid(24, 24, 24)
	if got, greedy := costOf(t, NestedDissection, p, nil).Flops, costOf(t, MinimumFill, p, nil).Flops; got > 0.7*greedy {
		t.Errorf("%.3g flops, and minimum fill has %.3g", got, greedy)
	}
}

func TestDissectionIgnoresThreads(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, p := range []*sparse.Pattern{patterns.Grid(150, 100, 1), patterns.Scattered(rng, 6000), patterns.Random(rng, 20000)} {
		want, _ := NestedDissection(context.Background(), p, &Settings{Threads: 1})
		for _, threads := range []int{2, 7} {
			if got, err := NestedDissection(context.Background(), p, &Settings{Threads: threads}); err != nil || !slices.Equal(got, want) {
				t.Errorf("%d threads give another order; error %v", threads, err)
			}
		}
	}
}
