package ampl

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl/internal/complement"
)

// absent stands for a segment that has not been read.
const absent = ad.None

// A function is a constraint or an objective, whose two parts come in segments of their own.
type function struct{ linear, nonlinear ad.Ref }

// reader builds a graph and a problem's data from the segments of a file.
type reader struct {
	scanner
	header
	imports
	graph    ad.Graph
	problem  nlp.Problem // all but the callbacks
	settings Settings

	rows, goals []function // the constraints and the objectives
	maximize    []bool     // for each objective
	goalScales  []float64  // likewise, or nil
	definitions []ad.Ref
	pairs       []complement.Pair
	terms       struct{ jacobian, gradient int } // read so far

	// Until segment k has given the columns' lengths, each term of a segment J also has its
	// place among the Jacobian's entries.
	placed, sawPlaces bool

	operators []operator // that wait for operands
	operands  []ad.Ref
}

func (r *reader) readSegments() {
	r.rows = slices.Repeat([]function{{absent, absent}}, r.constraints)
	r.goals = slices.Repeat([]function{{absent, absent}}, r.objectives)
	r.maximize = make([]bool, r.objectives)
	r.definitions = slices.Repeat([]ad.Ref{absent}, r.defined)
	p := &r.problem
	r.reserveGraph()

	for r.remaining() > 0 {
		switch r.key("") {
		case 'C':
			r.readConstraint()
		case 'O':
			r.readObjective()
		case 'V':
			r.readDefinition()
		case 'J':
			r.terms.jacobian += r.readLinearPart(r.rows, "constraint", r.placed)
		case 'G':
			r.terms.gradient += r.readLinearPart(r.goals, "objective", false)
		case 'b':
			r.readBounds(&p.Lower, &p.Upper, r.vars, "variables")
		case 'r':
			r.readBounds(&p.ConstraintLower, &p.ConstraintUpper, r.constraints, "constraints")
		case 'x':
			r.readValues(&p.Start, r.vars, "variable")
		case 'd':
			r.readValues(&p.StartY, r.constraints, "constraint")
		case 'k', 'K':
			r.skipColumnCounts()
		case 'S':
			r.readSuffix()
		case 'F':
			r.readFunction()
		case 'L':
			r.fail(ErrUnsupported, "the model has logical constraints, which are not supported")
		default:
			r.unexpectedKey("the letter of a segment")
		}
	}
	if missing := r.missing(); missing != "" {
		r.fail(ErrFormat, "the file ends without %s; it may have been cut short", missing)
	}
	if r.err == nil && p.Start == nil {
		p.Start = make([]float64, r.vars)
	}
}

// reserveGraph spares the graph from growing. Most nodes are operators and numbers, and it is quick
// to count the letters that open those, along with a few other bytes that look the same.
func (r *reader) reserveGraph() {
	const minBytesPerNode, nodesPerTerm = 3, 4
	nodes := 0
	for _, key := range []byte("ons") {
		nodes += bytes.Count(r.data[r.at:], []byte{key})
	}
	nodes = min(nodes, r.remaining()/minBytesPerNode)
	r.graph.Reserve(nodes+2*(r.constraints+r.objectives+r.defined), r.jacobianTerms+r.gradientTerms+nodes/nodesPerTerm)
}

// missing names the first thing that the header promised and the file did not hold.
func (r *reader) missing() string {
	unread := func(f function) bool { return f.nonlinear == absent }
	if i := slices.IndexFunc(r.rows, unread); i >= 0 {
		return fmt.Sprintf("constraint %d (segment C%d)", i, i)
	}
	if i := slices.IndexFunc(r.goals, unread); i >= 0 {
		return fmt.Sprintf("objective %d (segment O%d)", i, i)
	}
	switch {
	case r.vars > 0 && r.problem.Lower == nil:
		return "the variables' bounds (segment b)"
	case r.constraints > 0 && r.problem.ConstraintLower == nil:
		return "the constraints' bounds (segment r)"
	case r.terms.jacobian < r.jacobianTerms:
		return fmt.Sprintf("%d of its %d Jacobian entries (segments J)", r.jacobianTerms-r.terms.jacobian, r.jacobianTerms)
	case r.terms.gradient < r.gradientTerms:
		return fmt.Sprintf("%d of its %d gradient entries (segments G)", r.gradientTerms-r.terms.gradient, r.gradientTerms)
	}
	return ""
}

// first reports whether all is well and a part has not been read before.
func (r *reader) first(parts []function, i int, linear bool, thing string) bool {
	switch {
	case r.err != nil:
	case linear && parts[i].linear != absent:
		r.fail(ErrFormat, "the linear part of %s %d is given twice", thing, i)
	case !linear && parts[i].nonlinear != absent:
		r.fail(ErrFormat, "%s %d is given twice", thing, i)
	}
	return r.err == nil
}

