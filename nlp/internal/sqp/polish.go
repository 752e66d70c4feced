package sqp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

// A solve leaves every inequality with some multiplier and some distance, and near a change of the active set
// nothing says which of the two is only error. Newton's method on the quadratic model does: its
// solution has an exact active set, and a few steps take the errors down to rounding.

const (
	// touching is the distance, and the multiplier, that counts as zero in the scaled problem.
	touching = 1e-9
	// clearCut is the ratio between a multiplier and its distance that leaves no doubt which of them is zero.
	clearCut = 1e5
	// maxPolishing steps converge from any tolerance that means something.
	maxPolishing = 8
)

// A solution is a differentiated point with its exact active set. Its vectors have the variables first, and then the rows.
type solution struct {
	*problem.Point
	program      *problem.Program
	hessian      *problem.Hessian
	lower, upper []float64
	multipliers  []float64 // exactly zero where a bound does not hold the point
}

// polish returns the solution near pt, whose multipliers z and y are given. Without the entries of J it can
// only tell the active set where that is clear-cut, and so it does if the quadratic model has no solution nearby.
func polish(ctx context.Context, p *problem.Program, backend kkt.Solver, pt *problem.Point, multipliers []float64) (*solution, error) {
	given := &solution{
		Point: pt, program: p, hessian: p.NewHessian(), multipliers: multipliers,
		lower: slices.Concat(p.Lower, p.RowLower), upper: slices.Concat(p.Upper, p.RowUpper),
	}
	accurate := verdict.Plain(&p.Form, pt, multipliers[p.N:], multipliers[:p.N]).Max() <= verdict.Verified
	evident := given.guessActiveSet()
	if accurate && p.FirstInequality() < 0 && p.FirstBoundedVariable() < 0 {
		return given, nil
	}
	polished, err := given.newton(ctx, backend)
	switch {
	case polished != nil || err != nil:
		return polished, err
	case evident:
		return given, nil
	}
	return nil, errActiveSet
}

// value returns that of variable or row k.
func (s *solution) value(k int) float64 {
	if k < len(s.X) {
		return s.X[k]
	}
	return s.C[k-len(s.X)]
}

// touches reports whether variable or row k lies on this one of its bounds.
func (s *solution) touches(k int, bound float64) bool {
	v, multiplier := s.value(k), s.multipliers[k]
	held := multiplier > 0 && bound == s.lower[k] || multiplier < 0 && bound == s.upper[k] || s.lower[k] == s.upper[k]
	return held || math.Abs(v-bound) <= touching+problem.Rounding*math.Abs(v)
}

// guessActiveSet zeroes each multiplier that is smaller than its distance, and reports whether all were clear-cut.
func (s *solution) guessActiveSet() (evident bool) {
	evident = true
	for k, multiplier := range s.multipliers {
		v, lower, upper := s.value(k), s.lower[k], s.upper[k]
		if lower == upper {
			continue
		}
		size := math.Abs(multiplier)
		distance := max(touching, problem.Distance(multiplier, v, lower, upper))
		if size > distance {
			evident = evident && size > clearCut*distance
		} else {
			s.multipliers[k] = 0
			evident = evident && min(v-lower, upper-v) > clearCut*max(touching, size)
		}
	}
	return evident
}

// dropNoise zeroes the multipliers of inequalities that only touch.
func (s *solution) dropNoise(multipliers []float64) {
	for k, multiplier := range multipliers {
		if s.lower[k] < s.upper[k] && math.Abs(multiplier) <= touching {
			multipliers[k] = 0
		}
	}
}

// stepBounds sets the bounds on a step from s. A row that is on its bound up to rounding counts as
// exactly there, since the rounding of dependent rows would make them contradict each other.
func (s *solution) stepBounds(lower, upper []float64) {
	noise := make([]float64, len(lower))
	s.Terms(noise[len(s.X):], s.X)
	beyondNoise := func(k int, distance float64) float64 {
		if math.Abs(distance) <= problem.Rounding*noise[k] {
			return 0
		}
		return distance
	}
	for k := range lower {
		lower[k] = beyondNoise(k, s.lower[k]-s.value(k))
		upper[k] = beyondNoise(k, s.upper[k]-s.value(k))
	}
}

// newton returns the limit of the steps of sequential quadratic programming from s, or nil if they do not contract.
func (s *solution) newton(ctx context.Context, backend kkt.Solver) (*solution, error) {
	if _, entries := s.J.(*sparse.CSR); !entries {
		return nil, nil
	}
	p, next := s.program, *s
	next.Point = p.NewPoint()
	next.CopyFrom(s.Point)
	jacobian := next.J.(*sparse.CSR)
	n, last := p.N, math.Inf(1)
	lower, upper := slices.Clone(s.lower), slices.Clone(s.upper)
	var workspace qp.Workspace
	for range maxPolishing {
		next.stepBounds(lower, upper)
		r, err := workspace.Solve(ctx, &qp.Problem{
			H: s.hessian.At(next.Point, next.multipliers[n:]), G: next.G, A: jacobian,
			Lower: lower[:n], Upper: upper[:n], ConstraintLower: lower[n:], ConstraintUpper: upper[n:],
			StartZ: next.multipliers[:n], StartY: next.multipliers[n:],
		}, &qp.Settings{Slack: finestTolerance, FirstOrder: true, MaxIterations: stepEffort, KKT: backend})
		if err != nil || !solved(r) {
			return nil, cmp.Or(err, ctx.Err())
		}

		length := 0.0
		for j, d := range r.X {
			length = max(length, math.Abs(d)/p.Size(j, next.X[j]))
			next.X[j] = min(max(next.X[j]+d, p.Lower[j]), p.Upper[j])
		}
		if length > min(1, last) || !p.Evaluate(next.Point) || !p.Differentiate(next.Point) {
			return nil, nil
		}
		next.multipliers = slices.Concat(r.Z, r.Y)
		next.dropNoise(next.multipliers)
		if length*length <= touching/clearCut { // which is about what the next step would be
			return &next, nil
		}
		last = length
	}
	return nil, nil
}
