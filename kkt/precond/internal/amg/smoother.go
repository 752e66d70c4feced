package amg

// The rows are cut into blocks, by their entries and not by the number of threads. Within its
// block a matrix is L + D + U, and O holds the entries across blocks. A cycle smooths with
// D̃ + L on the way down and D̃ + U on the way up: Gauss–Seidel in each block, and Jacobi between
// them. D̃ is D, raised where O is so large that the sweep could diverge.
//
// Row i of L is stored with column i of U, so one pass both gathers from the earlier unknowns
// and scatters to them. A sweep and its residual then read half of a symmetric matrix, once.

import (
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

const (
	// A level is cut in four from sharedEntries, where a block is long beside the waking of a thread. Each cut adds
	// to O, so there are more only as the square root of the entries, in units of manyEntries.
	sharedEntries, manyEntries = 1 << 17, 1 << 23
	// noise is the part of its mass below which a diagonal entry is the rounding of a zero.
	noise = 0x1p-46
)

type smoother struct {
	blocks       []block // and one more, where the last ends
	start, index []int32
	lower, upper []float64 // the same slice if the matrix is symmetric
	inverse      []float64 // of D̃
	across       []link    // O, by rows, and on the diagonal D − D̃
}

// A block begins at that row and that link.
type block struct{ row, link int }

// A link is an entry, and the entry that mirrors it.
type link struct {
	row, col      int32
	value, mirror float64
}

func (s *smoother) set(a *sparse.CSR, symmetric bool, mass []float64) error {
	n := len(mass)
	start, index := a.Pattern().Raw()
	values, mirrors := a.Values(), a.Values()
	half := (len(index) - n - s.cut(a.Pattern())) / 2
	s.start, s.index, s.lower = make([]int32, n+1), make([]int32, 0, half), make([]float64, 0, half)
	s.inverse = make([]float64, n)
	if !symmetric {
		mirrors, s.upper = a.Transpose().Values(), make([]float64, 0, half)
	}
	for b := range s.blocks[1:] {
		first, end := s.blocks[b].row, s.blocks[b+1].row
		for i := first; i < end; i++ {
			var d, outside float64
			for k := start[i]; k < start[i+1]; k++ {
				switch j := index[k]; {
				case int(j) < first || int(j) >= end:
					s.across = append(s.across, link{int32(i), j, values[k], mirrors[k]})
					outside += max(math.Abs(values[k]), math.Abs(mirrors[k]))
				case int(j) == i:
					d = values[k]
				case int(j) < i:
					s.index, s.lower = append(s.index, j-int32(first)), append(s.lower, values[k])
					if !symmetric {
						s.upper = append(s.upper, mirrors[k])
					}
				}
			}
			raised := max(d, (d+outside)*2/3) // the sweep converges if 2D̃ − D exceeds O
			switch {
			case d < -noise*mass[i]:
				return ErrIndefinite
			case d <= noise*mass[i]: // a null vector, which any positive weight serves
				raised = mass[i]
				if raised == 0 {
					raised = 1
				}
			}
			if raised != d {
				s.across = append(s.across, link{int32(i), int32(i), d - raised, d - raised})
			}
			s.start[i+1], s.inverse[i] = int32(len(s.index)), 1/raised
		}
		s.blocks[b+1].link = len(s.across)
	}
	if symmetric {
		s.upper = s.lower
	}
	return nil
}

// cut sets the rows of the blocks, and makes room for O. It returns the entries across blocks.
func (s *smoother) cut(p *sparse.Pattern) (across int) {
	n, _ := p.Dims()
	start, index := p.Raw()
	count, rows := 1, 0
	if len(index) >= sharedEntries {
		count = 4 * int(math.Ceil(math.Sqrt(float64(len(index))/manyEntries)))
	}
	s.blocks = make([]block, count+1)
	for b := range count {
		first := s.blocks[b].row
		end, _ := slices.BinarySearch(start[:n], int32(int64(len(index))*int64(b+1)/int64(count)))
		for i := first; i < end; i++ {
			if row := index[start[i]:start[i+1]]; int(row[0]) < first || int(row[len(row)-1]) >= end {
				lo, _ := slices.BinarySearch(row, int32(first))
				hi, _ := slices.BinarySearch(row, int32(end))
				across, rows = across+len(row)-(hi-lo), rows+1
			}
		}
		s.blocks[b+1].row = end
	}
	s.across = make([]link, 0, across+rows+1) // such a row may have its diagonal raised, and so may a null vector
	return across
}

func (s *smoother) bytes() int64 {
	perEntry := int64(20)
	if len(s.lower) == 0 || &s.lower[0] == &s.upper[0] {
		perEntry = 12
	}
	return 12*int64(len(s.inverse)) + perEntry*int64(cap(s.index)) + 24*int64(cap(s.across))
}

// A pass is a step that the blocks can take side by side. Below, O includes D − D̃.
type pass uint8

const (
	forward       pass = iota // x ← (D̃ + L)⁻¹b, r ← −Ux
	crossResidual             // r ← r − Ox, which makes it b − Ax after forward
	correct                   // x ← x + weight·r
	crossSides                // r ← b − Ox
	backward                  // x ← (D̃ + U)⁻¹(r − Lx)
	residual                  // r ← r − (L + D̃ + U)x
)

// A sweep is the operands of passes.
type sweep struct {
	*smoother
	x, b, r    []float64
	transposed bool
	weight     float64
}

type job struct {
	sweep
	pass pass
}

func (s *job) Run(piece int) {
	from, to := s.blocks[piece], s.blocks[piece+1]
	half := triangle{s.index, s.lower, s.upper}
	if s.transposed {
		half.lower, half.upper = half.upper, half.lower
	}
	// The block's rows, and its parts of the vectors.
	start, inverse := s.start[from.row:to.row+1], s.inverse[from.row:to.row]
	x, b, r := s.x[from.row:to.row], s.b[from.row:to.row], s.r[from.row:to.row]
	switch s.pass {
	case forward:
		half.forward(start, inverse, x, b, r)
	case backward:
		half.backward(start, inverse, x, r)
	case residual:
		half.subtract(start, inverse, x, r)
	case correct:
		simd.Axpy(x, s.weight, r)
	case crossSides:
		copy(r, b)
		fallthrough
	case crossResidual:
		for _, e := range s.across[from.link:to.link] {
			if s.transposed {
				e.value = e.mirror
			}
			s.r[e.row] -= e.value * s.x[e.col]
		}
	}
}

// A triangle is L and Uᵀ, with columns that count from the first of their block. Its
// loops are the whole cost of a cycle, and are written so as to need few checks of bounds.
type triangle struct {
	index        []int32
	lower, upper []float64
}

func (t *triangle) forward(start []int32, inverse, x, b, r []float64) {
	index := t.index
	lower, upper := t.lower[:len(index)], t.upper[:len(index)]
	start, inverse, b, r = start[:len(x)+1], inverse[:len(x)], b[:len(x)], r[:len(x)]
	for i := range x {
		lo, hi, xi := uint(start[i]), uint(start[i+1]), b[i]
		for k := lo; k < hi; k++ {
			xi -= lower[k] * x[index[k]]
		}
		xi *= inverse[i]
		x[i], r[i] = xi, 0
		for k := lo; k < hi; k++ {
			r[index[k]] -= upper[k] * xi
		}
	}
}

func (t *triangle) backward(start []int32, inverse, x, r []float64) {
	index := t.index
	lower, upper := t.lower[:len(index)], t.upper[:len(index)]
	start, inverse, r = start[:len(x)+1], inverse[:len(x)], r[:len(x)]
	for i := len(x) - 1; i >= 0; i-- {
		lo, hi, sum := uint(start[i]), uint(start[i+1]), 0.0
		for k := lo; k < hi; k++ {
			sum += lower[k] * x[index[k]]
		}
		xi := (r[i] - sum) * inverse[i]
		x[i] = xi
		for k := lo; k < hi; k++ {
			r[index[k]] -= upper[k] * xi
		}
	}
}

func (t *triangle) subtract(start []int32, inverse, x, r []float64) {
	index := t.index
	lower, upper := t.lower[:len(index)], t.upper[:len(index)]
	inverse, r = inverse[:len(x)], r[:len(x)]
	k := uint(start[0])
	for i, hi := range start[1 : len(x)+1] {
		xi := x[i]
		sum := xi / inverse[i]
		for ; k < uint(hi); k++ {
			j := index[k]
			sum += lower[k] * x[j]
			r[j] -= upper[k] * xi
		}
		r[i] -= sum
	}
}
