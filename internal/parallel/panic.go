package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A panic on a helper's goroutine would end the process, whatever the caller had deferred.
// So it is caught there, and raised again in the goroutine that waits for the work.

// A helperPanic is what a helper panicked with, and where.
type helperPanic struct {
	cause any
	stack []byte
}

func (p *helperPanic) Error() string { return fmt.Sprintf("%v, on a helper:\n%s", p.cause, p.stack) }

// A relay carries the first panic of some helpers to their caller.
type relay struct{ first atomic.Pointer[helperPanic] }

// keep takes the result of a deferred recover, and reports whether there was a panic.
func (r *relay) keep(cause any) bool {
	if cause == nil {
		return false
	}
	r.first.CompareAndSwap(nil, &helperPanic{cause, debug.Stack()})
	return true
}

// raise panics if a helper has, since the last call.
func (r *relay) raise() {
	if r.first.Load() != nil {
		panic(r.first.Swap(nil))
	}
}

// A Group runs functions on goroutines of their own. The zero value is ready, and must not be copied once used.
type Group struct {
	running sync.WaitGroup
	panics  relay
}

// Go starts f, which may itself call Go.
func (g *Group) Go(f func()) {
	g.running.Add(1)
	go func() {
		defer g.running.Done()
		defer func() { g.panics.keep(recover()) }()
		f()
	}()
}

// Wait returns when all the functions have. If one has panicked, so does Wait.
func (g *Group) Wait() {
	g.running.Wait()
	g.panics.raise()
}
