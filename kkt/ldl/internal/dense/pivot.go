package dense

import (
	"errors"
	"math"
)

// ErrNegative reports that the allowance of negative pivots is spent.
var ErrNegative = errors.New("too many negative pivots")

// A Pivot is one row of D⁻¹. A zero pivot has the zero inverse.
type Pivot struct {
	Diag, Off float64
	Mate      int32 // the column of Off; for a 1×1 pivot, the row itself
}

const (
	// Suspicious is the size below which a pivot of an equilibrated matrix may be rounding error.
	Suspicious = 1e-8

	// comfortable is the ratio of a pivot to its column above which no better one is sought.
	comfortable = 0.1

	// A column of an equilibrated matrix that is below noise, with a diagonal
	// below its square, is rounding error. If it is no pivot as it stands, it is zero.
	noise = 0x1p-48

	// A pivot lies between these, so that a product of two is finite and so is its reciprocal.
	smallest, greatest = 0x1p-500, 0x1p500
)

// A candidate is a column with its diagonal entry and the largest magnitude in it.
type candidate struct{ diag, largest float64 }

// quality returns a lower bound on 1/|l| over the entries that a 1×1 pivot would put in L.
func (c candidate) quality() float64 {
	if d := math.Abs(c.diag); smallest < d && d < greatest {
		return d / c.largest
	}
	return 0
}

func (c candidate) atLeast(quality float64) bool {
	d := math.Abs(c.diag)
	return smallest < d && d < greatest && d >= quality*c.largest
}

func (c candidate) isNoise() bool { return c.largest <= noise && math.Abs(c.diag) <= noise*noise }

// pairQuality is quality for the 2×2 pivot of two columns whose common entry is off.
//
// It refuses a block whose determinant is not plainly negative: one of its diagonal entries is
// then about as good a pivot. So no determinant cancels, and each block has inertia (1, 1).
func pairQuality(a, b candidate, off float64) float64 {
	p, q, r := math.Abs(a.diag), math.Abs(off), math.Abs(b.diag)
	if !(smallest < q && max(p, q, r) < greatest && a.diag*b.diag <= 0.5*q*q) {
		return 0
	}
	growth := max(r*a.largest+q*b.largest, q*a.largest+p*b.largest)
	return (q*q - a.diag*b.diag) / growth
}

func (e *Eliminator) recordSingle(k int, inverse float64) {
	e.Inverse[e.Rows[k]] = Pivot{Diag: inverse, Mate: e.Rows[k]}
	if inverse < 0 && inverse > -1/Suspicious {
		e.Allowance--
	}
}

// recordPair takes the inverse of the block.
func (e *Eliminator) recordPair(k int, a, off, b float64) {
	i, j := e.Rows[k], e.Rows[k+1]
	e.Inverse[i], e.Inverse[j] = Pivot{a, off, j}, Pivot{b, off, i}
	if math.Abs(a)+math.Abs(off)+math.Abs(b) < 1/Suspicious {
		e.Allowance--
	}
}

// InvertPair returns the inverse of [a off; off b] in the same form.
func InvertPair(a, off, b float64) (float64, float64, float64) {
	r := 1 / (a*b - off*off)
	return b * r, -off * r, a * r
}
