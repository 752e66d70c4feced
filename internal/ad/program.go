package ad

import (
	"slices"
	"sync"

	"github.com/saddle/saddle/sparse"
)

// Functions are the expressions that Compile works on.
type Functions struct {
	Vars, Params int
	Objective    Ref // None is zero
	Constraints  []Ref
	LinearTerms  int  // expected in the constraints; only a hint
	VaryParams   bool // prepares for [Evaluator.ParameterDerivatives], at a cost to all else
}

// Settings say which matrices a Program plans. It can always multiply by them.
type Settings struct {
	// NoHessian leaves out the Hessian's entries.
	NoHessian bool
	// MaxNonzeros leaves out a matrix whose nonlinear part takes more entries than this.
	MaxNonzeros int
	// ListedOnly takes a constraint's linear part, if it has one, to declare all of its variables,
	// as the .nl format does. The Jacobian's entries for any others are zero.
	ListedOnly bool

	asWritten bool // offers no smooth form
}

// DefaultMaxNonzeros allows a dense Hessian of order 10,000, whose pattern and values take 600 MB.
const DefaultMaxNonzeros = 50_005_000

// maxLimit keeps every count within 32 bits.
const maxLimit = 1 << 29

// Program is a compiled objective and constraints. It is safe for concurrent use, and keeps its Graph only if that has kinks.
type Program struct {
	vars, params   int32
	rows           [groups]rows
	linear, listed []bool // for each constraint: it is linear; it has a linear part
	fit            bool   // the objective has the trait residual
	plainObjective bool   // it reads only variables and parameters
	quadratic      bool   // the constraints are linear, and the objective is at most quadratic
	funcs          []Func
	kinked         *kinked // nil unless there are kinks to rewrite
	saved, seconds int     // the lengths of all the blocks' saved columns, and of their bends

	jacobian         *jacobian // nil if it is left out
	plannedCurvature func() *curvature
	withinResidual   func() []bool   // for each slot
	plannedHessian   func() *hessian // nil if it is left out
	hessianPattern   *sparse.Pattern // likewise
	lifted           *lifted         // nil unless that form is much the smaller

	jacobianStages, hessianStages func() *stages // they return nil unless the intermediates repeat
}

// Compile prepares to evaluate and differentiate f.
func Compile(g *Graph, f Functions, s Settings) *Program {
	const concurrent = 1 << 13 // this many second derivatives are worth a second goroutine
	limit := min(s.MaxNonzeros, maxLimit)
	p := &Program{vars: int32(f.Vars), params: int32(f.Params)}
	unlisted := p.lower(g, f)
	p.plannedCurvature, p.withinResidual = sync.OnceValue(p.planCurvature), sync.OnceValue(p.findResiduals)
	p.jacobianStages, p.hessianStages = sync.OnceValue(p.planJacobianStages), sync.OnceValue(p.planHessianStages)
	p.plainObjective = !p.rows[ofObjective].readsIntermediates() && p.rows[ofObjective].readsOnlyBelow(p.vars+p.params)
	p.quadratic = !slices.Contains(p.linear, false) && g.isQuadratic(f.Objective)

	var planned sync.WaitGroup
	planned.Add(1)
	first := func() {
		defer planned.Done()
		for g := range p.rows {
			p.rows[g].locate(p.vars)
		}
		p.jacobian = p.planJacobian(limit, s.ListedOnly, unlisted)
	}
	if p.seconds >= concurrent {
		go first()
	} else {
		first()
	}
	if !s.NoHessian {
		p.planHessians(limit)
	}
	planned.Wait()
	if !s.asWritten && !f.VaryParams && p.Unlisted() == 0 {
		p.kinked = findKinks(g, f, s)
	}
	return p
}

// Unlisted returns the number of Jacobian entries that Settings.ListedOnly sets to zero.
func (p *Program) Unlisted() int {
	if p.jacobian == nil {
		return 0
	}
	return len(p.jacobian.unlisted)
}
