package verdict

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Plateau examines pt, a stationary point of the violation of a program whose objective is scaled
// away. It returns an evaluated point with less, or nil. It looks far down the slope, for a row that
// is only flat; along negative curvature, for a maximum or a saddle; and round about, for a plateau.
func (e Examiner) Plateau(ctx context.Context, pt *problem.Point) (lower *problem.Point) {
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
		return s.trial
	}
	if e.program.AllLinear() {
		return nil // the violation is convex
	}
	if s.M > 1 && s.projectSlope(ctx, d) && s.lessViolated(d, 1e-2, 1e16) {
		return s.trial
	}
	curved, _, _ := s.direction(ctx, energy)
	if curved != nil && s.eitherWay(curved, 1e-3, 1) {
		return s.trial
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
			return s.trial
		}
	}
	return nil
}

// projectSlope sets d to the steepest descent of the most violated row that leaves the other equalities as they are.
// That row may be so flat that its slope is lost among the rounding errors of the others.
func (s *site) projectSlope(ctx context.Context, d []float64) bool {
	const proximity = 1e-10
	worst := 0
	for i, weight := range s.y {
		if math.Abs(weight) > math.Abs(s.y[worst]) {
			worst = i
		}
	}
	held := kkt.Held{Backend: s.Backend, Rows: make([]bool, s.M)}
	for i := range held.Rows {
		held.Rows[i] = i != worst && s.IsEquality(i)
	}
	metric, slope := make([]float64, s.N), make([]float64, s.N)
	for j, size := range s.sizes {
		metric[j] = 1 / (size * size)
	}
	v, zeros := make([]float64, s.M), make([]float64, s.M)
	v[worst] = s.y[worst]
	s.pt.J.MulTransVecTo(slope, v)
	if held.Prepare(ctx, &kkt.System{H: s.Zero(), J: s.pt.J, SigmaX: metric, Delta: proximity}) != nil {
		return false
	}
	accurate, _ := kkt.SolveAgain(ctx, &held, d, v, slope, zeros, kkt.Accuracy{})
	return accurate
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
