package mtx

import (
	"bytes"
	"math"
	"strings"

	"github.com/saddle/saddle/sparse"
)

// A Rutherford–Boeing file, or a Harwell–Boeing one before it, is a matrix in compressed columns after four lines:
//
//	a title
//	the numbers of lines: in all, of pointers, of indices, of values, and perhaps of right-hand sides
//	the type, such as RSA; the numbers of rows, columns and entries
//	the Fortran formats of the pointers, the indices, the values, and perhaps the right-hand sides
//
// With right-hand sides, a fifth line gives their type and number.

// These are the places of the formats in their line.
const (
	pointerFormat = iota
	indexFormat
	valueFormat
)

// readRutherfordBoeing starts on the first line that is not blank, which a title may be.
func (f *file) readRutherfordBoeing(want goal) {
	hasRHS := false
	for first := true; first || !isBoeingType(f.rest); first = false {
		counts := bytes.Fields(f.rest)
		hasRHS = len(counts) >= 5 && len(bytes.Trim(counts[4], "0")) > 0
		if !f.nextLine() {
			f.fail(ErrFormat, "the file ends before the matrix's type")
			return
		}
	}
	f.readBoeingSize()
	f.checkEmpty(want)
	f.nextLine()
	formats, needed := f.fortranFormats(), valueFormat+1
	if f.field == patternField {
		needed = indexFormat + 1
	}
	if hasRHS {
		needed++
	}
	if len(formats) < needed {
		f.fail(ErrFormat, "expected %d Fortran formats, found %d", needed, len(formats))
		return
	}
	var rhs *file
	if hasRHS && f.nextLine() && want == aSystem {
		rhs = f.readBoeingRHSSize()
	}
	f.readColumns(formats)
	switch last := formats[len(formats)-1]; {
	case rhs != nil && rhs.array:
		k := 0
		f.readBlock(last, rhs.entries, "right-hand values", func(v float64) {
			rhs.add(k%rhs.rows, k/rhs.rows, v)
			k++
		})
	case rhs != nil:
		rhs.readColumns([]fortranFormat{formats[pointerFormat], formats[indexFormat], last})
	case !hasRHS && f.nextLine():
		f.fail(ErrFormat, "the file goes on after the %d entries that line %d promises", f.entries, f.sizeLine)
	}
	f.rhs = rhs
}

// isBoeingType reports whether a line starts with a type: a letter each for the values, the symmetry and the assembly.
func isBoeingType(line []byte) bool {
	among := func(k int, letters string) bool { return strings.IndexByte(letters, line[k]|0x20) >= 0 }
	return len(line) > 3 && among(0, "rcipq") && among(1, "suhzr") && among(2, "ae") && isBlank(line[3])
}

func (f *file) readBoeingSize() {
	kind := bytes.ToLower(f.rest[:3])
	f.accept(len(kind))
	switch {
	case kind[0] == 'c':
		f.fail(ErrUnsupported, "complex values are not supported")
	case kind[2] == 'e':
		f.fail(ErrUnsupported, "a matrix of unassembled elements is not supported")
	case kind[0] == 'p' || kind[0] == 'q':
		f.field = patternField
	}
	switch kind[1] {
	case 's', 'h':
		f.symmetry = symmetric
	case 'z':
		f.symmetry = skew
	}
	f.sizeLine = f.lines.Number()
	f.rows, f.cols, f.entries = f.integer("the number of rows"), f.integer("the number of columns"), int64(f.integer("the number of entries"))
	f.checkSize(&f.header)
}

// readBoeingRHSSize returns the right-hand sides, still empty. Their type starts with F if they are full, and M if they are sparse.
func (f *file) readBoeingRHSSize() *file {
	kind := f.rest[0] | 0x20
	if kind != 'f' && kind != 'm' {
		f.expected("the type of the right-hand sides, which starts with F or M")
	}
	f.rest = bytes.TrimLeft(f.rest, "FMGNXfmgnx \t")
	rhs := &file{scanner: f.scanner, header: header{array: kind == 'f', rows: f.rows, sizeLine: f.lines.Number()}}
	rhs.cols = f.integer("the number of right-hand sides")
	rhs.entries = int64(rhs.rows) * int64(rhs.cols)
	if !rhs.array {
		rhs.entries = int64(f.integer("the number of their entries"))
	}
	rhs.checkSize(&rhs.header)
	rhs.checkEmpty(aDenseMatrix)
	if rhs.cols == 0 {
		return nil
	}
	return rhs
}

// readColumns reads where each column starts, the row of each entry, and the values.
func (f *file) readColumns(formats []fortranFormat) {
	whole := func(v float64) int {
		if v != math.Trunc(v) || math.Abs(v) > sparse.MaxSize {
			f.fail(ErrFormat, "%v is not an index", v)
			return 0
		}
		return int(v)
	}
	var ends []int32 // ends[j] entries come before column j, counted from 0
	f.readBlock(formats[pointerFormat], int64(f.cols)+1, "column pointers", func(v float64) {
		switch end, j := whole(v)-1, len(ends); {
		case j == 0 && end != 0, j > 0 && end < int(ends[j-1]), j == f.cols && int64(end) != f.entries:
			f.fail(ErrFormat, "pointer %d is %v, but they must rise from 1 to %d", j+1, v, f.entries+1)
		default:
			ends = append(ends, int32(end))
		}
	})
	j, value := 0, 0.0
	if f.field == patternField {
		value = 1
	}
	f.readBlock(formats[indexFormat], f.entries, "row indices", func(v float64) {
		for int(ends[j]) <= len(f.i) {
			j++
		}
		f.addChecked(whole(v), j, value)
	})
	if f.field == patternField {
		return
	}
	k := 0
	f.readBlock(formats[valueFormat], f.entries, "values", func(v float64) {
		f.checkDiagonal(int(f.i[k])+1, int(f.j[k])+1, v)
		f.values[k] = v
		k++
	})
}
