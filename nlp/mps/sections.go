package mps

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/saddle/saddle/internal/textio"
)

// A reader collects what the sections of a file say.
type reader struct {
	scanner
	Settings
	fixed bool // the format

	readLine  func()            // of the current section; nil where no data may stand
	readWord  func(word []byte) // of a section that holds one word, until that has been read
	flushData bool              // says that the latest line of data was not indented
	ended     bool              // by ENDATA

	rows                  []row
	columns               []column
	rowIndex, columnIndex map[string]int32
	linear                entries
	quadratics            []*quadratic

	maximize, hasSense bool
	objectiveName      string
	objectiveLine      int  // of that name
	maximizeLine       int  // of a comment that asks for the maximum
	integral           bool // between the markers of integer columns

	rhsSet, rangeSet, boundSet set
	lastColumn                 int32 // is the one on the latest line of COLUMNS

	warnings                               []string
	warnedOfNewColumn, warnedOfSecondBound bool
}

func newReader(text []byte, s Settings, fixed bool) *reader {
	return &reader{scanner: scanner{unread: text}, Settings: s, fixed: fixed,
		rowIndex: map[string]int32{}, columnIndex: map[string]int32{}}
}

func (r *reader) warn(line int, format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf("line %d: ", line)+fmt.Sprintf(format, args...))
}

// warnOnce warns about the current line, unless an earlier one has had this kind of warning.
func (r *reader) warnOnce(warned *bool, format string, args ...any) {
	if !*warned {
		r.warn(r.number, format, args...)
	}
	*warned = true
}

func (r *reader) readSections() {
	for r.nextLine() {
		switch {
		case r.isComment():
			if is(bytes.TrimSpace(r.line), "*SENSE:Maximize") { // as PuLP writes
				r.maximizeLine = r.number
			}
		case r.openSection(), r.ended:
		case r.readWord != nil:
			r.takeWord(0)
		case len(r.fields) == 1 && !isBlank(r.line[0]):
			r.fail(ErrFormat, "%s is not the name of a section", textio.Quote(r.fields[0]))
		case r.readLine == nil:
			r.expected("the name of a section, such as ROWS")
		default:
			r.flushData = !isBlank(r.line[0])
			if r.fixed {
				r.splitFixed()
			}
			r.dropComment()
			if len(r.fields) > 0 {
				r.readLine()
			}
		}
	}
	switch {
	case r.number == 0:
		r.fail(ErrFormat, "the file is empty")
	case !r.ended:
		r.fail(ErrFormat, "the file ends without ENDATA; it may have been cut short")
	}
}

// isComment reports whether the line is a comment. A name may start with * or #, so an indented mark must stand alone.
// So must a # in a file that does not indent its data.
func (r *reader) isComment() bool {
	return r.line[0] == '*' || r.line[0] == '#' && !r.flushData || is(r.fields[0], "*", "#")
}

// isDeclared reports whether a row or a column has this name.
func (r *reader) isDeclared(name []byte) bool {
	_, isRow := r.rowIndex[string(name)]
	_, isColumn := r.columnIndex[string(name)]
	return isRow || isColumn
}

// dropComment ends the line at a dollar sign in its third field or later, unless that starts a name.
func (r *reader) dropComment() {
	for k, field := range r.fields {
		if k >= 2 && field[0] == '$' && !r.isDeclared(field) {
			r.fields = r.fields[:k]
			return
		}
	}
}

