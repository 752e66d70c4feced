package nlp

import (
	"github.com/saddle/saddle/nlp/internal/loss"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

// Residuals make a [Problem] a least-squares fit, whose objective is
//
//	f(x) = Σ Weights[i]·rᵢ(x)²,
//
// or that sum with a robust [Loss] in place of each weighted square. The callbacks follow the rules of the problem's own.
// The solver takes Gauss and Newton's Hessian from their Jacobian, so a fit needs no second derivatives.
type Residuals struct {
	// Count is their number, k.
	Count int
	// Values sets r ← r(x).
	Values func(r, x []float64)

	// Jacobian sets the entries of A = ∂r/∂x, in the order of JacobianPattern.
	// Without it, and without the products, finite differences take its place.
	Jacobian func(values, x []float64)
	// JacobianPattern is k × n. Nil is dense, so that ∂rᵢ/∂xⱼ is values[i*n+j].
	JacobianPattern *sparse.Pattern
	// JacobianProduct sets dst ← Av, and JacobianTransProduct sets dst ← Aᵀw. They come as a pair.
	JacobianProduct      func(dst, x, v []float64)
	JacobianTransProduct func(dst, x, w []float64)

	// Weights are in proportion to 1/σᵢ², for residuals with the deviations σᵢ. A zero leaves its residual out. Nil is ones.
	Weights []float64
	// KnownVariance says that the weights are 1/σᵢ² itself. By default, [Result.Covariance] estimates the factor from the residuals.
	KnownVariance bool

	// Loss applies to each √Weights[i]·rᵢ. The default is its square.
	Loss Loss
	// LossScale is the size of those from which a robust loss sets in. The default is 1.
	LossScale float64
}

// definition returns the residuals, which may be nil, in the form that the internal packages take.
func (r *Residuals) definition() *problem.Residuals {
	if r == nil {
		return nil
	}
	return &problem.Residuals{
		Count: r.Count, Values: r.Values, Jacobian: r.Jacobian, JacobianPattern: r.JacobianPattern,
		JacobianProduct: r.JacobianProduct, JacobianTransProduct: r.JacobianTransProduct,
		Weights: r.Weights, KnownVariance: r.KnownVariance, Loss: loss.Kind(r.Loss), LossScale: r.LossScale,
	}
}
