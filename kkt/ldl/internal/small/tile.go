// Package small holds the kernels for small fronts, small blocks of L and the short rows of a sparse matrix,
// where a call to package simd for each would cost more than its arithmetic. Each has a twin in portable Go.
//
// The assembly checks nothing. Its callers pass the plan's indices, and vectors of the matrix's order.
package small

//go:generate go run -C ../../../../simd/internal/gen ./small -pkg small -out ../../../kkt/ldl/internal/small/kernels_amd64.s -stubs ../../../kkt/ldl/internal/small/kernels_amd64.go

import (
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/simd"
)

// Order is that of the largest front in a tile.
const Order = 32

// A pivot lies between these, so that a product of two is finite and so is its reciprocal.
const Smallest, Greatest = 0x1p-500, 0x1p500

var vectorized = haveAssembly && simd.Default() != simd.Kernels{}

// A Tile holds the lower triangle of one front, in its last rows and columns. So the end of every column is
// aligned, and the pivots that children delay go before the planned rows and move none of them.
//
// Between fronts it is zero. Above the diagonal it holds nothing of meaning.
type Tile struct {
	Entries [Order * Order]float64 // by columns
	_       [2][Order]float64      // where the assembly keeps the columns of L·D under elimination
	Inverse [Order]float64         // of each 1×1 pivot
}

// Column returns all the rows of column j.
func (t *Tile) Column(j int) *[Order]float64 { return (*[Order]float64)(t.Entries[j*Order:]) }

// Set puts the matrix's entries in a front whose planned rows start at first.
func (t *Tile) Set(first int, entries []symbolic.Entry, values []float64) {
	corner := int32(first * (Order + 1))
	for _, e := range entries {
		t.Entries[(corner+e.Col*Order+e.Row)&(Order*Order-1)] = values[e.Source]
	}
}

// Add adds the lower triangle of a square matrix, stored by columns, whose row i is the tile's row first + places[i].
// The places increase, and keep within the tile.
func (t *Tile) Add(first int, square []float64, places []int32) {
	if vectorized {
		addAVX2(&t.Entries[first*(Order+1)], square, places)
	} else {
		t.add(first, square, places)
	}
}

func (t *Tile) add(first int, square []float64, places []int32) {
	for j, place := range places {
		dst, src := t.Column(first+int(place)), square[j*len(places):][:len(places)]
		for i := j; i < len(src); i++ {
			dst[(first+int(places[i]))&(Order-1)] += src[i]
		}
	}
}

// TakeSingles eliminates the columns from k to end as 1×1 pivots, for as long as each has that ratio to the largest entry below it.
// The ratio for column end − 1 is last. If it stops short, at column next, then first and second are the
// largest magnitudes past row next + 1 in that column and the following one.
func (t *Tile) TakeSingles(k, end int, ratio, last float64) (next int, first, second float64) {
	if vectorized {
		return takeSinglesAVX2(&t.Entries[0], k, end, ratio, last)
	}
	return t.takeSingles(k, end, ratio, last)
}

func (t *Tile) takeSingles(k, end int, ratio, last float64) (next int, first, second float64) {
	for ; k < end; k++ {
		if k == end-1 {
			ratio = last
		}
		x := t.Column(k)
		if d := math.Abs(x[k]); !(Smallest <= d && d < Greatest && d >= ratio*Largest(x[k+1:])) {
			if k+2 >= Order {
				return k, 0, 0
			}
			return k, Largest(x[k+2:]), Largest(t.Column(k + 1)[k+2:])
		}
		inverse := 1 / x[k]
		t.Inverse[k] = inverse
		// From the last row up, x holds W in row j and L below it.
		for j := Order - 1; j > k; j-- {
			w, c := x[j], t.Column(j)
			x[j] = w * inverse
			for i := j; i < Order; i++ {
				c[i] -= x[i] * w
			}
		}
	}
	return k, 0, 0
}

// TakePair eliminates the columns k and k + 1 as a 2×2 pivot whose inverse is [a off; off b].
func (t *Tile) TakePair(k int, a, off, b float64) {
	if vectorized {
		takePairAVX2(&t.Entries[0], k, a, off, b)
	} else {
		t.takePair(k, a, off, b)
	}
}

func (t *Tile) takePair(k int, a, off, b float64) {
	x, y := t.Column(k), t.Column(k+1)
	x[k+1] = 0
	for j := Order - 1; j > k+1; j-- {
		v, w, c := x[j], y[j], t.Column(j)
		x[j], y[j] = a*v+off*w, off*v+b*w
		for i := j; i < Order; i++ {
			c[i] -= x[i]*v + y[i]*w
		}
	}
}

// Swap exchanges rows and columns i < j of a front that starts at column first.
func (t *Tile) Swap(first, i, j int) {
	for c := first; c < i; c++ {
		l := t.Column(c)
		l[i], l[j] = l[j], l[i]
	}
	x, y := t.Column(i), t.Column(j)
	x[i], y[j] = y[j], x[i]
	for c := i + 1; c < j; c++ {
		between := t.Column(c)
		x[c], between[j] = between[j], x[c]
	}
	for r := j + 1; r < Order; r++ {
		x[r], y[r] = y[r], x[r]
	}
}

// Store moves out a front of the given size, and leaves the tile zero. Its last border columns go to
// the lower triangle of a square, and the others, of which there is at least one, to that of a panel.
func (t *Tile) Store(panel, square []float64, size, border int) {
	if vectorized {
		storeAVX2(&t.Entries[0], panel, square, size, border)
	} else {
		t.store(panel, square, size, border)
	}
}

func (t *Tile) store(panel, square []float64, size, border int) {
	for j := range size {
		c := t.Column(Order - size + j)[Order-size+j:]
		if k := j - (size - border); k < 0 {
			copy(panel[j*(size+1):], c)
		} else {
			copy(square[k*(border+1):], c)
		}
		clear(c)
	}
}

// Largest returns max|xᵢ|. Magnitudes are ordered as their bits are, and integers compare without a branch.
func Largest(x []float64) float64 {
	var top uint64
	for _, v := range x {
		top = max(top, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(top >> 1)
}
