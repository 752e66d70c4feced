package ampl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/textio"
)

// A form is one of the ways to write a file. It gives the bytes that a binary file takes for
// an integer and for an operator's code.
type form struct {
	binary                  bool
	integerSize, opcodeSize int
}

// formOf returns the form that a file's first letter names.
func formOf(letter byte) (f form, ok bool) {
	switch letter | 0x20 {
	case 'g':
		return form{}, true
	case 'b':
		return form{true, 4, 4}, true
	case 'z':
		return form{true, 4, 2}, true
	case 'h':
		return form{true, 8, 2}, true
	}
	return form{}, false
}

// These are the sizes of the integers that are the same in every binary form.
const shortSize, longSize = 2, 4

// A scanner reads the fields of an .nl file. All forms have the same records: a text record is a
// line, and a binary record is its fields' bytes. After an error every field reads as zero.
type scanner struct {
	form
	data      []byte
	at        int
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
	rest = bytes.TrimSpace(rest)
	switch {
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

// fieldsLeft returns the number of fields in the rest of a text line.
func (s *scanner) fieldsLeft() (n int) {
	for rest := *s; !rest.atLineEnd(); n++ {
		for rest.at++; rest.remaining() > 0 && rest.data[rest.at] > '#'; {
			rest.at++
		}
	}
	return n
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
	s.at--
	if s.binary {
		s.fail(ErrFormat, "expected %s, found the byte %#02x", what, s.data[s.at])
	}
	s.expected(what)
}

// integer reads a whole number.
func (s *scanner) integer() int { return s.sized(s.integerSize) }

// sized reads a whole number that takes size bytes in a binary file.
func (s *scanner) sized(size int) int {
	if !s.binary {
		if v, ok := s.plainInteger(); ok {
			return v
		}
		return s.textInteger()
	}
	if at := s.at; size == longSize && !s.bigEndian && at+longSize <= len(s.data) {
		s.at += longSize
		return int(int32(binary.LittleEndian.Uint32(s.data[at:])))
	}
	if s.remaining() < size {
		s.expected("an integer")
		return 0
	}
	field := s.data[s.at : s.at+size]
	s.at += size
	var v int64
	for k, b := range field { // into the top bytes, so that the shift below extends the sign
		if s.bigEndian {
			k = size - 1 - k
		}
		v |= int64(b) << (8 * (8 - size + k))
	}
	return int(max(math.MinInt, min(v>>(8*(8-size)), math.MaxInt)))
}

// plainInteger reads what most text fields are: a few digits, perhaps after one space.
func (s *scanner) plainInteger() (v int, ok bool) {
	const window = 10 // nine digits fit in any int
	if s.remaining() <= window {
		return 0, false
	}
	first := s.at
	if s.data[first] == ' ' {
		first++
	}
	for n, c := range s.data[first : first+window] {
		if c-'0' > 9 {
			ok = n > 0 && c <= '#'
			if ok {
				s.at = first + n
			}
			return v, ok
		}
		v = 10*v + int(c-'0')
	}
	return 0, false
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

// float reads any number, even NaN.
func (s *scanner) float() (v float64) {
	n := 8
	switch {
	case !s.binary:
		if whole, ok := s.plainInteger(); ok {
			return float64(whole)
		}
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
	if n == 0 {
		s.expected("a number")
		return 0
	}
	s.at += n
	return v
}

// real reads a number, which may be infinite.
func (s *scanner) real() float64 {
	v := s.float()
	if v != v {
		s.fail(ErrFormat, "a number is NaN")
		return 0
	}
	return v
}

// finite reads a finite number.
func (s *scanner) finite() float64 {
	v := s.real()
	if v-v != 0 {
		s.fail(ErrFormat, "a coefficient or a starting value is infinite")
		return 0
	}
	return v
}

// name reads a suffix's or a function's name.
func (s *scanner) name() []byte {
	n := 0
	if s.binary {
		n = s.sized(longSize)
		if n < 0 || n > s.remaining() {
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
