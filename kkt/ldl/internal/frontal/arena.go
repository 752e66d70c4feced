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
	ended <-chan struct{} // the factorization is cancelled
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

// take returns n entries, or false if the budget does not allow them or has ended.
func (a *arena[T]) take(n int64) ([]T, bool) {
	if !a.fits(n) && !a.advance(n) {
		return nil, false
	}
	return a.next(n), true
}

// fits reports whether the current chunk has room for n entries. It and next are the two halves of take, small enough to be inlined.
func (a *arena[T]) fits(n int64) bool { return n <= int64(len(a.current)-a.used) }

func (a *arena[T]) next(n int64) []T {
	from := a.used
	a.used += int(n)
	return a.current[from:a.used]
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
	chunk := allocate[T](size, a.budget.ended)
	if chunk == nil {
		a.budget.used.Add(-size * entry)
		return false
	}
	preferHugePages(chunk)
	a.chunks = append(a.chunks, chunk)
	return a.advance(n)
}

// allocate returns a new chunk, or nil if ended closes first. Clearing a large one can take tenths of a second.
func allocate[T any](size int64, ended <-chan struct{}) []T {
	if ended == nil || size < 1<<20 {
		return make([]T, size)
	}
	made := make(chan []T, 1)
	go func() { made <- make([]T, size) }()
	select {
	case chunk := <-made:
		return chunk
	case <-ended:
		return nil
	}
}

// release frees all that was taken since the arena stood at m.
func (a *arena[T]) release(m mark) {
	if m.chunk != a.chunk {
		a.current = nil
		if m.chunk > 0 {
			a.current = a.chunks[m.chunk-1]
		}
	}
	a.mark = m
}

// giveBack frees the last n entries of the last slice taken.
func (a *arena[T]) giveBack(n int) { a.used -= n }
