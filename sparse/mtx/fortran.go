package mtx

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"sync"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// A fortranFormat says how a block of numbers is laid out, as (16I5) and (1P,4E20.12) do.
type fortranFormat struct {
	perLine, width  int
	decimals, scale int // which Fortran applies to a number without a point, and without an exponent
}

// formatPattern matches a format without its blanks: a scale, a count, and a field, which may be in a group after some blanks.
var formatPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^\((?:(-?\d)P,?)?(\d{0,4})(?:\((?:(\d{1,2})X,)?(?:(-?\d)P,?)?)?(?:[IFDG]|E[SN]?)(\d{1,3})(?:\.(\d{1,3})(?:E\d)?)?\){1,2}`)
})

// fortranFormats reads the formats that fill the line.
func (s *scanner) fortranFormats() (formats []fortranFormat) {
	for rest := bytes.Join(bytes.Fields(s.rest), nil); len(rest) > 0 && rest[0] == '('; {
		match := formatPattern().FindSubmatch(rest)
		if match == nil {
			s.fail(ErrUnsupported, "the Fortran format %s is not supported, only one repeated field such as (1P,4E20.12)", textio.Quote(rest))
			return nil
		}
		number := func(group int) int {
			v, _ := strconv.Atoi(string(match[group])) // zero if it is absent
			return v
		}
		formats = append(formats, fortranFormat{perLine: max(number(2), 1), width: number(3) + number(5), decimals: number(6), scale: number(1) + number(4)})
		rest = rest[len(match[0]):]
	}
	return formats
}

// readBlock reads count numbers, from a new line on.
func (s *scanner) readBlock(format fortranFormat, count int64, things string, take func(v float64)) {
	var fields [][]byte
	for done := int64(0); done < count; {
		if !s.nextLine() {
			s.fail(ErrFormat, "the file ends after %d of its %d %s", done, count, things)
			return
		}
		fields = format.split(fields[:0], s.line, int(min(int64(format.perLine), count-done)))
		for _, field := range fields {
			v := s.fortranNumber(field, format, things)
			if s.err != nil {
				return
			}
			take(v)
			done++
		}
	}
}

// split appends a line's n fields. They are its words if those are n numbers, since many files do not keep
// to the widths that they declare. Otherwise the fields touch, or have blanks inside, and the widths decide.
func (f fortranFormat) split(fields [][]byte, line []byte, n int) [][]byte {
	rest := trimBlanks(line)
	for len(rest) > 0 {
		_, length := textio.Float(rest)
		if length == 0 || length < len(rest) && !isBlank(rest[length]) {
			break
		}
		fields, rest = append(fields, rest[:length]), trimBlanks(rest[length:])
	}
	if len(fields) == n && len(rest) == 0 {
		return fields
	}
	fields = fields[:0]
	for k := range n {
		field := bytes.TrimSpace(line[min(k*f.width, len(line)):min((k+1)*f.width, len(line))])
		if at := bytes.IndexByte(field, ' '); at > 0 && bytes.ContainsAny(field[at-1:at], "EeDd") {
			field[at] = '+' // as early compilers printed 1.0E 00
		}
		fields = append(fields, field)
	}
	return fields
}

func (s *scanner) fortranNumber(field []byte, format fortranFormat, things string) float64 {
	v, n := textio.Float(field)
	switch {
	case n == 0 || n < len(field):
		s.fail(ErrFormat, "expected one of the %s in a field of %d columns, found %s", things, format.width, textio.Quote(field))
	case !(math.Abs(v) <= math.MaxFloat64):
		s.fail(sparse.ErrNotFinite, "the value %s is not finite in double precision", textio.Quote(field))
	case v == 0:
	case format.decimals > 0 && !bytes.ContainsRune(field, '.'), format.scale != 0 && !bytes.ContainsAny(field[1:], "EeDd+-"):
		s.fail(ErrFormat, "under its format, Fortran would move the point of %s and other programs would not; write it with a point and an exponent", textio.Quote(field))
	}
	return v
}
