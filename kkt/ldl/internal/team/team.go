// Package team shares the pieces of a job among goroutines.
//
// A factorization issues jobs every few microseconds, which is less than it takes to wake
// a thread. So between Start and Stop the helpers poll for work, and sleep only after a
// while without any. The caller works too, and never waits for a piece that nobody has
// begun: on a busy machine a team is little slower than one goroutine.
package team

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// A Job is work in independent pieces.
type Job interface {
	// Do does one piece. Calls that overlap in time have different members, below the team's size.
	Do(member, piece int)
}

// patience is how often an idle helper yields before it sleeps: about a millisecond.
const patience = 1 << 12

// A Team runs one job at a time. It allocates nothing once made.
type Team struct {
	size int
	ctx  context.Context
	job  Job

	pieces     int32
	unclaimed  atomic.Int32
	unfinished atomic.Int32
	active     atomic.Bool
	members    atomic.Int32 // how many have taken a number
	wake       chan struct{}
	helpers    sync.WaitGroup
	help       func() // t.serve, bound once
}

// New returns a team of the caller, who is member 0, and size − 1 helpers.
func New(size int) *Team {
	t := &Team{size: size}
	if size > 1 {
		t.wake, t.help = make(chan struct{}, size-1), t.serve
	}
	return t
}

// Size returns the number of members.
func (t *Team) Size() int { return t.size }

// Err returns the error of the context that the team was started with.
func (t *Team) Err() error { return t.ctx.Err() }

// Start sets the helpers going, until Stop.
func (t *Team) Start(ctx context.Context) {
	t.ctx = ctx
	if t.size == 1 {
		return
	}
	t.members.Store(0)
	t.active.Store(true)
	t.helpers.Add(t.size - 1)
	for range t.size - 1 {
		go t.help()
	}
}

// Stop returns when every helper has ended.
func (t *Team) Stop() {
	if t.size > 1 {
		t.active.Store(false)
		t.rouse()
		t.helpers.Wait()
	}
	t.ctx = nil
}

// Run does the pieces of a job, starting them in order. Once the context has
// ended it skips those that remain, and returns the context's error.
func (t *Team) Run(job Job, pieces int) error {
	t.job, t.pieces = job, int32(pieces)
	t.unfinished.Store(t.pieces)
	t.unclaimed.Store(t.pieces)
	if pieces > 1 {
		t.rouse()
	}
	t.work(0)
	for t.unfinished.Load() > 0 {
		runtime.Gosched()
	}
	return t.ctx.Err()
}

// work does pieces until none is unclaimed. A claim keeps Run from returning,
// so the job is read only after one.
func (t *Team) work(member int) (worked bool) {
	for {
		left := t.unclaimed.Load()
		if left == 0 {
			return worked
		}
		if t.unclaimed.CompareAndSwap(left, left-1) {
			if t.ctx.Err() == nil {
				t.job.Do(member, int(t.pieces-left))
			}
			t.unfinished.Add(-1)
			worked = true
		}
	}
}

func (t *Team) serve() {
	defer t.helpers.Done()
	member := int(t.members.Add(1))
	for idle := 0; t.active.Load(); idle++ {
		switch {
		case t.work(member):
			idle = 0
		case idle < patience:
			runtime.Gosched()
		default:
			<-t.wake
			idle = 0
		}
	}
}

// rouse leaves a token for every helper, asleep or about to be.
func (t *Team) rouse() {
	for range t.size - 1 {
		select {
		case t.wake <- struct{}{}:
		default:
		}
	}
}
