package parallel

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

type tally []int

func (t tally) Run(piece int) { t[piece]++ }

func TestEachPieceRunsOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var team Team
	for round := range 5000 {
		runs := make(tally, round%50)
		team.Do(runs, len(runs))
		for piece, count := range runs {
			if count != 1 {
				t.Fatalf("piece %d of %d ran %d times", piece, len(runs), count)
			}
		}
	}
}

type jobFunc func(member, piece int)

func (f jobFunc) Do(member, piece int) { f(member, piece) }

func TestEachPieceRunsOnceOnAFreeMember(t *testing.T) {
	for size := 1; size <= 4; size++ {
		team, busy := NewTeam(size), make([]atomic.Bool, size)
		for range 20 {
			team.Start(context.Background())
			for pieces := range 30 {
				runs := make([]int, pieces)
				err := team.Run(jobFunc(func(member, piece int) {
					if busy[member].Swap(true) {
						t.Error("a member is in two places")
					}
					runs[piece]++
					busy[member].Store(false)
				}), pieces)
				for piece, count := range runs {
					if count != 1 || err != nil {
						t.Fatalf("piece %d of %d ran %d times: %v", piece, pieces, count, err)
					}
				}
			}
			team.Stop()
		}
	}
}

func TestCancellationSkipsTheRest(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	team := NewTeam(3)
	team.Start(ctx)
	defer team.Stop()
	var ran atomic.Int32
	err := team.Run(jobFunc(func(int, int) { cancel(); ran.Add(1) }), 100)
	if !errors.Is(err, context.Canceled) || ran.Load() > 3 {
		t.Errorf("%d pieces ran, and the error is %v", ran.Load(), err)
	}
}
