package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/nlp"
)

// ErrMisuse is a mistake in building a model, or in reading a result with it.
var ErrMisuse = errors.New("model: misuse")

// Model is a nonlinear program under construction. The zero value is empty, and must not be copied.
//
// One goroutine at a time may change a model or make expressions from its variables. While none does,
// any number may call [Model.Problem], solve the problems that it returns, and read their results.
type Model struct {
	graph       ad.Graph
	objective   Expr
	constraints []ad.Ref
	params      []float64
	data        nlp.Problem // all but the callbacks; the lists of names may be short
	err         error       // the first mistake

	mu       sync.Mutex
	programs programs // zero after a change of structure
}

// programs holds the compiled model, and the same with derivatives in the parameters too. Each is made on demand.
type programs struct{ plain, parametric *ad.Program }

// New returns an empty model.
func New() *Model { return new(Model) }

func (m *Model) failf(format string, args ...any) {
	if m.err == nil {
		m.err = fmt.Errorf("%w: %s", ErrMisuse, fmt.Sprintf(format, args...))
	}
}

// Var adds a variable in [lower, upper]. An infinity is no bound. It starts at the point of that interval nearest to zero.
func (m *Model) Var(lower, upper float64) Expr {
	d := &m.data
	d.Lower, d.Upper, d.Start = append(d.Lower, lower), append(d.Upper, upper), append(d.Start, 0)
	if start := max(lower, min(upper, 0)); start-start == 0 {
		d.Start[len(d.Start)-1] = start
	}
	m.programs = programs{}
	return Expr{model: m, ref: ad.Var(len(d.Start) - 1)}
}

// Vars adds n variables in [lower, upper].
func (m *Model) Vars(n int, lower, upper float64) []Expr {
	if n < 0 {
		m.failf("Vars was asked for %d variables", n)
		return nil
	}
	x := make([]Expr, n)
	for j := range x {
		x[j] = m.Var(lower, upper)
	}
	return x
}

// Free adds n variables with no bounds.
func (m *Model) Free(n int) []Expr { return m.Vars(n, math.Inf(-1), math.Inf(1)) }

// variable returns the index of x, which the named method needs to be a variable of m.
func (m *Model) variable(x Expr, method string) (j int, ok bool) {
	j = x.Index()
	if j < 0 || x.model != m {
		m.failf("%s needs a variable of this model", method)
		return 0, false
	}
	return j, true
}

// SetStart sets a variable's initial value.
func (m *Model) SetStart(x Expr, value float64) {
	if j, ok := m.variable(x, "SetStart"); ok {
		m.data.Start[j] = value
	}
}

// SetBounds changes a variable's bounds. Equal bounds fix it.
func (m *Model) SetBounds(x Expr, lower, upper float64) {
	if j, ok := m.variable(x, "SetBounds"); ok {
		m.data.Lower[j], m.data.Upper[j] = lower, upper
	}
}

// Name names variables in messages: one as name, and several as name[0], name[1] and so on.
func (m *Model) Name(name string, x ...Expr) {
	for k := range x {
		if j, ok := m.variable(x[k], "Name"); ok {
			m.data.VariableNames = padded(m.data.VariableNames, j+1)
			m.data.VariableNames[j] = name
			if len(x) > 1 {
				m.data.VariableNames[j] = fmt.Sprintf("%s[%d]", name, k)
			}
		}
	}
}

// padded returns names with a length of at least n.
func padded(names []string, n int) []string {
	return append(names, make([]string, max(0, n-len(names)))...)
}

// Param adds a parameter: a number that [Model.SetParam] can change between solves.
func (m *Model) Param(value float64) Expr {
	m.params, m.programs = append(m.params, 0), programs{}
	p := Expr{model: m, ref: m.graph.Param(len(m.params) - 1)}
	m.SetParam(p, value)
	return p
}

// parameter returns the index of p, if it is a parameter of m.
func (m *Model) parameter(p Expr) (k int, ok bool) {
	if p.model != m {
		return 0, false
	}
	return m.graph.Parameter(p.ref)
}

// SetParam changes a parameter. Nothing is rebuilt, and the problems that [Model.Problem] has
// already returned see the new value too, so it must not be called while one of them is being solved.
// A value that is not finite leaves the functions that use it undefined.
func (m *Model) SetParam(p Expr, value float64) {
	if k, ok := m.parameter(p); ok {
		m.params[k] = value
	} else {
		m.failf("SetParam needs a parameter of this model")
	}
}

// Minimize makes f the objective. Without one, any feasible point is a solution.
func (m *Model) Minimize(f Expr) { m.setObjective(f, false) }

// Maximize makes f the objective, and asks for its largest value.
func (m *Model) Maximize(f Expr) { m.setObjective(f, true) }

func (m *Model) setObjective(f Expr, maximize bool) {
	m.objective, m.data.Maximize, m.programs = Expr{model: m, ref: m.ref(f)}, maximize, programs{}
}

// Problem returns the model as a problem for [nlp.Solve]. Each call returns a separate one, which the
// caller may change, and which serves one goroutine at a time. Of later changes to the model it
// sees only those of [Model.SetParam], and mistakes.
//
// The first call compiles the expressions. Later calls reuse that, until a variable, a parameter,
// a constraint or an objective is added. A Hessian with more entries than a dense one of order
// 10,000 is not formed: the problem then has only its products. So it is with the Jacobian.
func (m *Model) Problem() *nlp.Problem {
	p := m.data
	for _, v := range [...]*[]float64{&p.Start, &p.Lower, &p.Upper, &p.ConstraintLower, &p.ConstraintUpper} {
		*v = slices.Clone(*v)
	}
	if p.Start == nil {
		p.Start = []float64{}
	}
	if p.VariableNames != nil {
		p.VariableNames = padded(slices.Clone(p.VariableNames), len(p.Start))
	}
	if p.ConstraintNames != nil {
		p.ConstraintNames = padded(slices.Clone(p.ConstraintNames), len(m.constraints))
	}
	e := m.evaluator(false)
	e.Install(&p)
	p.Validate = func(p *nlp.Problem) error { return cmp.Or(m.err, e.CheckDims(p)) }
	return &p
}

func (m *Model) evaluator(parametric bool) *ad.Evaluator {
	m.mu.Lock()
	defer m.mu.Unlock()
	program := &m.programs.plain
	if parametric {
		program = &m.programs.parametric
	}
	if *program == nil {
		f := ad.Functions{Vars: len(m.data.Start), Params: len(m.params), Objective: ad.None, Constraints: m.constraints, VaryParams: parametric}
		if m.objective.model != nil {
			f.Objective = m.objective.ref
		}
		s := ad.Settings{MaxNonzeros: ad.DefaultMaxNonzeros}
		if parametric {
			s = ad.Settings{NoHessian: true} // products are enough
		}
		*program = ad.Compile(&m.graph, f, s)
	}
	return (*program).NewEvaluator(&m.params)
}
