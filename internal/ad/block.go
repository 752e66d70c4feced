package ad

import (
	"cmp"
	"slices"
)

// maxWidth is the most elements in a block. A kernel's columns then stay in the first-level cache,
// and each instruction's overhead is spread thin.
const maxWidth = 128

// A block is some elements of one shape. Its arrays hold one column after another.
type block struct {
	shape   *shape
	level   int32   // it reads only intermediates of lower levels
	first   int32   // the slot of its group's row 0
	rows    []int32 // in increasing order
	inputs  []int32 // slots
	numbers []float64
	slopes  []int32 // places among its group's partial derivatives

	saved, seconds int // where its columns start in Evaluator.saved and curvature.places
}

func (b *block) input(k int32) []int32 { return b.inputs[int(k)*len(b.rows):][:len(b.rows)] }

// cost estimates the time of a kernel, in about nanoseconds.
func (b *block) cost(o order) int {
	const (
		perCall        = 8 // an instruction's overhead
		stepsPerLane   = 4 // so many instructions take a nanosecond in each lane
		perSavedColumn = 4
	)
	k := &b.shape.kernels[o]
	lane := 1 + len(k.outputs) + len(k.code)/stepsPerLane
	if o == values {
		lane += perSavedColumn * int(b.shape.saved)
	}
	return perCall*len(k.code) + lane*len(b.rows) + len(b.inputs)/2
}

// A batch collects the elements of one shape and level, one after another, until they fill a block.
type batch struct {
	batchKey
	rows, inputs []int32
	numbers      []float64
}

type batchKey struct {
	shape *shape
	level int32
}

// batches makes the blocks of one group after another.
type batches struct {
	all            []*batch
	index          map[batchKey]*batch
	blocks         []block
	saved, seconds int // the lengths so far
	integers       arena[int32]
	reals          arena[float64]
}

func (bs *batches) add(s *shape, level, row int32, inputs []int32, numbers []float64) {
	b := s.open
	if b == nil || b.level != level {
		b = bs.find(batchKey{s, level})
		s.open = b
	}
	b.rows, b.inputs, b.numbers = append(b.rows, row), append(b.inputs, inputs...), append(b.numbers, numbers...)
	if len(b.rows) == maxWidth {
		bs.flush(b)
	}
}

func (bs *batches) find(key batchKey) *batch {
	b := bs.index[key]
	if b == nil {
		b = (&batch{batchKey: key})
		if bs.index == nil {
			bs.index = map[batchKey]*batch{}
		}
		bs.index[key], bs.all = b, append(bs.all, b)
	}
	return b
}

func (bs *batches) flush(b *batch) {
	w := len(b.rows)
	bs.blocks = append(reserve(bs.blocks, 1), block{
		shape: b.shape, level: b.level, saved: bs.saved, seconds: bs.seconds,
		rows: bs.integers.columns(b.rows, w), inputs: bs.integers.columns(b.inputs, w), numbers: bs.reals.columns(b.numbers, w),
	})
	bs.saved += w * int(b.shape.saved)
	bs.seconds += w * len(b.shape.bends)
	b.rows, b.inputs, b.numbers = b.rows[:0], b.inputs[:0], b.numbers[:0]
}

// close gives a group all the blocks since the last call.
func (bs *batches) close(dst *rows) {
	for _, b := range bs.all {
		b.shape.open = nil
		if len(b.rows) > 0 {
			bs.flush(b)
		}
	}
	for k := range bs.blocks {
		bs.blocks[k].first = dst.first
	}
	if byLevel := func(a, b block) int { return cmp.Compare(a.level, b.level) }; !slices.IsSortedFunc(bs.blocks, byLevel) {
		slices.SortFunc(bs.blocks, func(a, b block) int { return cmp.Or(byLevel(a, b), cmp.Compare(a.rows[0], b.rows[0])) })
	}
	dst.blocks, bs.blocks, bs.all, bs.index = bs.blocks, nil, bs.all[:0], nil
}

// An arena hands out many small arrays from a few large ones.
type arena[T any] struct {
	free  []T
	taken int
}

// take returns n zeros, and never nil.
func (a *arena[T]) take(n int) (s []T) {
	const maxChunk = 1 << 16
	a.taken += n
	if n > len(a.free) || a.free == nil {
		a.free = make([]T, max(n, min(a.taken, maxChunk)))
	}
	s, a.free = a.free[:n:n], a.free[n:]
	return s
}

func (a *arena[T]) clone(s []T) []T { return append(a.take(len(s))[:0], s...) }

// columns returns the transpose of some records, which lie one after another.
func (a *arena[T]) columns(records []T, count int) []T {
	dst, stride := a.take(len(records)), len(records)/count
	for k := range stride {
		column := dst[k*count:][:count]
		for l := range column {
			column[l] = records[l*stride+k]
		}
	}
	return dst
}
