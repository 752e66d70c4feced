package order

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/internal/ordering/patterns"
	"github.com/saddle/saddle/sparse"
)

// randomMatrix has few diagonal entries, some stored zeros, and magnitudes of about 10^±spread.
func randomMatrix(rng *rand.Rand, n int, spread float64) *sparse.Symmetric {
	var e patterns.Edges
	for range rng.IntN(3*n + 1) {
		e.Add(rng.IntN(n), rng.IntN(n))
	}
	a, _ := sparse.NewSymmetric(e.Pattern(n), nil)
	for k := range a.Values() {
		a.Values()[k] = float64(rng.IntN(9)-4) / 4 * math.Pow(10, min(308, spread*(2*rng.Float64()-1)))
	}
	return a
}

// bestAssignment returns the structural rank and, if that is full, the logarithm
// of the largest product, by dynamic programming over sets of columns.
func bestAssignment(a *sparse.Symmetric) (rank int, logProduct float64) {
	n := a.SymmetricDim()
	best := map[uint]float64{0: 0}
	for i := range n {
		next := map[uint]float64{}
		offer := func(set uint, v float64) {
			if old, ok := next[set]; !ok || v > old {
				next[set], rank = v, max(rank, bits.OnesCount(set))
			}
		}
		for set, v := range best {
			offer(set, v)
			for j := range n {
				if set>>j&1 == 0 && a.At(i, j) != 0 {
					offer(set|1<<j, v+math.Log(math.Abs(a.At(i, j))))
				}
			}
		}
		best = next
	}
	return rank, best[1<<n-1]
}

// checkMatching verifies the documented bounds. With tight set, rows must also reach them.
func checkMatching(t *testing.T, a *sparse.Symmetric, tight bool) *Matching {
	t.Helper()
	m, err := Match(context.Background(), a)
	if err != nil {
		t.Fatal(err)
	}
	largest := make([]float64, len(m.Scale))
	for i, partner := range m.Partner {
		if s := m.Scale[i]; !(s > 0) || math.IsInf(s, 0) {
			t.Fatalf("row %d has the scale %v", i, s)
		}
		cols, values := a.Row(i)
		for k, j := range cols {
			v := math.Abs(m.Scale[i] * values[k] * m.Scale[j])
			largest[i], largest[j] = max(largest[i], v), max(largest[j], v)
		}
		if partner == none {
			continue
		}
		if v := math.Abs(m.Scale[i] * a.At(i, partner) * m.Scale[partner]); partner == i || m.Partner[partner] != i ||
			a.At(i, partner) == 0 || tight && v < 1-1e-9 {
			t.Fatalf("rows %d and %d are no pair; their scaled entry is %v", i, partner, v)
		}
	}
	for i, v := range largest {
		if !(v <= 1+1e-9) || tight && v != 0 && v < 1-1e-9 {
			t.Fatalf("the largest scaled entry of row %d is %v", i, v)
		}
	}
	return m
}

// Three rows that are matched in a cycle give one pair. The row left over must be the best pivot alone, in any units.
func TestOddCycleLeavesOutTheLargestScaledDiagonal(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 100 {
		b, unit, ranks := sparse.NewBuilder(3, 3), make([]float64, 3), rng.Perm(3)
		for i := range unit {
			unit[i] = math.Pow(10, 3*rng.NormFloat64())
			b.Add(i, i, 0.1*float64(1+ranks[i])*unit[i]*unit[i])
			for j := range i {
				b.Add(i, j, unit[i]*unit[j])
			}
		}
		a, _ := b.Symmetric()
		if m := checkMatching(t, a, true); m.Partner[slices.Index(ranks, 2)] != none {
			t.Fatalf("partners %v for scaled diagonal entries ranked %v", m.Partner, ranks)
		}
	}
}

func TestMatchIsOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for trial := range 2000 {
		n := rng.IntN(10)
		a := randomMatrix(rng, n, float64(trial%3*4))
		m := checkMatching(t, a, true)
		rank, want := bestAssignment(a)
		got := 0.0 // the matched entries scale to 1
		for _, s := range m.Scale {
			got -= 2 * math.Log(s)
		}
		if m.Rank != rank || rank == n && math.Abs(got-want) > 1e-9 {
			t.Fatalf("trial %d: rank %d and log product %v, want %d and %v", trial, m.Rank, got, rank, want)
		}
	}
}

func TestMatchLargeAndExtreme(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 50 {
		checkMatching(t, randomMatrix(rng, rng.IntN(2000), 0), true)
		checkMatching(t, randomMatrix(rng, rng.IntN(2000), 3), true)
		checkMatching(t, randomMatrix(rng, rng.IntN(200), 100), false)
		checkMatching(t, randomMatrix(rng, rng.IntN(200), 325), false)
	}
}

func TestMatchWithDenseRows(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for range 50 {
		a, _ := sparse.NewSymmetric(patterns.Random(rng, rng.IntN(1000)), nil)
		for k := range a.Values() {
			a.Values()[k] = math.Exp(3 * rng.NormFloat64())
		}
		checkMatching(t, a, true)
	}
}

func TestMatchErrors(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	a, _ := sparse.NewSymmetric(patterns.Grid(2, 1, 1), nil)
	if _, err := Match(ctx, a); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
	a.Values()[0] = math.NaN()
	if _, err := Match(context.Background(), a); !errors.Is(err, sparse.ErrNotFinite) {
		t.Errorf("NaN: got %v", err)
	}
}
