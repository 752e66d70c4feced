package nlp

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// CheckSettings control [CheckDerivatives]. The zero value, or a nil pointer, is the default.
type CheckSettings struct {
	// X is the point of the check. The default is a fixed pseudo-random point within the bounds
	// and near the start, whose round numbers often hide a mistake.
	X []float64
	// Tolerance is the error allowed, over max(1, |derivative|), beyond the uncertainty of
	// the finite differences themselves. The default is 1e-6.
	Tolerance float64
	// Variables lists the columns to check. Each takes some ten evaluations. The default is all.
	Variables []int
	// MaxMismatches ends the check when so many have been found. The default is 100.
	MaxMismatches int
}

// A Mismatch is a derivative that differs from its finite difference.
type Mismatch struct {
	// Field is the field of the [Problem] that is wrong, such as "Jacobian". It is
	// "JacobianPattern" or "HessianPattern" for a nonzero that the pattern lacks.
	Field string
	// Constraint is the index of the function that was differentiated, or [OfObjective] or [OfConstraints].
	Constraint int
	// Variables holds the variable of a first derivative, or the two of a second.
	Variables []int
	// Entry names the derivative, such as "∂c[2]/∂x[0]" or "∂²f/∂speed∂mass".
	Entry string
	// Got is what the problem gives for it, and Want is its finite difference.
	Got, Want float64
}

// The values of [Mismatch.Constraint] that are not indices.
const (
	// OfObjective stands for f.
	OfObjective = -1
	// OfConstraints stands for a combination yᵀc, where no one constraint explains the mismatch.
	OfConstraints = -2
)

// String returns a line such as "Jacobian: ∂c[2]/∂x[0] is 3, and differences give 2".
func (m Mismatch) String() string {
	return fmt.Sprintf("%s: %s is %.8g, and differences give %.8g", m.Field, m.Entry, m.Got, m.Want)
}

// CheckDerivatives compares each derivative, product and pattern that p has with finite differences, and
// returns the entries that disagree. It evaluates p only within its bounds, but for fixed variables.
//
// Second derivatives are compared with differences of the first ones. So they are checked only if p
// has its first derivatives, and only once those are right.
func CheckDerivatives(ctx context.Context, p *Problem, s *CheckSettings) ([]Mismatch, error) {
	c, err := newChecker(p, s)
	if err != nil {
		return nil, err
	}
	for _, check := range [...]func(context.Context) error{c.gradient, c.jacobian, c.hessians} {
		if err := check(ctx); err != nil {
			return c.found, err
		}
	}
	return c.found, nil
}

type checker struct {
	*Problem
	CheckSettings
	n, m         int
	lower, upper []float64
	y            []float64 // generic multipliers
	unit         []float64 // zero between uses
	entries      *sparse.CSR
	found        []Mismatch
}

