package kkt

// A matrix K that is aligned with a factorized K₀ is solved through
//
//	M = [ K₀  B ]
//	    [ Bᵀ  E ]
//
// which has one more row and column for each change:
//
//	change                        column of B             in E            eigenvalues of M beyond K's
//	row p of K₀ is dropped        eₚ                      0               one of each sign
//	its diagonal entry gains d    eₚ                      −1/d            one, of the sign of −d
//	a row is added                its entries in K₀'s     those in the    none
//	                              columns                 added columns
//
// With Z = K₀⁻¹B and the Schur complement S = E − BᵀZ, the solution of M(x, w) = (r, t) is
//
//	w = S⁻¹(t − BᵀK₀⁻¹r),    x = K₀⁻¹r − Zw,
//
// and In(M) = In(K₀) + In(S). A column of Z is kept for as long as its change lasts.

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// maxBorder bounds the order of S, and with it the memory of Z.
const maxBorder = 128

type changeKind int

const (
	addedRow changeKind = iota
	droppedRow
	shiftedRow
)

// A change is a column of B with its diagonal entry in E.
type change struct {
	kind   changeKind
	column sparseColumn
	row    int32 // of K, unless it is dropped
	// diagonal is K's entry in that row, and shift is d.
	diagonal, shift float64
}

// A sparseColumn is numbered by the rows of K₀.
type sparseColumn struct {
	index  []int32
	values []float64
}

func (c *sparseColumn) add(p int32, value float64) {
	c.index, c.values = append(c.index, p), append(c.values, value)
}

func (c *sparseColumn) equal(d *sparseColumn) bool {
	return slices.Equal(c.index, d.index) && slices.Equal(c.values, d.values)
}

// dot returns cᵀx, and the sum of the sizes of its terms.
func (c *sparseColumn) dot(x []float64) (sum, terms float64) {
	for k, p := range c.index {
		term := c.values[k] * x[p]
		sum, terms = sum+term, terms+math.Abs(term)
	}
	return sum, terms
}

// A coupling is an entry of E between two added rows of K.
type coupling struct {
	row, column int32
	value       float64
}

// A border is B, E and Z for the present changes, with the eigenvalues of S.
type border struct {
	changes   []change
	couplings []coupling
	solved    []solvedColumn // for the first so many changes
	z         []float64      // by columns
	baseOrder int
	// drift holds |zᵢᵀrⱼ| at [i][j] and [j][i], for the residual rⱼ of the later of the two. To first order it is the error of bᵢᵀzⱼ.
	drift [][maxBorder]float64

	complement         complement
	positive, negative int // K's eigenvalues, less K₀'s

	whole, w []float64 // of the orders of K₀ and of S
}

// A solvedColumn is a column b of B with what is known of z = K₀⁻¹b. If b has one entry, p is its row.
type solvedColumn struct {
	sparseColumn
	offDiagonal float64 // (K₀z)ₚ without the term of the diagonal
	residual    float64 // |b − K₀z|ₚ
}

func (b *border) order() int { return len(b.changes) }

func (b *border) reset() { b.changes, b.solved, b.z = b.changes[:0], b.solved[:0], b.z[:0] }

func (b *border) zColumn(j int) []float64 { return b.z[j*b.baseOrder:][:b.baseOrder] }

// denseCost returns the time to form S and find its eigenvectors, in the unit of [borderCosts].
func (b *border) denseCost() float64 {
	const perCube, perEntry = 20, 4
	k, entries := float64(b.order()), 0
	for j := range b.changes {
		entries += len(b.changes[j].column.index)
	}
	return perCube*k*k*k + perEntry*k*float64(entries)
}

// pose lists the changes from base to k, and returns how many of them lack their column of Z.
func (b *border) pose(a *alignment, k, base *sparse.Symmetric) (fresh int) {
	b.changes, b.couplings, b.baseOrder = b.changes[:0], b.couplings[:0], base.SymmetricDim()
	for _, i := range a.added {
		b.appendChange(addedRow, i).diagonal = storedDiagonal(k, int(i))
	}
	if len(a.added) > 0 {
		b.collectAdded(a)
	}
	for _, p := range a.dropped {
		b.appendChange(droppedRow, -1).column.add(p, 1)
	}
	for _, i := range a.shifted {
		c := b.appendChange(shiftedRow, i)
		c.column.add(a.source[i], 1)
		c.diagonal = storedDiagonal(k, int(i))
		c.shift = c.diagonal - storedDiagonal(base, int(a.source[i]))
	}
	b.keepSolved()
	return len(b.changes) - len(b.solved)
}

