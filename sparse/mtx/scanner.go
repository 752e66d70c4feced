package mtx

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// A scanner splits a file into lines and numbers. It keeps the first error,
// after which there are no more lines and every number is zero.
type scanner struct {
	Settings
	lines *textio.Lines
	line  []byte
	rest  []byte // of the line, from its next word
	err   error
}

func (s *scanner) failAt(line int, kind error, format string, args ...any) {
	if s.err == nil {
		s.err = &Error{File: s.File, Line: line, Cause: fmt.Sprintf(format, args...), Err: kind}
	}
	s.rest = nil
}

func (s *scanner) fail(kind error, format string, args ...any) {
	s.failAt(s.lines.Number(), kind, format, args...)
}

// nextLine moves to the next line that is not blank, and reports whether there is one.
func (s *scanner) nextLine() bool {
	for s.err == nil {
		line, err := s.lines.Next()
		switch {
		case err == nil:
			s.line, s.rest = line, trimBlanks(line)
			if len(s.rest) > 0 {
				return true
			}
		case err == io.EOF:
			s.rest = nil
			return false
		default:
			s.fail(kindOf(err), "%v", err)
		}
	}
	return false
}

// nextData moves to the next line that is neither blank nor a comment.
func (s *scanner) nextData() bool { return s.nextLine() && s.skipComments() }

func (s *scanner) skipComments() bool {
	for isComment(s.rest) {
		if isBanner(s.rest) && s.rest[1] == '%' {
			s.fail(ErrFormat, "a %s banner must be the first line, and a file holds one matrix", banner)
		} else if s.Comment != nil {
			s.Comment(string(bytes.TrimSpace(s.rest[1:])))
		}
		if !s.nextLine() {
			return false
		}
	}
	return true
}

// isComment also takes NumPy's "# text", but not a spreadsheet's "#N/A".
func isComment(text []byte) bool {
	return text[0] == '%' || text[0] == '#' && (len(text) == 1 || isBlank(text[1]))
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func trimBlanks(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	return text
}

// accept moves past the next n bytes if they are a whole word.
func (s *scanner) accept(n int) bool {
	if n == 0 {
		return false
	}
	after := trimBlanks(s.rest[n:])
	blankFollows := n+len(after) < len(s.rest)
	if len(after) > 0 && !blankFollows && !opensComment(after) {
		return false
	}
	s.rest = after
	return true
}

// opensComment reports whether text, which touches a number, is a comment. Only a word after the % tells it from a percent sign.
func opensComment(text []byte) bool {
	next, _ := utf8.DecodeRune(text[1:])
	return text[0] == '%' && unicode.IsLetter(next)
}

func (s *scanner) word() []byte {
	if end := bytes.IndexAny(s.rest, " \t"); end >= 0 {
		return s.rest[:end]
	}
	return s.rest
}

// These are the messages for a word that a person would take for a number.
const (
	hasComma     = "%s has a comma; use a decimal point, no thousands separator, and blanks between numbers"
	isPercentage = "%s is a percentage; write it as a plain number"
)

// expected explains why the next word is not the wanted number.
func (s *scanner) expected(what string) {
	switch word := s.word(); {
	case len(word) == 0 || isComment(word):
		s.fail(ErrFormat, "the line ends before %s", what)
	case bytes.ContainsRune(word, ','):
		s.fail(ErrFormat, hasComma, textio.Quote(word))
	case bytes.HasSuffix(word, []byte("%")):
		s.fail(ErrFormat, isPercentage, textio.Quote(word))
	default:
		s.fail(ErrFormat, "expected %s, found %s", what, textio.Quote(word))
	}
}

// integer reads a whole number, which programs that print everything as floats may spell 1.0e+00.
func (s *scanner) integer(what string) int {
	if v, n := textio.Int(s.rest); s.accept(n) {
		return v
	}
	if v, n := textio.Float(s.rest); v == math.Trunc(v) && math.Abs(v) <= math.MaxInt32 && s.accept(n) {
		return int(v)
	}
	s.expected(what)
	return 0
}

func (s *scanner) value(f field) float64 {
	if f == patternField {
		return 1
	}
	text := s.rest
	v, n := textio.Float(text)
	switch {
	case !s.accept(n):
		s.expected("a value")
	case !(math.Abs(v) <= math.MaxFloat64):
		s.fail(sparse.ErrNotFinite, "the value %s is not finite in double precision", textio.Quote(text[:n]))
	case f == integerField && v != math.Trunc(v):
		s.fail(ErrFormat, "the value %s is not an integer, as the banner says it is", textio.Quote(text[:n]))
	}
	return v
}

// more reports whether anything but a comment is left of the line.
func (s *scanner) more() bool { return len(s.rest) > 0 && !isComment(s.rest) }

// endLine checks that nothing but a comment is left of the line.
func (s *scanner) endLine(expected string) {
	if s.more() {
		s.fail(ErrFormat, "expected only %s, but %s follows", expected, textio.Quote(s.rest))
	}
}
