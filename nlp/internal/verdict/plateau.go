package verdict

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Plateau examines pt, a stationary point of the violation of a program whose objective is scaled
// away. It returns an evaluated point with less, or nil. It looks far down the slope, for a row that
// is only flat; along negative curvature, for a maximum or a saddle; and round about, for a plateau.
func (e Examiner) Plateau(ctx context.Context, pt *problem.Point) (lower *problem.Point, err error) {
	const seeds = 4
	y := e.program.ViolationWeights(pt)
	energy := simd.Dot(y, y)
	s := e.newSite(pt, y, energy)
	for i, multiplier := range y {
		if multiplier != 0 || e.program.IsEquality(i) {
			s.system.SigmaY[i] = 1 // the row's part in ½‖r‖²
		}
	}

	d := make([]float64, e.program.N)
	for j, size := range s.sizes {
		d[j] = -s.z[j] * size * size
	}
	if s.lessViolated(d, 1e-2, 1e16) {
		return s.trial, nil
	}
	if e.program.AllLinear() {
		return nil, nil // the violation is convex
	}
	bent, _, _, err := s.direction(ctx, energy)
	if bent != nil && s.eitherWay(bent, 1e-3, 1) {
		return s.trial, nil
	}
	for seed := range uint64(seeds) {
		vector.Scatter(d, seed)
		simd.MulTo(d, d, s.sizes)
		if seed == 0 {
			for j := range d {
				d[j] = math.Abs(d[j]) // most domains lie to the right of zero
			}
		}
		if s.eitherWay(d, 0.1, 10) {
			return s.trial, nil
		}
	}
	return nil, err
}

func (s *site) eitherWay(d []float64, nearest, farthest float64) bool {
	if s.lessViolated(d, nearest, farthest) {
		return true
	}
	simd.Scale(d, -1)
	return s.lessViolated(d, nearest, farthest)
}

// lessViolated searches along d, over the given range of relative distances, and leaves
// the trial point where the violation is least if that is clearly less than at the site.
func (s *site) lessViolated(d []float64, nearest, farthest float64) bool {
	const growth, clearly = 10, 1 - 1e-5
	here, unit := simd.Norm2(s.y), s.relative(d)
	best, least := 0.0, clearly*here
	for t := nearest; t <= farthest && unit > 0; t *= growth {
		s.move(t/unit, d)
		if !s.Evaluate(s.trial) {
			break
		}
		violation := simd.Norm2(s.ViolationWeights(s.trial))
		if violation < least {
			best, least = t, violation
		} else if violation > 2*here {
			break
		}
	}
	s.move(best/unit, d)
	return best > 0 && s.Evaluate(s.trial)
}
