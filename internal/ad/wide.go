package ad

import "math"

// A wide number is m·2ᵉ, with an exponent that neither overflows nor underflows. One that a float64 can
// hold has e = 0, and arithmetic that stays among those rounds just as a float64's does.
type wide struct{ m, e float64 }

func widen(v float64) wide { return wide{m: v} }

var wideOne, undefined = widen(1), widen(math.NaN())

// newWide returns m·2ᵉ, for a whole number e.
func newWide(m, e float64) wide {
	const minExponent, maxExponent = -1021, 1024 // of the normal numbers, as math.Frexp counts
	if m == 0 || !isFinite(m) {
		return wide{m: m}
	}
	fraction, k := math.Frexp(m)
	e += float64(k)
	if minExponent <= e && e <= maxExponent {
		return wide{m: math.Ldexp(fraction, int(e))}
	}
	return wide{fraction, e}
}

func isFinite(v float64) bool { return v-v == 0 }
func isNormal(v float64) bool { return 0x1p-1022 <= math.Abs(v) && isFinite(v) }

// ldexp is math.Ldexp for an exponent of any size.
func ldexp(m, e float64) float64 {
	const beyond = 4096 // this takes any float64 out of range
	return math.Ldexp(m, int(max(-beyond, min(e, beyond))))
}

// float returns the nearest float64, which may be zero or infinite.
func (a wide) float() float64 { return ldexp(a.m, a.e) }

// split returns a as a fraction times a power of two.
func (a wide) split() (fraction, e float64) {
	fraction, k := math.Frexp(a.m)
	return fraction, a.e + float64(k)
}

func (a wide) neg() wide            { return wide{-a.m, a.e} }
func (a wide) abs() wide            { return wide{math.Abs(a.m), a.e} }
func (a wide) times(k float64) wide { return a.mul(widen(k)) }

func (a wide) mul(b wide) wide {
	if v := a.m * b.m; a.e == 0 && b.e == 0 && (isNormal(v) || a.m == 0 || b.m == 0) {
		return wide{m: float64(v)} // the conversion forbids a fused multiply-add
	}
	f, i := a.split()
	g, j := b.split()
	return newWide(f*g, i+j)
}

func (a wide) div(b wide) wide {
	f, i := a.split()
	g, j := b.split()
	return newWide(f/g, i-j)
}

func (a wide) add(b wide) wide {
	switch v := a.m + b.m; {
	case a.e == 0 && b.e == 0 && isFinite(v):
		return wide{m: v}
	case a.m == 0:
		return b
	case b.m == 0:
		return a
	}
	f, i := a.split()
	g, j := b.split()
	e := max(i, j)
	return newWide(ldexp(f, i-e)+ldexp(g, j-e), e)
}

func (a wide) sqrt() wide {
	f, e := a.split()
	half := math.Floor(e / 2)
	return newWide(math.Sqrt(ldexp(f, e-2*half)), half)
}

func (a wide) log() wide { return widen(math.Log(a.m) + a.e*math.Ln2) }

func (a wide) exp() wide {
	const (
		largest = 0x1p48                // sums of a few exponents of this size are still exact
		ln2Head = 0x1.62e42fefa39efp-01 // ln 2, rounded to a float64
	)
	x := a.float()
	switch v := math.Exp(x); {
	case isNormal(v) || x < -largest:
		return widen(v)
	case !(x < largest):
		return undefined
	}
	e := math.Round(x / math.Ln2)
	return newWide(math.Exp(math.FMA(-e, ln2Head, x)-e*(math.Ln2-ln2Head)), e)
}

// A wideJet is a jet of wide numbers. That of a function of one operand has only v, a and aa.
type wideJet struct{ v, a, b, aa, ab, bb wide }

func (j jet) widen() wideJet {
	return wideJet{widen(j.v), widen(j.a), widen(j.b), widen(j.aa), widen(j.ab), widen(j.bb)}
}

// wideUnary is unary for wide numbers. The value at a pole is NaN.
func wideUnary(op Op, x wide) wideJet {
	v, d1, d2 := unary(op, x.float())
	j := jet{v: v, a: d1, aa: d2}.widen()
	switch {
	case !isFinite(x.m):
		return j
	case op == Neg || op == Abs:
		j.a = widen(1)
		if op == Neg || x.m < 0 {
			j.a = widen(-1)
		}
		j.v = x.mul(j.a)
	case op == Square:
		j.v, j.a = x.mul(x), x.times(2)
	case op == Sqrt:
		j.v = x.sqrt()
		j.a = widen(0.5).div(j.v)
		j.aa = j.a.div(x).times(-0.5)
	case op == Exp:
		j.v = x.exp()
		j.a, j.aa = j.v, j.v
	case op == Log || op == Log10:
		unit := 1.0
		if op == Log10 {
			unit = 1 / math.Ln10
		}
		if x.e != 0 {
			j.v = x.log().times(unit)
		}
		j.a = widen(unit).div(x)
		j.aa = j.a.div(x).neg()
	case (op == Sinh || op == Cosh) && math.IsInf(v, 0):
		j.v = x.abs().exp().times(math.Copysign(0.5, v))
		j.a, j.aa = j.v.times(math.Copysign(1, x.m)), j.v
	case x.e > 0 && (op == Tanh || op == Atan || op == Logistic): // they have reached their limits
		j.a, j.aa = wide{}, wide{}
	case x.e > 0:
		j.v = undefined
	case x.e < 0 && v == 0: // the tangent at zero is exact
		j.v = x.times(d1)
	}
	j.v.m = finite(j.v.m)
	return j
}

// wideBinary is binary for wide numbers. With exact set, a power is rounded correctly. The value at a pole is NaN.
func wideBinary(op Op, a, b wide, exact bool) wideJet {
	x, y := a.float(), b.float()
	plain := binary(op, x, y)
	if exact {
		plain.v = rounded(op, x, y, plain.v)
	}
	j := plain.widen()
	switch {
	case !isFinite(a.m) || !isFinite(b.m):
		return j
	case op == Add:
		j.v = a.add(b)
	case op == Sub:
		j.v = a.add(b.neg())
	case op == Mul:
		j.v, j.a, j.b = a.mul(b), b, a
	case op == Div:
		j.v, j.a = a.div(b), wideOne.div(b)
		j.b, j.ab = j.v.div(b).neg(), j.a.div(b).neg()
		j.bb = j.b.div(b).times(-2)
	case (op == Pow || op == SignPow) && a.m != 0:
		j = widePower(op, a, b, plain.v)
	case op == Min || op == Max || op == Less || op == LessEqual || op == Equal:
		j = binary(op, a.add(b.neg()).m, 0).widen() // only the sign of a − b counts
		if j.a.m != 0 {
			j.v = a
		} else if j.b.m != 0 {
			j.v = b
		}
	case a.e > 0 || b.e > 0:
		j.v = undefined
	}
	j.v.m = finite(j.v.m)
	return j
}

// widePower returns the jet of a power whose base is not zero, given its value as a float64.
func widePower(op Op, a, b wide, plain float64) wideJet {
	v, log := widen(plain), a.abs().log()
	if a.e != 0 || !isNormal(plain) {
		sign := binary(op, math.Copysign(1, a.m), b.float()).v
		v = b.mul(log).exp().times(sign)
	}
	if op == Pow && a.m < 0 {
		log = undefined
	}
	lower := v.div(a)
	return wideJet{
		v: v, a: b.mul(lower), b: v.mul(log),
		aa: b.mul(b.add(widen(-1))).mul(lower.div(a)), ab: lower.mul(wideOne.add(b.mul(log))), bb: v.mul(log).mul(log),
	}
}
