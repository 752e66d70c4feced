package squares

// Without constraints or S, and with G = D + Σx + ρI, the two blocks of the larger system can change places:
//
//	[ I    B ] [ r ]   [  0 ]
//	[ Bᵀ  −G ] [ u ] = [ −a ]
//
// A least-squares method iterates on the second block. Here that is u, as in the textbook's damped LSMR, and it converges
// at a rate that depends on BᵀB + G. In the other order it is the residuals, and the rate worsens without limit as the damping falls.

import (
	"context"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A transposed is the system in that order.
type transposed struct {
	system   kkt.System
	jacobian transposeOfB
	r, zeros []float64
	b        []float64
}

// transposes reports whether a system with this H and m constraints is posed in that order.
func transposes(h *Matrix, m int) bool {
	_, entries := h.A.(*sparse.CSR)
	return !entries && m == 0 && h.Rest == nil
}

func (t *transposed) prepare(ctx context.Context, inner kkt.Solver, h *Matrix, sys *kkt.System) error {
	k := len(h.Roots)
	ones, g := vector.Resize(t.system.SigmaX, k), append(t.system.SigmaY[:0], h.Diagonal...)
	for i := range ones {
		ones[i] = 1
	}
	if sys.SigmaX != nil {
		simd.Axpy(g, 1, sys.SigmaX)
	}
	t.r, t.zeros, t.b = vector.Resize(t.r, k), vector.Resize(t.zeros, k), vector.Resize(t.b, len(g))
	clear(t.zeros)
	t.jacobian = transposeOfB{h}
	t.system = kkt.System{J: &t.jacobian, SigmaX: ones, SigmaY: g, Delta: sys.Rho}
	return inner.Prepare(ctx, &t.system)
}

func (t *transposed) solve(ctx context.Context, inner kkt.Solver, u, a []float64, tolerance float64) (kkt.Stats, error) {
	simd.ScaleTo(t.b, -1, a)
	return inner.Solve(ctx, t.r, u, t.zeros, t.b, kkt.Accuracy{Tolerance: tolerance, Plain: true})
}

// transposeOfB is the operator Bᵀ.
type transposeOfB struct{ h *Matrix }

func (t *transposeOfB) Dims() (r, c int)               { return len(t.h.Diagonal), len(t.h.Roots) }
func (t *transposeOfB) MulVecTo(dst, w []float64)      { t.h.mulBTrans(dst, w) }
func (t *transposeOfB) MulTransVecTo(dst, x []float64) { t.h.mulB(dst, x) }
