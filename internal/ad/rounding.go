package ad

import (
	"math"
	"strconv"
)

// The functions here are those whose last bit matters, because they jump or a jump may follow.
// They give what C's library and the AMPL Solver Library give.

// maxPlaces is more decimal places than any float64 has, on either side of the point.
const maxPlaces = 1100

// round returns the multiple of 10^−places that is nearest to the exact value of x, with ties to even.
// A fraction in places is dropped.
func round(x, places float64) float64 {
	p := int(max(-maxPlaces, min(places, maxPlaces)))
	if p == 0 || math.IsInf(x, 0) {
		return math.RoundToEven(x)
	}
	var buffer [64]byte
	format := byte('f')
	if p < 0 { // only the other format can round to the left of the point
		whole := strconv.AppendFloat(buffer[:0], math.Trunc(math.Abs(x)), 'f', 0, 64)
		switch digits := len(whole) + p; {
		case digits > 0:
			format, p = 'e', digits-1
		case digits == 0 && math.Abs(x) > 0.5*roundedPower(10, float64(-p)):
			return math.Copysign(roundedPower(10, float64(-p)), x)
		default:
			return 0
		}
	}
	v, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], x, format, p, 64)), 64)
	return v
}

// truncate cuts x to some decimal places. A number that has no more than those, such as 0.29 to two, stays.
func truncate(x, places float64) float64 {
	if places == 0 {
		return math.Trunc(x)
	}
	if round(x, places) == x {
		return x
	}
	return round(x-math.Copysign(0.5*roundedPower(10, -math.Trunc(places)), x), places)
}

// log10 is exact at the powers of ten, where [math.Log10] may fall just short.
func log10(x float64) float64 {
	v := math.Log10(x)
	if k := math.Round(v); math.Abs(v-k) < 1e-12 && x == roundedPower(10, k) {
		return k
	}
	return v
}

// rounded returns op(a, b) as C would, given a value v that is nearly that.
func rounded(op Op, a, b, v float64) float64 {
	switch {
	case v != v:
	case op == Pow:
		return roundedPower(a, b)
	case op == SignPow:
		return math.Copysign(roundedPower(math.Abs(a), b), v)
	}
	return v
}

// roundedPower returns xᵖ correctly rounded, but for the rarest cases and the ends of the range.
// [math.Pow] can be several units off in the last place.
func roundedPower(x, p float64) float64 {
	const safe = 1e290 // between its reciprocal and it, a doubleDouble's low part does not underflow
	v, base := math.Pow(x, p), math.Abs(x)
	if size := math.Abs(v); p == 2 || !(1/safe < min(size, base) && max(size, base, math.Abs(p)) < safe) {
		return v
	}
	y := math.Log(base)
	r := doubleDouble{-y, 0}.exp().times(doubleDouble{base, 0}).plus(doubleDouble{-1, 0})
	log := doubleDouble{y, 0}.plus(r).plus(doubleDouble{-r.hi * r.hi / 2, 0}) // y + log(1 + r)
	return math.Copysign(log.times(doubleDouble{p, 0}).exp().hi, v)
}

// A doubleDouble is hi + lo, with 106 bits.
type doubleDouble struct{ hi, lo float64 }

// exactSum returns a + b.
func exactSum(a, b float64) doubleDouble {
	s := a + b
	t := s - a
	return doubleDouble{s, (a - (s - t)) + (b - t)}
}

func (a doubleDouble) plus(b doubleDouble) doubleDouble {
	s := exactSum(a.hi, b.hi)
	return exactSum(s.hi, s.lo+(a.lo+b.lo))
}

func (a doubleDouble) times(b doubleDouble) doubleDouble {
	p := float64(a.hi * b.hi)
	return exactSum(p, math.FMA(a.hi, b.hi, -p)+(a.hi*b.lo+a.lo*b.hi))
}

func (a doubleDouble) over(c float64) doubleDouble {
	q := a.hi / c
	return exactSum(q, (math.FMA(-q, c, a.hi)+a.lo)/c)
}

// exp returns eᵃ = 2ᵏeʳ, with a Taylor series in r = a − k·log 2.
func (a doubleDouble) exp() doubleDouble {
	const (
		terms = 22 // (½ log 2)²³/23! is below 2⁻¹⁰⁶
		ln2   = 0x1.62e42fefa39efp-1
	)
	k := math.Round(a.hi / ln2)
	r, e := a.plus(doubleDouble{ln2, math.Ln2 - ln2}.times(doubleDouble{-k, 0})), doubleDouble{1, 0}
	for n := terms; n > 0; n-- {
		e = e.times(r).over(float64(n)).plus(doubleDouble{1, 0})
	}
	return doubleDouble{math.Ldexp(e.hi, int(k)), math.Ldexp(e.lo, int(k))}
}
