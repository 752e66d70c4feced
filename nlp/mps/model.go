package mps

import (
	"math"
	"slices"
	"sync"

	"github.com/saddle/saddle/internal/textio"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// Model is a linear or quadratic program that was read from a file. It is immutable, and safe for concurrent use.
//
// Its variables are the file's columns, and its constraints the rows that are not of type N, both in the file's order.
type Model struct {
	variables   []interval
	constraints []constraint
	objective   function
	maximize    bool
	warnings    []string
	expressions func() *model.Model
}

// An interval is the bounds of something that has a name.
type interval struct {
	name         string
	lower, upper float64
}

type constraint struct {
	interval
	function
}

// A function is its constant, plus value·xⱼ for each linear entry, plus value·xᵢxⱼ for each product.
type function struct {
	constant         float64
	linear, products entries
}

// Problem returns the model as a problem for [nlp.Solve], which starts from the point within the bounds
// that is nearest to zero. Each call returns a separate one, which the caller may change, and which
// serves one goroutine at a time.
func (m *Model) Problem() *nlp.Problem { return m.expressions().Problem() }

// Warnings returns a sentence, with its line, for each thing in the file that some programs read in another way.
func (m *Model) Warnings() []string { return slices.Clone(m.warnings) }

func (m *Model) build() *model.Model {
	out := model.New()
	x := make([]model.Expr, len(m.variables))
	for j, v := range m.variables {
		x[j] = out.Var(v.lower, v.upper)
		out.Name(v.name, x[j])
	}
	for _, c := range m.constraints {
		out.Between(c.expression(x), c.lower, c.upper).Named(c.name)
	}
	if f := m.objective.expression(x); m.maximize {
		out.Maximize(f)
	} else {
		out.Minimize(f)
	}
	return out
}

// expression has one product for each row of the quadratic part: Σᵢ xᵢ(Σⱼ qᵢⱼxⱼ).
func (f *function) expression(x []model.Expr) model.Expr {
	parts := []model.Expr{f.linear.dot(x).Plus(f.constant)}
	if len(f.products) == 0 {
		return parts[0]
	}
	for row, rest := entries(nil), f.products; len(rest) > 0; {
		row, rest = rest.cutRow(rest[0].i)
		parts = append(parts, model.Mul(x[row[0].i], row.dot(x)))
	}
	return model.Sum(parts...)
}

func (e entries) dot(x []model.Expr) model.Expr {
	values, terms := make([]float64, len(e)), make([]model.Expr, len(e))
	for k := range e {
		values[k], terms[k] = e[k].value, x[e[k].j]
	}
	return model.Dot(values, terms)
}

// model puts the sections together, and checks what no single line shows.
func (r *reader) model() (*Model, *Error) {
	if r.err != nil {
		return nil, r.err
	}
	m := &Model{variables: r.variables(), maximize: r.maximize}
	objective := r.objective()
	functions := r.functions(objective)
	m.objective = functions[len(r.rows)]
	for i, row := range r.rows {
		switch {
		case i == objective:
			m.objective.linear, m.objective.constant = functions[i].linear, 0-row.rhs
			if math.IsInf(row.rhs, 0) {
				r.failAt(row.rhsLine, ErrFormat, "the objective's constant is infinite")
			}
		case row.kind != freeRow:
			lower, upper := row.bounds()
			m.constraints = append(m.constraints, constraint{r.interval(row.name, lower, upper, row.rhsLine), functions[i]})
		}
	}
	if len(r.columns) == 0 {
		r.failAt(0, ErrFormat, "the model has no columns")
	}
	if r.maximizeLine > 0 && !r.hasSense {
		r.warn(r.maximizeLine, "only a comment asks for the maximum, so the objective is minimized; a line OBJSENSE MAX maximizes it")
	}
	if r.err != nil {
		return nil, r.err
	}
	m.warnings, m.expressions = r.warnings, sync.OnceValue(m.build)
	return m, nil
}

func (r *reader) interval(name string, lower, upper float64, line int) interval {
	if math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		r.failAt(line, ErrFormat, "no number lies between the bounds %v and %v of %s", lower, upper, textio.Quote([]byte(name)))
	}
	return interval{name, lower, upper}
}

func (r *reader) variables() []interval {
	variables, warned := make([]interval, len(r.columns)), false
	for j, c := range r.columns {
		lower, upper := c.bounds()
		variables[j] = r.interval(c.name, lower, upper, c.line())
		if c.unboundedBelow() && !warned {
			r.warn(c.line(), "a column with a negative upper bound and no lower one, such as %s, is taken as unbounded below", textio.Quote([]byte(c.name)))
			warned = true
		}
	}
	return variables
}

// functions returns the function of each row, and last one with the objective's products: a file may have those and no row of type N.
func (r *reader) functions(objective int) []function {
	if repeat, original := r.linear.sort(); repeat != nil {
		r.failAt(int(repeat.line), ErrFormat, "the entry of column %s in row %s is on line %d already",
			textio.Quote([]byte(r.columns[repeat.j].name)), textio.Quote([]byte(r.rows[repeat.i].name)), original.line)
	}
	functions := make([]function, len(r.rows)+1)
	for i, rest := 0, r.linear; i < len(r.rows); i++ {
		functions[i].linear, rest = rest.cutRow(int32(i))
	}
	headings := map[int]int{} // the line of each function's quadratic section
	for _, q := range r.quadratics {
		i := int(q.row)
		if i == theObjective && r.Objective < 0 || len(q.entries) == 0 {
			continue
		}
		if i == theObjective || i == objective {
			i = len(r.rows)
		}
		if headings[i] > 0 {
			r.failAt(q.line, ErrFormat, "the section on line %d has already given this quadratic part", headings[i])
		}
		functions[i].products, headings[i] = r.products(q), q.line
	}
	return functions
}
