package frontal

import "github.com/saddle/saddle/simd"

const (
	// A block of fewer entries is solved where its rows lie. A larger one is gathered, for the vector kernels.
	gatherFrom = 96
	// solveWidth is the number of columns that go to a kernel at once.
	solveWidth = 8
)

// A Solver holds the workspace for one solve at a time.
type Solver struct {
	factors *Factors
	front   []float64
}

// NewSolver returns a solver that follows the factors through each recomputation.
func (f *Factors) NewSolver() *Solver {
	return &Solver{factors: f, front: make([]float64, len(f.Inverse))}
}

// Solve overwrites x with (L·D·Lᵀ)⁻¹b, and destroys b.
func (s *Solver) Solve(x, b []float64) {
	f := s.factors
	forward(f.blocks, b, s.front)
	for i, d := range f.Inverse {
		x[i] = d.Diag*b[i] + d.Off*b[d.Mate]
	}
	backward(f.blocks, x, s.front)
}

// forward applies L⁻¹ for the given blocks.
func forward(blocks []block, x, work []float64) {
	for i := range blocks {
		b := &blocks[i]
		if len(b.l) >= gatherFrom {
			b.forward(x, work[:len(b.rows)])
			continue
		}
		m := len(b.rows)
		for k := range b.pivots {
			v, below := x[b.rows[k]], b.rows[k+1:]
			l := b.l[k*m+k+1:][:len(below)]
			for i, row := range below {
				x[row] -= l[i] * v
			}
		}
	}
}

// backward applies L⁻ᵀ for the given blocks.
func backward(blocks []block, x, work []float64) {
	for i := len(blocks) - 1; i >= 0; i-- {
		b := &blocks[i]
		if len(b.l) >= gatherFrom {
			b.backward(x, work[:len(b.rows)])
			continue
		}
		m := len(b.rows)
		for k := b.pivots - 1; k >= 0; k-- {
			v, below := x[b.rows[k]], b.rows[k+1:]
			l := b.l[k*m+k+1:][:len(below)]
			for i := len(below) - 1; i >= 0; i-- { // the rows solved last come last
				v -= l[i] * x[below[i]]
			}
			x[b.rows[k]] = v
		}
	}
}

func (b *block) forward(x, y []float64) {
	m := len(y)
	for i, row := range b.rows[:m] {
		y[i] = x[row]
	}
	for left := 0; left < b.pivots; left += solveWidth {
		right := min(left+solveWidth, b.pivots)
		for k := left; k < right-1; k++ {
			v, below := y[k], y[k+1:right]
			for i, l := range b.l[k*m+k+1:][:len(below)] {
				below[i] -= l * v
			}
		}
		l := simd.Block{Rows: m - right, Cols: right - left, Stride: m, Data: b.l[left*m+right:]}
		simd.SubMulVecTo(y[right:], y[right:], &l, y[left:right], 1)
	}
	for i, row := range b.rows[:m] {
		x[row] = y[i]
	}
}

func (b *block) backward(x, y []float64) {
	m := len(y)
	for i, row := range b.rows[:m] {
		y[i] = x[row]
	}
	for left := (b.pivots - 1) / solveWidth * solveWidth; left >= 0; left -= solveWidth {
		right := min(left+solveWidth, b.pivots)
		l := simd.Block{Rows: m - right, Cols: right - left, Stride: m, Data: b.l[left*m+right:]}
		simd.SubMulTransVec(y[left:right], &l, y[right:])
		for k := right - 1; k >= left; k-- {
			v, below := y[k], y[k+1:right]
			l := b.l[k*m+k+1:][:len(below)]
			for i := len(below) - 1; i >= 0; i-- {
				v -= l[i] * below[i]
			}
			y[k], x[b.rows[k]] = v, v
		}
	}
}
