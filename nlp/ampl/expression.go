package ampl

import (
	"math"

	"github.com/saddle/saddle/internal/ad"
)

// These are the codes of the operators that need more than one operation of package ad.
const (
	opPositiveDiff = 6
	opMin          = 11
	opMax          = 12
	opOr           = 20
	opAnd          = 21
	opGreaterEqual = 28
	opGreater      = 29
	opNotEqual     = 30
	opNot          = 34
	opIf           = 35
	opSum          = 54
	opQuotient     = 55
	opCount        = 59
	opPiecewise    = 64
	opAll          = 70
	opAny          = 71
	opImplies      = 72
	opIff          = 73
)

// opCall stands for a call of an imported function, which has no code in a file.
const opCall = -1

// listed is the arity of an operator whose number of operands is on the next line.
const listed = -1

// An opcode describes an operator. One that is not supported has only a name.
type opcode struct {
	arity  int8
	direct bool // it is op
	op     ad.Op
	name   string
}

func unary(op ad.Op) opcode { return opcode{arity: 1, direct: true, op: op} }
func infix(op ad.Op) opcode { return opcode{arity: 2, direct: true, op: op} }

var opcodes = [...]opcode{
	0: infix(ad.Add), 1: infix(ad.Sub), 2: infix(ad.Mul), 3: infix(ad.Div), 5: infix(ad.Pow), 48: infix(ad.Atan2),
	76: infix(ad.Pow), 77: unary(ad.Square), 78: infix(ad.Pow), 79: unary(ad.Logistic), 80: infix(ad.SignPow),
	4: infix(ad.Mod), 57: infix(ad.Round), 58: infix(ad.Trunc),
	22: infix(ad.Less), 23: infix(ad.LessEqual), 24: infix(ad.Equal),
	13: unary(ad.Floor), 14: unary(ad.Ceil), 15: unary(ad.Abs), 16: unary(ad.Neg),
	39: unary(ad.Sqrt), 42: unary(ad.Log10), 43: unary(ad.Log), 44: unary(ad.Exp),
	41: unary(ad.Sin), 46: unary(ad.Cos), 38: unary(ad.Tan), 51: unary(ad.Asin), 53: unary(ad.Acos), 49: unary(ad.Atan),
	40: unary(ad.Sinh), 45: unary(ad.Cosh), 37: unary(ad.Tanh), 50: unary(ad.Asinh), 52: unary(ad.Acosh), 47: unary(ad.Atanh),

	opNot: {arity: 1}, opIf: {arity: 3}, opImplies: {arity: 3},
	opPositiveDiff: {arity: 2}, opQuotient: {arity: 2},
	opOr: {arity: 2}, opAnd: {arity: 2}, opIff: {arity: 2}, opGreaterEqual: {arity: 2}, opGreater: {arity: 2}, opNotEqual: {arity: 2},
	opMin: {arity: listed}, opMax: {arity: listed}, opSum: {arity: listed}, opCount: {arity: listed},
	opAll: {arity: listed}, opAny: {arity: listed}, opPiecewise: {arity: listed},

	56: {name: "precision"}, 60: {name: "numberof"}, 61: {name: "numberof"}, 62: {name: "atleast"}, 63: {name: "atmost"},
	65: {name: "symbolic if"}, 66: {name: "exactly"}, 67: {name: "not atleast"}, 68: {name: "not atmost"},
	69: {name: "not exactly"}, 74: {name: "alldiff"}, 75: {name: "not alldiff"},
}

// An operator waits until the stack of operands has grown from first to end.
type operator struct {
	code, first, end int32
	own, next        ad.Ref // are its own guard, and that of its next operand; see guard.go
}

// push puts an operator on the stack, to wait for so many operands.
func (r *reader) push(code, count int) {
	first, guard := len(r.operands), r.guard()
	r.operators = append(r.operators, operator{int32(code), int32(first), int32(first + count), guard, guard})
}

// expression reads an expression in prefix order. It keeps its own stacks, so any depth will do.
func (r *reader) expression() ad.Ref {
	r.operators, r.operands = r.operators[:0], r.operands[:0]
	for {
		const what = "an operator, a number or a variable"
		var e ad.Ref
		switch r.key(what) {
		case 'o':
			r.operator()
			continue
		case 'v':
			e = r.variable()
		case 'n':
			e = r.graph.Const(r.real())
		case 's':
			e = r.graph.Const(float64(r.sized(shortSize)))
		case 'l':
			e = r.graph.Const(float64(r.sized(longSize)))
		case 'f':
			if r.openCall() > 0 || r.err != nil {
				r.end()
				continue
			}
			e = r.closeCall(len(r.operands))
			r.operators = r.operators[:len(r.operators)-1]
		case 'h':
			r.readString()
		default:
			r.unexpectedKey(what)
		}
		for r.end(); r.err == nil; {
			if len(r.operators) == 0 {
				return e
			}
			top := &r.operators[len(r.operators)-1]
			r.operands = append(r.operands, e)
			if len(r.operands) < int(top.end) {
				if len(r.names) > 0 { // only imported functions need guards
					r.narrowGuard(top)
				}
				break
			}
			if top.code == opCall {
				e = r.closeCall(int(top.first))
			} else {
				e = r.apply(top.code, r.operands[top.first:])
			}
			r.operators, r.operands = r.operators[:len(r.operators)-1], r.operands[:top.first]
		}
		if r.err != nil {
			return absent
		}
	}
}

