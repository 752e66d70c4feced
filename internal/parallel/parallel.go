// Package parallel spreads long vector operations over the processors, without
// allocating. Work is cut into pieces whose bounds depend on its size alone, so
// results are the same for any number of threads.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// A Task is work in independent pieces.
type Task interface{ Run(piece int) }

// A Team runs one task at a time. The zero value is ready to use, and must not
// be copied afterwards. It keeps no goroutine between tasks.
type Team struct {
	task   Task
	pieces int32
	next   atomic.Int32
	done   sync.WaitGroup
	helper func() // made once, as a go statement with a receiver would allocate
}

// Do runs pieces 0 to pieces−1 of task, on up to GOMAXPROCS threads. The caller
// starts at once and takes whatever is left, so a slow helper costs little.
func (t *Team) Do(task Task, pieces int) {
	if t.helper == nil {
		t.helper = func() {
			t.work()
			t.done.Done()
		}
	}
	t.task, t.pieces = task, int32(pieces)
	t.next.Store(0)
	for range min(runtime.GOMAXPROCS(0), pieces/2) - 1 {
		t.done.Add(1)
		go t.helper()
	}
	t.work()
	t.done.Wait()
}

func (t *Team) work() {
	for piece := t.next.Add(1); piece <= t.pieces; piece = t.next.Add(1) {
		t.task.Run(int(piece - 1))
	}
}
