package ampl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/saddle/saddle/internal/textio"
)

// A scanner reads the fields of an .nl file. Both forms have the same records: a text record is a
// line, and a binary record is its fields' bytes. After an error every field reads as zero.
type scanner struct {
	data      []byte
	at        int
	binary    bool
	bigEndian bool
	err       *Error
}

// fail records the first error at the current place, and skips the rest of the file.
func (s *scanner) fail(kind error, format string, args ...any) {
	if s.err != nil {
		return
	}
	s.err = &Error{Cause: fmt.Sprintf(format, args...), Err: kind}
	if s.binary {
		s.err.Offset = s.at
	} else {
		s.err.Line = 1 + bytes.Count(s.data[:min(s.at, max(len(s.data)-1, 0))], []byte{'\n'})
	}
	s.at = len(s.data)
}

// expected fails with what stands in the place of a field.
func (s *scanner) expected(what string) {
	rest, _, _ := bytes.Cut(s.data[s.at:], []byte{'\n'})
	switch rest = bytes.TrimSpace(rest); {
	case s.binary || s.at == len(s.data):
		s.fail(ErrFormat, "the file ends where %s should be; it may have been cut short", what)
	case len(rest) == 0 || rest[0] == '#':
		s.fail(ErrFormat, "the line ends where %s should be", what)
	default:
		s.fail(ErrFormat, "expected %s, found %s", what, textio.Quote(rest))
	}
}

func (s *scanner) remaining() int { return len(s.data) - s.at }

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

func (s *scanner) skipBlanks() {
	for s.at < len(s.data) && isBlank(s.data[s.at]) {
		s.at++
	}
}

// atLineEnd reports whether only blanks and a comment are left on a text line.
func (s *scanner) atLineEnd() bool {
	s.skipBlanks()
	return s.at == len(s.data) || s.data[s.at] == '\n' || s.data[s.at] == '#'
}

func (s *scanner) skipLine() {
	if n := bytes.IndexByte(s.data[s.at:], '\n'); n >= 0 {
		s.at += n + 1
	} else {
		s.at = len(s.data)
	}
}

// end closes a record.
func (s *scanner) end() {
	if !s.binary {
		s.endLine()
	}
}

// endLine passes the end of a text line, and any blank lines and comments after it.
func (s *scanner) endLine() {
	if at := s.at; at+1 < len(s.data) && s.data[at] == '\n' && s.data[at+1] > '#' {
		s.at++
		return
	}
	if !s.atLineEnd() {
		if s.data[s.at] == ',' {
			s.fail(ErrFormat, "a number has a comma; the decimal mark must be a point")
		}
		s.expected("the end of the line")
	}
	for s.at < len(s.data) && s.atLineEnd() {
		s.skipLine()
	}
}

// key reads the letter or digit that opens a record.
func (s *scanner) key(what string) byte {
	if s.at == len(s.data) {
		s.expected(what)
		return 0
	}
	s.at++
	return s.data[s.at-1]
}

// unexpectedKey fails on the key that was just read.
func (s *scanner) unexpectedKey(what string) {
	if s.err != nil {
		return
	}
	if s.at--; s.binary {
		s.fail(ErrFormat, "expected %s, found the byte %#02x", what, s.data[s.at])
	}
	s.expected(what)
}

// integer reads a whole number.
func (s *scanner) integer() int {
	if !s.binary {
		return s.textInteger()
	}
	if s.remaining() < 4 {
		s.expected("an integer")
		return 0
	}
	v := binary.LittleEndian.Uint32(s.data[s.at:])
	if s.at += 4; s.bigEndian {
		v = bits.ReverseBytes32(v)
	}
	return int(int32(v))
}

func (s *scanner) textInteger() int {
	s.skipBlanks()
	v, n := textio.Int(s.data[s.at:])
	// Without the second test, "1.5" would pass for the two fields 1 and .5.
	if next := s.at + n; n == 0 || next < len(s.data) && s.data[next] > '#' {
		s.expected("an integer")
		return 0
	}
	s.at += n
	return v
}

// short reads a whole number that takes two bytes in a binary file.
func (s *scanner) short() int {
	if !s.binary {
		return s.textInteger()
	}
	if s.remaining() < 2 {
		s.expected("an integer")
		return 0
	}
	v := binary.LittleEndian.Uint16(s.data[s.at:])
	if s.at += 2; s.bigEndian {
		v = bits.ReverseBytes16(v)
	}
	return int(int16(v))
}

// index reads the index of one of n things. The caller must check for an error before using it.
func (s *scanner) index(n int, thing string) int {
	i := s.integer()
	if i < 0 || i >= n {
		s.fail(ErrFormat, "%s %d is out of range: the header declares %d", thing, i, n)
		return 0
	}
	return i
}

// count reads the number of records that follow, which the rest of the file must be able to hold.
func (s *scanner) count(things string) int {
	n := s.integer()
	if n < 0 || n > s.remaining()/2 {
		s.fail(ErrFormat, "%d %s cannot follow in the %d bytes that are left", n, things, s.remaining())
		return 0
	}
	return n
}

// real reads a number, which may be infinite.
func (s *scanner) real() (v float64) {
	n := 8
	switch {
	case !s.binary:
		s.skipBlanks()
		v, n = textio.Float(s.data[s.at:])
		if next := s.at + n; next < len(s.data) && s.data[next] > '#' && s.data[next] != ',' {
			n = 0
		}
	case s.remaining() < n:
		n = 0
	case s.bigEndian:
		v = math.Float64frombits(binary.BigEndian.Uint64(s.data[s.at:]))
	default:
		v = math.Float64frombits(binary.LittleEndian.Uint64(s.data[s.at:]))
	}
	switch {
	case n == 0:
		s.expected("a number")
	case v != v:
		s.fail(ErrFormat, "a number is NaN")
	default:
		s.at += n
		return v
	}
	return 0
}

// finite reads a finite number.
func (s *scanner) finite() float64 {
	v := s.real()
	if v-v != 0 {
		s.fail(ErrFormat, "a number is infinite, which only a bound may be")
		return 0
	}
	return v
}

// name reads a suffix's or a function's name.
func (s *scanner) name() []byte {
	n := 0
	if s.binary {
		if n = s.integer(); n < 0 || n > s.remaining() {
			n = 0
		}
	} else {
		for s.skipBlanks(); n < s.remaining() && s.data[s.at+n] > ' '; {
			n++
		}
	}
	if n == 0 {
		s.expected("a name")
	}
	s.at += n
	return s.data[s.at-n : s.at]
}