// appendChange returns a new change with an empty column, in the memory of an earlier one.
func (b *border) appendChange(kind changeKind, row int32) *change {
	b.changes = slices.Grow(b.changes, 1)[:len(b.changes)+1]
	c := &b.changes[len(b.changes)-1]
	*c = change{kind: kind, row: row, column: sparseColumn{c.column.index[:0], c.column.values[:0]}}
	return c
}

// collectAdded distributes the entries of the added rows, which are the first changes, to B and E.
func (b *border) collectAdded(a *alignment) {
	k := a.k
	for i := a.added[0]; int(i) < len(a.source); i++ {
		for at := k.start[i]; at < k.start[i+1]-1; at++ {
			p, q := a.source[i], a.source[k.index[at]]
			switch {
			case p >= 0 && q >= 0:
			case q >= 0:
				b.changes[^p].column.add(q, k.values[at])
			case p >= 0:
				b.changes[^q].column.add(p, k.values[at])
			default:
				b.couplings = append(b.couplings, coupling{i, k.index[at], k.values[at]})
			}
		}
	}
}

// keepSolved puts first the changes whose columns of Z are known, in their order, and forgets the other columns.
func (b *border) keepSolved() {
	for j := 0; j < len(b.solved); {
		rest := b.changes[min(j, len(b.changes)):]
		found := slices.IndexFunc(rest, func(c change) bool { return c.column.equal(&b.solved[j].sparseColumn) })
		if found < 0 {
			b.forget(j)
			continue
		}
		rest[0], rest[found] = rest[found], rest[0]
		j++
	}
}

// forget moves the last solved column to the place of column j.
func (b *border) forget(j int) {
	last := len(b.solved) - 1
	b.solved[j], b.solved[last] = b.solved[last], b.solved[j]
	copy(b.zColumn(j), b.zColumn(last))
	b.drift[j] = b.drift[last]
	for i := range last {
		b.drift[i][j] = b.drift[i][last]
	}
	b.solved, b.z, b.drift = b.solved[:last], b.z[:last*b.baseOrder], b.drift[:last]
}

// prepare completes Z, and reports whether the signs of S's eigenvalues are beyond doubt.
func (b *border) prepare(ctx context.Context, base *LDL) bool {
	b.whole, b.w = vector.Resize(b.whole, b.baseOrder), vector.Resize(b.w, b.order())
	for len(b.solved) < b.order() {
		if ctx.Err() != nil || b.solveColumn(base) != nil {
			return false
		}
	}
	b.formComplement()
	if !b.complement.decompose() {
		return false
	}
	b.positive, b.negative = b.complement.signs()
	for j := range b.changes {
		c := &b.changes[j]
		if c.kind == droppedRow || c.shift < 0 {
			b.positive--
		}
		if c.kind == droppedRow || c.shift > 0 {
			b.negative--
		}
	}
	return true
}

// solveColumn appends a column to Z, and measures its error.
func (b *border) solveColumn(base *LDL) error {
	j := len(b.solved)
	b.solved, b.drift = slices.Grow(b.solved, 1)[:j+1], slices.Grow(b.drift[:j], 1)[:j+1]
	b.z = slices.Grow(b.z, b.baseOrder)[:(j+1)*b.baseOrder]
	column, solved, z := &b.changes[j].column, &b.solved[j], b.zColumn(j)
	solved.index = append(solved.index[:0], column.index...)
	solved.values = append(solved.values[:0], column.values...)

	clear(z)
	for k, p := range column.index {
		z[p] = column.values[k]
	}
	if err := base.invertBase(z, z); err != nil {
		return err
	}
	b.measureColumn(j, lowerTriangleOf(base.matrix))
	return nil
}

// measureColumn finds the residual of the last column of Z, and from it the drift. For a column with one entry it
// keeps the row of that entry apart, since under a huge diagonal that row's rounding would drown all the rest.
func (b *border) measureColumn(j int, base lowerTriangle) {
	solved, z, r := &b.solved[j], b.zColumn(j), b.whole
	own := int32(-1)
	if len(solved.index) == 1 {
		own = solved.index[0]
	}
	terms := base.mulOffDiagonalTo(r, z) // of zᵀK₀z
	if own >= 0 {
		solved.offDiagonal = r[own]
	}
	for p, end := range base.start[1:] {
		onDiagonal := base.values[end-1] * z[p]
		r[p] += onDiagonal
		if int32(p) != own {
			terms += math.Abs(onDiagonal * z[p])
		}
	}
	for k, p := range solved.index {
		r[p] -= solved.values[k]
	}

	drift := b.drift[j][:j]
	simd.Project(drift, b.z, b.baseOrder, r)
	for i := range drift {
		drift[i] = math.Abs(drift[i])
		b.drift[i][j] = drift[i]
	}
	solved.residual = 0
	if own >= 0 {
		solved.residual, r[own] = math.Abs(r[own]), 0
	}
	const roundoff = 0x1p-53 // the residual does not show an error below that of its own terms
	b.drift[j][j] = math.Abs(simd.Dot(z, r)) + roundoff*terms
}

