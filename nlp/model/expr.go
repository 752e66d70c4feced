package model

import (
	"math"

	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/nlp"
)

// Expr is a variable, a parameter, a number, or a function of those. It is a small immutable value.
// The zero value is the number 0, so a sum can be built up from it.
type Expr struct {
	model  *Model // nil for a number
	ref    ad.Ref
	number float64
}

// Const returns a number as an expression, for use in any model.
func Const(value float64) Expr { return Expr{number: value} }

// Plus returns e + c.
func (e Expr) Plus(c float64) Expr { return binary(ad.Add, e, Const(c)) }

// Minus returns e − c.
func (e Expr) Minus(c float64) Expr { return binary(ad.Sub, e, Const(c)) }

// Times returns c·e.
func (e Expr) Times(c float64) Expr { return binary(ad.Mul, e, Const(c)) }

// Pow returns e to the power p. Where e is negative, it is defined only for a whole number p.
func (e Expr) Pow(p float64) Expr { return binary(ad.Pow, e, Const(p)) }

// Index returns a variable's place in the vectors of a problem and of a result,
// and −1 for any other expression.
func (e Expr) Index() int {
	if j, ok := e.ref.Variable(); ok {
		return j
	}
	return -1
}

// Value returns the value of e at a result's point, with the parameters as they are now.
// It is NaN where e is undefined, or has a variable that the result lacks.
func (e Expr) Value(r *nlp.Result) float64 {
	if e.model == nil {
		return e.number
	}
	return e.model.graph.At(orEmpty(r).X, e.model.params).Value(e.ref)
}

// Multiplier returns the derivative of the optimal objective with respect to a variable's
// active bound. It is NaN for any other expression.
func (e Expr) Multiplier(r *nlp.Result) float64 { return entry(orEmpty(r).Z, e.Index()) }

// Values returns the value of each expression at a result's point. What they share is computed once.
func Values(r *nlp.Result, exprs []Expr) []float64 {
	values := make([]float64, len(exprs))
	valuations := map[*Model]*ad.Valuation{}
	for k, e := range exprs {
		if e.model == nil {
			values[k] = e.number
			continue
		}
		if valuations[e.model] == nil {
			valuations[e.model] = e.model.graph.At(orEmpty(r).X, e.model.params)
		}
		values[k] = valuations[e.model].Value(e.ref)
	}
	return values
}

// ref returns e's place in the model's graph.
func (m *Model) ref(e Expr) ad.Ref {
	switch e.model {
	case m:
		return e.ref
	case nil:
		return m.graph.Const(e.number)
	}
	// Both are told, for either may be the one that is solved.
	for _, model := range [...]*Model{m, e.model} {
		model.failf("an expression of one model is used in another")
	}
	return m.graph.Const(math.NaN())
}

// owner returns the model of the first expression that is not a number, or nil.
func owner(exprs ...Expr) *Model {
	for _, e := range exprs {
		if e.model != nil {
			return e.model
		}
	}
	return nil
}

func unary(op ad.Op, a Expr) Expr {
	if a.model == nil {
		return Const(ad.Fold1(op, a.number))
	}
	return Expr{model: a.model, ref: a.model.graph.Unary(op, a.ref)}
}

func binary(op ad.Op, a, b Expr) Expr {
	m := owner(a, b)
	if m == nil {
		return Const(ad.Fold2(op, a.number, b.number))
	}
	return Expr{model: m, ref: m.graph.Binary(op, m.ref(a), m.ref(b))}
}

// reduce applies op to the expressions in a balanced tree, which keeps the gradients of a long product short.
func reduce(op ad.Op, exprs []Expr) Expr {
	if len(exprs) == 1 {
		return exprs[0]
	}
	half := len(exprs) / 2
	return binary(op, reduce(op, exprs[:half]), reduce(op, exprs[half:]))
}

// combine returns Σ coef(k)·terms[k].
func combine(terms []Expr, coef func(k int) float64) Expr {
	m := owner(terms...)
	if m == nil {
		total := 0.0
		for k, e := range terms {
			total += float64(coef(k) * e.number) // the conversion forbids a fused multiply-add
		}
		return Const(total)
	}
	first := m.graph.Terms()
	for k, e := range terms {
		m.graph.Term(coef(k), m.ref(e))
	}
	return Expr{model: m, ref: m.graph.Sum(first)}
}
