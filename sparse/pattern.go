package sparse

import (
	"fmt"
	"slices"
	"sync"
)

// A Pattern lists the positions of a matrix's entries, row by row, with strictly
// increasing columns in each row. It is immutable, and safe to share.
type Pattern struct {
	rows, cols int
	start      []int32 // row i is index[start[i]:start[i+1]]
	index      []int32
	deferred   func() // fills in start and index, once; mostly nil
}

// DeferPattern returns a pattern whose entries are found only when they are first needed, for one that is
// large and seldom used. Then build is called, once, and must return a pattern of the given shape.
func DeferPattern(rows, cols int, build func() *Pattern) (*Pattern, error) {
	if err := checkSize(rows, cols, 0); err != nil {
		return nil, err
	}
	if build == nil {
		return nil, errNoPattern
	}
	p := &Pattern{rows: rows, cols: cols}
	p.deferred = sync.OnceFunc(func() {
		built := build()
		if !built.exists() || built.rows != rows || built.cols != cols {
			panic("sparse: a deferred pattern was built with another shape")
		}
		p.start, p.index = built.start, built.index
	})
	return p, nil
}

// settle must come before any use of a caller's start or index. A matrix's pattern is always settled.
func (p *Pattern) settle() {
	if p.deferred != nil {
		p.deferred()
	}
}

// exists settles p, and reports whether it is neither nil nor the zero value.
func (p *Pattern) exists() bool {
	if p == nil {
		return false
	}
	p.settle()
	return p.start != nil
}

// NewPattern returns the pattern whose row i has the columns
// index[start[i]:start[i+1]], which must be strictly increasing. It copies both slices.
func NewPattern(rows, cols int, start, index []int) (*Pattern, error) {
	narrowStart, err := narrow(start)
	if err != nil {
		return nil, err
	}
	narrowIndex, err := narrow(index)
	if err != nil {
		return nil, err
	}
	return AdoptPattern(rows, cols, narrowStart, narrowIndex)
}

func narrow(wide []int) ([]int32, error) {
	out := make([]int32, len(wide))
	for k, v := range wide {
		if v < 0 || v > MaxSize {
			return nil, fmt.Errorf("%w: %d", ErrIndex, v)
		}
		out[k] = int32(v)
	}
	return out, nil
}

// AdoptPattern is [NewPattern] without the copy: the caller must not change
// start or index afterwards.
func AdoptPattern(rows, cols int, start, index []int32) (*Pattern, error) {
	if err := checkSize(rows, cols, len(index)); err != nil {
		return nil, err
	}
	if len(start) != rows+1 {
		return nil, fmt.Errorf("%w: %d rows need %d row starts, not %d", ErrShape, rows, rows+1, len(start))
	}
	if start[0] != 0 || int(start[rows]) != len(index) {
		return nil, fmt.Errorf("%w: row starts run from %d to %d, not from 0 to %d", ErrIndex, start[0], start[rows], len(index))
	}
	for i := range rows {
		if start[i] > start[i+1] || int(start[i+1]) > len(index) {
			return nil, fmt.Errorf("%w: row %d runs from %d to %d", ErrIndex, i, start[i], start[i+1])
		}
		previous := int32(-1)
		for _, j := range index[start[i]:start[i+1]] {
			if j < 0 || int(j) >= cols {
				return nil, outside(i, int(j), rows, cols)
			}
			if j <= previous {
				return nil, fmt.Errorf("%w: column %d follows column %d in row %d", ErrIndex, j, previous, i)
			}
			previous = j
		}
	}
	return &Pattern{rows: rows, cols: cols, start: start, index: index}, nil
}

