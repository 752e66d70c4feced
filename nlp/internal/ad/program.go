package ad

import (
	"slices"
	"sync"
)

// Functions are the expressions that Compile works on.
type Functions struct {
	Vars, Params int
	Objective    Ref // None is zero
	Constraints  []Ref
	LinearTerms  int // expected in the constraints; only a hint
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
}

// DefaultMaxNonzeros allows a dense Hessian of order 10,000, whose pattern and values take 600 MB.
const DefaultMaxNonzeros = 50_005_000

// Program is a compiled objective and constraints. It is immutable, and keeps no part of its Graph.
type Program struct {
	tape                   tape
	objective, constraints rows
	jacobian               *jacobian // nil if it is left out
	hessian                *hessian  // likewise
}

// Compile prepares to evaluate and differentiate f.
func Compile(g *Graph, f Functions, s Settings) *Program {
	const (
		maxLimit   = 1 << 29 // so that every count fits in 32 bits
		concurrent = 1 << 13 // a tape of this many edges is worth a second goroutine
	)
	limit := min(s.MaxNonzeros, maxLimit)
	p := new(Program)
	p.lower(g, f)

	var planned sync.WaitGroup
	planned.Add(1)
	first := func() {
		defer planned.Done()
		p.jacobian = planJacobian(&p.tape, &p.constraints, limit, s.ListedOnly)
	}
	if len(p.tape.edges) >= concurrent {
		go first()
	} else {
		first()
	}
	if !s.NoHessian {
		p.hessian = planHessian(&p.tape, &p.objective, &p.constraints, limit)
	}
	planned.Wait()
	return p
}

// Unlisted returns the number of Jacobian entries that Settings.ListedOnly sets to zero.
func (p *Program) Unlisted() int {
	if p.jacobian == nil {
		return 0
	}
	return len(p.jacobian.unlisted)
}

// linear marks the constraints that are linear in the variables.
func (p *Program) linear() []bool {
	flags := slices.Repeat([]bool{true}, len(p.constraints.constant))
	for k := range p.constraints.products {
		flags[p.constraints.products[k].row] = false
	}
	for _, u := range p.constraints.roots {
		if p.tape.degree[u.slot] == nonlinear {
			flags[u.row] = false
		}
	}
	return flags
}
