package mps

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// WriteSolution writes a result of the model's problem: the message and the objective in comments
// that start with #, and then a line for each variable, with its name and its value.
// A nil result writes only the message.
func (m *Model) WriteSolution(w io.Writer, message string, r *nlp.Result) error {
	if r != nil && len(r.X) != len(m.variables) {
		return fmt.Errorf("mps: the result has %d variables, and the model has %d", len(r.X), len(m.variables))
	}
	out := bufio.NewWriter(w)
	for line := range strings.FieldsFuncSeq(message, func(c rune) bool { return c == '\n' || c == '\r' }) {
		fmt.Fprintln(out, "#", line)
	}
	if r != nil {
		fmt.Fprintln(out, "# Objective value =", r.Objective)
		for j, v := range m.variables {
			fmt.Fprintln(out, v.name, r.X[j])
		}
	}
	return flush(out)
}

func flush(out *bufio.Writer) error {
	if err := out.Flush(); err != nil {
		return fmt.Errorf("mps: %w", err)
	}
	return nil
}

// WriteNL writes the model as an .nl file, for any AMPL solver. Its variables and constraints keep their order.
func (m *Model) WriteNL(w io.Writer) error {
	out := bufio.NewWriter(w)
	gradient, jacobian := m.objective.derivative(), make([]entries, len(m.constraints))
	columnLengths := make([]int, len(m.variables))
	for i, c := range m.constraints {
		jacobian[i] = c.derivative()
		for _, e := range jacobian[i] {
			columnLengths[e.j]++
		}
	}
	m.writeHeader(out, len(gradient), jacobian)
	for i, c := range m.constraints {
		fmt.Fprintf(out, "C%d\n", i)
		c.writeExpression(out)
	}
	sense := 0
	if m.maximize {
		sense = 1
	}
	fmt.Fprintf(out, "O0 %d\n", sense)
	m.objective.writeExpression(out)

	fmt.Fprintf(out, "x%d\n", len(m.variables))
	for j, v := range m.variables {
		fmt.Fprintln(out, j, max(v.lower, min(v.upper, 0)))
	}
	if len(m.constraints) > 0 {
		fmt.Fprintln(out, "r")
	}
	for _, c := range m.constraints {
		c.writeBounds(out)
	}
	fmt.Fprintln(out, "b")
	for _, v := range m.variables {
		v.writeBounds(out)
	}

	fmt.Fprintf(out, "k%d\n", len(m.variables)-1)
	total := 0
	for _, length := range columnLengths[:len(m.variables)-1] {
		total += length
		fmt.Fprintln(out, total)
	}
	for i, row := range jacobian {
		row.writeSegment(out, 'J', i)
	}
	gradient.writeSegment(out, 'G', 0)
	return flush(out)
}

// writeHeader counts as nonlinear everything up to the last that is, since the format wants the nonlinear ones first.
func (m *Model) writeHeader(out io.Writer, gradientTerms int, jacobian []entries) {
	var ranges, equalities, nonlinearRows, nonlinearVars, jacobianTerms int
	for i, c := range m.constraints {
		if c.lower == c.upper {
			equalities++
		} else if !math.IsInf(c.upper-c.lower, 0) {
			ranges++
		}
		if len(c.products) > 0 {
			nonlinearRows, nonlinearVars = i+1, max(nonlinearVars, c.nonlinearVars())
		}
		jacobianTerms += len(jacobian[i])
	}
	inObjective := m.objective.nonlinearVars()
	fmt.Fprintf(out, "g3 1 1 0\n %d %d 1 %d %d\n %d %d\n 0 0\n %d %d %d\n 0 0 0 1\n 0 0 0 0 0\n %d %d\n 0 0\n 0 0 0 0 0\n",
		len(m.variables), len(m.constraints), ranges, equalities, nonlinearRows, min(inObjective, 1),
		nonlinearVars, inObjective, min(nonlinearVars, inObjective), jacobianTerms, gradientTerms)
}

// nonlinearVars returns the number of variables up to the last that is in a product.
func (f *function) nonlinearVars() int {
	if len(f.products) == 0 {
		return 0
	}
	return int(f.products[len(f.products)-1].i) + 1
}

// derivative returns the linear entries, and a zero for each other variable that the function has.
func (f *function) derivative() entries {
	if len(f.products) == 0 {
		return f.linear
	}
	values := map[int32]float64{}
	for _, e := range f.products {
		values[e.i], values[e.j] = 0, 0
	}
	for _, e := range f.linear {
		values[e.j] = e.value
	}
	var all entries
	for _, j := range slices.Sorted(maps.Keys(values)) {
		all = append(all, entry{j: j, value: values[j]})
	}
	return all
}

// writeExpression writes all but the linear entries, in prefix notation: o0 is a sum of two, o54 of three or more, and o2 a product.
func (f *function) writeExpression(out io.Writer) {
	switch terms := 1 + len(f.products); {
	case terms == 2:
		fmt.Fprintln(out, "o0")
	case terms > 2:
		fmt.Fprintf(out, "o54\n%d\n", terms)
	}
	for _, e := range f.products {
		fmt.Fprintf(out, "o2\no2\nn%v\nv%d\nv%d\n", e.value, e.i, e.j)
	}
	fmt.Fprintf(out, "n%v\n", f.constant)
}

func (v *interval) writeBounds(out io.Writer) {
	switch hasLower, hasUpper := !math.IsInf(v.lower, 0), !math.IsInf(v.upper, 0); {
	case v.lower == v.upper:
		fmt.Fprintln(out, 4, v.lower)
	case hasLower && hasUpper:
		fmt.Fprintln(out, 0, v.lower, v.upper)
	case hasUpper:
		fmt.Fprintln(out, 1, v.upper)
	case hasLower:
		fmt.Fprintln(out, 2, v.lower)
	default:
		fmt.Fprintln(out, 3)
	}
}

func (e entries) writeSegment(out io.Writer, letter byte, index int) {
	if len(e) > 0 {
		fmt.Fprintf(out, "%c%d %d\n", letter, index, len(e))
	}
	for _, term := range e {
		fmt.Fprintln(out, term.j, term.value)
	}
}
