package bench

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/saddle/saddle/internal/enum"
)

// A Format is a way to write results.
type Format int

const (
	Table     Format = iota // aligned text, for reading
	CSV                     // with a header line
	JSON                    // an array of objects, with the keys of the CSV header
	Benchstat               // Go's benchmark format, with one line for each repeat
)

// String returns the format's name in lower case.
func (f Format) String() string { return enum.Name(f, "table", "csv", "json", "benchstat") }

// A column has a key for machines, a title for people, or both.
type column[R any] struct {
	key, title string
	cell       func(*R) cell
}

// A cell is text or a number. A number that is not finite is missing.
type cell struct {
	text     string // for a number, as a table shows it
	number   float64
	isNumber bool
}

func text(s string) cell { return cell{text: s} }

func number(v float64, format string) cell {
	return cell{text: fmt.Sprintf(format, v), number: v, isNumber: true}
}

func count[T int | int64](v T, known bool) cell {
	if !known {
		return number(math.NaN(), "%v")
	}
	return number(float64(v), "%.0f")
}

// scaled shows v in the largest of the units, a thousand apart, that suits it. The first unit is worth least.
func scaled(v, least float64, units ...string) cell {
	shown, unit := v/least, 0
	for ; shown >= 999.5 && unit < len(units)-1; unit++ {
		shown /= 1000
	}
	return cell{text: fmt.Sprintf("%.3g %s", shown, units[unit]), number: v, isNumber: true}
}

func seconds(v float64) cell { return scaled(v, 1e-9, "ns", "µs", "ms", "s") }

func (c cell) missing() bool { return c.isNumber && !(math.Abs(c.number) <= math.MaxFloat64) }

func (c cell) digits() string {
	if c.number == math.Trunc(c.number) && math.Abs(c.number) < 1e15 {
		return strconv.FormatFloat(c.number, 'f', 0, 64)
	}
	return strconv.FormatFloat(c.number, 'g', -1, 64)
}

// timingColumns show a timing as one column of a table, and as three elsewhere.
func timingColumns[R any](name string, of func(*R) Timing) []column[R] {
	return []column[R]{
		{name + "_seconds", name, func(r *R) cell {
			c := seconds(of(r).Median())
			if spread := of(r).Spread(); spread >= 0 {
				c.text += fmt.Sprintf(" ±%.0f%%", 100*spread)
			}
			return c
		}},
		{name + "_best_seconds", "", func(r *R) cell { return seconds(of(r).Best()) }},
		{name + "_spread", "", func(r *R) cell { return number(of(r).Spread(), "%v") }},
	}
}

// A sample is the timing of one benchmark in Go's format.
type sample struct {
	path   []string // the benchmark's name, then keys and values in turn
	timing Timing
}

// A report is results with the ways to show them.
type report[R any] struct {
	rows    []R
	columns []column[R]
	samples func(*R) []sample
	footer  func(io.Writer) // of a table; may be nil
}

func (r report[R]) write(w io.Writer, f Format) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	keyed := slices.DeleteFunc(slices.Clone(r.columns), func(c column[R]) bool { return c.key == "" })
	switch f {
	case Table:
		r.writeTable(out, slices.DeleteFunc(slices.Clone(r.columns), func(c column[R]) bool { return c.title == "" }))
	case CSV:
		r.writeCSV(out, keyed)
	case JSON:
		r.writeJSON(out, keyed)
	case Benchstat:
		r.writeBenchstat(out)
	default:
		return fmt.Errorf("%w: there is no %v", ErrSettings, f)
	}
	return out.Flush()
}

func (r report[R]) writeTable(w io.Writer, columns []column[R]) {
	table, line := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), make([]string, len(columns))
	for k, c := range columns {
		line[k] = c.title
	}
	fmt.Fprintln(table, strings.Join(line, "\t"))
	for i := range r.rows {
		for k, c := range columns {
			if value := c.cell(&r.rows[i]); value.missing() || value.text == "" {
				line[k] = "-"
			} else {
				line[k] = printable(value.text)
			}
		}
		fmt.Fprintln(table, strings.Join(line, "\t"))
	}
	table.Flush()
	if r.footer != nil {
		r.footer(w)
	}
}

// printable keeps a name from breaking a line or commanding a terminal.
func printable(s string) string {
	return strings.Map(func(c rune) rune {
		if !unicode.IsPrint(c) {
			return '?'
		}
		return c
	}, s)
}

func (r report[R]) writeCSV(w io.Writer, columns []column[R]) {
	table, line := csv.NewWriter(w), make([]string, len(columns))
	for k, c := range columns {
		line[k] = c.key
	}
	table.Write(line)
	for i := range r.rows {
		for k, c := range columns {
			switch value := c.cell(&r.rows[i]); {
			case value.missing():
				line[k] = ""
			case value.isNumber:
				line[k] = value.digits()
			case strings.IndexAny(strings.TrimLeft(value.text, " "), "=+-@") == 0: // a spreadsheet would run it as a formula
				line[k] = "'" + printable(value.text)
			default:
				line[k] = printable(value.text)
			}
		}
		table.Write(line)
	}
	table.Flush()
}

func (r report[R]) writeJSON(w io.Writer, columns []column[R]) {
	objects, fields := make([]string, len(r.rows)), make([]string, len(columns))
	for i := range r.rows {
		for k, c := range columns {
			value := c.cell(&r.rows[i])
			literal, _ := json.Marshal(value.text)
			if value.missing() {
				literal = []byte("null")
			} else if value.isNumber {
				literal = []byte(value.digits())
			}
			fields[k] = fmt.Sprintf("%q: %s", c.key, literal)
		}
		objects[i] = "\n  {" + strings.Join(fields, ", ") + "}"
	}
	fmt.Fprintf(w, "[%s\n]\n", strings.Join(objects, ","))
}

func (r report[R]) writeBenchstat(w io.Writer) {
	fmt.Fprintf(w, "goos: %s\ngoarch: %s\n", runtime.GOOS, runtime.GOARCH)
	word := strings.NewReplacer(" ", ",", "/", "_", "=", ":")
	for i := range r.rows {
		for _, s := range r.samples(&r.rows[i]) {
			name := "Benchmark" + s.path[0]
			for k := 1; k < len(s.path); k += 2 {
				name += "/" + s.path[k] + "=" + word.Replace(printable(s.path[k+1]))
			}
			for _, t := range s.timing {
				// Without the count of threads, a name's own "-100" would be taken for it.
				fmt.Fprintf(w, "%s-%d\t1\t%.1f ns/op\n", name, runtime.GOMAXPROCS(0), t*1e9)
			}
		}
	}
}