// operator reads an operator, and puts it on the stack.
func (r *reader) operator() {
	code := r.sized(r.opcodeSize)
	if code < 0 || code >= len(opcodes) || opcodes[code].arity == 0 {
		if code >= 0 && code < len(opcodes) && opcodes[code].name != "" {
			r.fail(ErrUnsupported, "the operator %q (o%d) is not supported", opcodes[code].name, code)
		}
		r.fail(ErrFormat, "o%d is not an operator", code)
		return
	}
	r.end()
	count := int(opcodes[code].arity)
	if count == listed {
		count = r.count("operands")
		if count == 0 {
			r.fail(ErrFormat, "the operator o%d has no operands", code)
		}
		r.end()
	}
	if code == opPiecewise {
		count *= 2 // the slopes, the breakpoints between them, and the argument
	}
	r.push(code, count)
}

func (r *reader) apply(code int32, args []ad.Ref) ad.Ref {
	g := &r.graph
	switch c := &opcodes[code]; {
	case c.direct && c.arity == 2:
		return g.Binary(c.op, args[0], args[1])
	case c.direct:
		return g.Unary(c.op, args[0])
	case c.arity == listed:
		return r.applyToList(code, args)
	}
	switch a, b := args[0], args[len(args)-1]; code {
	case opIf, opImplies:
		return g.If(a, args[1], b)
	case opQuotient:
		return g.Binary(ad.Trunc, g.Binary(ad.Div, a, b), g.Const(0))
	case opPositiveDiff:
		return g.Binary(ad.Max, g.Const(0), g.Binary(ad.Sub, a, b))
	case opGreaterEqual:
		return g.Binary(ad.LessEqual, b, a)
	case opGreater:
		return g.Binary(ad.Less, b, a)
	case opNotEqual:
		return r.not(g.Binary(ad.Equal, a, b))
	case opNot:
		return r.not(a)
	case opIff:
		return g.Binary(ad.Equal, r.not(a), r.not(b))
	case opAnd:
		return r.applyToList(opAll, args)
	}
	return r.applyToList(opAny, args)
}

func (r *reader) applyToList(code int32, args []ad.Ref) ad.Ref {
	g := &r.graph
	switch code {
	case opPiecewise:
		return r.piecewise(args[:len(args)-1], args[len(args)-1])
	case opCount:
		for k, a := range args {
			args[k] = r.not(r.not(a))
		}
		fallthrough
	case opSum:
		first := g.Terms()
		for _, a := range args {
			g.Term(1, a)
		}
		return g.Sum(first)
	}
	e := args[0]
	for _, a := range args[1:] {
		switch code {
		case opMin:
			e = g.Binary(ad.Min, e, a)
		case opMax:
			e = g.Binary(ad.Max, e, a)
		case opAll: // an operand that cannot change the outcome may be undefined
			e = g.If(e, a, g.Const(0))
		case opAny:
			e = g.If(e, g.Const(1), a)
		}
	}
	return e
}

func (r *reader) not(a ad.Ref) ad.Ref { return r.graph.Binary(ad.Equal, a, r.graph.Const(0)) }

// piecewise returns the continuous piecewise-linear function of x that is zero at zero. Its slopes
// and breakpoints alternate. Each piece starts from its breakpoint nearer to zero, so that one
// which x has not passed takes no digits from the value, however large it is.
func (r *reader) piecewise(numbers []ad.Ref, x ad.Ref) ad.Ref {
	g := &r.graph
	value := func(k int) float64 {
		v, ok := g.Constant(numbers[k])
		if !ok {
			r.fail(ErrFormat, "a piecewise-linear term has a slope or a breakpoint that is not a number")
		}
		return v
	}
	middle := 0 // the slope at zero
	for middle+1 < len(numbers) && value(middle+1) <= 0 {
		middle += 2
	}
	e := g.Binary(ad.Mul, x, g.Const(value(middle)))
	for _, step := range [...]int{1, -1} {
		from, height := 0.0, 0.0
		for k := middle + step; k > 0 && k < len(numbers) && !math.IsInf(value(k), 0); k += 2 * step {
			from, height = value(k), height+float64(value(k-step)*(value(k)-from))
			passed := g.Binary(ad.Less, numbers[k], x)
			if step < 0 {
				passed = g.Binary(ad.Less, x, numbers[k])
			}
			rise := g.Binary(ad.Mul, g.Binary(ad.Sub, x, numbers[k]), g.Const(value(k+step)))
			e = g.If(passed, g.Binary(ad.Add, g.Const(height), rise), e)
		}
	}
	return e
}
