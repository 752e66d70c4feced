package precond

// A column of J with k entries puts k² in S = JG⁻¹Jᵀ + D. So the long ones are set aside: S = S₀ + UUᵀ, where
// U holds them, scaled. With M⁻¹ near S₀⁻¹ and Z = M⁻¹U, Woodbury's formula gives
//
//	(M + UUᵀ)⁻¹ = M⁻¹ − Z(I + UᵀZ)⁻¹Zᵀ.
//
// S₀ may be singular where S is not, so it gets a little of the diagonal of UUᵀ. Columns for which Z has
// no room give it the whole of theirs, and are otherwise left to the Krylov method.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Schur is near the inverse of S = JG⁻¹Jᵀ + D, by its incomplete Cholesky factors, with the dense
// columns of J set aside. Where the whole factors fit, it is exact.
type Schur struct {
	// MemoryLimit bounds the bytes held.
	MemoryLimit int64

	complement
	factors Incomplete
}

// Prepare forms S and factorizes it.
func (p *Schur) Prepare(ctx context.Context, b Blocks) error {
	p.m = 0
	limit, err := b.budget(p.MemoryLimit)
	if err != nil {
		return err
	}
	s, err := p.form(ctx, b, limit, true)
	if err != nil {
		return err
	}
	p.factors.MemoryLimit = max(1, limit-p.complement.bytes())
	if err := p.factors.Prepare(ctx, s, 0); err != nil {
		return err
	}
	return p.border(b, &p.factors)
}

// Dims returns the number of rows of J, twice.
func (p *Schur) Dims() (r, c int) { return p.m, p.m }

// MulVecTo sets dst near S⁻¹x.
func (p *Schur) MulVecTo(dst, x []float64) { p.apply(dst, x, &p.factors) }

// Complete reports whether all of S is factorized, with nothing dropped.
func (p *Schur) Complete() bool { return p.m > 0 && p.factors.Complete() && len(p.aside) == p.bordered }

// Bytes returns the memory held.
func (p *Schur) Bytes() int64 { return p.complement.bytes() + p.factors.Bytes() }

// A complement forms S₀, and turns an inverse of that into one of S.
type complement struct {
	pattern *sparse.Pattern
	limit   int64
	m       int // zero unless the last Prepare succeeded

	gram    *sparse.Gram
	entries int         // of S₀
	short   *sparse.CSR // J without the columns set aside, or nil if there are none
	aside   []int32     // those columns, longest first
	slot    []int32     // of each column in aside, or −1
	weights []float64   // G⁻¹

	bordered int       // the first so many of aside are in U
	z        []float64 // by columns
	factor   []float64 // the Cholesky factor of I + UᵀZ
	along    []float64
}

const (
	// Of the memory that is free, S₀ with its analysis may take formedShare, and Z borderShare.
	formedShare, borderShare = 0.6, 0.25
	// mostBordered bounds the columns of U, whose set-up grows as their square.
	mostBordered = 256
	// asideShare is the part of the diagonal of UUᵀ that S₀ gets. Woodbury's formula loses as many digits as 1/asideShare has.
	asideShare = 1e-9
)

// form returns S₀. With mayBeDense, no column is set aside if a dense S fits.
func (c *complement) form(ctx context.Context, b Blocks, limit int64, mayBeDense bool) (*sparse.Symmetric, error) {
	if !b.J.Pattern().Equal(c.pattern) || limit != c.limit {
		if err := c.analyze(ctx, b.J.Pattern(), limit, mayBeDense); err != nil {
			return nil, err
		}
	}
	for j, g := range b.G {
		c.weights[j] = 1 / g
	}
	j := b.J
	if c.short != nil {
		_, index := j.Pattern().Raw()
		values := c.short.Values()[:0]
		for k, v := range j.Values() {
			if c.slot[index[k]] < 0 {
				values = append(values, v)
			}
		}
		j = c.short
	}
	s, err := c.gram.Compute(j, c.weights)
	if err != nil {
		return nil, fmt.Errorf("%w: JG⁻¹Jᵀ overflows", ErrUnsuited)
	}
	c.entries = s.NNZ()
	for i := range s.SymmetricDim() {
		d := b.d(i)
		if cols, values := b.J.Row(i); c.short != nil {
			for k, j := range cols {
				if square := values[k] * c.weights[j] * values[k]; int(c.slot[j]) >= c.bordered {
					d += square
				} else if c.slot[j] >= 0 {
					d += asideShare * square
				}
			}
		}
		_, row := s.Row(i)
		row[len(row)-1] += d
	}
	return s, nil
}

