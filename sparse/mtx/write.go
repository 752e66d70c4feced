package mtx

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

var errNil = fmt.Errorf("mtx: %w: the matrix is nil", sparse.ErrShape)

// Write writes a in coordinate format, after any comments. Like the other
// writers, it writes nothing if an entry is NaN or infinite.
func Write(w io.Writer, a *sparse.CSR, comments ...string) error {
	if a == nil {
		return errNil
	}
	if err := a.CheckFinite(); err != nil {
		return fmt.Errorf("mtx: %w", err)
	}
	return writeCoordinates(w, "general", a.Pattern(), a.Values(), comments)
}

// WriteSymmetric writes the lower triangle of a in coordinate format, after any comments.
func WriteSymmetric(w io.Writer, a *sparse.Symmetric, comments ...string) error {
	if a == nil {
		return errNil
	}
	if err := a.CheckFinite(); err != nil {
		return fmt.Errorf("mtx: %w", err)
	}
	return writeCoordinates(w, "symmetric", a.Pattern(), a.Values(), comments)
}

// WriteVector writes x as an array of one column, after any comments.
func WriteVector(w io.Writer, x []float64, comments ...string) error {
	return writeArray(w, len(x), 1, func(i, _ int) float64 { return x[i] }, comments)
}

// WriteDense writes every element of a in array format, after any comments.
func WriteDense(w io.Writer, a mat.Matrix, comments ...string) error {
	if a == nil {
		return errNil
	}
	rows, cols := a.Dims()
	return writeArray(w, rows, cols, a.At, comments)
}

func writeCoordinates(w io.Writer, symmetry string, p *sparse.Pattern, values []float64, comments []string) error {
	rows, cols := p.Dims()
	out := begin(w, "coordinate real "+symmetry, comments)
	fmt.Fprintln(out, rows, cols, len(values))
	var line []byte
	for i := range rows {
		for _, j := range p.Row(i) {
			line = append(strconv.AppendInt(line[:0], int64(i)+1, 10), ' ')
			line = append(strconv.AppendInt(line, int64(j)+1, 10), ' ')
			line, values = appendValue(line, values[0]), values[1:]
			out.Write(line)
		}
	}
	return out.Flush()
}

func writeArray(w io.Writer, rows, cols int, at func(i, j int) float64, comments []string) error {
	for j := range cols {
		for i := range rows {
			if v := at(i, j); !(math.Abs(v) <= math.MaxFloat64) {
				return fmt.Errorf("mtx: %w: %v at (%d, %d)", sparse.ErrNotFinite, v, i, j)
			}
		}
	}
	out := begin(w, "array real general", comments)
	fmt.Fprintln(out, rows, cols)
	var line []byte
	for j := range cols {
		for i := range rows {
			line = appendValue(line[:0], at(i, j))
			out.Write(line)
		}
	}
	return out.Flush()
}

// begin writes the banner and the comments. The writer keeps its first error for Flush.
func begin(w io.Writer, kind string, comments []string) *bufio.Writer {
	out := bufio.NewWriterSize(w, 1<<16)
	fmt.Fprintln(out, banner, "matrix", kind)
	for _, comment := range comments {
		for line := range strings.FieldsFuncSeq(comment, func(c rune) bool { return c == '\n' || c == '\r' }) {
			fmt.Fprintln(out, "%", line)
		}
	}
	return out
}

func appendValue(line []byte, v float64) []byte {
	return append(strconv.AppendFloat(line, v, 'g', -1, 64), '\n')
}
