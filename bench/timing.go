package bench

import (
	"context"
	"math"
	"slices"
	"time"
)

// A Timing holds the seconds that each repeat of a step took.
type Timing []float64

// Median returns the middle time, or NaN if there is none.
func (t Timing) Median() float64 {
	if len(t) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(t))
	return (sorted[(len(t)-1)/2] + sorted[len(t)/2]) / 2
}

// Best returns the least time, or NaN if there is none.
func (t Timing) Best() float64 {
	if len(t) == 0 {
		return math.NaN()
	}
	return slices.Min(t)
}

// Spread returns half the range of the times over their median, or NaN for fewer than two.
func (t Timing) Spread() float64 {
	if len(t) < 2 {
		return math.NaN()
	}
	return (slices.Max(t) - slices.Min(t)) / 2 / t.Median()
}

// shortestTiming is well above the clock's resolution. A quicker step is timed in batches.
const shortestTiming = 2 * time.Millisecond

// measure times step after a warm-up. It stops at the first error, with the time of that run.
func (s *Settings) measure(ctx context.Context, step func(context.Context) error) (Timing, error) {
	var t Timing
	var spent time.Duration
	for batch, warm := 1, false; len(t) < s.Repeats && spent < s.Budget; {
		elapsed, err := s.timeBatch(ctx, batch, step)
		seconds := elapsed.Seconds() / float64(batch)
		switch {
		case err != nil, !warm && elapsed >= s.Budget:
			return Timing{seconds}, err
		case warm:
			t, spent = append(t, seconds), spent+elapsed
		case elapsed < shortestTiming/4:
			batch *= 8
		case elapsed < shortestTiming:
			batch *= 2
		default:
			warm = true
		}
	}
	return t, nil
}

func (s *Settings) timeBatch(ctx context.Context, batch int, step func(context.Context) error) (time.Duration, error) {
	limit := s.MaxTime
	if batch > 1 {
		limit = max(limit, time.Second) // the limit is for one run, and one has been seen to be quick
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := ctx.Err()
	start := time.Now()
	for k := 0; k < batch && err == nil; k++ {
		err = step(ctx)
	}
	elapsed := time.Since(start)
	if elapsed > limit { // also for a step that does not watch its context
		err = context.DeadlineExceeded
	}
	return elapsed, err
}
