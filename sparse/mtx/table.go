package mtx

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// A table reads a matrix that has a row on each line, as a script or a spreadsheet saves it.
//
// A comma may separate cells, mark decimals or group thousands, and "1,500" does not say which. So the table is
// read with the meaning that its first row suggests, and is refused at the end if no line has confirmed that.
type table struct {
	*file
	count int // of the numbers so far

	csv      *csv.Reader  // is nil if blanks separate the numbers
	feed     bytes.Buffer // holds the one line that csv is to read next
	labelled bool         // says that the first column holds the rows' names

	commas    doubt // is the first word whose comma has two readings
	confirmed bool  // says that some line has only one reading
	point     doubt // is the first number with a point, which next to decimal commas may group thousands
}

// A doubt is a word that may be misread, and its line. The zero value is none.
type doubt struct {
	word string
	line int
}

func (t *table) note(d *doubt, word string) {
	if d.line == 0 {
		*d = doubt{word, t.lines.Number()}
	}
}

// These patterns match one number that is written with commas.
var (
	groupedNumber = lazyPattern(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	decimalComma  = lazyPattern(`^[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][-+]?\d+)?$`)
)

func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

func mayBeOneNumber(word string) bool {
	return groupedNumber().MatchString(word) || decimalComma().MatchString(word)
}

func (f *file) readTable() {
	t := &table{file: f}
	more, heading := t.skipComments(), ""
	for ; more && isHeading(string(t.rest)); more = t.nextData() {
		if !isEmptyRow(string(t.rest)) {
			heading = string(t.rest)
		}
	}
	t.header = header{array: true, entries: int64(t.MaxEntries), sizeLine: t.lines.Number()}
	t.chooseSeparator(heading)
	for ; more; more = t.nextData() {
		if t.csv == nil {
			t.endRow(t.readWords())
		} else if !isEmptyRow(string(t.rest)) {
			t.endRow(t.readCells())
		}
	}
	t.settleDoubts()
	if t.rows == 0 {
		t.fail(ErrFormat, "the file has no numbers")
	}
}

const cellEdges = ",;\" \t"

func isEmptyRow(line string) bool { return strings.Trim(line, cellEdges) == "" }

// isHeading reports whether a line is a title, the names of the columns, or an empty row.
func isHeading(line string) bool {
	words := strings.FieldsFunc(line, func(c rune) bool { return strings.ContainsRune(cellEdges, c) })
	if len(words) == 0 {
		return true
	}
	// Over an unnamed column of labels, pandas numbers the other columns from 0.
	numbered := line[0] == ','
	for k, word := range words {
		numbered = numbered && word == strconv.Itoa(k)
	}
	initial, _ := utf8.DecodeRuneInString(words[0])
	return numbered || unicode.IsLetter(initial) && !slices.ContainsFunc(words, standsForAValue)
}

// standsForAValue reports whether a word is a number, or one of the usual marks for a missing number.
func standsForAValue(word string) bool {
	_, n := textio.Float([]byte(word))
	return n == len(word) || slices.Contains([]string{"na", "n/a", "#n/a", "null", "none", "missing"}, strings.ToLower(word))
}

// chooseSeparator looks at the first row of numbers, and at the heading above it, which may be empty.
func (t *table) chooseSeparator(heading string) {
	row := t.withoutComment()
	var separator rune
	switch {
	case strings.Contains(row, ";"):
		separator = ';'
	case strings.Contains(row, `"`) && strings.Contains(row, "\t"):
		separator = '\t'
	case strings.ContainsAny(row, `,"`):
		separator = ','
	default:
		return
	}
	t.csv = csv.NewReader(&t.feed)
	t.csv.Comma, t.csv.FieldsPerRecord, t.csv.TrimLeadingSpace = separator, -1, separator != '\t'

	// A heading with a name for each cell confirms that commas separate them. A title such as "Load, kN" does not.
	names, cells := strings.Split(heading, string(separator)), strings.Split(row, string(separator))
	if len(names) == len(cells) && len(names) > 1 {
		t.labelled = isEmptyRow(names[0])
		t.confirmed = separator == ',' && !strings.Contains(heading, ", ")
	}
}

// withoutComment returns the rest of the line, up to any comment that follows a blank.
func (t *table) withoutComment() string {
	for k := 1; k < len(t.rest); k++ {
		if isBlank(t.rest[k-1]) && isComment(t.rest[k:]) && !isPercentSign(t.rest[k:]) {
			return string(t.rest[:k])
		}
	}
	return string(t.rest)
}

// isPercentSign reports whether text starts with a % that no words follow, so that it opens no comment.
func isPercentSign(text []byte) bool {
	return len(text) > 0 && text[0] == '%' && !bytes.ContainsFunc(text, unicode.IsLetter)
}

// readWords reads a row whose numbers are separated by blanks, and returns its length.
func (t *table) readWords() (length int) {
	for ; t.more(); length++ {
		t.readNumber(length)
	}
	return length
}

// readCells reads a row of a CSV file, and returns its length.
func (t *table) readCells() (length int) {
	row := t.withoutComment()
	if t.csv.Comma == ',' {
		t.weighCommas(row)
	}
	t.feed.WriteString(strings.TrimRight(row, " \t"+string(t.csv.Comma)) + "\n")
	cells, err := t.csv.Read()
	if err != nil {
		t.fail(ErrFormat, "the quotation marks of %s do not enclose whole cells", textio.Quote([]byte(row)))
		return 0
	}
	if t.labelled {
		cells = cells[1:]
	}
	for j, cell := range cells {
		cell = strings.TrimSpace(cell)
		if cell == "" {
			t.fail(ErrFormat, "the cell of value %d is empty", j+1)
		}
		if t.csv.Comma == ';' {
			cell = t.withDecimalPoint(cell)
		}
		t.rest = []byte(cell)
		t.readNumber(j)
		t.endLine("one number in a cell")
	}
	return len(cells)
}

// weighCommas notes whether the commas of a row can only separate cells, or may lie within its numbers.
func (t *table) weighCommas(row string) {
	spaced := strings.Contains(row, ", ") || strings.Contains(row, ",\t")
	if t.confirmed && !spaced {
		return
	}
	for word := range strings.FieldsSeq(row) {
		switch number := strings.TrimSuffix(word, ","); {
		case !mayBeOneNumber(number):
			t.confirmed = t.confirmed || strings.Contains(word, ",")
		case spaced: // a blank follows the commas between this row's cells, and none follows this one
			t.fail(ErrFormat, hasComma, textio.Quote([]byte(number)))
		case number != word: // no number ends in a comma
			t.confirmed = true
		default:
			t.note(&t.commas, number)
		}
	}
}

// withDecimalPoint respells a cell between semicolons, where a comma is by custom the decimal mark.
func (t *table) withDecimalPoint(cell string) string {
	switch {
	case strings.Contains(cell, "."):
		t.note(&t.point, cell)
	case decimalComma().MatchString(cell):
		t.note(&t.commas, cell)
		t.confirmed = t.confirmed || !groupedNumber().MatchString(cell)
		return strings.Replace(cell, ",", ".", 1)
	}
	return cell
}

func (t *table) readNumber(column int) {
	t.count++
	if t.count > t.MaxEntries {
		t.fail(sparse.ErrTooLarge, "the file has more numbers than the limit (MaxEntries) of %d", t.MaxEntries)
		return
	}
	word := t.word()
	t.readValue(t.rows, column)
	if isPercentSign(t.rest) {
		t.fail(ErrFormat, isPercentage, textio.Quote(append(slices.Clip(word), " %"...)))
	}
}

func (t *table) endRow(length int) {
	t.rows++
	if t.rows == 1 {
		t.cols = length
	} else if length != t.cols {
		t.fail(ErrFormat, "the lines differ in length: this one has %d numbers, and line %d has %d", length, t.sizeLine, t.cols)
	}
}

// settleDoubts refuses a table whose commas still have two readings. That is then the likeliest cause of any other error too.
func (t *table) settleDoubts() {
	switch {
	case t.commas.line == 0:
	case !t.confirmed:
		t.err = nil
		t.failAt(t.commas.line, ErrFormat, hasComma, textio.Quote([]byte(t.commas.word)))
	case t.point.line != 0:
		t.failAt(t.point.line, ErrFormat, "%s has a point, and line %d has a decimal comma; use one decimal mark, and no thousands separator",
			textio.Quote([]byte(t.point.word)), t.commas.line)
	}
}
