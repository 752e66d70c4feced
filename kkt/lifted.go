package kkt

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// Lifted is a symmetric n × n matrix that is sparse once k more unknowns w are named beside u:
//
//	uᵀHu = (u, w)ᵀ·Outer·(u, w),  where  w = Links·(u, w).
//
// So S + UCUᵀ, a sparse matrix plus one of low rank, has Outer = [S 0; 0 C] and Links = [Uᵀ 0].
// Links may also chain the w, as a recurrence does, and then H is dense and of full rank.
// It is a [krylov.Operator], for one goroutine at a time, and [LDL] takes it without forming it.
type Lifted struct {
	// Outer has order n + k.
	Outer *sparse.Symmetric
	// Links is k × (n + k). Its row i has entries only in the columns before n + i.
	Links *sparse.CSR

	whole, product []float64
}

// Dims returns n twice.
func (h *Lifted) Dims() (r, c int) {
	k, order := h.Links.Dims()
	return order - k, order - k
}

// MulVecTo sets dst ← Hx.
func (h *Lifted) MulVecTo(dst, x []float64) {
	k, order := h.Links.Dims()
	n := order - k
	if len(dst) != n || len(x) != n {
		panic("kkt: a vector's length does not match the matrix")
	}
	h.whole, h.product = resize(h.whole, order), resize(h.product, order)
	copy(h.whole, x)
	for i := range k {
		index, values := h.Links.Row(i)
		w := 0.0
		for at, j := range index {
			w += values[at] * h.whole[j]
		}
		h.whole[n+i] = w
	}
	h.Outer.MulVecTo(h.product, h.whole)
	for i := k - 1; i >= 0; i-- {
		index, values := h.Links.Row(i)
		for at, j := range index {
			h.product[j] += values[at] * h.product[n+i]
		}
	}
	copy(dst, h.product)
}

func (h *Lifted) validate() error {
	if h.Outer == nil || h.Links == nil || h.Outer.Pattern() == nil || h.Links.Pattern() == nil {
		return fmt.Errorf("%w: the lifted H lacks Outer or Links", ErrInvalid)
	}
	k, order := h.Links.Dims()
	if order != h.Outer.SymmetricDim() || k > order {
		return fmt.Errorf("%w: the lifted H has Links of %d × %d, for an Outer of order %d", ErrInvalid, k, order, h.Outer.SymmetricDim())
	}
	for i := range k {
		if row, _ := h.Links.Row(i); len(row) > 0 && int(row[len(row)-1]) >= order-k+i {
			return fmt.Errorf("%w: row %d of the lifted H's Links has column %d, which is not an earlier unknown", ErrInvalid, i, row[len(row)-1])
		}
	}
	return nil
}

// A lifting turns a system with a [Lifted] H into a sparse one. Each w becomes a variable, and its
// link a constraint, with no regularization of either. The links' block is triangular with a
// diagonal of −1, so eliminating the two again adds just k positive and k negative eigenvalues.
type lifting struct {
	k      int // 0 for any other H
	system System
	outer  *sparse.Symmetric
	rows   *sparse.CSR       // J, then the links
	lower  *sparse.Symmetric // C, with an empty row for each link

	j, links, c *sparse.Pattern // that rows and lower were laid out for
	unit        []float64       // of each variable and w
	u, v, a, b  []float64
}

// extend returns the sparse system, which is sys itself unless H is lifted.
func (l *lifting) extend(sys *System) (*System, error) {
	l.k = 0
	if sys == nil {
		return sys, nil
	}
	h, ok := sys.H.(*Lifted)
	if !ok {
		return sys, nil
	}
	if err := sys.Validate(); err != nil {
		return nil, err
	}
	j, ok := sys.J.(*sparse.CSR)
	if sys.J != nil && !ok {
		return nil, errOnlyProducts("J", sys.J)
	}
	n, m := sys.Dims()
	if err := l.layOut(h, j, m); err != nil {
		return nil, err
	}
	l.k, _ = h.Links.Dims()
	l.fill(h, j, n, m)
	x, y := resize(l.system.SigmaX, n+l.k), resize(l.system.SigmaY, m+l.k)
	for i := range n {
		x[i] = sys.primalShift(i)
	}
	for i := range m {
		y[i] = sys.dualShift(i)
	}
	clear(x[n:])
	clear(y[m:])
	l.system = System{H: l.outer, J: l.rows, SigmaX: x, SigmaY: y, OnlyIfConvex: sys.OnlyIfConvex}
	if sys.C != nil {
		if err := l.padLower(sys.C); err != nil {
			return nil, err
		}
		l.system.C = l.lower
	}
	return &l.system, nil
}