// Compress returns the pattern of the positions (i[k], j[k]), which may come in
// any order and repeat, and for each k the place slot[k] of its entry among the
// values of a matrix with that pattern.
func Compress[I int | int32](rows, cols int, i, j []I) (p *Pattern, slot []I, err error) {
	if len(i) != len(j) {
		return nil, nil, fmt.Errorf("%w: %d row indices and %d column indices", ErrShape, len(i), len(j))
	}
	if err := checkSize(rows, cols, len(i)); err != nil {
		return nil, nil, err
	}
	for k := range i {
		if i[k] < 0 || int(i[k]) >= rows || j[k] < 0 || int(j[k]) >= cols {
			return nil, nil, outside(int(i[k]), int(j[k]), rows, cols)
		}
	}

	// Two stable counting sorts, by column and then by row, put repeats side by side.
	byColumn, sorted := make([]I, len(i)), make([]int32, len(i))
	next := bucketStarts(cols, j)
	for k, col := range j {
		byColumn[next[col]] = I(k)
		next[col]++
	}
	next = bucketStarts(rows, i)
	for _, k := range byColumn {
		sorted[next[i[k]]] = int32(k)
		next[i[k]]++
	}

	// next[row] is now the end of that row in sorted. The index overwrites sorted from behind the reader.
	slot, index, start := byColumn, sorted[:0], make([]int32, rows+1)
	from := int32(0)
	for row := range rows {
		previous := I(-1)
		for _, k := range sorted[from:next[row]] {
			if j[k] != previous {
				previous = j[k]
				index = append(index, int32(previous))
			}
			slot[k] = I(len(index) - 1)
		}
		from, start[row+1] = next[row], int32(len(index))
	}
	if len(index) < cap(index)/2 {
		index = slices.Clone(index)
	}
	return &Pattern{rows: rows, cols: cols, start: start, index: index}, slot, nil
}

// bucketStarts returns where each of n keys begins once keys is sorted.
func bucketStarts[I int | int32](n int, keys []I) []int32 {
	start := make([]int32, n+1)
	for _, key := range keys {
		start[key+1]++
	}
	for key := range n {
		start[key+1] += start[key]
	}
	return start
}

// Dims returns the numbers of rows and columns.
func (p *Pattern) Dims() (r, c int) { return p.rows, p.cols }

// NNZ returns the number of entries.
func (p *Pattern) NNZ() int {
	p.settle()
	return len(p.index)
}

// Row returns the columns of row i, which the caller must not change.
func (p *Pattern) Row(i int) []int32 {
	p.settle()
	return p.index[p.start[i]:p.start[i+1]:p.start[i+1]]
}

// Raw returns the arrays that [AdoptPattern] describes. The caller must not change them.
func (p *Pattern) Raw() (start, index []int32) {
	p.settle()
	return p.start, p.index
}

// Find returns the place of entry (i, j) among a matrix's values, and whether the pattern has it.
func (p *Pattern) Find(i, j int) (k int, ok bool) {
	if i < 0 || i >= p.rows || j < 0 || j >= p.cols {
		return 0, false
	}
	k, ok = slices.BinarySearch(p.Row(i), int32(j))
	return int(p.start[i]) + k, ok
}

// Equal reports whether p and q have the same shape and positions.
// It takes constant time when they are the same pointer. Either may be nil.
func (p *Pattern) Equal(q *Pattern) bool {
	if p == q || p == nil || q == nil {
		return p == q
	}
	p.settle()
	q.settle()
	return p.cols == q.cols && slices.Equal(p.start, q.start) && slices.Equal(p.index, q.index)
}

// Transpose returns the transposed pattern, and for each of its entries the
// place source[k] of the same entry in p.
func (p *Pattern) Transpose() (t *Pattern, source []int32) {
	p.settle()
	start := bucketStarts(p.cols, p.index)
	next := slices.Clone(start)
	index, source := make([]int32, len(p.index)), make([]int32, len(p.index))
	for i := range p.rows {
		for k := p.start[i]; k < p.start[i+1]; k++ {
			j := p.index[k]
			index[next[j]], source[next[j]] = int32(i), k
			next[j]++
		}
	}
	return &Pattern{rows: p.cols, cols: p.rows, start: start, index: index}, source
}

// checkLower verifies that p is square, with nothing above its diagonal.
func (p *Pattern) checkLower() error {
	if p.rows != p.cols {
		return fmt.Errorf("%w: a symmetric matrix cannot be %d × %d", ErrShape, p.rows, p.cols)
	}
	for i := range p.rows {
		if row := p.Row(i); len(row) > 0 && int(row[len(row)-1]) > i {
			return fmt.Errorf("%w: (%d, %d) is above the diagonal, and only the lower triangle is stored", ErrIndex, i, row[len(row)-1])
		}
	}
	return nil
}
