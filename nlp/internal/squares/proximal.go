package squares

// A large problem's inverse comes from a back end, a column at a time. The system gets a slight shift ρ, so that it is
// regular whatever the data are, and the iteration u ← u + (BᵀB + ρI)⁻¹(e − BᵀBu) takes that out again. Along a
// direction with the curvature μ, each pass leaves the share ρ/(μ + ρ) of the error. So it settles exactly if u exists.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	// shift is ρ in the variables' units, and δ in the rows': just clear of rounding.
	shift = 1e-12
	// passTolerance is the share of the error that an iterative solve may add to what a pass leaves.
	passTolerance = 1e-6
	// settled is the change of a variance at which the passes end.
	settled = 1e-7
	// Where μ is above ρ, each change is at most that share of the last, and so many passes reach the end.
	slowest, passes = 0.5, 25
)

type proximal struct {
	*site
	backend kkt.Solver
}

func (s *site) prepare(ctx context.Context, backend kkt.Solver) (inverse, error) {
	const rigid = 1e20 // over a variable's own curvature, or a row's own compliance
	sys := &kkt.System{H: s.matrix, J: s.point.J, SigmaX: make([]float64, s.N), SigmaY: make([]float64, s.M)}
	for j, unit := range s.units {
		sys.SigmaX[j] = shift / (unit * unit)
		if s.held[j] {
			sys.SigmaX[j] = rigid / (unit * unit)
		}
	}
	s.point.Terms(sys.SigmaY, s.units)
	for i, unit := range sys.SigmaY {
		sys.SigmaY[i] = rigid * cmp.Or(unit*unit, 1)
		if s.active[i] {
			sys.SigmaY[i] = shift * cmp.Or(unit*unit, 1)
		}
	}
	return proximal{s, backend}, backend.Prepare(ctx, sys)
}

// rank takes the active constraints to be independent, and the data to determine all else.
func (p proximal) rank() int {
	rank := p.N
	for _, holds := range slices.Concat(p.held, p.active) {
		if holds {
			rank--
		}
	}
	return max(0, rank)
}

func (p proximal) column(ctx context.Context, u []float64, j int) (determined bool, err error) {
	a, du := make([]float64, p.N), make([]float64, p.N)
	b, v, dv := make([]float64, p.M), make([]float64, p.M), make([]float64, p.M)
	clear(u)
	a[j] = 1
	last := math.Inf(1)
	for range passes {
		accurate, err := kkt.SolveAgain(ctx, p.backend, du, dv, a, b, kkt.Accuracy{Tolerance: passTolerance, Plain: true})
		if err != nil {
			return false, err
		}
		simd.Axpy(u, 1, du)
		simd.Axpy(v, 1, dv)
		// An inaccurate solve may just have made no move. So a small one counts only for a right-hand side that was small too.
		const unexplained = 1e-6
		small := math.Abs(du[j]) <= settled*max(u[j], p.units[j]*p.units[j])
		if small && (accurate || p.imbalance(a) <= unexplained*p.units[j]) {
			// The variance is also ‖Bu‖². Where a constraint holds the variable, that errs only by the square of u's error.
			u[j] = p.matrix.squareOfB(u)
			return true, nil
		}
		if math.Abs(du[j]) > slowest*last {
			break
		}
		last = math.Abs(du[j])

		p.matrix.MulVecTo(a, u)
		p.point.J.MulTransVecTo(du, v)
		simd.Axpby(a, -1, a, -1, du)
		a[j]++ // a ← e − BᵀBu − Jᵀv
		p.point.J.MulVecTo(b, u)
		for i, active := range p.active {
			b[i] = -b[i]
			if !active {
				b[i] = 0
			}
		}
	}
	return false, nil
}

// imbalance returns the largest element of a residual, in the units of the variables that are not held.
func (p proximal) imbalance(a []float64) (largest float64) {
	for j, unit := range p.units {
		if !p.held[j] {
			largest = max(largest, math.Abs(a[j])*unit)
		}
	}
	return largest
}
