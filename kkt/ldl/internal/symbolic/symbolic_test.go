package symbolic

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// inOrder returns the problem of a matrix, and its elimination in the order of its vertices.
func inOrder(t *testing.T, b *sparse.Builder) (*Problem, *Elimination) {
	a := must(b.Symmetric())
	p := must(NewProblem(t.Context(), must(ordering.NewStructure(a.Pattern(), nil)), a.Values(), 0.01))
	order := make([]int32, p.Graph.Size())
	for v := range order {
		order[v] = int32(v)
	}
	return p, must(p.Eliminate(t.Context(), order))
}

// band has a unit diagonal, and in each row so many entries at random within the given distance of it.
func band(rng *rand.Rand, n, entries, width int) *sparse.Builder {
	b := sparse.NewBuilder(n, n)
	b.Add(0, 0, 1)
	for i := 1; i < n; i++ {
		b.Add(i, i, 1)
		for range entries {
			b.Add(i, i-1-rng.IntN(min(i, width)), 1)
		}
	}
	return b
}

func TestRotationAddsNoFill(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 2 + rng.IntN(60)
		p, e := inOrder(t, band(rng, n, rng.IntN(3), 1+rng.IntN(n)))
		x := rng.Int32N(int32(n))
		order := e.rotate(x)
		if sorted := slices.Sorted(slices.Values(order)); !slices.Equal(sorted, e.Perm) {
			t.Fatalf("about %d: %v is no permutation", x, order)
		}
		if rotated := must(p.Eliminate(t.Context(), order)); rotated.NNZ > e.NNZ {
			t.Fatalf("about %d of %d: %d entries became %d", x, n, e.NNZ, rotated.NNZ)
		}
	}
}

func TestAChainIsEliminatedFromBothEnds(t *testing.T) {
	p, e := inOrder(t, band(rand.New(rand.NewPCG(3, 4)), 10_000, 4, 5))
	saves := func(e *Elimination) bool {
		tree := must(Build(t.Context(), e, 1))
		_, worthwhile := tree.Divide(2, func(f *Front) (_, _ float64) { return float64(f.Pivots), float64(f.Pivots) }, 4000)
		return worthwhile
	}
	if balanced := must(p.Balance(t.Context(), e)); !saves(balanced) || saves(e) {
		t.Errorf("two threads save 40%%: %v before, and %v after", saves(e), saves(balanced))
	}
}

func TestChildrenSumForADenseRow(t *testing.T) {
	const leaves, hubs = 4000, 6
	rng, b := rand.New(rand.NewPCG(5, 6)), sparse.NewBuilder(leaves+hubs, leaves+hubs)
	for i := range leaves + hubs {
		b.Add(i, i, 1)
		for hub := max(leaves, i+1); hub < leaves+hubs; hub++ {
			if hub == leaves || rng.IntN(2) == 0 {
				b.Add(hub, i, 1)
			}
		}
	}
	_, e := inOrder(t, b)
	entries := e.NNZ
	tree := must(Build(t.Context(), e, 1))
	children, stored := make([]int, len(tree.Fronts)), int64(0)
	for s := range tree.Fronts {
		f := &tree.Fronts[s]
		size, _ := FactorSize(int(f.Size), int(f.Pivots))
		stored += size
		if f.Parent == none {
			continue
		}
		children[f.Parent]++
		for k, row := range tree.Rows(f)[f.Pivots:] {
			if tree.Rows(&tree.Fronts[f.Parent])[tree.Places(f)[k]] != row {
				t.Fatalf("row %d of front %d has no place in its parent", row, s)
			}
		}
	}
	if most := slices.Max(children); most > leaves/20 || stored > entries+entries/20 {
		t.Errorf("a front has %d children, and %d entries are stored for %d", most, stored, entries)
	}
}

// In each block, the first weak row takes the only neighbour of the second, though it has another.
func TestAWeakRowTakesItsPartnerFromOneThatHasTwo(t *testing.T) {
	const blocks, size = 10, 5
	b := sparse.NewBuilder(blocks*size, blocks*size)
	for k := 0; k < blocks*size; k += size {
		shared, spare, first, second, late := k, k+1, k+2, k+3, k+4
		for _, strong := range []int{shared, spare, late} {
			b.Add(strong, strong, 1)
		}
		b.Add(first, shared, 1)
		b.Add(first, spare, 0.5)
		b.Add(second, shared, 1)
		b.Add(late, second, 1)
	}
	if _, e := inOrder(t, b); e.Postponed > 0 {
		t.Errorf("%d rows had to wait", e.Postponed)
	}
}

// Each pair's border is the next pair, and so is all the rows of that one's first pivot, though not of its front.
func TestAChainOfPairsIsNotMergedIntoOneFront(t *testing.T) {
	const n = 400
	b := sparse.NewBuilder(n, n)
	for i := 0; i < n; i += 2 {
		b.Add(i+1, i, 1)
		if i > 0 {
			b.Add(i, i-1, 0.5)
			b.Add(i+1, i-1, 0.5)
		}
	}
	_, e := inOrder(t, b)
	for _, f := range must(Build(t.Context(), e, 1)).Fronts {
		if f.Size > 10 {
			t.Fatalf("a front has %d rows", f.Size)
		}
	}
}
