package dense

import (
	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

// The inverse Z of L·D·Lᵀ satisfies Z = L⁻ᵀD⁻¹ − Z·(L − I). On and below the diagonal L⁻ᵀD⁻¹ is D⁻¹, since L is
// zero inside a 2×2 block. So each column follows from those to its right (Takahashi, Fagan and Chen):
//
//	Zᵢⱼ = D⁻¹ᵢⱼ − Σₖ Zᵢₖ·Lₖⱼ,   for i ≥ j, over k > j,
//
// and the sum keeps within the front. For a panel J of columns and the rows T below it,
// most of the terms are the two products Z[T,T]·L[T,J] and Z[J,T]·L[T,J].
const (
	invertWidth = 4 * tileUnit // of a panel
	invertStrip = 8            // the columns within it that are finished one by one
	invertRows  = 8 * tileUnit // of T, in a piece for the team
	plainOrder  = 10           // up to which a front is quicker in plain loops
	panelOrder  = 48           // from which it is quicker in panels
)

// An Inverter extends the inverse over one front at a time.
type Inverter struct {
	Team     *parallel.Team
	Multiple float64   // of D⁻¹, and so of Z
	Z        []float64 // both triangles, by columns; the caller sizes it

	block       *small.Block
	m           int
	left, right int       // of the panel
	lt          []float64 // the transpose of the panel's columns of L, from row left down
	panels      []simd.Panels
}

// Invert sets Z to the inverse in the rows of a block, given D⁻¹ and the square that follows the block's pivots.
// Its error is that of the team's context.
func (v *Inverter) Invert(b *small.Block, inverse []Pivot, border []float64) error {
	m, p := len(b.Rows), b.Pivots
	v.block, v.m = b, m
	z := v.Z
	for j := range m {
		if j%invertWidth == invertWidth-1 && v.Team.Err() != nil { // the first touch of a large square takes seconds
			return v.Team.Err()
		}
		if j < p {
			clear(z[j*m:][:m])
		} else {
			copy(z[j*m+p:][:m-p], border[(j-p)*(m-p):])
		}
	}
	for j, name := range b.Rows[:p] {
		d := &inverse[name]
		z[j*(m+1)] = v.Multiple * d.Diag
		if j+1 < p && d.Mate == b.Rows[j+1] {
			z[j*(m+1)+1] = v.Multiple * d.Off
		}
	}
	if m < panelOrder {
		v.finish(0, p, m)
		return nil
	}
	// Panels begin at multiples of their width, so the last may be narrow. A 2×2 block may straddle two.
	for v.right = p; v.right > 0; v.right = v.left {
		v.left = (v.right - 1) / invertWidth * invertWidth
		if err := v.invertPanel(); err != nil {
			return err
		}
	}
	return nil
}

// finish subtracts from Z[j:end, j] the terms with k < end, for the columns [left, right), and mirrors them.
func (v *Inverter) finish(left, right, end int) {
	z, m := v.Z, v.m
	for j := right - 1; j >= left; j-- {
		column, l := z[j*m:][j+1:end], v.block.L[j*m:][j+1:end]
		if len(l) > plainOrder {
			simd.SubMulVecTo(column, column, &simd.Block{Rows: len(l), Cols: len(l), Stride: m, Data: z[(j+1)*(m+1):]}, l, 1)
		} else {
			for i, sum := range column {
				row := z[(j+1+i)*m+j+1:][:len(l)]
				for k, lk := range l {
					sum -= row[k] * lk
				}
				column[i] = sum
			}
		}
		diagonal := z[j*(m+1)]
		for i, zij := range column {
			z[(j+1+i)*m+j] = zij
			diagonal -= zij * l[i]
		}
		z[j*(m+1)] = diagonal
	}
}

func (v *Inverter) invertPanel() error {
	m, width, below := v.m, v.right-v.left, v.m-v.right
	if len(v.lt) < width*m {
		v.lt = make([]float64, invertWidth*(m+m/4))
	}
	transpose(v.lt, width, v.block.L[v.left*(m+1):], m, m-v.left, width)
	if members := v.Team.Size(); len(v.panels) < members {
		v.panels = make([]simd.Panels, members)
	}
	if err := v.Team.Run((*belowJob)(v), (below+invertRows-1)/invertRows); err != nil {
		return err
	}
	if below > 0 {
		c, a, b := v.part(v.left, width, v.left, width), v.part(v.left, width, v.right, below), v.factor(v.left, width, v.right, below)
		simd.UpdateLower(&c, &a, &b, &v.panels[0])
	}
	v.finish(v.left, v.right, v.right)
	return nil
}

// part returns a block of Z.
func (v *Inverter) part(top, rows, left, cols int) simd.Block {
	return simd.Block{Rows: rows, Cols: cols, Stride: v.m, Data: v.Z[left*v.m+top:]}
}

// factor returns a block of Lᵀ whose rows are among the panel's.
func (v *Inverter) factor(top, rows, left, cols int) simd.Block {
	width := v.right - v.left
	return simd.Block{Rows: rows, Cols: cols, Stride: width, Data: v.lt[(left-v.left)*width+top-v.left:]}
}

// A belowJob finishes a piece of the rows of Z[T,J], and mirrors it.
type belowJob Inverter

func (job *belowJob) Do(member, piece int) {
	v := (*Inverter)(job)
	m, top := v.m, v.right+piece*invertRows
	rows := min(invertRows, m-top)
	subtract := func(left, right, from, to int) { // the terms with k in [from, to)
		c, a, b := v.part(top, rows, left, right-left), v.part(top, rows, from, to-from), v.factor(left, right-left, from, to-from)
		simd.Update(&c, &a, &b, &v.panels[member])
	}
	subtract(v.left, v.right, v.right, m)
	for right := v.right; right > v.left; {
		left := v.left + (right-v.left-1)/invertStrip*invertStrip
		if right < v.right {
			subtract(left, right, right, v.right)
		}
		for j := right - 2; j >= left; j-- {
			column, known := v.Z[j*m+top:][:rows], v.part(top, rows, j+1, right-j-1)
			simd.SubMulVecTo(column, column, &known, v.block.L[j*(m+1)+1:], 1)
		}
		right = left
	}
	transpose(v.Z[top*m+v.left:], m, v.Z[v.left*m+top:], m, rows, v.right-v.left)
}

// transpose writes the transpose of src, which has the given shape, to dst. Both are stored by columns.
func transpose(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	j := 0
	for ; j+4 <= cols; j += 4 {
		a, b, c, d := src[j*srcStride:][:rows], src[(j+1)*srcStride:][:rows], src[(j+2)*srcStride:][:rows], src[(j+3)*srcStride:][:rows]
		for i := range a {
			to := (*[4]float64)(dst[i*dstStride+j:])
			to[0], to[1], to[2], to[3] = a[i], b[i], c[i], d[i]
		}
	}
	for ; j < cols; j++ {
		for i, v := range src[j*srcStride:][:rows] {
			dst[i*dstStride+j] = v
		}
	}
}
