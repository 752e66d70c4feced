package parallel

import (
	"runtime"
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
