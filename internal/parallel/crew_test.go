package parallel

import (
	"runtime"
	"sync"
	"testing"
	"time"
)

// dismissCrew waits for the helpers of earlier tests to leave. One that never did would stop the test here.
func dismissCrew() {
	for crew.size.Load() > 0 {
		time.Sleep(patience)
	}
}

func TestIdleHelpersLeave(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	withHelper(NewTeam(2).Split, func() {})
	dismissCrew()
	if idle, offer := crew.idle.Load(), crew.offer.Load(); idle != 0 || offer != nil {
		t.Errorf("%d helpers count as idle, and the crew holds on to %p", idle, offer)
	}
}

func TestNoHelperIsCalledDuringARest(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	dismissCrew()
	crew.restUntil.Store(int64(clock() + time.Hour))
	defer crew.restUntil.Store(0)
	NewTeam(2).Split(jobFunc(func(member, _ int) {
		if member > 0 || crew.size.Load() > 0 {
			t.Error("a helper was called")
		}
	}), 100)
}

func TestTheCallerWaitsForASlowHelper(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	finished := false
	withHelper(NewTeam(2).Split, func() {
		time.Sleep(10 * patience)
		finished = true
	})
	if !finished {
		t.Error("the job ended before its last piece")
	}
}

func TestTeamsShareOneCrew(t *testing.T) {
	const processors, callers = 3, 6
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
	dismissCrew()
	var running sync.WaitGroup
	for range callers {
		running.Add(1)
		go func() {
			defer running.Done()
			var team Team
			runs := make(tally, 16)
			for round := 1; round <= 2000; round++ {
				team.Do(runs, len(runs))
				if runs[0] != round || runs[len(runs)-1] != round || crew.size.Load() >= processors {
					t.Errorf("in round %d, with %d helpers: %v", round, crew.size.Load(), runs)
					return
				}
			}
		}()
	}
	running.Wait()
}
