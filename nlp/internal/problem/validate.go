package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// Validate returns an error for a definition that cannot be read in just one way.
func (d *Definition) Validate() error {
	for _, check := range [...]func() error{d.checkLengths, d.checkNumbers, d.checkScales, d.checkResiduals, d.checkCallbacks, d.checkLifted} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (d *Definition) checkLengths() error {
	n, m := d.Dims()
	const variables, constraints = "variables in Start", "constraints"
	for _, field := range [...]struct {
		name      string
		got, want int
		of        string
	}{
		{"Lower", len(d.Lower), n, variables},
		{"Upper", len(d.Upper), n, variables},
		{"StartZ", len(d.StartZ), n, variables},
		{"VariableScale", len(d.VariableScale), n, variables},
		{"VariableNames", len(d.VariableNames), n, variables},
		{"ConstraintLower", len(d.ConstraintLower), m, constraints},
		{"ConstraintUpper", len(d.ConstraintUpper), m, constraints},
		{"StartY", len(d.StartY), m, constraints},
		{"ConstraintScale", len(d.ConstraintScale), m, constraints},
		{"Linear", len(d.Linear), m, constraints},
		{"ConstraintNames", len(d.ConstraintNames), m, constraints},
	} {
		if field.got != 0 && field.got != field.want {
			return fmt.Errorf("%s has length %d, and there are %d %s", field.name, field.got, field.want, field.of)
		}
	}
	if d.JacobianPattern != nil {
		if r, c := d.JacobianPattern.Dims(); r != m || c != n {
			return fmt.Errorf("JacobianPattern is %d × %d, not %d × %d", r, c, m, n)
		}
	}
	if d.HessianPattern != nil { // [NewSource] looks at its entries, if they are used: a vast pattern may be deferred
		if r, c := d.HessianPattern.Dims(); r != n || c != n {
			return fmt.Errorf("HessianPattern is %d × %d, not %d × %d", r, c, n, n)
		}
	}
	return nil
}

// checkTriangle returns an error unless the named pattern is lower triangular, of order n.
func checkTriangle(name string, p *sparse.Pattern, n int) error {
	if r, c := p.Dims(); r != n || c != n {
		return fmt.Errorf("%s is %d × %d, not %d × %d", name, r, c, n, n)
	}
	for i := range n {
		if row := p.Row(i); len(row) > 0 && int(row[len(row)-1]) > i {
			return fmt.Errorf("%s has (%d, %d), above the diagonal", name, i, row[len(row)-1])
		}
	}
	return nil
}

func (d *Definition) checkNumbers() error {
	inf := math.Inf(1)
	for _, field := range [...]struct {
		name    string
		values  []float64
		allowed float64 // the one infinity that makes sense, if any
	}{
		{"Start", d.Start, 0}, {"StartY", d.StartY, 0}, {"StartZ", d.StartZ, 0},
		{"Lower", d.Lower, -inf}, {"Upper", d.Upper, inf},
		{"ConstraintLower", d.ConstraintLower, -inf}, {"ConstraintUpper", d.ConstraintUpper, inf},
	} {
		for i, v := range field.values {
			if notFinite(v) && v != field.allowed {
				return fmt.Errorf("%s[%d] is %v", field.name, i, v)
			}
		}
	}
	return nil
}

// A user's factor lies between widestGivenScale and its reciprocal, so that products of three stay finite.
const widestGivenScale = 1e100

func (d *Definition) checkScales() error {
	bad := func(factor float64) bool {
		return factor != 0 && !(1/widestGivenScale <= factor && factor <= widestGivenScale)
	}
	const refusal = "%s is %v, and must be 0 or lie from 1e-100 to 1e100"
	if bad(d.ObjectiveScale) {
		return fmt.Errorf(refusal, "ObjectiveScale", d.ObjectiveScale)
	}
	if j := slices.IndexFunc(d.VariableScale, bad); j >= 0 {
		return fmt.Errorf(refusal, "the scale of "+d.VariableName(j), d.VariableScale[j])
	}
	if i := slices.IndexFunc(d.ConstraintScale, bad); i >= 0 {
		return fmt.Errorf(refusal, "the scale of "+d.ConstraintName(i), d.ConstraintScale[i])
	}
	return nil
}

func (d *Definition) checkCallbacks() error {
	n, m := d.Dims()
	switch {
	case n == 0 && m == 0 && d.Objective != nil && d.Start == nil:
		return errors.New("there is no Start, whose length is the number of variables")
	case m > 0 && d.Constraints == nil:
		return errors.New("there are constraint bounds and no Constraints")
	case m == 0 && d.Constraints != nil && d.ConstraintLower == nil && d.ConstraintUpper == nil:
		return errors.New("there are Constraints, and neither ConstraintLower nor ConstraintUpper")
	case d.Gradient != nil && d.Objective == nil:
		return errors.New("there is a Gradient and no Objective")
	case (d.JacobianProduct == nil) != (d.JacobianTransProduct == nil):
		return errors.New("only one of JacobianProduct and JacobianTransProduct is set")
	}
	return nil
}
