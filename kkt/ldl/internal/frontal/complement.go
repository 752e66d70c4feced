package frontal

import (
	"context"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

// Bᵀ(L·D·Lᵀ)⁻¹B is YᵀD⁻¹Y for Y = L⁻¹B. A front has to do only with the columns of B that have an entry in its
// subtree. So it gains those as extra rows, as if B bordered the matrix, and eliminates them with the pivots that it has.

// A Coupling is an entry of B.
type Coupling struct {
	Name, Column int32
	Value        float64
}

// A strip is rows of Y in some of its columns. Each row is contiguous.
type strip struct {
	front           int32
	columns, values int // where they begin on the stacks
}

// A Reducer holds the workspace for a Schur complement.
type Reducer struct {
	pending []strip // those that no parent has taken yet
	columns []int32
	values  []float64

	active          []int32 // the open front's columns, in increasing order
	y, w, product   []float64
	place, columnAt []int32 // of each name and each column in the open front
	panels          simd.Panels
}

// Reduce subtracts Bᵀ(L·D·Lᵀ)⁻¹B from the lower triangle of s. The entries of B come in the order of their names.
func (r *Reducer) Reduce(ctx context.Context, f *Factors, s *simd.Block, b []Coupling) error {
	r.pending, r.columns, r.values = r.pending[:0], r.columns[:0], r.values[:0]
	r.place, r.columnAt = vector.Resize(r.place, len(f.Inverse)), vector.Resize(r.columnAt, s.Rows)
	var names int32 // that have their homes so far
	for k := range f.blocks {
		names += f.Tree.Fronts[k].Pivots
		own, first := 0, len(r.pending)
		for own < len(b) && b[own].Name < names {
			own++
		}
		for first > 0 && f.Tree.Fronts[r.pending[first-1].front].Parent == int32(k) {
			first--
		}
		if own == 0 && first == len(r.pending) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		block := &f.blocks[k]
		r.assemble(f, block, first, b[:own])
		r.eliminate(block)
		r.subtract(f, block, s)
		b = b[own:]
		if f.Tree.Fronts[k].Parent >= 0 {
			r.pending = append(r.pending, strip{int32(k), len(r.columns), len(r.values)})
			r.columns, r.values = append(r.columns, r.active...), append(r.values, r.y[block.Pivots*len(r.active):]...)
		}
	}
	return nil
}

// assemble sums a front's own entries of B, and the strips that are pending from first on, which it frees.
func (r *Reducer) assemble(f *Factors, block *small.Block, first int, own []Coupling) {
	bottom := strip{columns: len(r.columns), values: len(r.values)}
	if first < len(r.pending) {
		bottom = r.pending[first]
	}
	r.active = append(r.active[:0], r.columns[bottom.columns:]...)
	for _, e := range own {
		r.active = append(r.active, e.Column)
	}
	slices.Sort(r.active)
	r.active = slices.Compact(r.active)
	for k, j := range r.active {
		r.columnAt[j] = int32(k)
	}
	for i, name := range block.Rows {
		r.place[name] = int32(i)
	}
	width := len(r.active)
	r.y = vector.Resize(r.y, width*len(block.Rows))
	clear(r.y)
	for _, e := range own {
		r.y[int(r.place[e.Name])*width+int(r.columnAt[e.Column])] = e.Value
	}
	for _, child := range slices.Backward(r.pending[first:]) {
		places, theirs := r.columns[child.columns:], &f.blocks[child.front]
		for k, j := range places {
			places[k] = r.columnAt[j]
		}
		for i, name := range theirs.Rows[theirs.Pivots:] {
			simd.ScatterAdd(r.y[int(r.place[name])*width:][:width], 0, places, r.values[child.values+i*len(places):][:len(places)])
		}
		r.columns, r.values = r.columns[:child.columns], r.values[:child.values]
	}
	r.pending = r.pending[:first]
}

// rows returns the transpose of the open front's rows [from, to) of Y.
func (r *Reducer) rows(from, to int) simd.Block {
	return simd.Block{Rows: len(r.active), Cols: to - from, Stride: len(r.active), Data: r.y[from*len(r.active):]}
}

// eliminate applies the inverse of the front's block of L.
func (r *Reducer) eliminate(block *small.Block) {
	m, width := len(block.Rows), len(r.active)
	apply := func(left, right, end int) { // those columns of L, in the rows [right, end)
		c, a := r.rows(right, end), r.rows(left, right)
		simd.Update(&c, &a, &simd.Block{Rows: end - right, Cols: right - left, Stride: m, Data: block.L[left*m+right:]}, &r.panels)
	}
	for left := 0; left < block.Pivots; left += solvePanel {
		right := min(left+solvePanel, block.Pivots)
		for from := left; from < right; from += solveStrip {
			to := min(from+solveStrip, right)
			for i := from + 1; i < to; i++ {
				row, known := r.y[i*width:][:width], r.rows(from, i)
				simd.SubMulVecTo(row, row, &known, block.L[from*m+i:], m)
			}
			apply(from, to, right)
		}
		apply(left, right, m)
	}
}

// subtract takes the terms of the front's pivots from s.
func (r *Reducer) subtract(f *Factors, block *small.Block, s *simd.Block) {
	width := len(r.active)
	r.w = vector.Resize(r.w, width*block.Pivots)
	for k, name := range block.Rows[:block.Pivots] {
		d := &f.Inverse[name]
		simd.Axpby(r.w[k*width:][:width], d.Diag, r.y[k*width:][:width], d.Off, r.y[int(r.place[d.Mate])*width:][:width])
	}
	y := r.rows(0, block.Pivots)
	w, c := y, simd.Block{Rows: width, Cols: width, Stride: s.Stride, Data: s.Data[int(r.active[0])*(s.Stride+1):]}
	w.Data = r.w
	if int(r.active[width-1]-r.active[0]) == width-1 {
		simd.UpdateLower(&c, &y, &w, &r.panels)
		return
	}
	r.product = vector.Resize(r.product, width*width)
	clear(r.product)
	c.Stride, c.Data = width, r.product
	simd.UpdateLower(&c, &y, &w, &r.panels)
	for k, j := range r.active {
		simd.ScatterAdd(s.Data[int(j)*s.Stride:][:s.Rows], 0, r.active[k:], r.product[k*width:][k:width])
	}
}