// padLower sets l.lower from c.
func (l *lifting) padLower(c *sparse.Symmetric) error {
	order := c.SymmetricDim() + l.k
	if !c.Pattern().Equal(l.c) || l.lower.SymmetricDim() != order {
		start, index := c.Pattern().Raw()
		padded, err := sparse.AdoptPattern(order, order, slices.Concat(start, slices.Repeat(start[len(start)-1:], l.k)), slices.Clone(index))
		if err != nil {
			return err
		}
		lower, err := sparse.NewSymmetric(padded, nil)
		if err != nil {
			return err
		}
		l.c, l.lower = c.Pattern(), lower
	}
	copy(l.lower.Values(), c.Values())
	return nil
}

// layOut makes the two matrices, unless their patterns are as before.
func (l *lifting) layOut(h *Lifted, j *sparse.CSR, m int) (err error) {
	if l.outer == nil || !l.outer.Pattern().Equal(h.Outer.Pattern()) {
		l.outer, err = sparse.NewSymmetric(h.Outer.Pattern(), nil)
		if err != nil {
			return err
		}
	}
	k, order := h.Links.Dims()
	var pattern *sparse.Pattern
	if j != nil {
		pattern = j.Pattern()
	}
	if l.rows != nil && pattern.Equal(l.j) && h.Links.Pattern().Equal(l.links) {
		if rows, _ := l.rows.Dims(); rows == m+k {
			return nil
		}
	}
	start, index := make([]int32, m+1, m+k+1), []int32(nil)
	if j != nil {
		jStart, jIndex := pattern.Raw()
		copy(start, jStart)
		index = append(index, jIndex...)
	}
	for i := range k {
		index = append(append(index, h.Links.Pattern().Row(i)...), int32(order-k+i))
		start = append(start, int32(len(index)))
	}
	l.j, l.links, l.rows = pattern, h.Links.Pattern(), nil
	pattern, err = sparse.AdoptPattern(m+k, order, start, index)
	if err == nil {
		l.rows, err = sparse.NewCSR(pattern, nil)
	}
	return err
}

// fill copies the values. It measures each w in a unit that makes its link's largest entry about 1,
// so that a residual there weighs as much as one in the system's own rows.
func (l *lifting) fill(h *Lifted, j *sparse.CSR, n, m int) {
	const maxExponent = 200 // keeps the product of two units in range
	l.unit = resize(l.unit, n+l.k)
	for i := range n {
		l.unit[i] = 1
	}
	if j != nil {
		copy(l.rows.Values(), j.Values())
	}
	for i := range l.k {
		index, from := h.Links.Row(i)
		_, to := l.rows.Row(m + i)
		largest := 0.0
		for at, col := range index {
			to[at] = from[at] * l.unit[col]
			largest = max(largest, math.Abs(to[at]))
		}
		exponent := 0
		if largest > 0 {
			exponent = max(-maxExponent, min(math.Ilogb(largest), maxExponent))
		}
		l.unit[n+i], to[len(index)] = math.Ldexp(1, exponent), -1
		for at := range index {
			to[at] /= l.unit[n+i]
		}
	}
	copy(l.outer.Values(), h.Outer.Values())
	for i := n; i < n+l.k; i++ {
		index, values := l.outer.Row(i)
		for at, col := range index {
			values[at] *= l.unit[i] * l.unit[col]
		}
	}
}

// pad returns the vectors of a solve with the sparse system.
func (l *lifting) pad(a, b []float64) (u, v, paddedA, paddedB []float64) {
	n, m := len(a)+l.k, len(b)+l.k
	l.u, l.v, l.a, l.b = resize(l.u, n), resize(l.v, m), resize(l.a, n), resize(l.b, m)
	clear(l.a[copy(l.a, a):])
	clear(l.b[copy(l.b, b):])
	return l.u, l.v, l.a, l.b
}

// inertia returns that of the system, given that of the sparse one. Where rounding has taken one
// of the links' eigenvalues for zero, a count that would be negative comes out of the zeros.
func (l *lifting) inertia(whole Inertia) Inertia {
	positive, negative := whole.Positive-l.k, whole.Negative-l.k
	if l.k == 0 || min(positive, negative) >= 0 {
		return Inertia{Positive: positive, Negative: negative, Zero: whole.Zero}
	}
	order := positive + negative + whole.Zero
	positive, negative = max(0, min(positive, order)), max(0, min(negative, order))
	return Inertia{Positive: positive, Negative: negative, Zero: order - positive - negative}
}
