package qp

// The interior phase runs the method of package homogeneous, and hands the active sets that its
// iterates suggest to the exchanges. On a nonconvex problem its steps are shifted, and it may end anywhere.

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/homogeneous"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
)

// These are values of [homogeneous.Step.Error].
const (
	firstCrossover = 1e-7 // from here on, the active set is guessed
	crossoverStep  = 1e-3 // from one guess to the next
	lastChance     = 1e-4 // below this, a phase that gives up still guesses
)

// crossoverExchanges is the number of working sets for one guess. One that needs more is better mended by further steps.
const crossoverExchanges = 3

// shrinkingSteps limits descent from a solution, where it has only the multipliers to find.
const shrinkingSteps = 50

type interior struct {
	point
	method homogeneous.Method
	proved outcome // succeeded until there is a proof
}

// followPath is the interior phase.
func (w *solver) followPath(ctx context.Context) outcome {
	end := w.follow(ctx, &w.Program)
	if end == succeeded {
		w.drawBack(ctx)
		w.shrinkMultipliers(ctx)
	}
	return end
}

// follow runs the interior method on q until it has a proof, or an active set that it suggests is the solution's.
func (w *solver) follow(ctx context.Context, q *quadratic.Program) outcome {
	in, s := &w.interior, &w.system
	m := &in.method
	in.resize(w.N, w.M)
	in.proved = succeeded
	w.evaluate(&w.start)
	w.weigh(&w.start)
	s.chooseBackEnd(false)
	if err := m.Start(ctx, q, &s.backEnd, w.start.v[:w.N]); err != nil {
		return s.outcomeOf(err)
	}
	for crossover := firstCrossover; !m.Stalled(); {
		s.chooseBackEnd(false)
		if err := m.Iterate(ctx, (*pathJudge)(w)); err != nil {
			return s.outcomeOf(err)
		}
		if in.proved != succeeded {
			return in.proved
		}
		if last := m.Last; last.Error <= crossover && last.Shift == 0 || m.Stalled() && last.Error < lastChance {
			if end := w.crossOver(ctx); !end.isSetback() {
				return end
			}
			crossover = last.Error * crossoverStep
		}
	}
	return stalled
}

// crossOver tries the working set that the interior method's last step suggests.
func (w *solver) crossOver(ctx context.Context) outcome {
	in := &w.interior
	copy(in.v, in.method.V)
	in.method.GuessMultipliers(in.y)
	for k, y := range in.y {
		in.activity[k] = w.activityOf(k, y)
	}
	if end := w.exchange(ctx, &in.point, crossoverExchanges); !end.isSetback() {
		return end
	}
	if w.offer(&in.point) {
		return w.checkDescent()
	}
	return stalled
}

// drawBack looks for a solution nearer to the start, if the rounding of this one exceeds the tolerance. An interior method drifts without
// limit along a ray of solutions, but not if a spring as faint as ρ ties it to the start. Unless that gives a nearer solution, this one stands.
func (w *solver) drawBack(ctx context.Context) {
	far := w.distanceFromStart(&w.best)
	if roundoff*far <= w.tolerance {
		return
	}
	tied := w.Program
	tied.G, tied.Shift, tied.Curvature = slices.Clone(w.G), slices.Clone(w.Shift), slices.Clone(w.Curvature)
	for j, x := range w.start.v[:w.N] {
		spring := usualProximity * w.Stiffness[j]
		tied.G[j] -= spring * x
		tied.Shift[j] += spring
		tied.Curvature[j] += spring
	}
	var solution point
	solution.resize(w.N, w.M)
	solution.copyFrom(&w.best)
	if w.follow(ctx, &tied) != succeeded || w.distanceFromStart(&w.best) > far {
		w.keep(&solution)
	}
}

// distanceFromStart returns the largest move of a variable from the start to p, in lengths.
func (w *solver) distanceFromStart(p *point) float64 {
	move := w.work[:w.N]
	simd.Axpby(move, 1, p.v[:w.N], -1, w.start.v[:w.N])
	return w.Relative(move)
}

// shrinkMultipliers has descent look for smaller multipliers of the solution, if the rounding of its own exceeds the tolerance.
// Those of an interior method grow without limit where the constraints leave no interior. Whatever fails, the solution stands.
func (w *solver) shrinkMultipliers(ctx context.Context) {
	if !w.drownsInRounding(&w.best) {
		return
	}
	solution, factorized := &w.interior.point, w.factorized
	solution.copyFrom(&w.best)
	w.start.copyFrom(&w.best)
	for k, a := range w.start.activity {
		w.start.y[k] = w.admissible(k, a, 0)
	}
	w.evaluate(&w.start)
	if w.descend(ctx, shrinkingSteps) != succeeded {
		w.keep(solution)
		w.factorized = factorized
	}
}

// drownsInRounding reports whether the rounding of the rows' pulls on some free variable of p exceeds the tolerance.
func (q *program) drownsInRounding(p *point) bool {
	limit := q.tolerance * q.slope(p) / roundoff
	for j, forces := range p.forces {
		if pulls := forces - p.bending[j] - math.Abs(q.G[j]); !p.activity[j].held() && pulls*q.Length[j] > limit {
			return true
		}
	}
	return false
}

// A pathJudge checks the interior method's candidates for proofs, round the start.
type pathJudge solver

func (j *pathJudge) IsRay(dx []float64) bool {
	w := (*solver)(j)
	if w.holdsRay(&w.start, dx) {
		w.interior.proved = unbounded
	}
	return w.interior.proved == unbounded
}

func (j *pathJudge) IsFarkas(y []float64) bool {
	w := (*solver)(j)
	if w.refutes(&w.start, y) {
		w.interior.proved = infeasible
	}
	return w.interior.proved == infeasible
}
