package ad

import "math"

// Op is an operation.
type Op uint8

// The operations with one operand.
const (
	Neg Op = iota
	Square
	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh
	Logistic // 1/(1 + e⁻ˣ)
	Abs
	Floor
	Ceil

	// The operations with two operands. A comparison is 1 where it holds and 0 elsewhere.
	Add
	Sub
	Mul
	Div
	Pow
	SignPow // sign(a)·|a|ᵇ
	Atan2
	Mod // the exact remainder of a/b, with the sign of a
	Min
	Max
	Less
	LessEqual
	Equal
	Round // a to b decimal places, from its exact value, with ties to even
	Trunc // a to b decimal places, towards zero

	// The operations with a list of operands.
	sum
	choice
	call

	// The leaves.
	constant
	parameter
)

func (op Op) isUnary() bool { return op <= Ceil }

// jumps reports whether op is discontinuous, so that the last bit of an operand can decide its value.
func (op Op) jumps() bool {
	return op == Floor || op == Ceil || op == Mod || Less <= op && op <= Trunc
}

// selects reports whether op is, near almost every point, either constant or a copy of one operand.
// It has no curvature, and the operands that it ignores may be undefined or have no derivative.
func (op Op) selects() bool {
	return op == Floor || op == Ceil || op == choice || Min <= op && op <= Trunc
}

// finite returns v, or NaN if v is infinite: a later operation must not hide a pole or an overflow.
func finite(v float64) float64 { return v + (v - v) }

// unary returns op(x) and its first two derivatives.
func unary(op Op, x float64) (v, d1, d2 float64) {
	switch op {
	case Neg:
		return -x, -1, 0
	case Square:
		return x * x, 2 * x, 2
	case Sqrt:
		v = math.Sqrt(x)
		d1 = 0.5 / v
		return v, d1, -2 * d1 * d1 * d1
	case Exp:
		v = math.Exp(x)
		return v, v, v
	case Log:
		d1 = 1 / x
		return math.Log(x), d1, -d1 * d1
	case Log10:
		r := 1 / x
		return log10(x), r / math.Ln10, -r * r / math.Ln10
	case Sin:
		s, c := math.Sincos(x)
		return s, c, -s
	case Cos:
		s, c := math.Sincos(x)
		return c, -s, -c
	case Tan:
		v = math.Tan(x)
		d1 = 1 + v*v
		return v, d1, 2 * v * d1
	case Asin:
		d1 = 1 / math.Sqrt((1-x)*(1+x))
		return math.Asin(x), d1, x * d1 * d1 * d1
	case Acos:
		d1 = -1 / math.Sqrt((1-x)*(1+x))
		return math.Acos(x), d1, x * d1 * d1 * d1
	case Atan:
		d1 = 1 / (1 + x*x)
		return math.Atan(x), d1, -2 * x * d1 * d1
	case Sinh:
		v = math.Sinh(x)
		return v, math.Cosh(x), v
	case Cosh:
		v = math.Cosh(x)
		return v, math.Sinh(x), v
	case Tanh:
		v = math.Tanh(x)
		sech := 1 / math.Cosh(x) // 1 − v² would cancel
		return v, sech * sech, -2 * v * sech * sech
	case Asinh:
		d1 = 1 / math.Hypot(1, x)
		return math.Asinh(x), d1, -x * d1 * d1 * d1
	case Acosh:
		d1 = 1 / math.Sqrt((x-1)*(x+1))
		return math.Acosh(x), d1, -x * d1 * d1 * d1
	case Atanh:
		d1 = 1 / ((1 - x) * (1 + x))
		return math.Atanh(x), d1, 2 * x * d1 * d1
	case Logistic:
		e := math.Exp(-math.Abs(x))
		v = 1 / (1 + e)
		d1 = e * v * v
		if x < 0 {
			v *= e
		}
		return v, d1, -d1 * math.Tanh(x/2)
	case Abs:
		if x < 0 {
			return -x, -1, 0
		}
		return x, 1, 0
	case Floor:
		return math.Floor(x), 0, 0
	case Ceil:
		return math.Ceil(x), 0, 0
	}
	panic("ad: not an operation with one operand")
}

