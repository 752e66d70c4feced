package model

import (
	"math"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/internal/loss"
)

// Robust returns what a residual r costs under a loss with the given positive scale: about r² while |r| is well below
// the scale, and less beyond. Several residuals count as one, whose square is the sum of theirs.
func Robust(kind nlp.Loss, scale float64, r ...Expr) Expr {
	if kind < 0 || int(kind) >= len(loss.Names()) || !(0 < scale && scale <= math.MaxFloat64) {
		if m := owner(r...); m != nil {
			m.failf("Robust needs a known loss and a positive, finite scale, not %v and %v", kind, scale)
		}
		return Const(math.NaN())
	}
	squares := make([]Expr, len(r))
	for k, e := range r {
		squares[k] = Square(e)
	}
	if kind == nlp.SquaredLoss {
		return Sum(squares...)
	}
	rho := func(gradient, hessian, s []float64) (value float64) {
		value, gradient[0], hessian[0] = loss.Kind(kind).At(s[0])
		return value
	}
	return Call(rho, Sum(squares...).Times(1/(scale*scale))).Times(scale * scale)
}
