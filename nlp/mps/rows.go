package mps

import (
	"math"

	"github.com/saddle/saddle/internal/textio"
)

// A rowKind is the letter that ROWS gives a row.
type rowKind byte

const (
	freeRow    rowKind = 'N'
	equalRow   rowKind = 'E'
	atMostRow  rowKind = 'L'
	atLeastRow rowKind = 'G'
)

type row struct {
	name               string
	kind               rowKind
	rhs, width         float64
	rhsLine, rangeLine int // zero until they are given
}

// bounds returns the interval that the row's kind, right-hand side and range make.
func (r *row) bounds() (lower, upper float64) {
	width := math.Abs(r.width)
	if r.rangeLine == 0 && r.kind != equalRow {
		width = math.Inf(1)
	}
	direction := 1.0
	if r.kind == atMostRow || r.kind == equalRow && r.width < 0 {
		direction = -1
	}
	other := direction * width
	if !math.IsInf(width, 1) {
		other += r.rhs
	}
	return min(r.rhs, other), max(r.rhs, other)
}

func (r *reader) readRow() {
	if len(r.fields) < 2 || !is(r.fields[0], "N", "E", "L", "G") {
		r.expected("a row's type, N, E, L or G, and its name")
		return
	}
	kind, name := rowKind(r.fields[0][0]&^0x20), string(r.fields[1])
	if len(r.fields) > 2 {
		r.expected("only a row's type and its name")
	} else if _, twice := r.rowIndex[name]; twice {
		r.fail(ErrFormat, "the row %s is declared twice", textio.Quote(r.fields[1]))
	}
	r.rowIndex[name], r.rows = int32(len(r.rows)), append(r.rows, row{name: name, kind: kind})
}

// row returns the index of a row. The caller must check for an error before using it.
func (r *reader) row(name []byte) int32 {
	i, ok := r.rowIndex[string(name)]
	if !ok {
		r.fail(ErrFormat, "the row %s is not in ROWS", textio.Quote(name))
	}
	return i
}

func (r *reader) readRHS() {
	r.readRowValues(&r.rhsSet, "right-hand sides", func(row *row) (*float64, *int) { return &row.rhs, &row.rhsLine })
}

func (r *reader) readRange() {
	r.readRowValues(&r.rangeSet, "ranges", func(row *row) (*float64, *int) { return &row.width, &row.rangeLine })
}

// readRowValues reads a set's name, which is optional, and one or two rows with a value each.
func (r *reader) readRowValues(s *set, kind string, place func(*row) (value *float64, line *int)) {
	pairs := r.fields
	if len(pairs) < 2 || len(pairs) > 5 {
		r.expected("a set's name, and one or two rows with a value each")
		return
	}
	var name []byte
	if len(pairs)%2 == 1 {
		name, pairs = pairs[0], pairs[1:]
	}
	for chosen := r.chosen(s, name, kind); len(pairs) > 0; pairs = pairs[2:] {
		v, i := r.limit(pairs[1]), r.row(pairs[0])
		if r.err != nil || !chosen {
			continue
		}
		value, line := place(&r.rows[i])
		if *line != 0 {
			r.fail(ErrFormat, "the row %s is among the %s on line %d already", textio.Quote(pairs[0]), kind, *line)
		}
		*value, *line = v, r.number
	}
}
