// Package recycle lets one solve work in the memory of the last.
//
// A solve builds all of its state anew, and only takes the memory for that from a [Bin]. What it gets
// is zeroed, so nothing that an earlier problem left behind can reach a later one. There are two rules:
//
//   - Nothing from a bin may outlive its solve, as a result does, or a pattern that a back end remembers.
//   - Nothing goes back before the solve ends, so a bin serves what is made once for a leg, and not for an iteration.
package recycle

import "slices"

// maxIdle is the number of solves for which a bin keeps what none of them asks for. It is more than one, since
// solves take different paths, and it is finite, since the problems' sizes may keep changing.
const maxIdle = 8

// A Bin holds the memory of a sequence of solves. The zero value is empty, and nil allocates everything anew.
type Bin struct {
	shelves []interface{ reclaim() } // a *shelf for each type
	closed  bool
}

// A shelf holds the things of one type. The first so many are in use.
type shelf[T any] struct {
	items []item[T]
	inUse int
}

type item[T any] struct {
	thing T
	idle  int // solves since it was last taken
}

// Reclaim takes back all that the bin has handed out.
func (b *Bin) Reclaim() {
	if b == nil {
		return
	}
	b.closed = false
	for _, s := range b.shelves {
		s.reclaim()
	}
}

// Close has the rest of a solve allocate anew, so that the bin does not grow with a long one.
func (b *Bin) Close() {
	if b != nil {
		b.closed = true
	}
}

func (s *shelf[T]) reclaim() {
	for k := s.inUse; k < len(s.items); k++ {
		s.items[k].idle++
	}
	s.items, s.inUse = slices.DeleteFunc(s.items, func(it item[T]) bool { return it.idle >= maxIdle }), 0
}

func shelfOf[T any](b *Bin) *shelf[T] {
	for _, s := range b.shelves {
		if own, ok := s.(*shelf[T]); ok {
			return own
		}
	}
	s := new(shelf[T])
	b.shelves = append(b.shelves, s)
	return s
}

// Take returns a free thing that fits, just as its last user left it, or else the one that build returns.
func Take[T any](b *Bin, fits func(T) bool, build func() T) (thing T, used bool) {
	if b == nil || b.closed {
		return build(), false
	}
	s := shelfOf[T](b)
	at := s.inUse
	for at < len(s.items) && !fits(s.items[at].thing) {
		at++
	}
	used = at < len(s.items)
	if !used {
		s.items = append(s.items, item[T]{thing: build()})
	}
	thing = s.items[at].thing
	s.items[at] = s.items[s.inUse]
	s.items[s.inUse] = item[T]{thing: thing}
	s.inUse++
	return thing, used
}

// Make is make([]T, n).
func Make[T any](b *Bin, n int) []T {
	s, used := Take(b, func(s []T) bool { return len(s) == n }, func() []T { return make([]T, n) })
	if used {
		clear(s)
	}
	return s
}

// New returns a pointer to a copy of v.
func New[T any](b *Bin, v T) *T {
	p, _ := Take(b, func(*T) bool { return true }, func() *T { return new(T) })
	*p = v
	return p
}
