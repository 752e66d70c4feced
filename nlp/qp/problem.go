package qp

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// noBound is the magnitude from which a bound counts as absent.
const noBound = 1e19

// Problem is the quadratic program
//
//	minimize ½xᵀ(H + Shift·I)x + Gᵀx  subject to  ConstraintLower ≤ Ax ≤ ConstraintUpper,  Lower ≤ x ≤ Upper
//
// in n = len(G) variables.
type Problem struct {
	// H is symmetric and n × n: a *sparse.Symmetric, an approximation from package qn,
	// or any operator that the back end takes. Nil is zero.
	H krylov.Operator
	// Shift is added to the diagonal of H.
	Shift float64
	// G is the gradient at x = 0.
	G []float64
	// A is m × n. Nil is no constraints.
	A *sparse.CSR

	// Lower and Upper bound the variables. An infinity, a magnitude from 1e19 on, or a
	// nil slice is no bound, and equal bounds fix a variable.
	Lower, Upper []float64
	// ConstraintLower and ConstraintUpper bound Ax in the same way.
	ConstraintLower, ConstraintUpper []float64
	// Penalty makes constraints elastic: row i may be violated, at a cost of
	// Penalty[i] > 0 for each unit. With +Inf, or a nil slice, it must hold.
	Penalty []float64

	// Start is the initial x, which need not be feasible. Nil is zero.
	Start []float64
	// StartY and StartZ are initial multipliers, as in [Result]. Their signs are the
	// first guess of the active set. Nil is zero.
	StartY, StartZ []float64
}

// WarmStart makes the next solve start from an earlier result's point and multipliers.
// It copies them, into the problem's own slices where those are long enough.
func (p *Problem) WarmStart(r *Result) {
	p.Start = append(p.Start[:0], r.X...)
	p.StartY = append(p.StartY[:0], r.Y...)
	p.StartZ = append(p.StartZ[:0], r.Z...)
}

// Dims returns the numbers of variables and constraints.
func (p *Problem) Dims() (n, m int) {
	if p.A != nil {
		m, _ = p.A.Dims()
	}
	return len(p.G), m
}

// validate returns an [ErrProblem] for a problem that cannot be read in just one way.
func (p *Problem) validate() error {
	if p == nil {
		return fmt.Errorf("%w: it is nil", ErrProblem)
	}
	err := p.checkMatrices()
	if err == nil {
		err = p.checkVectors()
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrProblem, err)
	}
	return nil
}

func (p *Problem) checkMatrices() error {
	n := len(p.G)
	if h, ok := p.H.(*sparse.Symmetric); ok {
		if h == nil {
			return errors.New("the field H holds a nil *sparse.Symmetric")
		}
		if err := h.CheckFinite(); err != nil {
			return fmt.Errorf("in H: %w", err)
		}
	}
	if _, ok := p.H.(*sparse.CSR); ok {
		return errors.New("the field H holds a *sparse.CSR; its method Symmetric converts it")
	}
	if p.H != nil {
		if r, c := p.H.Dims(); r != n || c != n {
			return fmt.Errorf("the matrix H is %d × %d, and G has length %d", r, c, n)
		}
	}
	if p.A != nil {
		if r, c := p.A.Dims(); c != n {
			return fmt.Errorf("the matrix A is %d × %d, and G has length %d", r, c, n)
		}
		if err := p.A.CheckFinite(); err != nil {
			return fmt.Errorf("in A: %w", err)
		}
	}
	if p.Shift-p.Shift != 0 {
		return fmt.Errorf("the Shift is %v", p.Shift)
	}
	return nil
}

func (p *Problem) checkVectors() error {
	n, m := p.Dims()
	inf := math.Inf(1)
	for _, field := range [...]struct {
		name    string
		values  []float64
		length  int
		allowed float64 // the one infinity that makes sense, if any
	}{
		{"G", p.G, n, 0}, {"Start", p.Start, n, 0}, {"StartZ", p.StartZ, n, 0}, {"StartY", p.StartY, m, 0},
		{"Lower", p.Lower, n, -inf}, {"Upper", p.Upper, n, inf},
		{"ConstraintLower", p.ConstraintLower, m, -inf}, {"ConstraintUpper", p.ConstraintUpper, m, inf},
		{"Penalty", p.Penalty, m, inf},
	} {
		if len(field.values) != 0 && len(field.values) != field.length {
			return fmt.Errorf("%s has length %d, not %d", field.name, len(field.values), field.length)
		}
		for i, v := range field.values {
			if v-v != 0 && v != field.allowed {
				return fmt.Errorf("%s[%d] is %v", field.name, i, v)
			}
		}
	}
	for i, w := range p.Penalty {
		if w <= 0 {
			return fmt.Errorf("a penalty must be positive, and Penalty[%d] is %v", i, w)
		}
	}
	return nil
}
