package parallel

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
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

func TestATeamsPanicReachesItsCaller(t *testing.T) {
	team := NewTeam(2)
	for range 100 {
		team.Start(context.Background())
		begun := make(chan struct{})
		expectPanic(t, "helper's piece", func() {
			_ = team.Run(jobFunc(func(member, _ int) {
				if member > 0 {
					close(begun)
					panic("helper's piece")
				}
				<-begun // which leaves the other piece to the helper
			}), 2)
		})
		team.Stop()
	}
	runs := make(tally, 8)
	team.Do(runs, len(runs))
	for piece, count := range runs {
		if count != 1 {
			t.Errorf("after the panics, piece %d ran %d times", piece, count)
		}
	}
}

// A lastPanics task has a last piece that panics, and that the others wait for. So a helper gets it.
type lastPanics struct {
	last  int
	begun chan struct{}
}

func (l lastPanics) Run(piece int) {
	if piece == l.last {
		close(l.begun)
		panic("last piece")
	}
	<-l.begun
}

func TestATasksPanicReachesItsCaller(t *testing.T) {
	const pieces = 4
	expectPanic(t, "last piece", func() { NewTeam(2).Do(lastPanics{pieces - 1, make(chan struct{})}, pieces) })
}
