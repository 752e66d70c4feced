package mps

import (
	"bytes"
	"math"

	"github.com/saddle/saddle/internal/textio"
)

type column struct {
	name         string
	lower, upper float64
	line         int // of its last bound, or zero

	hasLower, integral, semicontinuous bool
}

// bounds returns the column's interval, by the customs that complete what BOUNDS says of it.
func (c *column) bounds() (lower, upper float64) {
	switch {
	case c.integral && c.line == 0:
		return 0, 1
	case c.semicontinuous: // zero is allowed too
		return min(c.lower, 0), max(c.upper, 0)
	case c.unboundedBelow():
		return math.Inf(-1), c.upper
	}
	return c.lower, c.upper
}

// unboundedBelow reports whether a negative upper bound removes the default lower bound of zero.
func (c *column) unboundedBelow() bool { return c.upper < 0 && !c.hasLower && !c.semicontinuous }

func (r *reader) readColumn() {
	if len(r.fields) >= 3 && r.isMarker(r.fields[len(r.fields)-2]) {
		r.readMarker(r.fields[len(r.fields)-1])
		return
	}
	if len(r.fields) != 3 && len(r.fields) != 5 {
		r.expected("a column, and one or two rows with a value each")
		return
	}
	j := int32(len(r.columns) - 1)
	if name := r.fields[0]; j < 0 || r.columns[j].name != string(name) {
		var known bool
		j, known = r.columnIndex[string(name)]
		if !known {
			j = int32(len(r.columns))
			r.columns = append(r.columns, column{name: string(name), upper: math.Inf(1), integral: r.integral})
			r.columnIndex[r.columns[j].name] = j
		}
	}
	if r.integral {
		r.discrete("integer variables")
	}
	for pairs := r.fields[1:]; len(pairs) > 0; pairs = pairs[2:] {
		r.linear.add(r.row(pairs[0]), j, r.finite(pairs[1]), r.number)
	}
}

func (r *reader) isMarker(field []byte) bool {
	if !is(field, "'MARKER'", `"MARKER"`, "MARKER") {
		return false
	}
	_, isRow := r.rowIndex[string(field)]
	return !isRow
}

func (r *reader) readMarker(kind []byte) {
	kind = bytes.Trim(kind, `'"`)
	switch {
	case is(kind, "INTORG", "INTEND"):
		r.integral = is(kind, "INTORG")
	case is(kind, "SOSORG", "SOSEND"):
		r.discrete("special ordered sets")
	default:
		r.fail(ErrFormat, "expected the marker INTORG or INTEND, found %s", textio.Quote(kind))
	}
}

// column returns the index of a column. The caller must check for an error before using it.
func (r *reader) column(name []byte) int32 {
	j, ok := r.columnIndex[string(name)]
	if !ok {
		r.fail(ErrFormat, "the column %s is not in COLUMNS", textio.Quote(name))
	}
	return j
}

// splitBound returns the fields after a bound's type. The set's name is optional, and for some types so is the value.
func (r *reader) splitBound(needsValue bool) (set, column, value []byte) {
	switch f := r.fields[1:]; {
	case len(f) == 3:
		return f[0], f[1], f[2]
	case len(f) == 2:
		_, firstKnown := r.columnIndex[string(f[0])]
		_, secondKnown := r.columnIndex[string(f[1])]
		if firstKnown && (needsValue || !secondKnown) {
			return nil, f[0], f[1]
		}
		if !needsValue {
			return f[0], f[1], nil
		}
	case len(f) == 1 && !needsValue:
		return nil, f[0], nil
	}
	r.expected("a bound's type, a set's name, a column and a value")
	return nil, nil, nil
}

func (r *reader) readBound() {
	kind := r.fields[0]
	needsValue := is(kind, "UP", "LO", "FX", "UI", "LI")
	if !needsValue && !is(kind, "FR", "MI", "PL", "BV", "SC", "SI") {
		r.fail(ErrFormat, "%s is not a type of bound", textio.Quote(kind))
	}
	set, name, value := r.splitBound(needsValue)
	j, v := r.column(name), 0.0
	if value != nil {
		v = r.limit(value)
	}
	if r.err != nil || !r.chosen(&r.boundSet, set, "bounds") {
		return
	}
	c, inf := &r.columns[j], math.Inf(1)
	c.line = r.number
	switch {
	case is(kind, "UP", "UI"):
		c.upper = v
	case is(kind, "LO", "LI"):
		c.lower, c.hasLower = v, true
	case is(kind, "FX"):
		c.lower, c.upper, c.hasLower = v, v, true
	case is(kind, "FR"):
		c.lower, c.upper, c.hasLower = -inf, inf, true
	case is(kind, "MI"):
		c.lower, c.hasLower = -inf, true
	case is(kind, "PL"):
		c.upper = inf
	case is(kind, "BV"):
		c.lower, c.upper, c.hasLower = 0, 1, true
	default:
		r.discrete("semi-continuous variables")
		c.semicontinuous = true
		if v != 0 {
			c.upper = v
		}
	}
	if is(kind, "BV", "UI", "LI") {
		r.discrete("integer variables")
	}
}
