// Package audit compares a problem's derivatives with finite differences, for nlp.CheckDerivatives.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Settings are nlp.CheckSettings.
type Settings struct {
	X             []float64
	Tolerance     float64
	Variables     []int
	MaxMismatches int
}

// A Mismatch is an nlp.Mismatch.
type Mismatch struct {
	Field      string
	Constraint int
	Variables  []int
	Entry      string
	Got, Want  float64
}

// The values of [Mismatch.Constraint] that are not indices.
const OfObjective, OfConstraints = -1, -2

// A Checker checks one problem at one point.
type Checker struct {
	*problem.Source
	Settings
	n, m    int
	y       []float64 // generic multipliers
	unit    []float64 // zero between uses
	entries *sparse.CSR
	found   []Mismatch
}

// New returns a checker for a valid definition, with checked settings.
func New(d problem.Definition, settings Settings) (*Checker, error) {
	n, m := d.Dims()
	pattern, declared := d.JacobianPattern, d.Jacobian != nil || d.JacobianPattern != nil
	if !declared && d.JacobianProduct == nil {
		d.JacobianPattern, _ = sparse.AdoptPattern(m, n, make([]int32, m+1), nil) // nothing to check, so no dense one
	}
	s, err := problem.NewSource(d)
	if err != nil {
		return nil, err
	}
	c := &Checker{Source: s, Settings: settings, n: n, m: m, y: make([]float64, m), unit: make([]float64, n)}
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
	if name := s.UndefinedValue(c.X); name != "" {
		return nil, fmt.Errorf("%s is undefined at the point of the check; choose another with CheckSettings.X", name)
	}
	if m > 0 && declared {
		c.entries, _ = sparse.NewCSR(cmp.Or(pattern, s.JacobianPattern), nil)
	}
	return c, nil
}

// Run returns the entries that disagree.
func (c *Checker) Run(ctx context.Context) ([]Mismatch, error) {
	for _, check := range [...]func(context.Context) error{c.gradient, c.residuals, c.jacobian, c.hessians} {
		if err := check(ctx); err != nil {
			return c.found, err
		}
	}
	return c.found, nil
}

func (c *Checker) nearStart(random *rand.Rand) []float64 {
	x := make([]float64, c.n)
	for j, start := range c.Start {
		start = max(c.Lower[j], min(c.Upper[j], start))
		move := (0.01 + 0.04*random.Float64()) * min(max(1, math.Abs(start)), c.Upper[j]-c.Lower[j])
		x[j] = start + move
		if x[j] >= c.Upper[j] {
			x[j] = start - move
		}
	}
	return x
}

// eachColumn calls visit with the estimated derivative of f in each variable, and its uncertainty.
func (c *Checker) eachColumn(ctx context.Context, f func(dst, x []float64), m int, visit func(j int, want, doubt []float64)) error {
	columns := difference.New(f, m, c.Lower, c.Upper).Columns(c.X)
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

func (c *Checker) full() bool { return len(c.found) >= c.MaxMismatches }

// differs reports whether got is wrong, where there is an estimate to say so.
func (c *Checker) differs(got, want, doubt float64) bool {
	const safety = 10
	return want == want && !(math.Abs(got-want) <= c.Tolerance*max(1, math.Abs(want))+safety*doubt)
}

func (c *Checker) report(field string, constraint int, got, want float64, variables ...int) {
	if c.full() {
		return
	}
	function := "f"
	if constraint >= 0 {
		function = c.ConstraintName(constraint)
	} else if constraint == OfConstraints {
		function = "(yᵀc)"
	}
	entry := "∂" + function + "/∂" + c.VariableName(variables[0])
	if len(variables) == 2 {
		entry = "∂²" + entry[len("∂"):] + "∂" + c.VariableName(variables[1])
	}
	c.found = append(c.found, Mismatch{field, constraint, variables, entry, got, want})
}

func (c *Checker) gradient(ctx context.Context) error {
	if c.Definition.Gradient == nil {
		return nil
	}
	g := make([]float64, c.n)
	c.Gradient(g, c.X)
	return c.eachColumn(ctx, c.ObjectiveAsVector, 1, func(j int, want, doubt []float64) {
		if c.differs(g[j], want[0], doubt[0]) {
			c.report("Gradient", OfObjective, g[j], want[0], j)
		}
	})
}

func (c *Checker) jacobian(ctx context.Context) error {
	if c.m == 0 || c.entries == nil && c.Definition.JacobianProduct == nil {
		return nil
	}
	if c.Definition.Jacobian != nil {
		c.Jacobian(c.entries.Values(), c.X)
	}
	column, combined := make([]float64, c.m), make([]float64, c.n)
	if c.Definition.JacobianProduct != nil {
		c.JacobianTransProduct(combined, c.X, c.y)
	}
	return c.eachColumn(ctx, c.Constraints, c.m, func(j int, want, doubt []float64) {
		if c.entries != nil {
			c.jacobianEntries(j, want, doubt)
		}
		if c.Definition.JacobianProduct == nil {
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

func (c *Checker) jacobianEntries(j int, want, doubt []float64) {
	for i := range want {
		switch got, listed := lookUp(c.entries.Pattern(), c.entries.Values(), i, j); {
		case !c.differs(got, want[i], doubt[i]):
		case !listed:
			c.report("JacobianPattern", i, 0, want[i], j)
		case c.Definition.Jacobian != nil:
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
func (c *Checker) blame(got, want float64, at func(y []float64) (got, want float64)) (int, float64, float64) {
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
