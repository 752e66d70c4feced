package verdict

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Saddle checks that the first-order solution pt, with the multipliers y, is no saddle and no maximum.
// It refutes that only by a lower point along negative curvature, which it returns evaluated.
func (e Examiner) Saddle(ctx context.Context, pt *problem.Point, y []float64) (minimum Finding, lower *problem.Point) {
	const shortening, shortest = 4, 1e-4
	s := e.newSite(pt, y, e.test.energy)
	d, curvature, convex := s.direction(ctx, e.test.energy)
	if d == nil {
		return convex, nil
	}
	longest := 1 / s.relative(d)
	for t := longest; t >= shortest*longest; t /= shortening {
		// The gradient is zero, so the sign matters only to third order, and to the constraints that just touch.
		for _, signed := range [...]float64{t, -t} {
			if s.descends(ctx, signed, d, t*t*curvature/2) {
				return Refuted, s.trial
			}
		}
	}
	return Unknown, nil
}

// descends reports whether x + t·d, brought back to the active rows, stays nearly feasible
// and gains a fair share of the predicted fall in the Lagrangian.
func (s *site) descends(ctx context.Context, t float64, d []float64, predicted float64) bool {
	const (
		share       = 0.1
		corrections = 3
		stray       = 1e-3 // the violation allowed, over what the move could change in a row
	)
	step, moves := make([]float64, s.N), make([]float64, s.N)
	v, b := make([]float64, s.M), make([]float64, s.M)
	s.move(t, d)
	for range corrections {
		if !s.Evaluate(s.trial) {
			return false
		}
		simd.ScaleTo(moves, math.Abs(t)*s.relative(d), s.sizes)
		s.pt.Terms(v, moves)
		fall, feasible := s.trial.F-s.pt.F, true
		for i, c := range s.trial.C {
			violation := math.Abs(s.Violation(i, c))
			fall += math.Abs(s.y[i]) * (violation - math.Abs(s.Violation(i, s.pt.C[i])))
			feasible = feasible && violation <= math.Abs(s.Violation(i, s.pt.C[i]))+stray*v[i]
			b[i] = c - s.pt.C[i]
		}
		if feasible && fall <= share*predicted && fall < -2*rounding*math.Abs(s.pt.F) {
			return true
		}
		if s.M == 0 {
			return false
		}
		if accurate, _ := kkt.Correction(ctx, s.Backend, step, v, b, moves, kkt.Accuracy{}); !accurate {
			return false
		}
		simd.Axpy(s.trial.X, 1, step)
		s.clip()
	}
	return false
}