func (r *reader) readConstraint() {
	if i := r.index(r.constraints, "constraint"); r.first(r.rows, i, false, "constraint") {
		r.end()
		r.rows[i].nonlinear = r.expression()
	}
}

func (r *reader) readObjective() {
	if i := r.index(r.objectives, "objective"); r.first(r.goals, i, false, "objective") {
		sense := r.integer()
		if sense != 0 && sense != 1 {
			r.fail(ErrFormat, "an objective's sense is 0 or 1, not %d", sense)
		}
		r.end()
		r.goals[i].nonlinear, r.maximize[i] = r.expression(), sense == 1
	}
}

// readLinearPart returns the number of its terms.
func (r *reader) readLinearPart(parts []function, thing string, placed bool) int {
	i := r.index(len(parts), thing)
	if !r.first(parts, i, true, thing) {
		return 0
	}
	count := r.count("terms")
	r.end()
	parts[i].linear = r.linearForm(count, placed)
	return count
}

func (r *reader) linearForm(terms int, placed bool) ad.Ref {
	first := r.graph.Terms()
	for k := 0; k < terms && r.err == nil; k++ {
		x := r.variable()
		if placed && (r.binary || r.fieldsLeft() > 1) {
			r.sawPlaces = true
			r.index(r.jacobianTerms, "Jacobian entry")
		}
		r.graph.Term(r.finite(), x)
		r.end()
	}
	return r.graph.Sum(first)
}

// variable reads the index of a variable, or of a defined one.
func (r *reader) variable() ad.Ref {
	j := r.index(r.vars+r.defined, "variable")
	if j < r.vars || r.err != nil {
		return ad.Var(j)
	}
	if r.definitions[j-r.vars] == absent {
		r.fail(ErrFormat, "defined variable %d is used before its segment V%d", j, j)
	}
	return r.definitions[j-r.vars]
}

func (r *reader) readDefinition() {
	j := r.index(r.vars+r.defined, "variable")
	switch {
	case r.err != nil:
	case j < r.vars:
		r.fail(ErrFormat, "variable %d cannot be defined: defined variables start at %d", j, r.vars)
	case r.definitions[j-r.vars] != absent:
		r.fail(ErrFormat, "variable %d is defined twice", j)
	}
	count := r.count("terms")
	r.integer() // where it is used
	r.end()
	linear := r.linearForm(count, false)
	if nonlinear := r.expression(); r.err == nil {
		r.definitions[j-r.vars] = r.graph.Binary(ad.Add, linear, nonlinear)
	}
}

func (r *reader) readBounds(lower, upper *[]float64, count int, things string) {
	if *lower != nil {
		r.fail(ErrFormat, "the %s' bounds are given twice", things)
	}
	r.end()
	*lower, *upper = make([]float64, count), make([]float64, count)
	for i := 0; i < count && r.err == nil; i++ {
		const what = "a kind of bound from 0 to 4"
		lo, hi := math.Inf(-1), math.Inf(1)
		kind := r.key(what)
		if !r.binary && r.remaining() > 0 && r.data[r.at] > '#' {
			kind = 0
		}
		switch kind {
		case '0':
			lo, hi = r.real(), r.real()
		case '1':
			hi = r.real()
		case '2':
			lo = r.real()
		case '3':
		case '4':
			lo = r.real()
			hi = lo
		case '5':
			if lower != &r.problem.ConstraintLower {
				r.unexpectedKey(what)
			}
			lo, hi = r.readPair(i)
		default:
			r.unexpectedKey(what)
		}
		if math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			r.fail(ErrFormat, "no number lies between the bounds %v and %v", lo, hi)
		}
		r.end()
		(*lower)[i], (*upper)[i] = lo, hi
	}
}

// readValues reads starting values for some of n things.
func (r *reader) readValues(dst *[]float64, n int, thing string) {
	count := r.count("values")
	r.end()
	if *dst == nil && count > 0 {
		*dst = make([]float64, n)
	}
	for k := 0; k < count && r.err == nil; k++ {
		if i, v := r.index(n, thing), r.finite(); r.err == nil {
			(*dst)[i] = v
		}
		r.end()
	}
}

// skipColumnCounts passes the Jacobian's column counts, which its rows imply.
func (r *reader) skipColumnCounts() {
	r.placed = false
	count := r.count("column counts")
	r.end()
	for k := 0; k < count && r.err == nil; k++ {
		r.integer()
		r.end()
	}
}

// whole returns the sum of a function's parts.
func (r *reader) whole(f function) ad.Ref {
	if f.linear == absent {
		return f.nonlinear
	}
	return r.graph.Binary(ad.Add, f.linear, f.nonlinear)
}
