package hessian

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
)

// Memory is what a [Rescaled] source or an [Inverse] learnt in a finished solve. The zero value is nothing.
type Memory struct {
	pairs  []secant
	scales problem.Scales
}

// pairsOf returns where a source keeps its pairs, or nil, and the program whose scales they have.
func pairsOf(source Source) (*[]secant, *problem.Program) {
	switch s := source.(type) {
	case *rescaled:
		return &s.pairs, s.program
	case *Inverse:
		return &s.pairs, s.program
	}
	return nil, nil
}

// MemoryOf returns the memory of a source that is no longer in use.
func MemoryOf(source Source) Memory {
	if pairs, p := pairsOf(source); pairs != nil {
		return Memory{*pairs, p.Scales()}
	}
	return Memory{}
}

// Teach gives the memory to a new source, if that keeps pairs of the same order.
func (m Memory) Teach(source Source) {
	pairs, p := pairsOf(source)
	if pairs == nil || len(m.pairs) == 0 || len(m.pairs[0].s) != p.N {
		return
	}
	newest := m.pairs[max(0, len(m.pairs)-cap(*pairs)):]
	objective := math.Abs(p.ObjectiveScale) / m.scales.Objective
	*pairs = (*pairs)[:0]
	for _, pair := range newest {
		scaled := newSecant(p.N)
		for j, scale := range p.VariableScale {
			stretch := scale / m.scales.Variable[j]
			scaled.s[j], scaled.t[j] = pair.s[j]*stretch, pair.t[j]*objective/stretch
		}
		*pairs = append(*pairs, scaled)
	}
}
