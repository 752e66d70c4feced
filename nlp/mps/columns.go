package mps

import (
	"bytes"
	"cmp"
	"math"

	"github.com/saddle/saddle/internal/textio"
)

type column struct {
	name         string
	lower, upper float64

	// These are the lines that last gave each bound, or zero.
	lowerLine, upperLine int

	integral, semicontinuous bool
}

// line returns the line of the column's last bound, or zero.
func (c *column) line() int { return max(c.lowerLine, c.upperLine) }

// bounds returns the column's interval, by the customs that complete what BOUNDS says of it.
func (c *column) bounds() (lower, upper float64) {
	switch {
	case c.integral && c.line() == 0:
		return 0, 1
	case c.semicontinuous: // zero is allowed too
		return min(c.lower, 0), max(c.upper, 0)
	case c.unboundedBelow():
		return math.Inf(-1), c.upper
	}
	return c.lower, c.upper
}

// unboundedBelow reports whether a negative upper bound removes the default lower bound of zero.
func (c *column) unboundedBelow() bool { return c.upper < 0 && c.lowerLine == 0 && !c.semicontinuous }

func (r *reader) readColumn() {
	if len(r.fields) >= 3 && r.isMarker(r.fields[len(r.fields)-2]) {
		r.readMarker(r.fields[len(r.fields)-1])
		return
	}
	j, pairs := int32(len(r.columns)-1), r.fields
	switch count := len(r.fields); {
	case (count == 2 || count == 4) && j >= 0 && r.fixed && r.lacksName():
		j = r.lastColumn // in the fixed format, a blank name repeats the one above
	case count == 3 || count == 5:
		if j < 0 || r.columns[j].name != string(r.fields[0]) {
			j, _ = r.declareColumn(r.fields[0])
		}
		pairs = pairs[1:]
	default:
		r.expected("a column, and one or two rows with a value each")
		return
	}
	r.lastColumn = j
	if r.integral {
		r.discrete("integer variables")
	}
	for ; len(pairs) > 0; pairs = pairs[2:] {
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

// declareColumn returns the index of a column, which it adds if the name is new.
func (r *reader) declareColumn(name []byte) (j int32, isNew bool) {
	j, known := r.columnIndex[string(name)]
	if !known {
		j = int32(len(r.columns))
		r.columns = append(r.columns, column{name: string(name), upper: math.Inf(1), integral: r.integral})
		r.columnIndex[r.columns[j].name] = j
	}
	return j, !known
}

// column returns the index of a column that a section after COLUMNS names. Writers leave out of COLUMNS
// a column that has no linear terms, but a new name may also be mistyped, so the first gets a warning.
func (r *reader) column(name []byte) int32 {
	j, isNew := r.declareColumn(name)
	if isNew {
		r.columns[j].integral = false
		r.warnOnce(&r.warnedOfNewColumn, "a column that is not in COLUMNS, such as %s, is taken as a new one with no linear terms", textio.Quote(name))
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
		if !secondKnown && !r.boundSet.named {
			return nil, f[0], f[1]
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
	var v float64
	if value != nil {
		v = r.limit(value)
	}
	if r.err != nil || !r.chosen(&r.boundSet, set, "bounds") {
		return
	}
	j := r.column(name)
	c, inf := &r.columns[j], math.Inf(1)
	setLower := func(v float64) { r.setBound(c, "lower", &c.lower, &c.lowerLine, v) }
	setUpper := func(v float64) { r.setBound(c, "upper", &c.upper, &c.upperLine, v) }
	switch {
	case is(kind, "UP", "UI"):
		setUpper(v)
	case is(kind, "LO", "LI"):
		setLower(v)
	case is(kind, "FX"):
		setLower(v)
		setUpper(v)
	case is(kind, "FR"):
		setLower(-inf)
		setUpper(inf)
	case is(kind, "MI"):
		setLower(-inf)
	case is(kind, "PL"):
		setUpper(inf)
	case is(kind, "BV"):
		setLower(0)
		setUpper(1)
	default:
		r.discrete("semi-continuous variables")
		c.semicontinuous = true
		setUpper(cmp.Or(v, c.upper))
	}
	if is(kind, "BV", "UI", "LI") {
		r.discrete("integer variables")
	}
}

// setBound gives one side of a column its value. Readers disagree on which of two values holds, so that gets a warning.
func (r *reader) setBound(c *column, side string, bound *float64, line *int, v float64) {
	if *line != 0 && *bound != v {
		r.warnOnce(&r.warnedOfSecondBound, "the %s bound of %s is on line %d already; the last of two is used, where some readers use the first",
			side, textio.Quote([]byte(c.name)), *line)
	}
	*bound, *line = v, r.number
}
