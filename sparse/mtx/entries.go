package mtx

import (
	"io"
	"slices"
	"sort"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/sparse"
)

// A file holds the entries of a matrix as they were written, with indices from 0.
type file struct {
	*scanner
	header
	i, j   []int32
	values []float64
	runs   []run
	rhs    *file // the right-hand sides that came with it, if any were wanted
}

// A run is a stretch of entries on consecutive lines. Runs let an error that shows
// only after sorting name its line, without a line number for each entry.
type run struct{ entry, line int }

// A goal is what a file is read for. That decides how much memory its size line claims.
type goal int

const (
	aMatrix      goal = iota
	aDenseMatrix      // which may also be read from a plain table of numbers
	aSystem           // a matrix with its right-hand sides
)

// parse reads a file of any kind.
func parse(r io.Reader, s *Settings, want goal) (*file, error) {
	settings := s.withDefaults(r)
	format, r := textio.Sniff(r)
	if format == textio.Tar {
		return parseArchive(r, settings, want)
	}
	return parseText(r, format, settings, want)
}

func parseText(r io.Reader, format textio.Format, s Settings, want goal) (*file, error) {
	f := &file{scanner: &scanner{Settings: s, lines: textio.NewLines(r)}}
	switch {
	case format != textio.Unknown && format != textio.MatrixMarket && format != textio.RutherfordBoeing:
		f.fail(ErrUnsupported, "this is %v; only Matrix Market and Rutherford–Boeing files are read", format)
	case !f.nextLine():
		f.fail(ErrFormat, "the file is empty")
	case isBanner(f.rest):
		f.header = f.readBanner()
		f.readSize(&f.header)
		f.checkEmpty(want)
		f.readEntries()
	case format == textio.RutherfordBoeing:
		f.readRutherfordBoeing(want)
	case want == aDenseMatrix:
		f.readTable()
	default:
		f.fail(ErrFormat, "expected a %s banner, found %s", banner, textio.Quote(f.rest))
	}
	return f, f.err
}

func (f *file) checkEmpty(want goal) {
	claimed := int64(max(f.rows, f.cols))
	if want == aDenseMatrix {
		claimed = max(claimed, int64(f.rows)*int64(f.cols))
	}
	if claimed-2*f.entries > int64(f.MaxEmpty) || claimed > sparse.MaxSize {
		f.fail(sparse.ErrTooLarge, "%d × %d is too large for a matrix of %d entries; the limit on its empty part (MaxEmpty) is %d",
			f.rows, f.cols, f.entries, f.MaxEmpty)
	}
}

func (f *file) readEntries() {
	i, j := f.firstRow(0), 0 // the place of an array's next value
	for count := range f.entries {
		switch {
		case !f.nextData():
			f.fail(ErrFormat, "the file ends after %d of the %d entries that line %d promises", count, f.entries, f.sizeLine)
			return
		case f.array:
			f.readValue(i, j)
			f.endLine("one number a line")
			i++
			if i == f.rows {
				j++
				i = f.firstRow(j)
			}
		default:
			f.readCoordinate()
		}
	}
	if f.nextData() {
		f.fail(ErrFormat, "the file goes on after the %d entries that line %d promises, with %s", f.entries, f.sizeLine, textio.Quote(f.rest))
	}
}

// firstRow returns where an array starts to list column j.
func (h *header) firstRow(j int) int {
	switch h.symmetry {
	case symmetric:
		return j
	case skew:
		return j + 1
	}
	return 0
}

func (f *file) readValue(i, j int) {
	if v := f.value(f.field); v != 0 {
		f.add(i, j, v)
	}
}

func (f *file) readCoordinate() {
	i, j := f.integer("a row index"), 1
	if !f.vector {
		j = f.integer("a column index")
	}
	v := f.value(f.field)
	if f.field == patternField {
		f.endLine("a pattern's row and column")
	}
	f.endLine("an entry's place and a real value")
	f.addChecked(i, j, v)
}

// addChecked adds an entry whose indices, from 1, come from the file.
func (f *file) addChecked(i, j int, v float64) {
	if i < 1 || i > f.rows || j < 1 || j > f.cols {
		f.fail(sparse.ErrIndex, "entry (%d, %d) is outside a %d × %d matrix, whose indices start at 1", i, j, f.rows, f.cols)
		return
	}
	f.checkDiagonal(i, j, v)
	f.add(i-1, j-1, v)
}

func (f *file) checkDiagonal(i, j int, v float64) {
	if f.symmetry == skew && i == j && v != 0 {
		f.fail(ErrFormat, "entry (%d, %d) is on the diagonal, which is zero in a skew-symmetric matrix", i, j)
	}
}

func (f *file) add(i, j int, v float64) {
	k, line := len(f.values), f.lines.Number()
	if k == cap(f.values) { // believe the size line only as far as the file has borne it out
		more := min(max(3*k, 1<<12), int(f.entries)-k)
		f.i, f.j, f.values = slices.Grow(f.i, more), slices.Grow(f.j, more), slices.Grow(f.values, more)
	}
	if k == 0 || f.runs[len(f.runs)-1].lineOf(k) != line {
		f.runs = append(f.runs, run{k, line})
	}
	f.i, f.j, f.values = append(f.i, int32(i)), append(f.j, int32(j)), append(f.values, v)
}

func (r run) lineOf(entry int) int { return r.line + entry - r.entry }

func (f *file) lineOf(entry int) int {
	after := sort.Search(len(f.runs), func(r int) bool { return f.runs[r].entry > entry })
	return f.runs[after-1].lineOf(entry)
}
