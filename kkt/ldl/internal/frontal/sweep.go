package frontal

import (
	"github.com/saddle/saddle/kkt/ldl/internal/team"
	"github.com/saddle/saddle/simd"
)

const (
	// A block of fewer entries is solved where its rows lie. A larger one is gathered, for the vector kernels.
	gatherFrom = 96
	// A strip of columns goes to a kernel at once, and stays in cache for every vector.
	solveStrip = 8
	// A block of wideFrom entries is solved solvePanel columns at a time: first their
	// triangle, and apart from it the rows below, which a team can share.
	wideFrom   = 1 << 16
	solvePanel = 128
)

// A sweeper applies L⁻¹ and L⁻ᵀ, block by block.
type sweeper struct {
	team *team.Team // nil for none
	work []float64  // the rows of the current block, for each vector in turn

	block
	vectors     int
	left, right int // the current panel
	pieces      int // into which the rows below it are cut
}

func (s *sweeper) forward(blocks []block, xs [][]float64) {
	for i := range blocks {
		b := &blocks[i]
		if len(b.l) >= gatherFrom {
			s.gather(b, xs)
			s.forwardGathered()
			s.scatter(xs, len(b.rows))
			continue
		}
		for _, x := range xs {
			b.forward(x)
		}
	}
}

func (s *sweeper) backward(blocks []block, xs [][]float64) {
	for i := len(blocks) - 1; i >= 0; i-- {
		b := &blocks[i]
		if len(b.l) >= gatherFrom {
			s.gather(b, xs)
			s.backwardGathered()
			s.scatter(xs, b.pivots)
			continue
		}
		for _, x := range xs {
			b.backward(x)
		}
	}
}

func (b *block) forward(x []float64) {
	for k := range b.pivots {
		v, column := x[b.rows[k]], b.l[k*len(b.rows):][:len(b.rows)]
		for i := k + 1; i < len(column); i++ {
			x[b.rows[i]] -= column[i] * v
		}
	}
}

func (b *block) backward(x []float64) {
	for k := b.pivots - 1; k >= 0; k-- {
		v, column := x[b.rows[k]], b.l[k*len(b.rows):][:len(b.rows)]
		for i := len(column) - 1; i > k; i-- { // the rows just solved come last
			v -= column[i] * x[b.rows[i]]
		}
		x[b.rows[k]] = v
	}
}

func (s *sweeper) vector(k int) []float64 { return s.work[k*len(s.rows):][:len(s.rows)] }

func (s *sweeper) gather(b *block, xs [][]float64) {
	s.block, s.vectors = *b, len(xs)
	for k, x := range xs {
		y := s.vector(k)
		for i, row := range b.rows[:len(y)] {
			y[i] = x[row]
		}
	}
}

func (s *sweeper) scatter(xs [][]float64, count int) {
	for k, x := range xs {
		y := s.vector(k)[:count]
		for i, row := range s.rows[:count] {
			x[row] = y[i]
		}
	}
}

func (s *sweeper) forwardGathered() {
	if len(s.l) < wideFrom {
		s.forwardStrips(0, s.pivots, 0, len(s.rows))
		return
	}
	for s.left = 0; s.left < s.pivots; s.left = s.right {
		s.right = min(s.left+solvePanel, s.pivots)
		s.forwardStrips(s.left, s.right, s.left, s.right)
		s.share((*rowsJob)(s))
	}
}

func (s *sweeper) backwardGathered() {
	if len(s.l) < wideFrom {
		s.backwardStrips(0, s.pivots, 0, len(s.rows))
		return
	}
	for s.right = s.pivots; s.right > 0; s.right = s.left {
		s.left = (s.right - 1) / solvePanel * solvePanel
		s.share((*columnsJob)(s))
		s.backwardStrips(s.left, s.right, s.left, s.right)
	}
}

func (s *sweeper) share(job team.Job) {
	if s.pieces = 1; s.team == nil || len(s.rows)-s.right < solvePanel {
		job.Do(0, 0)
		return
	}
	s.pieces = s.team.Size()
	_ = s.team.Run(job, s.pieces) // a solve has no context to end
}

// A rowsJob subtracts the panel's terms from a piece of the rows below it.
type rowsJob sweeper

func (s *rowsJob) Do(_, piece int) {
	below := len(s.rows) - s.right
	(*sweeper)(s).forwardStrips(s.left, s.right, s.right+below*piece/s.pieces, s.right+below*(piece+1)/s.pieces)
}

// A columnsJob subtracts the terms of the rows below the panel from a piece of its strips.
type columnsJob sweeper

func (s *columnsJob) Do(_, piece int) {
	strips := (s.right - s.left + solveStrip - 1) / solveStrip
	left, right := s.left+strips*piece/s.pieces*solveStrip, s.left+strips*(piece+1)/s.pieces*solveStrip
	(*sweeper)(s).backwardStrips(left, min(right, s.right), s.right, len(s.rows))
}

// forwardStrips applies the columns [left, right) of L in the rows [top, bottom). Either top is left, or it is below them all.
func (s *sweeper) forwardStrips(left, right, top, bottom int) {
	m := len(s.rows)
	for from := left; from < right; from += solveStrip {
		to := min(from+solveStrip, right)
		first := max(top, to)
		l := simd.Block{Rows: bottom - first, Cols: to - from, Stride: m, Data: s.l[from*m+first:]}
		for k := range s.vectors {
			y := s.vector(k)
			if top == left {
				solveTriangle(y[from:to], s.l[from*(m+1):], m)
			}
			simd.SubMulVecTo(y[first:bottom], y[first:bottom], &l, y[from:to], 1)
		}
	}
}

// backwardStrips is the transpose of forwardStrips.
func (s *sweeper) backwardStrips(left, right, top, bottom int) {
	m := len(s.rows)
	for to := right; to > left; {
		from := left + (to-left-1)/solveStrip*solveStrip
		first := max(top, to)
		l := simd.Block{Rows: bottom - first, Cols: to - from, Stride: m, Data: s.l[from*m+first:]}
		for k := range s.vectors {
			y := s.vector(k)
			simd.SubMulTransVec(y[from:to], &l, y[first:bottom])
			if top == left {
				solveTriangleTrans(y[from:to], s.l[from*(m+1):], m)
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