func newChecker(p *Problem, s *CheckSettings) (*checker, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	p = p.withZeroedDestinations()
	n, m := p.Dims()
	c := &checker{Problem: p, n: n, m: m, lower: bounds(p.Lower, n, -1), upper: bounds(p.Upper, n, 1), y: make([]float64, m), unit: make([]float64, n)}
	if s != nil {
		c.CheckSettings = *s
	}
	switch {
	case c.X != nil && len(c.X) != n:
		return nil, fmt.Errorf("%w: X has length %d, and there are %d variables", ErrSettings, len(c.X), n)
	case !(c.Tolerance >= 0) || c.MaxMismatches < 0:
		return nil, fmt.Errorf("%w: Tolerance is %v and MaxMismatches is %d", ErrSettings, c.Tolerance, c.MaxMismatches)
	case slices.ContainsFunc(c.Variables, func(j int) bool { return j < 0 || j >= n }):
		return nil, fmt.Errorf("%w: Variables must lie from 0 to %d", ErrSettings, n-1)
	}
	c.Tolerance, c.MaxMismatches = cmp.Or(c.Tolerance, 1e-6), cmp.Or(c.MaxMismatches, 100)
	if c.Variables == nil {
		for j := range n {
			c.Variables = append(c.Variables, j)
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range c.y {
		c.y[i] = 0.5 + random.Float64()
	}
	if c.X == nil {
		c.X = c.nearStart(random)
	}
	if name := p.undefinedValue(c.X); name != "" {
		return nil, fmt.Errorf("%w: %s is undefined at the point of the check; choose another with CheckSettings.X", ErrProblem, name)
	}
	if m > 0 && (p.Jacobian != nil || p.JacobianPattern != nil) {
		pattern, err := p.jacobianPattern()
		if err != nil {
			return nil, err
		}
		c.entries, _ = sparse.NewCSR(pattern, nil)
	}
	return c, nil
}

func (c *checker) nearStart(random *rand.Rand) []float64 {
	x := make([]float64, c.n)
	for j, start := range c.Start {
		start = max(c.lower[j], min(c.upper[j], start))
		move := (0.01 + 0.04*random.Float64()) * min(max(1, math.Abs(start)), c.upper[j]-c.lower[j])
		if x[j] = start + move; x[j] >= c.upper[j] {
			x[j] = start - move
		}
	}
	return x
}

// eachColumn calls visit with the estimated derivative of f in each variable, and its uncertainty.
func (c *checker) eachColumn(ctx context.Context, f func(dst, x []float64), m int, visit func(j int, want, doubt []float64)) error {
	columns := difference.New(f, m, c.lower, c.upper).Columns(c.X)
	for _, j := range c.Variables {
		if ctx.Err() != nil || c.full() {
			return ctx.Err()
		}
		want, doubt := columns.Estimate(j)
		c.unit[j] = 1
		visit(j, want, doubt)
		c.unit[j] = 0
	}
	return nil
}

func (c *checker) full() bool { return len(c.found) >= c.MaxMismatches }

// differs reports whether got is wrong, where there is an estimate to say so.
func (c *checker) differs(got, want, doubt float64) bool {
	const safety = 10
	return want == want && !(math.Abs(got-want) <= c.Tolerance*max(1, math.Abs(want))+safety*doubt)
}

func (c *checker) report(field string, constraint int, got, want float64, variables ...int) {
	if c.full() {
		return
	}
	function := "f"
	if constraint >= 0 {
		function = c.constraintName(constraint)
	} else if constraint == OfConstraints {
		function = "(yᵀc)"
	}
	entry := "∂" + function + "/∂" + c.variableName(variables[0])
	if len(variables) == 2 {
		entry = "∂²" + entry[len("∂"):] + "∂" + c.variableName(variables[1])
	}
	c.found = append(c.found, Mismatch{field, constraint, variables, entry, got, want})
}

func (c *checker) gradient(ctx context.Context) error {
	if c.Gradient == nil {
		return nil
	}
	g := make([]float64, c.n)
	c.Gradient(g, c.X)
	return c.eachColumn(ctx, c.objectiveAsVector, 1, func(j int, want, doubt []float64) {
		if c.differs(g[j], want[0], doubt[0]) {
			c.report("Gradient", OfObjective, g[j], want[0], j)
		}
	})
}

func (c *checker) jacobian(ctx context.Context) error {
	if c.m == 0 || c.entries == nil && c.JacobianProduct == nil {
		return nil
	}
	if c.Jacobian != nil {
		c.Jacobian(c.entries.Values(), c.X)
	}
	column, combined := make([]float64, c.m), make([]float64, c.n)
	if c.JacobianProduct != nil {
		c.JacobianTransProduct(combined, c.X, c.y)
	}
	return c.eachColumn(ctx, c.Constraints, c.m, func(j int, want, doubt []float64) {
		if c.entries != nil {
			c.jacobianEntries(j, want, doubt)
		}
		if c.JacobianProduct == nil {
			return
		}
		c.JacobianProduct(column, c.X, c.unit)
		for i, got := range column {
			if c.differs(got, want[i], doubt[i]) {
				c.report("JacobianProduct", i, got, want[i], j)
			}
		}
		if total := simd.Dot(c.y, want); c.differs(combined[j], total, simd.Dot(c.y, doubt)) {
			row := make([]float64, c.n)
			i, got, want := c.blame(combined[j], total, func(y []float64) (float64, float64) {
				c.JacobianTransProduct(row, c.X, y)
				return row[j], simd.Dot(y, want)
			})
			c.report("JacobianTransProduct", i, got, want, j)
		}
	})
}

func (c *checker) jacobianEntries(j int, want, doubt []float64) {
	for i := range want {
		switch got, listed := lookUp(c.entries.Pattern(), c.entries.Values(), i, j); {
		case !c.differs(got, want[i], doubt[i]):
		case !listed:
			c.report("JacobianPattern", i, 0, want[i], j)
		case c.Jacobian != nil:
			c.report("Jacobian", i, got, want[i], j)
		}
	}
}

func lookUp(p *sparse.Pattern, values []float64, i, j int) (v float64, listed bool) {
	start, _ := p.Raw()
	if k, ok := slices.BinarySearch(p.Row(i), int32(j)); ok {
		return values[int(start[i])+k], true
	}
	return 0, false
}

// blame finds the constraint behind a mismatch in something that is linear in the multipliers,
// by bisection. It returns that constraint's own mismatch, or else the one that it was given.
func (c *checker) blame(got, want float64, at func(y []float64) (got, want float64)) (int, float64, float64) {
	y := make([]float64, c.m)
	gap := func(lo, hi int) float64 {
		clear(y)
		copy(y[lo:hi], c.y[lo:hi])
		got, want := at(y)
		return math.Abs(got - want)
	}
	lo := 0
	for hi := c.m; hi-lo > 1; {
		if mid := (lo + hi) / 2; gap(lo, mid) < gap(mid, hi) {
			lo = mid
		} else {
			hi = mid
		}
	}
	clear(y)
	y[lo] = 1
	if got, want := at(y); c.differs(got, want, 0) {
		return lo, got, want
	}
	return OfConstraints, got, want
}
