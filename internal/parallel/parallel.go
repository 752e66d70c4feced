// Package parallel spreads long vector operations over the processors, without
// allocating. Work is cut into pieces whose bounds depend on its size alone, so
// results are the same for any number of threads.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Task is work in independent pieces.
type Task interface{ Run(piece int) }

// lastPiece is about the longest that a running helper takes over one piece.
const lastPiece = 100 * time.Microsecond

// A Team runs one task at a time. The zero value is ready to use, and must not
// be copied afterwards. It keeps no goroutine waiting between tasks.
type Team struct {
	task       Task
	unclaimed  atomic.Uint64 // the first such piece in the low half, and one past the last in the high
	unfinished atomic.Int32
	finished   sync.WaitGroup // the same count, to sleep on
	waking     atomic.Int32   // helpers that have yet to start
	help       func()         // made once, as a go statement with a receiver would allocate
}

// Do runs pieces 0 to pieces−1 of task, on up to GOMAXPROCS threads. The caller starts
// at once from the front, and helpers from the back. So a slow helper costs little, and
// from one task to the next each end of a vector stays in the same processor's cache.
func (t *Team) Do(task Task, pieces int) {
	if t.help == nil {
		t.help = t.serve
	}
	t.task = task
	t.unfinished.Add(int32(pieces))
	t.finished.Add(pieces)
	t.unclaimed.Store(uint64(pieces) << 32)
	for range min(runtime.GOMAXPROCS(0), pieces/2) - 1 - int(t.waking.Load()) {
		t.waking.Add(1)
		go t.help()
	}
	t.work(true)
	// A caller that slept could wake on the helper's processor, so it first waits awake.
	for since := time.Now(); t.unfinished.Load() > 0 && time.Since(since) < lastPiece; {
	}
	t.finished.Wait()
}

// work runs pieces until all are claimed. A claim holds Do back, so the task is read only after one.
func (t *Team) work(fromFront bool) {
	for {
		span := t.unclaimed.Load()
		first, end := uint32(span), uint32(span>>32)
		if first == end {
			return
		}
		piece, rest := end-1, span-1<<32
		if fromFront {
			piece, rest = first, span+1
		}
		if t.unclaimed.CompareAndSwap(span, rest) {
			t.task.Run(int(piece))
			t.finished.Done()
			t.unfinished.Add(-1)
		}
	}
}

func (t *Team) serve() {
	t.waking.Add(-1)
	t.work(false)
}
