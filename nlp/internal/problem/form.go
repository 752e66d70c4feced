package problem

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Form holds a problem's bounds in standard form, and the factors that brought it there. The
// factors are powers of two, so that scaling rounds nothing.
type Form struct {
	// N and M count the variables and the rows.
	N, M int
	// Lower and Upper bound the variables, and RowLower and RowUpper the rows, with true infinities.
	Lower, Upper, RowLower, RowUpper []float64

	// The standard f is ObjectiveScale times the user's, and that is negative for a maximization.
	// The standard xⱼ is VariableScale[j] times the user's, and row i is RowScale[i]·(cᵢ − RowShift[i]).
	// So each scale is also what the user's 1 has become.
	ObjectiveScale                    float64
	VariableScale, RowScale, RowShift []float64
}

// IsEquality reports whether row i is an equality.
func (f *Form) IsEquality(i int) bool { return f.RowLower[i] == f.RowUpper[i] }

// Violation returns the signed distance by which the value c of row i passes its bounds.
func (f *Form) Violation(i int, c float64) float64 {
	switch {
	case c < f.RowLower[i]:
		return c - f.RowLower[i]
	case c <= f.RowUpper[i]:
		return 0
	}
	return c - f.RowUpper[i]
}

// BoundSize returns the magnitude of the user's bound on row i that is nearer to the value c.
func (f *Form) BoundSize(i int, c float64) float64 {
	bound := f.RowLower[i]
	if f.RowUpper[i]-c < c-bound {
		bound = f.RowUpper[i]
	}
	return math.Abs(bound + f.RowScale[i]*f.RowShift[i])
}

// A Point is an x with the values and first derivatives there. [Program.Evaluate] sets its F and C, and
// [Program.Differentiate] its G and J. A method keeps an iterate and a trial point, and swaps them
// on acceptance, so that nothing is evaluated twice.
type Point struct {
	X []float64
	F float64
	C []float64
	G []float64
	// J is a *sparse.CSR if the problem gives its entries.
	J krylov.Transposable
	// Rough says that G or J comes from forward differences, which guide a step but verify nothing.
	Rough bool

	all []float64 // the source's c(x), if the standard form drops some rows
}

// CopyFrom makes pt equal to src, derivatives included.
func (pt *Point) CopyFrom(src *Point) {
	pt.F, pt.Rough = src.F, src.Rough
	copy(pt.X, src.X)
	copy(pt.C, src.C)
	copy(pt.all, src.all)
	copy(pt.G, src.G)
	if j, ok := pt.J.(*sparse.CSR); ok {
		copy(j.Values(), src.J.(*sparse.CSR).Values())
	}
}

// LagrangianGradient sets dst ← g − Jᵀy, and reports whether it is finite.
func (pt *Point) LagrangianGradient(dst, y []float64) bool {
	pt.J.MulTransVecTo(dst, y)
	simd.Axpby(dst, 1, pt.G, -1, dst)
	return vector.Finite(dst)
}

// EmptyRow reports whether row i is known to depend on no variable.
func (pt *Point) EmptyRow(i int) bool {
	j, ok := pt.J.(*sparse.CSR)
	if !ok {
		return false
	}
	index, _ := j.Row(i)
	return len(index) == 0
}

// ViolationWeights returns −r, where r holds the violations at pt. At a stationary point of ½‖r‖²,
// the multipliers of the bounds alone balance Jᵀy. For linear rows, that is Farkas's proof of infeasibility.
func (f *Form) ViolationWeights(pt *Point) []float64 {
	y := make([]float64, f.M)
	for i, c := range pt.C {
		y[i] = 0 - f.Violation(i, c)
	}
	return y
}

// Rounding is the relative error to expect in a sum, from its terms and from their arguments.
const Rounding = 4 * 0x1p-52

// Distance returns how far v is from the bound that its multiplier's sign points at, or 0 if it is past that.
func Distance(multiplier, v, lower, upper float64) float64 {
	distance := upper - v
	if multiplier > 0 {
		distance = v - lower
	}
	if distance > 0 && lower < upper {
		return distance
	}
	return 0
}

// WrongSign reports whether a multiplier points at an infinite bound, or at the farther of two
// that are told apart: its own is at least a thousand times nearer.
func WrongSign(multiplier, v, lower, upper float64) bool {
	const apart = 1e3
	distance := Distance(multiplier, v, lower, upper)
	return multiplier != 0 && (math.IsInf(distance, 1) ||
		distance > apart*Distance(-multiplier, v, lower, upper) && distance > apart*Rounding*math.Abs(v))
}
