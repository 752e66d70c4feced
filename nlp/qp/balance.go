package qp

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// balanced is a direct back end whose rows are all multiplied by one factor β, which makes A as large as H is in the program's units.
// Equilibration cannot find β. It would make H's diagonal 1 even where that holds only a proximal term, and so pivot on rounding.
type balanced struct {
	kkt.Solver
	units *quadratic.Units

	factor      float64
	system      kkt.System
	a           *sparse.CSR
	sigmaY, rhs []float64
}

// balanceStep is the exponent of two to whose multiples β is rounded. A milder imbalance does no harm, and then nothing is copied.
const balanceStep = 20

func (b *balanced) Unwrap() kkt.Solver { return b.Solver }

func (b *balanced) Prepare(ctx context.Context, sys *kkt.System) (err error) {
	b.factor = math.Ldexp(1, balanceStep*int(math.Round(b.units.Imbalance/balanceStep)))
	a, ok := sys.J.(*sparse.CSR)
	if !ok || b.factor == 1 {
		b.factor = 1
		return b.Solver.Prepare(ctx, sys)
	}
	if b.a == nil || b.a.Pattern() != a.Pattern() {
		if b.a, err = sparse.NewCSR(a.Pattern(), nil); err != nil {
			return err
		}
	}
	simd.ScaleTo(b.a.Values(), b.factor, a.Values())
	b.sigmaY = resize(b.sigmaY, len(sys.SigmaY))
	simd.ScaleTo(b.sigmaY, b.factor*b.factor, sys.SigmaY)
	b.system = *sys
	b.system.J, b.system.SigmaY, b.system.Delta = b.a, b.sigmaY, b.factor*b.factor*sys.Delta
	return b.Solver.Prepare(ctx, &b.system)
}

func (b *balanced) Solve(ctx context.Context, u, v, top, bottom []float64, accuracy kkt.Accuracy) (kkt.Stats, error) {
	if b.factor == 1 {
		return b.Solver.Solve(ctx, u, v, top, bottom, accuracy)
	}
	b.rhs = resize(b.rhs, len(bottom))
	simd.ScaleTo(b.rhs, b.factor, bottom)
	stats, err := b.Solver.Solve(ctx, u, v, top, b.rhs, accuracy)
	simd.Scale(v, b.factor)
	return stats, err
}
