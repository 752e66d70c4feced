package ampl

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/textio"
)

// header holds what matters of the ten text lines that open every form of file.
type header struct {
	options []int   // echoed in the .sol file
	vbtol   float64 // likewise, if the second option is 3

	vars, constraints, objectives int
	defined                       int // defined variables, numbered after the others
	jacobianTerms, gradientTerms  int
	relaxed                       relaxed
}

// relaxed is what a continuous model leaves out of its file.
type relaxed struct {
	integers int
	sets     bool
}

func hasVbtol(options []int) bool { return len(options) >= 2 && options[1] == 3 }

// readHeader leaves the scanner at the first segment, and in the file's own form.
func (r *reader) readHeader() {
	if len(r.data) == 0 {
		r.err = &Error{Cause: "the file is empty", Err: ErrFormat}
		return
	}
	for r.at < len(r.data) && r.atLineEnd() {
		r.skipLine()
	}
	form, known := formOf(r.key("the header"))
	if !known || r.remaining() > 0 && r.data[r.at] > '9' {
		r.at = max(r.at-1, 0)
		r.fail(ErrFormat, "not an .nl file, which starts with g, b, z or h and a number: found %s", textio.Quote(r.data[r.at:]))
	}
	r.readOptions()

	const equalities = 4
	sizes := r.headerLine(3, "the numbers of variables, constraints and objectives", equalities)
	r.vars, r.constraints, r.objectives = sizes[0], sizes[1], sizes[2]
	r.mustFit(r.vars, 1, "variables")
	r.mustFit(r.constraints, 4, "constraints")
	r.mustFit(r.objectives, 4, "objectives")
	if sizes[5] > 0 {
		r.fail(ErrUnsupported, "the model has logical constraints (%d), which are not supported", sizes[5])
	}
	if n := r.headerLine(2, "the numbers of nonlinear constraints and objectives"); max(n[2], n[3]) > 0 && !r.settings.Complementarity {
		r.fail(ErrUnsupported, "the model has complementarity constraints (%d), and was read without Settings.Complementarity", max(n[2], n[3]))
	}
	r.headerLine(2, "the numbers of network constraints")
	r.headerLine(2, "the numbers of nonlinear variables")
	flags := r.headerLine(2, "the number of imported functions")
	const bigEndian = 2
	if form.binary && flags[2] > bigEndian {
		r.fail(ErrUnsupported, "the file's numbers are not in IEEE format (arithmetic kind %d)", flags[2])
	}
	r.relaxed.integers = total(r.headerLine(2, "the numbers of discrete variables"))
	if r.relaxed.integers > 0 && !r.settings.RelaxIntegrality {
		r.fail(ErrInteger, "the model has integer variables (%d), which are not supported", r.relaxed.integers)
	}
	terms := r.headerLine(2, "the numbers of nonzeros")
	r.jacobianTerms, r.gradientTerms = terms[0], terms[1]
	r.mustFit(r.jacobianTerms, 3, "Jacobian entries")
	r.mustFit(r.gradientTerms, 3, "gradient entries")
	r.headerLine(2, "the lengths of names")
	r.defined = total(r.headerLine(3, "the numbers of defined variables"))
	r.mustFit(r.defined, 4, "defined variables")

	if !form.binary {
		r.endLine()
		return
	}
	r.skipLine()
	r.form, r.bigEndian = form, flags[2] == bigEndian
}

func (r *reader) readOptions() {
	const maxOptions = 9
	if r.atLineEnd() {
		return
	}
	count := r.integer()
	if count < 0 || count > maxOptions {
		r.fail(ErrFormat, "the header has %d options, and may have at most %d", count, maxOptions)
		return
	}
	r.options = make([]int, count)
	for k := 0; k < count && !r.atLineEnd(); k++ {
		r.options[k] = r.integer()
	}
	if hasVbtol(r.options) && !r.atLineEnd() {
		r.vbtol = r.real()
	}
}

// headerLine moves to the next line and reads its counts, of which some are optional.
// It stays on that line, so that an error about them names it. The counts in the places
// mayBeUnknown can be −1.
func (r *reader) headerLine(required int, what string, mayBeUnknown ...int) (counts [6]int) {
	r.skipLine()
	for r.at < len(r.data) && r.atLineEnd() {
		r.skipLine()
	}
	for k := range counts {
		if r.atLineEnd() {
			if k < required {
				r.expected(what)
			}
			break
		}
		counts[k] = r.integer()
		if counts[k] < 0 && !(counts[k] == -1 && slices.Contains(mayBeUnknown, k)) {
			r.fail(ErrFormat, "the header has the negative count %d", counts[k])
		}
	}
	return counts
}

// total adds counts without overflow.
func total(counts [6]int) (sum int) {
	for _, n := range counts {
		sum += min(n, math.MaxInt-sum)
	}
	return sum
}

// mustFit refuses a count of things that take at least size bytes each, unless the file has room for them.
func (r *reader) mustFit(count, size int, things string) {
	if count > r.remaining()/size {
		r.fail(ErrFormat, "the header declares %d %s, more than a file of %d bytes can hold", count, things, len(r.data))
	}
}
