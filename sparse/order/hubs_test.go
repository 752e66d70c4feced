package order

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/sparse"
)

// withHubs returns a graph in which each vertex but the first few, the hubs, touches some of those, and a few others.
func withHubs(t *testing.T, rng *rand.Rand, n, hubs, hubsEach, othersEach int) *sparse.Pattern {
	b := sparse.NewBuilder(n, n)
	for i := hubs; i < n; i++ {
		for range hubsEach {
			b.Add(i, rng.IntN(hubs), 1)
		}
		for range othersEach {
			b.Add(i, max(0, i-1-rng.IntN(5)), 1)
		}
	}
	a, err := b.Symmetric()
	if err != nil {
		t.Fatal(err)
	}
	return a.Pattern()
}

// A pollCounter measures an ordering's work, since that looks at its context after each fixed number of list entries.
type pollCounter struct {
	context.Context
	polls int
}

func (c *pollCounter) Err() error {
	c.polls++
	return nil
}

func TestWorkGrowsLinearlyWithHubs(t *testing.T) {
	for hubsEach := 1; hubsEach <= 3; hubsEach++ {
		var polls [2]int
		for k, n := range [...]int{10_000, 100_000} {
			counter := &pollCounter{Context: t.Context()}
			if _, err := MinimumFill(counter, withHubs(t, rand.New(rand.NewPCG(1, 9)), n, 200, hubsEach, 0), nil); err != nil {
				t.Fatal(err)
			}
			polls[k] = counter.polls
		}
		if polls[1] > 15*polls[0] {
			t.Errorf("%d hubs for each row: the work rose from %d to %d", hubsEach, polls[0], polls[1])
		}
	}
}

// With the hubs last and the rest in their order, the fill is known to be small.
func TestHubsAreOrderedWell(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 9))
	for range 40 {
		n, hubs := 500+rng.IntN(2000), 3+rng.IntN(40)
		p := withHubs(t, rng, n, hubs, 1+rng.IntN(3), rng.IntN(3))
		hubsLast := make([]int, n)
		for k := range hubsLast {
			hubsLast[k] = n - 1 - k
		}
		plain, err := Predict(t.Context(), p, hubsLast, nil)
		if err != nil {
			t.Fatal(err)
		}
		for name, m := range methods {
			if got := costOf(t, m, p, nil).NNZ; got > plain.NNZ*5/4 {
				t.Errorf("%s: %d entries, where the hubs last give %d", name, got, plain.NNZ)
			}
		}
	}
}
