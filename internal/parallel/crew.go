package parallel

// Waking a thread takes longer than many of the jobs in an optimizer's iteration, and those jobs belong to
// different teams: the factorization's, the solve's, the evaluator's. So all teams draw on one crew of
// helpers, who stay awake for a moment after each job. The crew holds no data and decides no result.
//
// Staying awake is free only on an idle processor. So a waiting helper keeps offering its processor to other goroutines
// and other processes. If one takes it, the machine is busy: the helper leaves, and for a while none is called.

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// patience is how long a helper waits for the next job: some twenty times what it takes to wake a thread.
	patience = time.Millisecond
	// yieldPeriod is the time between two offers of the processor, each of which takes about a microsecond.
	yieldPeriod = 25 * time.Microsecond
	// An offer that lasts this long was taken up by more than an interrupt.
	displaced = 500 * time.Microsecond
	// After that no helper is called for restFactor times as long, which bounds the share of time lost in finding out.
	restFactor, longestRest = 8, 100 * time.Millisecond
)

var crew struct {
	offer     atomic.Pointer[Team] // the last team to ask for help, while it has pieces to give
	_         [64]byte             // keeps the rest off the cache line that idle helpers poll
	size      atomic.Int32
	idle      atomic.Int32 // helpers who are with no team
	restUntil atomic.Int64 // a reading of the clock
}

var epoch = time.Now()

func clock() time.Duration { return time.Since(epoch) }

// recruit asks for so many more helpers for t, and starts those that the crew lacks.
func recruit(t *Team, helpers int) {
	// In a bubble of testing/synctest the clock is negative. So there it is always
	// a rest, as it must be: a helper from outside may not touch the bubble's context.
	if clock() < time.Duration(crew.restUntil.Load()) {
		return
	}
	if crew.offer.Load() != t {
		crew.offer.Store(t)
	}
	for range helpers - int(crew.idle.Load()) {
		size := crew.size.Load()
		if int(size) >= runtime.GOMAXPROCS(0)-1 || !crew.size.CompareAndSwap(size, size+1) {
			return
		}
		crew.idle.Add(1)
		go help()
	}
}

// help serves the teams that ask, until none has for a while.
func help() {
	defer crew.size.Add(-1)
	var (
		team *Team
		seat int
	)
	seated := func() (ok bool) {
		team = crew.offer.Load()
		if team != nil {
			seat, ok = team.sit()
		}
		return ok
	}
	for {
		found := await(seated)
		crew.idle.Add(-1)
		if !found {
			return
		}
		team.serve(seat)
		crew.idle.Add(1)
	}
}

// await polls until done reports true. It gives up when its patience ends, or when another has used its processor.
func await(done func() bool) bool {
	start := clock()
	yielded := start
	for !done() {
		now := clock()
		if now-start > patience {
			return false
		}
		if now-yielded < yieldPeriod {
			continue
		}
		runtime.Gosched()
		yieldToProcesses()
		yielded = clock()
		if away := yielded - now; away > displaced {
			crew.restUntil.Store(int64(yielded + min(restFactor*away, longestRest)))
			return false
		}
	}
	return true
}
