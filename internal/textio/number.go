package textio

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
)

// Int reads an optional sign and decimal digits from the start of text, and returns
// their value and length. The length is zero if there are none. A magnitude beyond
// math.MaxInt becomes math.MaxInt, so that the caller's range check refuses it.
func Int(text []byte) (v, n int) {
	first, negative := sign(text)
	for n = first; n < len(text) && text[n]-'0' <= 9; n++ {
		digit := int(text[n] - '0')
		if v >= math.MaxInt/10 && v > (math.MaxInt-digit)/10 {
			v = math.MaxInt
		} else {
			v = 10*v + digit
		}
	}
	if n == first {
		return 0, 0
	}
	if negative {
		v = -v
	}
	return v, n
}

func sign(text []byte) (n int, negative bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return 1, text[0] == '-'
	}
	return 0, false
}

// Float reads a decimal number from the start of text, and returns its correctly
// rounded value and its length, which is zero if there is no number. It takes
// Fortran's 1.0D+00 and 1.0+100, and the words Inf, Infinity and NaN in any case.
// A number too large for a float64 is infinite.
func Float(text []byte) (v float64, n int) {
	first, negative := sign(text)
	mantissa, end := digits(0, text, first)
	count, fraction, hasPoint := end-first, 0, end < len(text) && text[end] == '.'
	if hasPoint {
		point := end
		mantissa, end = digits(mantissa, text, point+1)
		fraction = end - point - 1
		count += fraction
	}
	if count == 0 {
		return word(text, first, negative)
	}
	power, length := exponent(text[end:], hasPoint)

	const maxDigits = 19 // that fit in 64 bits
	for k := first; count > maxDigits && k < end && (text[k] == '0' || text[k] == '.'); k++ {
		if text[k] == '0' {
			count--
		}
	}
	if count <= maxDigits && power >= fraction-maxPower && power <= fraction+maxPower {
		v = scale(mantissa, power-fraction)
	} else {
		plain := append(append(make([]byte, 0, 32), text[first:end]...), 'e')
		v, _ = strconv.ParseFloat(string(strconv.AppendInt(plain, int64(power), 10)), 64) // infinite on overflow
	}
	if negative {
		v = -v
	}
	return v, end + length
}

// digits appends the digits at text[n:] to v, modulo 2⁶⁴, and returns where they end.
func digits(v uint64, text []byte, n int) (uint64, int) {
	for ; n < len(text) && text[n]-'0' <= 9; n++ {
		v = 10*v + uint64(text[n]-'0')
	}
	return v, n
}

// exponent reads the exponent, if any, that follows a mantissa.
func exponent(text []byte, hasPoint bool) (power, n int) {
	if len(text) < 2 {
		return 0, 0
	}
	switch text[0] {
	case 'e', 'E', 'd', 'D':
		power, n = Int(text[1:])
		if n > 0 {
			return power, n + 1
		}
	case '+', '-': // Fortran drops the letter to make room for a third digit
		power, n = Int(text)
		if hasPoint && n == 4 && text[1] != '0' {
			return power, n
		}
	}
	return 0, 0
}

func word(text []byte, first int, negative bool) (float64, int) {
	for _, name := range [...]string{"infinity", "inf", "nan"} {
		end := first + len(name)
		switch {
		case end > len(text) || !bytes.EqualFold(text[first:end], []byte(name)):
		case name == "nan":
			return math.NaN(), end
		case negative:
			return math.Inf(-1), end
		default:
			return math.Inf(1), end
		}
	}
	return 0, 0
}

// maxPower is the largest k for which 5ᵏ fits in 63 bits.
const maxPower = 27

var powersOfFive = func() (p [maxPower + 1]uint64) {
	p[0] = 1
	for k := range maxPower {
		p[k+1] = 5 * p[k]
	}
	return p
}()

// scale returns m·10ᵏ = m·5ᵏ·2ᵏ, correctly rounded. It finds the leading 62 or more
// bits of m·5ᵏ exactly, and sets the last of them if any later bit is set. Rounding
// that integer to 53 bits then gives the same result as rounding the true value.
func scale(m uint64, k int) float64 {
	if k == 0 || m == 0 {
		return float64(m)
	}
	five := powersOfFive[max(k, -k)]
	mShift, fiveShift := bits.LeadingZeros64(m), bits.LeadingZeros64(five)
	m, five = m<<mShift, five<<fiveShift
	var leading, rest uint64
	if k > 0 {
		leading, rest = bits.Mul64(m, five)
		k += 64 - mShift - fiveShift
	} else {
		leading, rest = bits.Div64(m>>1, m<<63, five)
		k += fiveShift - mShift - 63
	}
	if rest != 0 || leading&1 != 0 {
		leading |= 2
	}
	return float64(int64(leading>>1)) * math.Float64frombits(uint64(1023+k+1)<<52)
}
