package small

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// These tests compare each kernel with its twin. Those of package ldl multiply the factors back.

func random(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*rng.Float64() - 1
	}
	return x
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-11*(1+math.Abs(b)) }

func TestTile(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	got, want := new(Tile), new(Tile)
	for trial := range 2000 {
		size := 1 + trial%Order
		first, border := Order-size, rng.IntN(size)
		for _, n := range []int{size, rng.IntN(size)} {
			places := make([]int32, n)
			for i, place := range rng.Perm(size)[:n] {
				places[i] = int32(place)
			}
			slices.Sort(places)
			square := random(rng, n*n)
			got.Add(first, square, places)
			want.add(first, square, places)
		}
		end := Order - border
		k, x, y := got.TakeSingles(first, end, 0.2, 0.05)
		if next, u, v := want.takeSingles(first, end, 0.2, 0.05); k != next || k < end && !(near(x, u) && near(y, v)) {
			t.Fatalf("trial %d: stopped at %d with %g, %g; want %d with %g, %g", trial, k, x, y, next, u, v)
		}
		if !slices.EqualFunc(got.Inverse[first:k], want.Inverse[first:k], near) {
			t.Fatalf("trial %d: inverses %v, want %v", trial, got.Inverse[first:k], want.Inverse[first:k])
		}
		if k+1 < end {
			got.TakePair(k, 0.5, -2, 0.25)
			want.takePair(k, 0.5, -2, 0.25)
			k += 2
		}
		// The guards on both sides, and the upper triangles, must keep their values.
		panel := size * (size - border)
		out := random(rng, 4+panel+border*border+4)
		expected := slices.Clone(out)
		got.Store(out[4:][:panel], out[4+panel:][:border*border], size, border)
		want.store(expected[4:][:panel], expected[4+panel:][:border*border], size, border)
		for j := range k - first {
			out[4+j*(size+1)], expected[4+j*(size+1)] = 1, 1 // the diagonal of L
		}
		if !slices.EqualFunc(out, expected, near) || got.Entries != [Order * Order]float64{} {
			t.Fatalf("trial %d: stored %v, want %v", trial, out, expected)
		}
	}
}

func TestPivotsOutOfRangeAreRefused(t *testing.T) {
	for _, d := range []float64{0, Smallest / 2, Greatest, math.Inf(-1), math.NaN()} {
		tile := new(Tile)
		tile.Column(Order - 1)[Order-1] = d
		if next, _, _ := tile.TakeSingles(Order-1, Order, 0, 0); next != Order-1 {
			t.Errorf("took %g", d)
		}
	}
}

func TestSweeps(t *testing.T) {
	const n = 40
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 500 {
		blocks := make([]Block, trial%5)
		for i := range blocks {
			b, size := &blocks[i], 1+rng.IntN(24)
			for _, row := range rng.Perm(n)[:size] {
				b.Rows = append(b.Rows, int32(row))
			}
			b.Pivots = rng.IntN(size + 1)
			b.L = random(rng, size*b.Pivots)
		}
		x := random(rng, n)
		y := slices.Clone(x)
		if Forward(blocks, x) != forward(blocks, y, Large()) || !slices.EqualFunc(x, y, near) {
			t.Fatalf("trial %d: forward gave %v, want %v", trial, x, y)
		}
		x = random(rng, n)
		copy(y, x)
		if Backward(blocks, x) != backward(blocks, y, Large()) || !slices.EqualFunc(x, y, near) {
			t.Fatalf("trial %d: backward gave %v, want %v", trial, x, y)
		}
	}
}
