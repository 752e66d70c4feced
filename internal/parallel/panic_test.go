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
func withHelper(team *Team, helpersPiece func()) {
	for came := false; !came; {
		var begun atomic.Bool
		team.Split(jobFunc(func(member, _ int) {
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

func TestATeamsPanicReachesItsCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	team := NewTeam(2)
	for range 20 {
		expectPanic(t, "helper's piece", func() { withHelper(team, func() { panic("helper's piece") }) })
	}
	runs := make(tally, 8)
	team.Do(runs, len(runs))
	for piece, count := range runs {
		if count != 1 {
			t.Errorf("after the panics, piece %d ran %d times", piece, count)
		}
	}
}
