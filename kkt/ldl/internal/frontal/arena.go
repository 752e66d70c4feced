package frontal

import (
	"errors"
	"math"
	"sync/atomic"
	"unsafe"
)

// ErrMemory reports that the budget is spent.
var ErrMemory = errors.New("memory limit reached")

// A budget counts the bytes that arenas hold.
type budget struct {
	limit int64
	used  atomic.Int64
}

func (b *budget) spend(bytes int64) bool {
	if b.used.Add(bytes) > b.limit {
		b.used.Add(-bytes)
		return false
	}
	return true
}

// An arena hands out uncleared slices as a stack. It grows by
// chunks and keeps them, so slices stay valid and nothing is copied.
type arena[T float64 | int32] struct {
	budget   *budget
	expected int64 // the size of the first chunk
	chunks   [][]T
	current  []T
	mark
}

// A mark is a height of an arena: the chunks in use, and the entries used of the last.
type mark struct{ chunk, used int }

// take returns n entries, or false if the budget does not allow them.
func (a *arena[T]) take(n int64) ([]T, bool) {
	if n > int64(len(a.current)-a.used) && !a.advance(n) {
		return nil, false
	}
	from := a.used
	a.used += int(n)
	return a.current[from:a.used:a.used], true
}

// advance moves on to a chunk of at least n entries.
func (a *arena[T]) advance(n int64) bool {
	var held int64
	for i, chunk := range a.chunks {
		if i >= a.chunk && int64(len(chunk)) >= n {
			a.chunks[i], a.chunks[a.chunk] = a.chunks[a.chunk], chunk
			a.release(mark{a.chunk + 1, 0})
			return true
		}
		held += int64(len(chunk))
	}
	entry := int64(unsafe.Sizeof(T(0)))
	size := max(n, a.expected-held, held/4, 64)
	if size > math.MaxInt/entry || !a.budget.spend(size*entry) {
		return false
	}
	a.chunks = append(a.chunks, make([]T, size))
	preferHugePages(a.chunks[len(a.chunks)-1])
	return a.advance(n)
}

// release frees all that was taken since the arena stood at m.
func (a *arena[T]) release(m mark) {
	if m.chunk != a.chunk {
		if a.current = nil; m.chunk > 0 {
			a.current = a.chunks[m.chunk-1]
		}
	}
	a.mark = m
}

// giveBack frees the last n entries of the last slice taken.
func (a *arena[T]) giveBack(n int) { a.used -= n }
