package ampl

import (
	"github.com/saddle/saddle/internal/ad"
	"github.com/saddle/saddle/nlp/model"
)

// The AMPL Solver Library does not evaluate the branch of an if that is not taken, nor the operands of an
// "and" or an "or" after the one that decides it. An imported function may rely on that, and abort outside
// its domain. The graph evaluates every node, so each call is given a guard: an expression that is zero where
// the call would not be reached. A guard that is absent stands for a place that is always reached.

// guard returns the guard of the operand that is read next.
func (r *reader) guard() ad.Ref {
	if len(r.operators) == 0 {
		return absent
	}
	return r.operators[len(r.operators)-1].next
}

// narrowGuard updates the guard of an operator's next operand, from those that it has so far.
func (r *reader) narrowGuard(op *operator) {
	operands := r.operands[op.first:]
	latest := operands[len(operands)-1]
	switch op.code {
	case opIf, opImplies:
		condition := operands[0]
		if len(operands) > 1 {
			condition = r.not(condition)
		}
		op.next = r.both(op.own, condition)
	case opAnd, opAll:
		op.next = r.both(op.next, latest)
	case opOr, opAny:
		op.next = r.both(op.next, r.not(latest))
	}
}

// both returns a guard that holds where another does and a condition is true.
func (r *reader) both(guard, condition ad.Ref) ad.Ref {
	truth := r.not(r.not(condition)) // which has no derivatives
	if guard == absent {
		return truth
	}
	return r.graph.If(guard, truth, r.graph.Const(0))
}

// guardedCall returns f of the arguments where the guard holds. Elsewhere f is not called, and the value is unused.
func (r *reader) guardedCall(guard ad.Ref, f model.Func, args []ad.Ref) ad.Ref {
	if guard == absent {
		return r.graph.Call(ad.Func(f), args...)
	}
	if holds, constant := r.graph.Constant(guard); constant {
		if holds != 1 {
			return r.graph.Const(0)
		}
		return r.graph.Call(ad.Func(f), args...)
	}
	// The guard is one more argument. It comes last, so that f's derivatives are the leading parts of the arrays.
	n := len(args)
	return r.graph.Call(func(gradient, hessian, x []float64) float64 {
		if x[n] == 0 {
			return 0
		}
		return f(gradient[:n], hessian[:n*(n+1)/2], x[:n])
	}, append(args, guard)...)
}
