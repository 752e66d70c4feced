package frontal

import (
	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

const (
	// Small blocks are solved in place, without gathering their rows. This many at a time stay in cache while every vector passes.
	solveRun = 256
	// A kernel takes a strip of this many columns in one call, and the strip stays in cache while every vector passes.
	solveStrip = 8
	// A block of wideFrom entries is solved solvePanel columns at a time: first their
	// triangle, and apart from it the rows below, which a team can share.
	wideFrom   = 1 << 16
	solvePanel = 128
)

// A sweeper applies L⁻¹ and L⁻ᵀ, block by block.
type sweeper struct {
	team *parallel.Team // nil for none
	work []float64      // the rows of the current block, for each vector in turn

	small.Block
	vectors     int
	left, right int // the current panel
	pieces      int // into which the rows below it are cut
}

func (s *sweeper) forward(blocks []small.Block, xs [][]float64) {
	for len(blocks) > 0 {
		run, left := blocks[:min(len(blocks), solveRun)], 0
		for _, x := range xs {
			left = small.Forward(run, x)
		}
		blocks = blocks[len(run)-left:]
		if left > 0 {
			s.gather(&blocks[0], xs)
			s.forwardGathered()
			s.scatter(xs, len(s.Rows))
			blocks = blocks[1:]
		}
	}
}

func (s *sweeper) backward(blocks []small.Block, xs [][]float64) {
	for len(blocks) > 0 {
		from, left := max(0, len(blocks)-solveRun), 0
		for _, x := range xs {
			left = small.Backward(blocks[from:], x)
		}
		blocks = blocks[:from+left]
		if left > 0 {
			s.gather(&blocks[len(blocks)-1], xs)
			s.backwardGathered()
			s.scatter(xs, s.Pivots)
			blocks = blocks[:len(blocks)-1]
		}
	}
}

func (s *sweeper) vector(k int) []float64 { return s.work[k*len(s.Rows):][:len(s.Rows)] }

func (s *sweeper) gather(b *small.Block, xs [][]float64) {
	s.Block, s.vectors = *b, len(xs)
	for k, x := range xs {
		y := s.vector(k)
		for i, row := range b.Rows[:len(y)] {
			y[i] = x[row]
		}
	}
}

func (s *sweeper) scatter(xs [][]float64, count int) {
	for k, x := range xs {
		y := s.vector(k)[:count]
		for i, row := range s.Rows[:count] {
			x[row] = y[i]
		}
	}
}

func (s *sweeper) forwardGathered() {
	if len(s.L) < wideFrom {
		s.forwardStrips(0, s.Pivots, 0, len(s.Rows))
		return
	}
	for s.left = 0; s.left < s.Pivots; s.left = s.right {
		s.right = min(s.left+solvePanel, s.Pivots)
		s.forwardStrips(s.left, s.right, s.left, s.right)
		s.share((*rowsJob)(s))
	}
}

func (s *sweeper) backwardGathered() {
	if len(s.L) < wideFrom {
		s.backwardStrips(0, s.Pivots, 0, len(s.Rows))
		return
	}
	for s.right = s.Pivots; s.right > 0; s.right = s.left {
		s.left = (s.right - 1) / solvePanel * solvePanel
		s.share((*columnsJob)(s))
		s.backwardStrips(s.left, s.right, s.left, s.right)
	}
}

func (s *sweeper) share(job parallel.Job) {
	s.pieces = 1
	if s.team == nil || len(s.Rows)-s.right < solvePanel {
		job.Do(0, 0)
		return
	}
	s.pieces = s.team.Size()
	s.team.Split(job, s.pieces)
}

// A rowsJob subtracts the panel's terms from a piece of the rows below it.
type rowsJob sweeper

func (s *rowsJob) Do(_, piece int) {
	below := len(s.Rows) - s.right
	(*sweeper)(s).forwardStrips(s.left, s.right, s.right+below*piece/s.pieces, s.right+below*(piece+1)/s.pieces)
}

// A columnsJob subtracts the terms of the rows below the panel from a piece of its strips.
type columnsJob sweeper

func (s *columnsJob) Do(_, piece int) {
	strips := (s.right - s.left + solveStrip - 1) / solveStrip
	left, right := s.left+strips*piece/s.pieces*solveStrip, s.left+strips*(piece+1)/s.pieces*solveStrip
	(*sweeper)(s).backwardStrips(left, min(right, s.right), s.right, len(s.Rows))
}

// forwardStrips applies the columns [left, right) of L in the rows [top, bottom). Either top is left, or it is below them all.
func (s *sweeper) forwardStrips(left, right, top, bottom int) {
	m := len(s.Rows)
	for from := left; from < right; from += solveStrip {
		to := min(from+solveStrip, right)
		first := max(top, to)
		l := simd.Block{Rows: bottom - first, Cols: to - from, Stride: m, Data: s.L[from*m+first:]}
		for k := range s.vectors {
			y := s.vector(k)
			if top == left {
				solveTriangle(y[from:to], s.L[from*(m+1):], m)
			}
			simd.SubMulVecTo(y[first:bottom], y[first:bottom], &l, y[from:to], 1)
		}
	}
}

// backwardStrips is the transpose of forwardStrips.
func (s *sweeper) backwardStrips(left, right, top, bottom int) {
	m := len(s.Rows)
	for to := right; to > left; {
		from := left + (to-left-1)/solveStrip*solveStrip
		first := max(top, to)
		l := simd.Block{Rows: bottom - first, Cols: to - from, Stride: m, Data: s.L[from*m+first:]}
		for k := range s.vectors {
			y := s.vector(k)
			simd.SubMulTransVec(y[from:to], &l, y[first:bottom])
			if top == left {
				solveTriangleTrans(y[from:to], s.L[from*(m+1):], m)
			}
		}
		to = from
	}
}

// solveTriangle overwrites y with L⁻¹y, for a small unit triangle with the given stride. It keeps four unknowns in registers.
func solveTriangle(y, l []float64, stride int) {
	k := 0
	for ; k+4 <= len(y); k += 4 {
		z, at := y[k:], l[k*(stride+1):]
		a, b, c, d := at[:len(z)], at[stride:][:len(z)], at[2*stride:][:len(z)], at[3*stride:][:len(z)]
		s := z[0]
		t := z[1] - a[1]*s
		u := z[2] - a[2]*s - b[2]*t
		v := z[3] - a[3]*s - b[3]*t - c[3]*u
		z[1], z[2], z[3] = t, u, v
		for i := 4; i < len(z); i++ {
			z[i] = z[i] - a[i]*s - b[i]*t - c[i]*u - d[i]*v
		}
	}
	for ; k < len(y); k++ {
		for i := k + 1; i < len(y); i++ {
			y[i] -= l[k*stride+i] * y[k]
		}
	}
}

// solveTriangleTrans is solveTriangle for L⁻ᵀ.
func solveTriangleTrans(y, l []float64, stride int) {
	whole := len(y) &^ 3
	for k := len(y) - 2; k >= whole; k-- {
		for i := len(y) - 1; i > k; i-- {
			y[k] -= l[k*stride+i] * y[i]
		}
	}
	for k := whole - 4; k >= 0; k -= 4 {
		z, at := y[k:], l[k*(stride+1):]
		a, b, c, d := at[:len(z)], at[stride:][:len(z)], at[2*stride:][:len(z)], at[3*stride:][:len(z)]
		s, t, u, v := z[0], z[1], z[2], z[3]
		for i := len(z) - 1; i >= 4; i-- {
			s, t, u, v = s-a[i]*z[i], t-b[i]*z[i], u-c[i]*z[i], v-d[i]*z[i]
		}
		u -= c[3] * v
		t = t - b[3]*v - b[2]*u
		z[0], z[1], z[2], z[3] = s-a[3]*v-a[2]*u-a[1]*t, t, u, v
	}
}
