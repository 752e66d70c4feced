package mps

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/saddle/saddle/internal/textio"
)

// An entry is a coefficient of a matrix, with the line that gave it.
type entry struct {
	i, j, line int32
	value      float64
}

type entries []entry

func (e *entries) add(i, j int32, value float64, line int) {
	*e = append(*e, entry{i, j, int32(line), value})
}

// sort puts the entries in order of row and then of column, and returns the first that repeats another's place.
func (e entries) sort() (repeat, original *entry) {
	slices.SortFunc(e, func(a, b entry) int { return cmp.Or(comparePlaces(a, b), cmp.Compare(a.line, b.line)) })
	for k := 1; k < len(e); k++ {
		if comparePlaces(e[k-1], e[k]) == 0 && (repeat == nil || e[k].line < repeat.line) {
			repeat, original = &e[k], &e[k-1]
		}
	}
	return repeat, original
}

func comparePlaces(a, b entry) int {
	return cmp.Compare(int64(a.i)<<32|int64(a.j), int64(b.i)<<32|int64(b.j))
}

// cutRow splits sorted entries after those of their first row, if that is row i.
func (e entries) cutRow(i int32) (row, rest entries) {
	n := 0
	for n < len(e) && e[n].i == i {
		n++
	}
	return e[:n], e[n:]
}

// A quadratic is a section that gives a symmetric matrix Q, and adds weight·xᵀQx to a row.
type quadratic struct {
	entries
	heading  string
	line     int
	row      int32 // or theObjective
	weight   float64
	triangle bool // each pair of mirror images is given once
}

const theObjective = -1

// openQuadratic starts a quadratic section, and returns the reader of its lines.
func (r *reader) openQuadratic() (readLine func()) {
	heading := r.fields[0]
	q := &quadratic{heading: strings.ToUpper(string(heading)), line: r.number, row: theObjective, weight: 0.5, triangle: is(heading, "QUADOBJ", "QSECTION")}
	name := bytes.TrimSpace(bytes.TrimSpace(r.line)[len(heading):])
	if is(heading, "QCMATRIX") {
		q.row, q.weight = r.row(name), 1
	} else if is(heading, "QSECTION") && len(name) > 0 {
		q.row = r.row(name)
	}
	r.quadratics = append(r.quadratics, q)
	return func() {
		if len(r.fields) != 3 && len(r.fields) != 5 {
			r.expected("two columns and a value")
			return
		}
		i := r.column(r.fields[0])
		for pairs := r.fields[1:]; len(pairs) > 0; pairs = pairs[2:] {
			q.add(i, r.column(pairs[0]), r.finite(pairs[1]), r.number)
		}
	}
}

// products checks a quadratic section, and returns the coefficient of each xᵢxⱼ with j ≤ i, in order.
func (r *reader) products(q *quadratic) (products entries) {
	// Mirror images that were rounded apart are equal to this many digits in a field of the fixed format.
	const mirrorTolerance = 1e-9
	pair := func(e entry) string {
		return textio.Quote([]byte(r.columns[e.i].name)) + " and " + textio.Quote([]byte(r.columns[e.j].name))
	}
	if repeat, original := q.sort(); repeat != nil {
		r.failAt(int(repeat.line), ErrFormat, "the entry of %s is on line %d already", pair(*repeat), original.line)
	}
	for _, e := range q.entries {
		var mirror entry
		k, mirrored := slices.BinarySearchFunc(q.entries, entry{i: e.j, j: e.i}, comparePlaces)
		if mirrored {
			mirror = q.entries[k]
		}
		switch {
		case r.err != nil:
			return nil
		case e.i == e.j:
			products.add(e.i, e.j, q.weight*e.value, int(e.line))
		case q.triangle && mirrored:
			r.failAt(int(max(e.line, mirror.line)), ErrFormat, "the entry of %s mirrors the one on line %d; %s takes one triangle, and QMATRIX both",
				pair(e), min(e.line, mirror.line), q.heading)
		case q.triangle:
			products.add(max(e.i, e.j), min(e.i, e.j), 2*q.weight*e.value, int(e.line))
		case math.Abs(e.value-mirror.value) > mirrorTolerance*math.Abs(e.value):
			r.failAt(int(e.line), ErrFormat, "the entry of %s is %v, and its mirror image is %v; %s takes both triangles of a symmetric matrix",
				pair(e), e.value, mirror.value, q.heading)
		case e.i > e.j:
			v := q.weight*e.value + q.weight*mirror.value
			products.add(e.i, e.j, v, int(e.line))
			if math.IsInf(v, 0) {
				r.failAt(int(e.line), ErrFormat, "the entry of %s overflows when its mirror image is added", pair(e))
			}
		}
	}
	products.sort()
	return products
}
