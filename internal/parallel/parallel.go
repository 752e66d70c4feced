// Package parallel shares work among the processors, without allocating. Callers cut
// work into pieces whose results do not depend on who does them, so results are
// the same for any number of threads.
package parallel

import (
	"context"
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Task is work in independent pieces.
type Task interface{ Run(piece int) }

// A Job is a task whose pieces need a workspace.
type Job interface {
	// Do does one piece. Calls that overlap in time have different members, below the team's size.
	Do(member, piece int)
}

const (
	// MaxSize is the most members that a team has.
	MaxSize = 64
	// idleYields is how often an idle helper yields before it leaves: about a millisecond.
	idleYields = 1 << 12
	// lastPiece is about the longest that a running helper takes over one piece of a task.
	lastPiece = 100 * time.Microsecond
)

// A Team is the caller, who is member 0, and helpers that are called in as work arrives. The caller never
// waits for a piece that nobody has begun, so on a busy machine a team is little slower than one goroutine.
//
// A helper's panic is raised in the caller, once the other pieces are done.
//
// It does one piece of work at a time. The zero value has GOMAXPROCS members, and must not be copied once used.
type Team struct {
	size int
	ctx  context.Context // nil unless started
	job  Job
	task Task

	started    atomic.Bool
	unclaimed  atomic.Uint64 // the first such piece in the low half, and one past the last in the high
	unfinished atomic.Int32
	finished   sync.WaitGroup // the same count, to sleep on
	helpers    atomic.Int32   // called in, and not yet gone
	seats      atomic.Uint64  // bit i is set while a helper is member i + 1
	help       func()         // made once, as a go statement with a receiver would allocate
	panics     relay
}

// NewTeam returns a team of at most that many members.
func NewTeam(size int) *Team { return &Team{size: size} }

// Size returns the number of members.
func (t *Team) Size() int {
	if t.size == 0 {
		return min(runtime.GOMAXPROCS(0), MaxSize)
	}
	return min(t.size, MaxSize)
}

// Do runs pieces 0 to pieces−1 of task. The caller starts from the front, and helpers from the back.
// So from one task to the next each end of a vector stays in the same processor's cache.
func (t *Team) Do(task Task, pieces int) {
	t.task = task
	t.share((*taskJob)(t), pieces, pieces/2)
	// A caller that slept could wake on the helper's processor, so it first waits awake.
	for since := time.Now(); t.unfinished.Load() > 0 && time.Since(since) < lastPiece; {
	}
	t.finished.Wait()
	t.panics.raise()
}

type taskJob Team

func (t *taskJob) Do(_, piece int) { t.task.Run(piece) }

// Start opens a series of jobs, which may follow each other sooner than a thread can be woken.
// So until Stop, helpers poll for work, and leave only after a while without any.
func (t *Team) Start(ctx context.Context) {
	t.ctx = ctx
	t.started.Store(true)
}

// Stop ends the series.
func (t *Team) Stop() {
	t.started.Store(false)
	t.ctx = nil
}

// Err returns the error of the series' context.
func (t *Team) Err() error { return t.ctx.Err() }

// Run does the pieces of a job in a series, starting them in order. Once the
// context has ended it skips those that remain, and returns the context's error.
func (t *Team) Run(job Job, pieces int) error {
	t.share(job, pieces, pieces)
	for t.unfinished.Load() > 0 {
		runtime.Gosched()
	}
	t.panics.raise()
	return t.Err()
}

// share offers a job to at most that many members, and returns when every piece has been claimed.
func (t *Team) share(job Job, pieces, members int) {
	if t.help == nil {
		t.help = t.serve
	}
	t.job = job
	t.unfinished.Add(int32(pieces))
	t.finished.Add(pieces)
	t.unclaimed.Store(uint64(pieces) << 32)
	for range min(t.Size(), members) - 1 - int(t.helpers.Load()) {
		t.helpers.Add(1)
		go t.help()
	}
	t.work(0)
}

// work does pieces until all are claimed. A claim holds the caller back, so the job is read only after one.
func (t *Team) work(member int) (worked bool) {
	for {
		span := t.unclaimed.Load()
		first, end := uint32(span), uint32(span>>32)
		if first == end {
			return worked
		}
		piece, rest := first, span+1
		if member > 0 && !t.started.Load() {
			piece, rest = end-1, span-1<<32
		}
		if t.unclaimed.CompareAndSwap(span, rest) {
			if t.ctx == nil || t.ctx.Err() == nil {
				t.job.Do(member, int(piece))
			}
			t.finishPiece()
			worked = true
		}
	}
}

func (t *Team) finishPiece() {
	t.finished.Done()
	t.unfinished.Add(-1)
}

func (t *Team) serve() {
	seat := t.sit()
	defer func() {
		t.seats.And(^(1 << seat))
		t.helpers.Add(-1)
		if t.panics.keep(recover()) {
			t.finishPiece()
		}
	}()
	for idle := 0; ; idle++ {
		if t.work(seat + 1) {
			idle = 0
		}
		if idle == idleYields || !t.started.Load() {
			break
		}
		runtime.Gosched()
	}
}

// sit gives a helper the lowest member number that is free.
func (t *Team) sit() int {
	for {
		taken := t.seats.Load()
		if seat := bits.TrailingZeros64(^taken); t.seats.CompareAndSwap(taken, taken|1<<seat) {
			return seat
		}
	}
}
