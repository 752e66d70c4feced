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
)

// A Task is work in independent pieces.
type Task interface{ Run(piece int) }

// A Job is a task whose pieces need a workspace.
type Job interface {
	// Do does one piece. Calls that overlap in time have different members, below the team's size.
	Do(member, piece int)
}

// MaxSize is the most members that a team has.
const MaxSize = 64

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

	inOrder    atomic.Bool   // helpers too take the first unclaimed piece
	unclaimed  atomic.Uint64 // the first such piece in the low half, and one past the last in the high
	unfinished atomic.Int32
	wanted     atomic.Int32  // helpers
	seats      atomic.Uint64 // bit i is set while a helper is member i + 1
	working    sync.RWMutex  // which seated helpers hold for reading, so that the caller can sleep until they are done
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
	t.Split((*taskJob)(t), pieces)
}

type taskJob Team

func (t *taskJob) Do(_, piece int) { t.task.Run(piece) }

// Split is [Team.Do] for a job.
func (t *Team) Split(job Job, pieces int) { t.share(job, pieces, false) }

// Start opens a series of jobs under one context.
func (t *Team) Start(ctx context.Context) { t.ctx = ctx }

// Stop ends the series.
func (t *Team) Stop() { t.ctx = nil }

// Err returns the error of the series' context.
func (t *Team) Err() error { return t.ctx.Err() }

// Run does the pieces of a job in a series, starting them in order. Once the
// context has ended it skips those that remain, and returns the context's error.
func (t *Team) Run(job Job, pieces int) error {
	t.share(job, pieces, true)
	return t.Err()
}

// share does a job with the helpers that come.
func (t *Team) share(job Job, pieces int, inOrder bool) {
	t.job = job
	helpers := min(t.Size(), pieces) - 1
	if helpers <= 0 {
		for piece := range pieces {
			t.do(0, piece)
		}
		return
	}
	t.inOrder.Store(inOrder)
	t.wanted.Store(int32(helpers))
	t.unfinished.Add(int32(pieces))
	t.unclaimed.Store(uint64(pieces) << 32)
	for piece, ok := t.claim(0); ok; piece, ok = t.claim(0) {
		if missing := helpers - bits.OnesCount64(t.seats.Load()); missing > 0 {
			recruit(t, missing)
		}
		t.do(0, piece)
		t.unfinished.Add(-1)
	}
	crew.offer.CompareAndSwap(t, nil)
	t.wait()
	t.panics.raise()
}

// wait returns when the helpers have finished their pieces. A caller that slept could wake on a helper's processor, so it first waits awake.
func (t *Team) wait() {
	if t.unfinished.Load() > 0 && !await(func() bool { return t.unfinished.Load() == 0 }) {
		t.working.Lock()
		defer t.working.Unlock()
	}
}

// claim takes a piece for a member. A claim holds the caller back, so the job is read only after one.
func (t *Team) claim(member int) (piece int, ok bool) {
	for {
		span := t.unclaimed.Load()
		first, end := uint32(span), uint32(span>>32)
		if first == end {
			return 0, false
		}
		piece, rest := first, span+1
		if member > 0 && !t.inOrder.Load() {
			piece, rest = end-1, span-1<<32
		}
		if t.unclaimed.CompareAndSwap(span, rest) {
			return int(piece), true
		}
	}
}

func (t *Team) do(member, piece int) {
	if t.ctx == nil || t.ctx.Err() == nil {
		t.job.Do(member, piece)
	}
}

// sit gives a helper the lowest seat that is free, if the team has a piece and a seat for it.
func (t *Team) sit() (seat int, ok bool) {
	span, taken := t.unclaimed.Load(), t.seats.Load()
	seat = bits.TrailingZeros64(^taken)
	return seat, uint32(span) != uint32(span>>32) && seat < int(t.wanted.Load()) && t.seats.CompareAndSwap(taken, taken|1<<seat)
}

// serve has a seated helper do pieces until all are claimed, and then gives up its seat.
func (t *Team) serve(seat int) {
	t.working.RLock()
	defer func() {
		if t.panics.keep(recover()) {
			t.unfinished.Add(-1)
		}
		t.seats.And(^(1 << seat))
		t.working.RUnlock()
	}()
	for piece, ok := t.claim(seat + 1); ok; piece, ok = t.claim(seat + 1) {
		t.do(seat+1, piece)
		t.unfinished.Add(-1)
	}
}
