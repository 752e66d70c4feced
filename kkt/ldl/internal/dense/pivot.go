package dense

import (
	"errors"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/small"
)

// ErrNegative reports that the allowance of negative pivots is spent.
var ErrNegative = errors.New("too many negative pivots")

// A Pivot is one row of D⁻¹. A zero pivot has the zero inverse.
type Pivot struct {
	Diag, Off float64
	Mate      int32 // the column of Off; for a 1×1 pivot, the row itself
}

const (
	// goodPivotRatio is the ratio of a pivot to its column above which no better one is sought.
	goodPivotRatio = 0.1

	// A column of an equilibrated matrix that is below noise, with a diagonal
	// below its square, is rounding error. If it is no pivot as it stands, it is zero.
	noise = 0x1p-48
)

// A candidate is a column with its diagonal entry and the largest magnitude in it.
type candidate struct{ diag, largest float64 }

// quality returns a lower bound on 1/|l| over the entries that a 1×1 pivot would put in L.
func (c candidate) quality() float64 {
	if d := math.Abs(c.diag); small.Smallest < d && d < small.Greatest {
		return d / c.largest
	}
	return 0
}

func (c candidate) atLeast(quality float64) bool {
	d := math.Abs(c.diag)
	return small.Smallest < d && d < small.Greatest && d >= quality*c.largest
}

func (c candidate) isNoise() bool { return c.largest <= noise && math.Abs(c.diag) <= noise*noise }

// pairQuality is quality for the 2×2 pivot of two columns whose common entry is off.
//
// It refuses a block whose determinant is not plainly negative: one of its diagonal entries is
// then about as good a pivot. So no determinant cancels, and each block has inertia (1, 1).
func pairQuality(a, b candidate, off float64) float64 {
	p, q, r := math.Abs(a.diag), math.Abs(off), math.Abs(b.diag)
	if !(small.Smallest < q && max(p, q, r) < small.Greatest && a.diag*b.diag <= 0.5*q*q) {
		return 0
	}
	growth := max(r*a.largest+q*b.largest, q*a.largest+p*b.largest)
	return (q*q - a.diag*b.diag) / growth
}

// A choice is the pivot to make of a column and its partner.
type choice int

const (
	neither choice = iota
	itself
	itsPartner
	both
)

// choose takes the qualities of the three pivots, and returns the most stable that passes the threshold u.
func choose(u, alone, itsAlone, together float64) choice {
	switch {
	case together >= u && together > alone && (together >= itsAlone || together >= goodPivotRatio):
		return both
	case itsAlone >= u && itsAlone > alone:
		return itsPartner
	case alone >= u:
		return itself
	}
	return neither
}

// worthRetrying reports whether the pivots taken since the first failure have changed the failed
// columns enough to promise a return. A root has no parent to leave them to.
func worthRetrying(changes, failed int, root bool) bool {
	return changes > 0 && (root || 8*changes >= failed)
}

// TakeAlone records the first entry of a column that has no partner as the named row's pivot,
// and returns its inverse. It returns zero if the column fails the threshold.
func (e *Eliminator) TakeAlone(name int32, x []float64) (inverse float64) {
	if (candidate{x[0], small.Largest(x[1:])}).atLeast(e.threshold) {
		inverse = 1 / x[0]
		e.record(name, inverse)
	}
	return inverse
}

func (e *Eliminator) recordSingle(k int, inverse float64) { e.record(e.Rows[k], inverse) }

func (e *Eliminator) record(name int32, inverse float64) {
	e.Inverse[name] = Pivot{Diag: inverse, Mate: name}
	// The sign is counted without a branch, since the processor could not predict one.
	if bits := math.Float64bits(inverse); bits<<1-1 < math.Float64bits(e.sureInverse)<<1-1 {
		e.Allowance -= int(bits >> 63)
	} else {
		e.Doubtful++
	}
}

// recordPair takes the inverse of the block.
func (e *Eliminator) recordPair(k int, a, off, b float64) {
	i, j := e.Rows[k], e.Rows[k+1]
	e.Inverse[i], e.Inverse[j] = Pivot{a, off, j}, Pivot{b, off, i}
	if math.Abs(a)+math.Abs(off)+math.Abs(b) < e.sureInverse {
		e.Allowance--
	} else {
		e.Doubtful++
	}
}

// InvertPair returns the inverse of [a off; off b] in the same form.
func InvertPair(a, off, b float64) (float64, float64, float64) {
	r := 1 / (a*b - off*off)
	return b * r, -off * r, a * r
}
