package mtx

import (
	"bytes"
	"strings"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

const banner = "%%MatrixMarket"

type field int

const (
	realField field = iota
	integerField
	patternField
)

// A symmetry is the factor that turns an entry into its mirror image.
type symmetry int

const (
	general   symmetry = 0
	symmetric symmetry = 1
	skew      symmetry = -1
)

// A header is what the banner and the size line say.
type header struct {
	array      bool
	vector     bool // its lines have no column
	field      field
	symmetry   symmetry
	rows, cols int
	entries    int64 // lines of data to come
	sizeLine   int
}

// isBanner takes one % as well as two, since printf makes that mistake easy.
func isBanner(line []byte) bool {
	name := bytes.TrimLeft(line, "%")
	want := []byte(banner[2:])
	return len(name) < len(line) && len(name) >= len(want) && bytes.EqualFold(name[:len(want)], want)
}

func (s *scanner) readBanner() (h header) {
	words := strings.Fields(strings.ToLower(string(s.rest)))
	h.vector = len(words) > 1 && words[1] == "vector"
	if h.vector && len(words) == 4 {
		words = append(words, "general")
	}
	if len(words) != 5 {
		s.fail(ErrFormat, "the banner needs five words, as in %q", banner+" matrix coordinate real general")
		return h
	}
	unknown := func(what, word, known string) {
		s.fail(ErrUnsupported, "the %s %s is not supported, only %s", what, textio.Quote([]byte(word)), known)
	}
	if words[1] != "matrix" && !h.vector {
		unknown("object", words[1], "matrix and vector")
	}
	h.array = words[2] == "array"
	if !h.array && words[2] != "coordinate" {
		unknown("format", words[2], "coordinate and array")
	}
	switch words[3] {
	case "real", "double":
	case "integer", "unsigned-integer":
		h.field = integerField
	case "pattern":
		h.field = patternField
	default:
		unknown("field", words[3], "real, integer and pattern")
	}
	switch words[4] {
	case "general":
	case "symmetric", "hermitian": // the same thing for real values
		h.symmetry = symmetric
	case "skew-symmetric":
		h.symmetry = skew
	default:
		unknown("symmetry", words[4], "general, symmetric and skew-symmetric")
	}
	if h.field == patternField && (h.array || h.symmetry == skew) {
		s.fail(ErrFormat, "a pattern has no values, so it cannot be an array or skew-symmetric")
	}
	return h
}

func (s *scanner) readSize(h *header) {
	if !s.nextData() {
		s.fail(ErrFormat, "the file ends before its size line")
	}
	h.sizeLine = s.lines.Number()
	h.rows, h.cols = s.integer("the number of rows"), 1
	if !h.vector || h.array && s.more() {
		h.cols = s.integer("the number of columns")
	}
	if rows, cols := int64(h.rows), int64(h.cols); h.array {
		s.endLine("the numbers of rows and columns of an array")
		h.entries = rows * cols
		if h.symmetry != general {
			h.entries = rows * (rows + int64(h.symmetry)) / 2
		}
	} else {
		h.entries = int64(s.integer("the number of entries"))
		s.endLine("the sizes and the number of entries")
	}
	s.checkSize(h)
}

func (s *scanner) checkSize(h *header) {
	switch rows, cols := int64(h.rows), int64(h.cols); {
	case max(rows, cols) > sparse.MaxSize:
		s.fail(sparse.ErrTooLarge, "the matrix has more than %d rows or columns", sparse.MaxSize)
	case min(rows, cols, h.entries) < 0:
		s.fail(ErrFormat, "a size is negative")
	case h.symmetry != general && rows != cols:
		s.fail(ErrFormat, "a %d × %d matrix is not square, so it cannot have the symmetry that the file declares", rows, cols)
	case h.entries > int64(s.MaxEntries):
		s.fail(sparse.ErrTooLarge, "the size line promises %d entries, and the limit (MaxEntries) is %d", h.entries, s.MaxEntries)
	}
}
