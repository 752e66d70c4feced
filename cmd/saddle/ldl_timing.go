package main

import (
	"cmp"
	"context"
	"math"
	"runtime/debug"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// repeatTime ends the repeats: 0.2 s for each of the two steps that are repeated.
const repeatTime = 400 * time.Millisecond

// A timedSolve is the outcome of solving one system, with the least seconds that each step took.
type timedSolve struct {
	factors                *ldl.Factorization
	x                      mat.Dense
	failure                error // of the solve, which still leaves the inertia to report
	analyze, factor, solve float64
}

// timeSolve analyzes a, factorizes it and solves a·x = b. It takes the last two steps up to repeats
// times more, in turn, so that no solve gains from what an earlier one learned about the factors.
func timeSolve(ctx context.Context, a *sparse.Symmetric, b *mat.Dense, s *ldl.Settings, repeats int) (*timedSolve, error) {
	start := time.Now()
	f, err := ldl.Analyze(ctx, a, s)
	if err != nil {
		return nil, err
	}
	t := &timedSolve{factors: f, analyze: time.Since(start).Seconds(), factor: math.Inf(1), solve: math.Inf(1)}
	if f.Stats().FactorNNZ > 1e7 {
		debug.FreeOSMemory() // such factors come in chunks too large to reuse the analysis's garbage
	}
	solve := func() error { return f.SolveMatrixTo(&t.x, b) }
	if n, cols := b.Dims(); cols == 1 {
		t.x.ReuseAs(n, 1)
		solve = func() error { return f.SolveTo(t.x.RawMatrix().Data, b.RawMatrix().Data) }
	}
	for i, spent := 0, time.Duration(0); i <= repeats && spent < repeatTime && t.failure == nil; i++ {
		start := time.Now()
		if err := cmp.Or(f.Factorize(ctx, a), ctx.Err()); err != nil {
			return nil, err
		}
		factorized := time.Now()
		t.failure = solve()
		t.factor, t.solve = min(t.factor, factorized.Sub(start).Seconds()), min(t.solve, time.Since(factorized).Seconds())
		if i > 0 {
			spent += time.Since(start)
		}
	}
	return t, ctx.Err()
}