// power returns xᵖ and its first two derivatives in x. It takes one power where it can, for math.Pow is slow.
func power(x, p float64) (v, d1, d2 float64) {
	const (
		maxExponent = 1 << 30
		safe        = 1e150 // between its reciprocal and it, quotients neither overflow nor lose digits
	)
	if math.Abs(p) <= maxExponent {
		k := int(p)
		if k >= 2 && float64(k) == p {
			r := integerPower(x, k-2)
			return r * x * x, p * r * x, p * (p - 1) * r
		}
		v = integerPower(x, max(k, -k))
		if k < 0 {
			v = 1 / v
		}
		switch fraction := p - float64(k); fraction {
		case 0:
		case 0.5:
			v *= math.Sqrt(x)
		case -0.5:
			v /= math.Sqrt(x)
		default:
			v *= math.Exp(fraction * math.Log(x))
		}
		if size, r := math.Abs(v), 1/x; 1/safe < size && size < safe && math.Abs(r) < safe {
			return v, p * v * r, p * (p - 1) * v * r * r
		}
	}
	return math.Pow(x, p), times(p, math.Pow(x, p-1)), times(p*(p-1), math.Pow(x, p-2))
}

func integerPower(x float64, k int) float64 {
	v := 1.0
	for ; k > 0; k >>= 1 {
		if k&1 != 0 {
			v *= x
		}
		x *= x
	}
	return v
}

// times returns ab, and zero if a is zero whatever b is.
func times(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a * b
}

// strong returns ab, and zero if either is zero whatever the other is.
func strong(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// A jet holds a function of a and b, and its derivatives.
type jet struct{ v, a, b, aa, ab, bb float64 }

// binary returns op(a, b) and its derivatives.
func binary(op Op, a, b float64) jet {
	if a != a || b != b {
		nan := math.NaN()
		return jet{nan, nan, nan, nan, nan, nan}
	}
	switch op {
	case Add:
		return jet{v: a + b, a: 1, b: 1}
	case Sub:
		return jet{v: a - b, a: 1, b: -1}
	case Mul:
		return jet{v: a * b, a: b, b: a, ab: 1}
	case Div:
		v, r := a/b, 1/b
		return jet{v: v, a: r, b: -v * r, ab: -r * r, bb: 2 * v * r * r}
	case Pow:
		v, d1, d2 := power(a, b)
		log, lower := math.Log(a), v/a
		if a == 0 {
			lower = math.Pow(a, b-1)
		}
		return jet{v: v, a: d1, b: times(v, log), aa: d2, ab: times(lower, 1+b*log), bb: times(v, log*log)}
	case SignPow:
		f := binary(Pow, math.Abs(a), b)
		if a < 0 {
			f.v, f.b, f.aa, f.bb = -f.v, -f.b, -f.aa, -f.bb
		}
		return f
	case Mod:
		v := math.Mod(a, b)
		return jet{v: v, a: 1, b: -math.Round((a - v) / b)}
	case Round:
		return jet{v: round(a, b)}
	case Trunc:
		return jet{v: truncate(a, b)}
	case Atan2:
		r := 1 / (a*a + b*b)
		da, db := b*r, -a*r
		return jet{v: math.Atan2(a, b), a: da, b: db, aa: 2 * da * db, ab: db*db - da*da, bb: -2 * da * db}
	case Min, Max:
		if a == b || (a < b) == (op == Min) {
			return jet{v: a, a: 1}
		}
		return jet{v: b, b: 1}
	case Less:
		return truth(a < b)
	case LessEqual:
		return truth(a <= b)
	case Equal:
		return truth(a == b)
	}
	panic("ad: not an operation with two operands")
}

func truth(holds bool) jet {
	if holds {
		return jet{v: 1}
	}
	return jet{}
}
