package mps

import (
	"bytes"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/textio"
)

// A scanner splits a file into lines and fields. It keeps the first error, after which there are no more lines.
type scanner struct {
	unread []byte
	line   []byte
	number int      // of the line
	fields [][]byte // of the line
	err    *Error
}

func (s *scanner) failAt(line int, kind error, format string, args ...any) {
	if s.err == nil {
		s.err = &Error{Line: line, Cause: fmt.Sprintf(format, args...), Err: kind}
	}
}

func (s *scanner) fail(kind error, format string, args ...any) {
	s.failAt(s.number, kind, format, args...)
}

// nextLine moves to the next line that is not blank, and takes its words as its fields.
func (s *scanner) nextLine() bool {
	for s.err == nil && len(s.unread) > 0 {
		s.line, s.unread, _ = bytes.Cut(s.unread, []byte{'\n'})
		s.number++
		s.fields = s.fields[:0]
		for start, end := 0, 0; start < len(s.line); start = end + 1 {
			for end = start; end < len(s.line) && !isBlank(s.line[end]); {
				end++
			}
			if end > start {
				s.fields = append(s.fields, s.line[start:end])
			}
			if len(s.fields) > maxFields {
				break
			}
		}
		if len(s.fields) > 0 {
			return true
		}
	}
	return false
}

// maxFields is the most that a line of data has.
const maxFields = 6

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

// fixedFields are the columns of the fixed format's fields, from 0. A number may run on into the gap after it.
var fixedFields = [maxFields]struct{ from, to int }{{1, 3}, {4, 12}, {14, 22}, {24, 38}, {39, 47}, {49, 72}}

// splitFixed takes the line's fields from their columns, and leaves out the empty ones.
// What follows the last is a card's sequence number.
func (s *scanner) splitFixed() {
	s.fields = s.fields[:0]
	columns := func(from, to int) []byte { return s.line[min(from, len(s.line)):min(to, len(s.line))] }
	end := 0
	for k, f := range fixedFields {
		field := bytes.Trim(columns(f.from, f.to), " ")
		if len(bytes.Trim(columns(end, f.from), " ")) > 0 || bytes.ContainsRune(field, '\t') {
			s.fail(ErrFormat, "the line does not keep to the columns of the fixed format, which names with blanks need")
		}
		if len(field) > 0 {
			s.fields = append(s.fields, field)
		}
		end = f.to
		if k >= 2 && bytes.HasPrefix(field, []byte("$ ")) { // a comment keeps to no columns
			return
		}
	}
}

// lacksName reports whether the columns of the fixed format's first name are blank.
func (s *scanner) lacksName() bool {
	return len(bytes.TrimSpace(s.line[:min(fixedFields[1].to, len(s.line))])) == 0
}

// is reports whether a field is one of some keywords.
func is(field []byte, keywords ...string) bool {
	for _, keyword := range keywords {
		if len(field) == len(keyword) && bytes.EqualFold(field, []byte(keyword)) {
			return true
		}
	}
	return false
}

// expected fails with the line that stands in the place of what it needs.
func (s *scanner) expected(what string) {
	s.fail(ErrFormat, "expected %s, found %s", what, textio.Quote(bytes.Join(s.fields, []byte{' '})))
}

// limit reads a number that may be infinite, as it is by custom from 1e30 on.
func (s *scanner) limit(field []byte) float64 {
	const infinity = 1e30
	v := s.real(field)
	if math.Abs(v) >= infinity {
		return math.Copysign(math.Inf(1), v)
	}
	return v
}

// finite reads a finite number.
func (s *scanner) finite(field []byte) float64 {
	v := s.real(field)
	if math.IsInf(v, 0) {
		s.fail(ErrFormat, "the coefficient %s is infinite", textio.Quote(field))
	}
	return v
}

func (s *scanner) real(field []byte) float64 {
	v, n := textio.Float(field)
	switch {
	case n == len(field) && v == v:
		return v
	case n > 0 && n < len(field) && field[n] == ',':
		s.fail(ErrFormat, "%s has a comma; use a decimal point, and no thousands separator", textio.Quote(field))
	default:
		s.fail(ErrFormat, "expected a number, found %s", textio.Quote(field))
	}
	return 0
}
