package parallel

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func expectPanic(t *testing.T, words string, f func()) {
	t.Helper()
	defer func() {
		got := fmt.Sprint(recover())
		if !strings.Contains(got, words) || !strings.Contains(got, "panic_test.go") {
			t.Errorf("the panic is %q, which lacks %q or the place", got, words)
		}
	}()
	f()
}

func TestAGroupsPanicReachesWait(t *testing.T) {
	var group Group
	var ran atomic.Int32
	group.Go(func() {
		group.Go(func() { panic("nested") })
		ran.Add(1)
	})
	expectPanic(t, "nested", group.Wait)
	group.Go(func() { ran.Add(1) })
	group.Wait()
	if ran.Load() != 2 {
		t.Errorf("%d of the 2 sound functions ran", ran.Load())
	}
}

// withHelper runs a job of two pieces, of which a helper does one. On a busy machine none may come, so it tries until one has.
func withHelper(share func(job Job, pieces int), helpersPiece func()) {
	for came := false; !came; {
		var begun atomic.Bool
		share(jobFunc(func(member, _ int) {
			if member > 0 {
				begun.Store(true)
				helpersPiece()
			}
			for tries := 0; tries < 100 && !begun.Load(); tries++ {
				time.Sleep(100 * time.Microsecond)
			}
		}), 2)
		came = begun.Load()
	}
}

// An overlapping task has two pieces, and is not told who does them. The second is a helper's if it begins while the first is under way.
type overlapping struct {
	job     Job
	running atomic.Int32
}

func (o *overlapping) Run(piece int) {
	member := min(piece, int(o.running.Add(1))-1)
	defer o.running.Add(-1)
	o.job.Do(member, piece)
}

func TestATeamsPanicReachesItsCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	team := NewTeam(2)
	run := func(job Job, pieces int) {
		team.Start(t.Context())
		defer team.Stop()
		_ = team.Run(job, pieces)
	}
	do := func(job Job, pieces int) { team.Do(&overlapping{job: job}, pieces) }
	for range 100 {
		for _, share := range []func(Job, int){run, team.Split, do} {
			expectPanic(t, "helper's piece", func() { withHelper(share, func() { panic("helper's piece") }) })
		}
	}
	runs := make(tally, 8)
	team.Do(runs, len(runs))
	for piece, count := range runs {
		if count != 1 {
			t.Errorf("after the panics, piece %d ran %d times", piece, count)
		}
	}
}