// analyze sets aside the dense columns, and then the longest others until S₀ fits.
func (c *complement) analyze(ctx context.Context, pattern *sparse.Pattern, limit int64, mayBeDense bool) (err error) {
	*c = complement{}
	m, n := pattern.Dims()
	lengths := make([]int32, n)
	_, index := pattern.Raw()
	for _, j := range index {
		lengths[j]++
	}
	fixed := 8*int64(pattern.NNZ()) + 12*int64(n+m) + overhead(m, 0)
	if least := fixed + (entryBytes+8)*int64(m); limit < least {
		return tooLittle("the Schur complement", least, limit)
	}
	free := float64(limit - fixed)
	room := max(int64(m), int64(formedShare*free/(entryBytes+8)))
	longest := denseLength(m)
	if mayBeDense && int64(m)*int64(m+1)/2 <= room {
		longest = m
	}
	for ; longest > 1 && !gramFits(pattern, lengths, longest, room); longest = longest * 3 / 4 {
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for j, length := range lengths {
		if int(length) > longest {
			c.aside = append(c.aside, int32(j))
		}
	}
	short := pattern
	if len(c.aside) > 0 {
		slices.SortStableFunc(c.aside, func(a, b int32) int { return cmp.Compare(lengths[b], lengths[a]) })
		c.slot = slices.Repeat([]int32{-1}, n)
		for k, j := range c.aside {
			c.slot[j] = int32(k)
		}
		c.short, err = withoutColumns(pattern, c.slot)
		if err != nil {
			return err
		}
		short = c.short.Pattern()
		k := min(len(c.aside), mostBordered, int(borderShare*free/float64(8*(m+min(len(c.aside), mostBordered)))))
		c.bordered, c.z, c.factor, c.along = k, make([]float64, k*m), make([]float64, k*k), make([]float64, k)
	}
	c.gram, err = sparse.NewGram(short)
	if err != nil {
		return err
	}
	c.pattern, c.limit, c.weights = pattern, limit, make([]float64, n)
	return nil
}

// gramFits reports whether the columns up to that length make a lower triangle with no more than
// room entries, and whether the work of forming it is in proportion to that room.
func gramFits(rows *sparse.Pattern, lengths []int32, longest int, room int64) bool {
	m, _ := rows.Dims()
	var work int64
	for _, length := range lengths {
		if k := int64(length); k <= int64(longest) {
			work += k * (k - 1) / 2
		}
	}
	if work+int64(m) <= room || work > workPerEntry*room {
		return work+int64(m) <= room
	}
	columns, _ := rows.Transpose()
	seen := make([]int32, m)
	for i := range int32(m) {
		for _, j := range rows.Row(int(i)) {
			if column := columns.Row(int(j)); len(column) <= longest {
				for k := 0; k < len(column) && column[k] <= i; k++ {
					if seen[column[k]] != i+1 {
						seen[column[k]] = i + 1
						room--
					}
				}
			}
		}
		if room < 0 {
			return false
		}
	}
	return true
}

func withoutColumns(pattern *sparse.Pattern, slot []int32) (*sparse.CSR, error) {
	m, n := pattern.Dims()
	start, index := make([]int32, m+1), []int32(nil)
	for i := range m {
		for _, j := range pattern.Row(i) {
			if slot[j] < 0 {
				index = append(index, j)
			}
		}
		start[i+1] = int32(len(index))
	}
	short, err := sparse.AdoptPattern(m, n, start, slices.Clone(index))
	if err != nil {
		return nil, err
	}
	return sparse.NewCSR(short, nil)
}

// border completes Prepare, given the inverse of M.
func (c *complement) border(b Blocks, inverse krylov.Operator) error {
	m, _ := b.J.Dims()
	if k := c.bordered; k > 0 {
		// eachEntry calls a function for each entry of U.
		eachEntry := func(visit func(i, slot int, v float64)) {
			for i := range m {
				cols, values := b.J.Row(i)
				for at, j := range cols {
					if slot := int(c.slot[j]); 0 <= slot && slot < k {
						visit(i, slot, values[at]*math.Sqrt(c.weights[j]))
					}
				}
			}
		}
		clear(c.z)
		clear(c.factor)
		eachEntry(func(i, slot int, v float64) { c.z[slot*m+i] = v })
		for slot := range k {
			z := c.z[slot*m:][:m]
			inverse.MulVecTo(z, z)
			c.factor[slot*k+slot] = 1
		}
		eachEntry(func(i, slot int, v float64) {
			for other := range slot + 1 {
				c.factor[slot*k+other] += v * c.z[other*m+i]
			}
		})
		if !(gonum.Implementation{}).Dpotf2(blas.Lower, k, c.factor, k) {
			return fmt.Errorf("%w: without its %d dense columns, JG⁻¹Jᵀ + D is too near singular", ErrUnsuited, len(c.aside))
		}
	}
	c.m = m
	return nil
}

func (c *complement) apply(dst, x []float64, inverse krylov.Operator) {
	checkLengths(c.m, dst, x)
	k, t := c.bordered, c.along
	if k == 0 {
		inverse.MulVecTo(dst, x)
		return
	}
	simd.Project(t, c.z, c.m, x)
	for i := range t {
		t[i] = (t[i] - simd.Dot(c.factor[i*k:][:i], t[:i])) / c.factor[i*k+i]
	}
	for i := k - 1; i >= 0; i-- {
		t[i] /= c.factor[i*k+i]
		simd.Axpy(t[:i], -t[i], c.factor[i*k:][:i])
	}
	simd.Scale(t, -1)
	inverse.MulVecTo(dst, x)
	simd.Combine(dst, c.z, c.m, t, 1, dst)
}

func (c *complement) bytes() int64 {
	if c.pattern == nil {
		return 0
	}
	m, n := c.pattern.Dims()
	factor := 8 * int64(c.pattern.NNZ())
	if c.short != nil {
		factor = (8+entryBytes)*int64(c.short.NNZ()) + 4*int64(n+m+len(c.aside))
	}
	return factor + 12*int64(n+m) + entryBytes*int64(c.entries) + 8*int64(len(c.z)+len(c.factor))
}
