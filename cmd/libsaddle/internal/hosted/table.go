package hosted

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A Handle names a solver. It is never zero and never used twice, so a stale one is recognized.
type Handle uintptr

// ErrHandle reports a handle that names no solver.
var ErrHandle = errors.New("the handle is NULL, has been freed, or is not libsaddle's")

// worthReturning is the freed memory, in bytes, from which the table collects at once. The host's allocations never
// prompt a collection, so it would otherwise wait for minutes. One takes far less time than filling this much did.
const worthReturning = 32 << 20

// A Table holds the solvers that the host has not freed. The zero value is empty, and it is safe for concurrent use.
type Table struct {
	entries sync.Map // from Handle to *entry
	last    atomic.Uintptr
	freed   atomic.Int64 // bytes, since memory was last returned
}

type entry struct {
	turn   sync.Mutex
	solver *Solver // nil once freed
	broken bool    // work on it has panicked
}

// Add returns a new handle for s.
func (t *Table) Add(s *Solver) Handle {
	h := Handle(t.last.Add(1))
	t.entries.Store(h, &entry{solver: s})
	return h
}

// Use runs work on the solver that h names, once no other work on it is under way.
// If work panics, the solver is of no further use.
func (t *Table) Use(h Handle, work func(*Solver) error) error {
	found, ok := t.entries.Load(h)
	if !ok {
		return ErrHandle
	}
	e := found.(*entry)
	e.turn.Lock()
	defer e.turn.Unlock()
	switch {
	case e.solver == nil:
		return ErrHandle
	case e.broken:
		return fmt.Errorf("%w in an earlier call on this handle, which can only be freed", ErrPanic)
	}
	e.broken = true // and so it stays, unless work returns
	err := work(e.solver)
	e.broken = false
	return err
}

// Free drops the solver that h names, once any work on it has ended.
func (t *Table) Free(h Handle) error {
	found, ok := t.entries.LoadAndDelete(h)
	if !ok {
		return ErrHandle
	}
	freed := t.freed.Add(found.(*entry).drop())
	if freed >= worthReturning {
		t.freed.Store(0)
		debug.FreeOSMemory()
	}
	return nil
}

// drop lets go of the solver, and returns about how many bytes it held.
func (e *entry) drop() int64 {
	e.turn.Lock()
	defer e.turn.Unlock()
	s := e.solver
	e.solver = nil
	if e.broken {
		return worthReturning // it cannot be asked
	}
	return s.bytes()
}