// mulOffDiagonalTo sets dst to the product with x of the symmetric matrix without its diagonal. It returns the sum of the sizes of the terms in xᵀdst.
func (k lowerTriangle) mulOffDiagonalTo(dst, x []float64) (terms float64) {
	for i, xi := range x {
		from, to := k.start[i], k.start[i+1]-1
		values := k.values[from:to]
		var sum, size float64
		for at, j := range k.index[from:to] {
			term := values[at] * x[j]
			sum, size = sum+term, size+math.Abs(term)
			dst[j] += values[at] * xi
		}
		dst[i] = sum
		terms += 2 * size * math.Abs(xi)
	}
	return terms
}

// formComplement sets the entries of S.
func (b *border) formComplement() {
	s := &b.complement
	s.begin(b.order())
	for j := range b.changes {
		for i := range j {
			product, terms := b.changes[i].column.dot(b.zColumn(j))
			s.add(j, i, estimate{-product, terms, b.drift[j][i]})
		}
		s.add(j, j, b.diagonalOfComplement(j))
	}
	place := func(row int32) int {
		return slices.IndexFunc(b.changes, func(c change) bool { return c.row == row })
	}
	for _, c := range b.couplings {
		s.add(place(c.row), place(c.column), estimate{value: c.value, terms: math.Abs(c.value)})
	}
}

// diagonalOfComplement returns Sⱼⱼ.
func (b *border) diagonalOfComplement(j int) estimate {
	c, solved := &b.changes[j], &b.solved[j]
	product, terms := c.column.dot(b.zColumn(j))
	entry := estimate{value: -product, terms: terms}
	switch {
	case c.kind == addedRow:
		entry.value += c.diagonal
		entry.terms += math.Abs(c.diagonal)
	case c.kind == shiftedRow && math.Abs(solved.offDiagonal) < 0.5:
		// The old diagonal entry dominates its row, and if d undoes it, −1/d − zₚ cancels
		// entirely. Row p of K₀z = eₚ makes that the same as −(Kz)ₚ/d, which does not.
		entry.value = -(c.diagonal*product + solved.offDiagonal) / c.shift
		entry.terms = (math.Abs(c.diagonal*product) + math.Abs(solved.offDiagonal)) / math.Abs(c.shift)
	case c.kind == shiftedRow:
		entry.value -= 1 / c.shift
		entry.terms += 1 / math.Abs(c.shift)
	}
	entry.drift = b.drift[j][j]
	if len(c.column.index) == 1 {
		entry.drift += math.Abs(solved.residual/c.column.values[0]) * entry.terms
	}
	return entry
}

// solve sets x ← K⁻¹rhs.
func (b *border) solve(x, rhs []float64, a *alignment, base *LDL) error {
	for p, i := range a.target {
		b.whole[p] = 0
		if i >= 0 {
			b.whole[p] = rhs[i]
		}
	}
	if err := base.invertBase(b.whole, b.whole); err != nil {
		return err
	}
	// The signs are turned, so that w is the factor of Z.
	for j := range b.changes {
		c := &b.changes[j]
		b.w[j], _ = c.column.dot(b.whole)
		if c.kind == addedRow {
			b.w[j] -= rhs[c.row]
		}
	}
	b.complement.solve(b.w)
	simd.Combine(b.whole, b.z, b.baseOrder, b.w, 1, b.whole)
	for p, i := range a.target {
		if i >= 0 {
			x[i] = b.whole[p]
		}
	}
	for j := range b.changes {
		c := &b.changes[j]
		switch {
		case c.kind == addedRow:
			x[c.row] = -b.w[j]
		case c.kind == shiftedRow && math.Abs(c.shift)*b.complement.size(j) > 2:
			// A large d leaves x nearly zero there, by cancellation, and would magnify what remains. The border's own row is exact.
			x[c.row] = -b.w[j] / c.shift
		}
	}
	return nil
}
