package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomBlock has small whole entries, so that sums are exact, and no data past its last entry.
func randomBlock(t testing.TB, rng *rand.Rand, rows, cols int) *Block {
	b := &Block{Rows: rows, Cols: cols, Stride: rows + rng.IntN(3)}
	if cols > 0 {
		b.Data = integers(t, rng, (cols-1)*b.Stride+rows)
	}
	return b
}

func (b *Block) at(i, j int) float64 { return b.Data[i+j*b.Stride] }

func TestUpdate(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	shapes := [][3]int{{packedRows + 29, packFrom + 3, maxDepth + 2}, {2*packedRows + 10, 2*packedRows + 9, 9}, {packedCols + 35, packedCols + 5, 3}, {30, 130, 110}}
	for rows := range 51 {
		for cols := range 18 {
			shapes = append(shapes, [3]int{rows, cols, rng.IntN(5)})
		}
	}
	var panels Panels
	for _, shape := range shapes {
		c, a, b := randomBlock(t, rng, shape[0], shape[1]), randomBlock(t, rng, shape[0], shape[2]), randomBlock(t, rng, shape[1], shape[2])
		start, full, lower := slices.Clone(c.Data), slices.Clone(c.Data), slices.Clone(c.Data)
		for j := range c.Cols {
			for i := range c.Rows {
				e := i + j*c.Stride
				full[e] -= total(a.Cols, func(l int) float64 { return a.at(i, l) * b.at(j, l) })
				if i >= j {
					lower[e] = full[e]
				}
			}
		}
		for _, k := range Available() {
			for _, p := range []*Panels{nil, &panels} {
				copy(c.Data, start)
				k.Update(c, a, b, p)
				if !slices.Equal(c.Data, full) {
					t.Fatalf("%v: Update is wrong at shape %v", k, shape)
				}
				copy(c.Data, start)
				k.UpdateLower(c, a, b, p)
				if !slices.Equal(c.Data, lower) {
					t.Fatalf("%v: UpdateLower is wrong at shape %v", k, shape)
				}
			}
		}
	}
}

// Threads cut a front into pieces, and must not change its bits.
func TestUpdateDoesNotDependOnTheCut(t *testing.T) {
	const rows, cols, depth = 131, packFrom + 7, 40
	rng := rand.New(rand.NewPCG(7, 8))
	normal := func(rows, cols int) *Block {
		return &Block{rows, cols, rows, tabulate(rows*cols, func(int) float64 { return rng.NormFloat64() })}
	}
	start, a, b := normal(rows, cols), normal(rows, depth), normal(cols, depth)
	for _, k := range Available() {
		whole := slices.Clone(start.Data)
		k.Update(&Block{rows, cols, rows, whole}, a, b, new(Panels))
		for size := 1; size < 15; size++ {
			pieces := slices.Clone(start.Data)
			for i := 0; i < rows; i += size {
				for j := 0; j < cols; j += size {
					m, n := min(size, rows-i), min(size, cols-j)
					k.Update(&Block{m, n, rows, pieces[i+j*rows:]}, &Block{m, depth, rows, a.Data[i:]}, &Block{n, depth, cols, b.Data[j:]}, nil)
				}
			}
			if !slices.Equal(pieces, whole) {
				t.Errorf("%v: pieces of order %d give other bits", k, size)
			}
		}
	}
}

func TestLargestPassesOverNaN(t *testing.T) {
	eachLength(t, func(t *testing.T, k Kernels, n int, vector func() []float64) {
		a, y, dst := &Block{n, 1, n, vector()}, vector(), vector()
		for i, old := range y {
			y[i] = math.NaN()
			largest := k.SubMulVecTo(dst, y, a, []float64{2}, 1)
			y[i], dst[i] = old, 0
			if largest != NormInf(dst) {
				t.Fatalf("got %v with a NaN at %d of %d, want %v", largest, i, n, NormInf(dst))
			}
		}
	})
}

func TestBlockTimesVector(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, k := range Available() {
		for rows := range 105 {
			a, inc := randomBlock(t, rng, rows, rng.IntN(11)), 1+rng.IntN(3)
			x, y, dst := integers(t, rng, a.Cols*inc), integers(t, rng, rows), integers(t, rng, rows)
			want := tabulate(rows, func(i int) float64 {
				return y[i] - total(a.Cols, func(j int) float64 { return a.at(i, j) * x[j*inc] })
			})
			if largest := k.SubMulVecTo(dst, y, a, x, inc); !slices.Equal(dst, want) || largest != NormInf(want) {
				t.Fatalf("%v: SubMulVecTo is wrong at %d×%d", k, rows, a.Cols)
			}
			dst = integers(t, rng, a.Cols)
			want = tabulate(a.Cols, func(j int) float64 {
				return dst[j] - total(rows, func(i int) float64 { return a.at(i, j) * y[i] })
			})
			k.SubMulTransVec(dst, a, y)
			if !slices.Equal(dst, want) {
				t.Fatalf("%v: SubMulTransVec is wrong at %d×%d", k, rows, a.Cols)
			}
		}
	}
}

func TestScatterAdd(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, k := range Available() {
		for n := 1; n < 70; n++ {
			index, first := make([]int32, n), rng.IntN(9)
			index[0] = int32(first)
			for i := 1; i < n; i++ { // runs, with gaps and repeats between them
				index[i] = index[i-1] + 1
				if rng.IntN(12) == 0 {
					index[i] += int32(rng.IntN(4) - 1)
				}
			}
			x, dst := integers(t, rng, n), integers(t, rng, int(index[n-1])-first+1)
			want := slices.Clone(dst)
			for i, place := range index {
				want[int(place)-first] += x[i]
			}
			k.ScatterAdd(dst, first, index, x)
			if !slices.Equal(dst, want) {
				t.Fatalf("%v: wrong for %v", k, index)
			}
			if !panics(func() { k.ScatterAdd(dst, first-1, index, x) }) || !panics(func() { k.ScatterAdd(dst, first+1, index, x) }) {
				t.Fatalf("%v: took an index out of range in %v", k, index)
			}
		}
	}
}

func TestBadBlocksPanic(t *testing.T) {
	data := make([]float64, 4)
	good := &Block{2, 2, 2, data}
	for _, bad := range []*Block{{2, 2, 3, data}, {2, 2, 1, data}, {2, 2, -2, data}, {2, 2, math.MaxInt, data}, {1, 2, 2, data}, {2, -1, 2, data}} {
		for i, call := range []func(){
			func() { Update(bad, good, good, nil) },
			func() { UpdateLower(good, good, bad, nil) },
			func() { SubMulVecTo(data[:2], data[:2], bad, data, 1) },
			func() { SubMulTransVec(data[:2], bad, data[:2]) },
		} {
			if !panics(call) {
				t.Errorf("call %d took %+v", i, *bad)
			}
		}
	}
}

func BenchmarkUpdate(b *testing.B) {
	for _, k := range Available() {
		for _, n := range []int{32, 64, 128, 512, 2048} {
			b.Run(fmt.Sprintf("%v/%d", k, n), func(b *testing.B) {
				block := func(cols int) *Block {
					return &Block{n, cols, n, tabulate(n*cols, func(i int) float64 { return math.Sin(float64(i)) })}
				}
				c, x, y := block(n), block(min(n, 256)), block(min(n, 256))
				var panels Panels
				for b.Loop() {
					k.Update(c, x, y, &panels)
				}
				b.ReportMetric(2*float64(n*n)*float64(x.Cols)*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}
