package ampl

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// solveCode returns the number by which AMPL's clients know a status.
func solveCode(s nlp.Status) int {
	switch s {
	case nlp.Optimal:
		return 0
	case nlp.Acceptable:
		return 100
	case nlp.Infeasible:
		return 200
	case nlp.Unbounded:
		return 300
	case nlp.IterationLimit:
		return 400
	case nlp.TimeLimit:
		return 401
	case nlp.Interrupted:
		return 403
	}
	return 500
}

// WriteSolution writes a result of the model's problem as a .sol file, under a message that
// the client shows to its user. A nil result reports a failure, with no values.
func (m *Model) WriteSolution(w io.Writer, message string, r *nlp.Result) error {
	status := nlp.Failed
	if r != nil {
		status = r.Status
	}
	return m.WriteSolutionWithCode(w, message, r, solveCode(status))
}

// WriteSolutionWithCode is [Model.WriteSolution] with a solve_result_num of the caller's choice.
// Clients take one from 0 to 99 for a success.
func (m *Model) WriteSolutionWithCode(w io.Writer, message string, r *nlp.Result, code int) error {
	vars, constraints := m.data.Dims()
	if r == nil {
		r = new(nlp.Result)
	} else if len(r.X) != vars || len(r.Y) != constraints || len(r.Z) != vars {
		return fmt.Errorf("ampl: the result has %d variables and %d constraints, and the model has %d and %d", len(r.X), len(r.Y), vars, constraints)
	}
	out := bufio.NewWriterSize(w, 1<<16)
	writeMessage(out, message)

	// Clients need the block of options, so a file without any gets the usual three.
	options := m.options
	if len(options) < 2 {
		options = []int{1, 1, 0}
	}
	count := len(options)
	if hasVbtol(options) {
		count += 2
	}
	fmt.Fprintf(out, "Options\n%d\n", count)
	for _, v := range options {
		fmt.Fprintln(out, v)
	}
	fmt.Fprintf(out, "%d\n%d\n%d\n%d\n", constraints, len(r.Y), vars, len(r.X))
	if hasVbtol(options) {
		writeNumber(out, m.vbtol)
	}
	for _, values := range [...][]float64{r.Y, r.X} {
		for _, v := range values {
			writeNumber(out, v)
		}
	}
	fmt.Fprintf(out, "objno %d %d\n", m.objective, code)

	sense := 1.0
	if m.data.Maximize {
		sense = -1
	}
	writeBoundDuals(out, "ipopt_zL_out", r.Z, m.data.Lower, sense)
	writeBoundDuals(out, "ipopt_zU_out", r.Z, m.data.Upper, -sense)
	if err := out.Flush(); err != nil {
		return fmt.Errorf("ampl: %w", err)
	}
	return nil
}

// writeMessage writes a message that no client can take for the rest of the file, whatever names
// it quotes: an empty line would end it, and so would a line that starts with "Options".
func writeMessage(out *bufio.Writer, message string) {
	const maxLine = 400 // ASL reads a message through a buffer of 512 bytes
	lines := strings.FieldsFunc(message, func(c rune) bool { return c == '\n' })
	written := false
	for _, line := range lines {
		if len(line) > maxLine {
			line = line[:maxLine] + "..."
		}
		line = strings.TrimSpace(strings.Map(printable, line))
		if line == "" {
			continue
		}
		if strings.HasPrefix(line, "Options") {
			line = "- " + line
		}
		out.WriteString(line + "\n")
		written = true
	}
	if !written {
		out.WriteString("saddle\n")
	}
	out.WriteByte('\n')
}

func printable(c rune) rune {
	if !strconv.IsPrint(c) {
		return ' '
	}
	return c
}

func writeNumber(out *bufio.Writer, v float64) {
	out.Write(append(strconv.AppendFloat(out.AvailableBuffer(), v, 'g', -1, 64), '\n'))
}

// writeBoundDuals writes a suffix with a value for each variable that has the bound: the part of z that has the given sign.
func writeBoundDuals(out *bufio.Writer, name string, z, bounds []float64, sign float64) {
	const noBound = 1e19
	count := 0
	for j := range z {
		if -noBound < bounds[j] && bounds[j] < noBound {
			count++
		}
	}
	if count == 0 {
		return
	}
	fmt.Fprintf(out, "suffix 4 %d %d 0 0\n%s\n", count, len(name)+1, name)
	for j, v := range z {
		if -noBound < bounds[j] && bounds[j] < noBound {
			if !(sign*v > 0) {
				v = 0
			}
			out.Write(append(strconv.AppendInt(out.AvailableBuffer(), int64(j), 10), ' '))
			writeNumber(out, v)
		}
	}
}
