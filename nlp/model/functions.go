package model

import (
	"math"

	"github.com/saddle/saddle/internal/ad"
)

// Sum returns the sum of the terms, which is 0 if there are none.
func Sum(terms ...Expr) Expr { return combine(terms, func(int) float64 { return 1 }) }

// Dot returns Σ coefs[k]·terms[k]. The two lengths must be equal.
func Dot(coefs []float64, terms []Expr) Expr {
	if len(coefs) != len(terms) {
		if m := owner(terms...); m != nil {
			m.failf("Dot has %d coefficients for %d terms", len(coefs), len(terms))
		}
		return Const(math.NaN())
	}
	return combine(terms, func(k int) float64 { return coefs[k] })
}

// Mul returns the product of the factors, which is 1 if there are none.
func Mul(factors ...Expr) Expr {
	if len(factors) == 0 {
		return Const(1)
	}
	return reduce(ad.Mul, factors)
}

// Sub returns a − b.
func Sub(a, b Expr) Expr { return binary(ad.Sub, a, b) }

// Div returns a/b.
func Div(a, b Expr) Expr { return binary(ad.Div, a, b) }

// Pow returns a to the power b. Where b varies, a must be positive. For a fixed exponent, see [Expr.Pow].
func Pow(a, b Expr) Expr { return binary(ad.Pow, a, b) }

// Atan2 returns the angle of the point (x, y), as [math.Atan2] does.
func Atan2(y, x Expr) Expr { return binary(ad.Atan2, y, x) }

// Neg returns −e.
func Neg(e Expr) Expr { return unary(ad.Neg, e) }

// Square returns e².
func Square(e Expr) Expr { return unary(ad.Square, e) }

// Sqrt returns the square root of e.
func Sqrt(e Expr) Expr { return unary(ad.Sqrt, e) }

// Exp returns the exponential of e.
func Exp(e Expr) Expr { return unary(ad.Exp, e) }

// Log returns the natural logarithm of e.
func Log(e Expr) Expr { return unary(ad.Log, e) }

// Log10 returns the decimal logarithm of e.
func Log10(e Expr) Expr { return unary(ad.Log10, e) }

// Sin returns the sine of e.
func Sin(e Expr) Expr { return unary(ad.Sin, e) }

// Cos returns the cosine of e.
func Cos(e Expr) Expr { return unary(ad.Cos, e) }

// Tan returns the tangent of e.
func Tan(e Expr) Expr { return unary(ad.Tan, e) }

// Asin returns the inverse sine of e.
func Asin(e Expr) Expr { return unary(ad.Asin, e) }

// Acos returns the inverse cosine of e.
func Acos(e Expr) Expr { return unary(ad.Acos, e) }

// Atan returns the inverse tangent of e.
func Atan(e Expr) Expr { return unary(ad.Atan, e) }

// Sinh returns the hyperbolic sine of e.
func Sinh(e Expr) Expr { return unary(ad.Sinh, e) }

// Cosh returns the hyperbolic cosine of e.
func Cosh(e Expr) Expr { return unary(ad.Cosh, e) }

// Tanh returns the hyperbolic tangent of e.
func Tanh(e Expr) Expr { return unary(ad.Tanh, e) }

// Asinh returns the inverse hyperbolic sine of e.
func Asinh(e Expr) Expr { return unary(ad.Asinh, e) }

// Acosh returns the inverse hyperbolic cosine of e.
func Acosh(e Expr) Expr { return unary(ad.Acosh, e) }

// Atanh returns the inverse hyperbolic tangent of e.
func Atanh(e Expr) Expr { return unary(ad.Atanh, e) }

// Abs returns |e|. Where the problem can only gain by a smaller value, a solve rewrites it exactly
// into smooth rows. Elsewhere the solvers may stall if a solution lies where e = 0.
func Abs(e Expr) Expr { return unary(ad.Abs, e) }

// Min returns the least of the expressions, which is +∞ if there are none. Like [Abs], it has kinks.
func Min(exprs ...Expr) Expr {
	if len(exprs) == 0 {
		return Const(math.Inf(1))
	}
	return reduce(ad.Min, exprs)
}

// Max returns the greatest of the expressions, which is −∞ if there are none. Like [Abs], it has kinks.
func Max(exprs ...Expr) Expr {
	if len(exprs) == 0 {
		return Const(math.Inf(-1))
	}
	return reduce(ad.Max, exprs)
}

// Less returns 1 where a < b and 0 elsewhere, as a condition for [If].
func Less(a, b Expr) Expr { return binary(ad.Less, a, b) }

// LessEqual returns 1 where a ≤ b and 0 elsewhere, as a condition for [If].
func LessEqual(a, b Expr) Expr { return binary(ad.LessEqual, a, b) }

// If returns then where condition is not zero, and otherwise elsewhere. The derivatives are those
// of the branch that is taken, and the other branch may be undefined.
func If(condition, then, otherwise Expr) Expr {
	m := owner(condition)
	switch {
	case m != nil:
		return Expr{model: m, ref: m.graph.If(condition.ref, m.ref(then), m.ref(otherwise))}
	case math.IsNaN(condition.number):
		return condition
	case condition.number != 0:
		return then
	}
	return otherwise
}
