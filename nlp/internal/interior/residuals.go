package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

// straightStep returns αΔx, in the workspace.
func (s *Stepper) straightStep(alpha float64) []float64 {
	step := s.workW[:s.env.N]
	simd.ScaleTo(step, alpha, s.dw[:s.env.N])
	return step
}

// followResiduals is the second-order correction for a fit. Its valleys are curved because its residuals are, so it corrects
// the rejected step αΔw to cancel the curvature that they showed along it. The first correction is Transtrum and Sethna's geodesic acceleration.
func (s *Stepper) followResiduals(ctx context.Context, judge Judge, alpha float64) (bool, error) {
	n, correction := s.env.N, s.workW
	simd.ScaleTo(s.corrected, alpha, s.dw)
	longest := s.relativeLength(s.corrected) / 2 // each correction must be half as long as the move before
	clear(s.b)
	for range maxCorrections {
		s.fit.Correct(s.a[:n], s.straightStep(alpha), s.trial.Point)
		if !vector.Finite(s.a[:n]) {
			break
		}
		if _, err := kkt.SolveAgain(ctx, s.env.Backend, correction[:n], s.workY, s.a[:n], s.b, s.accuracy()); err != nil {
			return false, err
		}
		simd.MulTo(correction[n:], s.sigmaY, s.workY)
		length := s.relativeLength(correction)
		simd.Axpy(s.corrected, 1, correction)
		inside := s.primalLimit(s.gapChanges(s.correctedGap, s.corrected)) == 1
		if !(length <= longest) || !inside || !s.evaluate(s.corrected, 1, alpha) {
			break
		}
		if judge.accepts(s.trial, alpha) {
			return true, nil
		}
		longest = length / 2
	}
	return false, nil
}

// relativeLength returns the norm of a step's moves over the variables' sizes.
func (s *Stepper) relativeLength(step []float64) float64 {
	sum := 0.0
	for j, x := range s.now.X {
		share := step[j] / s.env.Size(j, x)
		sum += share * share
	}
	return math.Sqrt(sum)
}
