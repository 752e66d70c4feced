// Package squares holds the Hessian of a least-squares problem, and the covariance of its solution.
//
// For residuals r with the Jacobian A, the Hessian of the Lagrangian is AᵀWA + S. The diagonal W holds the
// curvatures of the loss, and S those of the residuals and the constraints themselves. [Model] takes the first
// part as it is, learns the second from its steps, and adds Levenberg and Marquardt's damping D.
//
// AᵀWA is never formed. With B = W^½·A, [Backend] gives any back end the larger system
//
//	[ S + D + Σx + ρI      Jᵀ       Bᵀ ]
//	[        J         −(Σy + δI)      ]
//	[        B                     −I  ]
//
// which is as sparse as A is, needs only products with it, and is LSMR's own problem.
package squares

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Matrix is BᵀB + Rest + diag(Diagonal), where B = diag(Roots)·A. It is a [krylov.Operator].
type Matrix struct {
	A        krylov.Transposable
	Roots    []float64
	Rest     krylov.Operator // may be nil
	Diagonal []float64

	rows, columns []float64 // workspace
}

// NewMatrix returns a zero matrix on A.
func NewMatrix(a krylov.Transposable) *Matrix {
	k, n := a.Dims()
	return &Matrix{A: a, Roots: make([]float64, k), Diagonal: make([]float64, n), rows: make([]float64, k), columns: make([]float64, n)}
}

// Dims returns n twice.
func (h *Matrix) Dims() (r, c int) { return len(h.Diagonal), len(h.Diagonal) }

// MulVecTo sets dst ← Hx.
func (h *Matrix) MulVecTo(dst, x []float64) {
	h.mulB(h.rows, x)
	h.mulBTrans(dst, h.rows)
	simd.AddMul(dst, h.Diagonal, x)
	if h.Rest != nil {
		h.Rest.MulVecTo(h.columns, x)
		simd.Axpy(dst, 1, h.columns)
	}
}

// mulB sets dst ← Bx.
func (h *Matrix) mulB(dst, x []float64) {
	h.A.MulVecTo(dst, x)
	simd.MulTo(dst, dst, h.Roots)
}

// squareOfB returns ‖Bx‖².
func (h *Matrix) squareOfB(x []float64) float64 {
	h.mulB(h.rows, x)
	return simd.Dot(h.rows, h.rows)
}

// mulBTrans sets dst ← Bᵀw.
func (h *Matrix) mulBTrans(dst, w []float64) {
	simd.MulTo(h.rows, w, h.Roots)
	h.A.MulTransVecTo(dst, h.rows)
}

// columnSquares sets dst to the diagonal of BᵀB, or to an estimate from a few products if A has no entries.
func (h *Matrix) columnSquares(dst []float64) {
	clear(dst)
	if a, ok := h.A.(*sparse.CSR); ok {
		for i, root := range h.Roots {
			columns, values := a.Row(i)
			for k, j := range columns {
				dst[j] += root * values[k] * (root * values[k])
			}
		}
		return
	}
	const probes = 4
	for seed := range uint64(probes) {
		vector.Scatter(h.rows, seed)
		for i, v := range h.rows {
			h.rows[i] = math.Copysign(1, v)
		}
		h.mulBTrans(h.columns, h.rows)
		for j, v := range h.columns {
			dst[j] += v * v / probes
		}
	}
}