// openSection reports whether the line is the heading of a section, and starts that. In the free
// format data need not be indented, nor a heading flush, so the number of words tells them apart.
func (r *reader) openSection() bool {
	name, first := r.fields[0], len(r.rows) == 0 || r.ended
	flush := !isBlank(r.line[0])
	if words := len(r.fields); !(first || words == 1 || flush && (words == 2 || is(name, "CSECTION"))) {
		return false
	}
	var (
		readLine func()
		readWord func([]byte)
	)
	switch {
	case is(name, "ENDATA"):
		r.readLine, r.ended = nil, true
		return true
	case is(name, "NAME") && first:
		r.readLine = nil
		return true
	case is(name, "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"):
		// Early QPS files have these in a second part, after the linear program's ENDATA.
		r.readLine, r.readWord, r.ended = r.openQuadratic(), nil, false
		return true
	case is(name, "OBJSENSE", "OBJSENS"):
		readWord = r.readSense
	case is(name, "OBJNAME"):
		readWord = func(word []byte) { r.objectiveName, r.objectiveLine = string(word), r.number }
	case is(name, "ROWS", "LAZYCONS"):
		readLine = r.readRow
	case is(name, "COLUMNS"):
		readLine = r.readColumn
	case is(name, "RHS"):
		readLine = r.readRHS
	case is(name, "RANGES"):
		readLine = r.readRange
	case is(name, "BOUNDS"):
		readLine = r.readBound
	case is(name, "SOS", "SETS"):
		readLine = func() { r.discrete("special ordered sets") }
	case is(name, "CSECTION", "INDICATORS", "GENCONS", "PWLOBJ", "USERCUTS", "SCENARIOS"):
		r.fail(ErrUnsupported, "the section %s is not supported", name)
	default:
		return false
	}
	r.readLine, r.readWord = readLine, readWord
	if r.ended {
		r.fail(ErrFormat, "the section %s follows ENDATA, and a file holds one model", name)
	}
	if readWord != nil && len(r.fields) > 1 {
		r.takeWord(bytes.Index(r.line, name) + len(name))
	}
	return true
}

// takeWord gives the line, from a column on, to the section that waits for one word.
func (r *reader) takeWord(from int) {
	r.readWord(bytes.TrimSpace(r.line[from:]))
	r.readWord = nil
}

// discrete refuses what makes a model discrete, unless that is to be relaxed.
func (r *reader) discrete(what string) {
	if !r.RelaxIntegrality {
		r.fail(ErrInteger, "the model has %s, which are not supported", what)
	}
}

func (r *reader) readSense(word []byte) {
	r.maximize = is(word, "MAX", "MAXIMIZE", "MAXIMISE")
	switch {
	case !r.maximize && !is(word, "MIN", "MINIMIZE", "MINIMISE"):
		r.fail(ErrFormat, "expected MIN or MAX, found %s", textio.Quote(word))
	case r.hasSense:
		r.fail(ErrFormat, "the objective's sense is given twice")
	}
	r.hasSense = true
}

// A set is the right-hand side, the ranges or the bounds. A file may have several of each, under different names.
type set struct {
	name           string
	named, ignored bool
}

// chosen reports whether a line belongs to the first set of its kind. So does a line that names none.
func (r *reader) chosen(s *set, name []byte, kind string) bool {
	switch {
	case name == nil:
	case !s.named:
		s.name, s.named = string(name), true
	case s.name != string(name):
		if !s.ignored {
			r.warn(r.number, "only the first set of %s, %s, is used, and not %s", kind, textio.Quote([]byte(s.name)), textio.Quote(name))
		}
		s.ignored = true
		return false
	}
	return true
}

// objective returns the index of the row that is the objective, or −1.
func (r *reader) objective() int {
	if r.Objective == 0 && r.objectiveName != "" {
		i, ok := r.rowIndex[r.objectiveName]
		if !ok || r.rows[i].kind != freeRow {
			r.failAt(r.objectiveLine, ErrFormat, "OBJNAME names %s, which is not a row of type N", textio.Quote([]byte(r.objectiveName)))
		}
		return int(i)
	}
	count := 0
	for i, row := range r.rows {
		if row.kind == freeRow {
			count++
			if count == cmp.Or(r.Objective, 1) {
				return i
			}
		}
	}
	if r.Objective > count {
		r.failAt(0, ErrUnsupported, "objective %d was chosen, and the model has %d", r.Objective, count)
	}
	return -1
}
