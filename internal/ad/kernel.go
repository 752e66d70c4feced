package ad

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// A kernel is straight-line code on columns, each with one lane for every element of a block.
type kernel struct {
	code      []instruction
	outputs   []output
	registers int32 // the columns of scratch that it needs
}

// An output is k times a column.
type output struct {
	column operand
	k      float64
}

// A space holds columns, one after another.
type space int32

const (
	scratchSpace space = iota // the machine's
	numberSpace               // the block's constants
	savedSpace                // the block's costly results at the current point
	spaces       = 4
)

// An operand is a column of a space.
type operand int32

func (s space) at(index int32) operand { return operand(index*spaces + int32(s)) }
func (o operand) space() space         { return space(o & (spaces - 1)) }
func (o operand) index() int           { return int(uint32(o) / spaces) }

type instruction struct {
	kind                kind
	op                  Op    // of a general instruction
	rounded, fixedPower bool  // likewise: variants of a power
	args                int32 // likewise their number; for a load, the input
	dst, a, b           operand
	k                   float64
}

// A kind says what an instruction sets dst to. One with a single operand has it as both a and b.
type kind uint8

const (
	column     kind = iota // nothing: dst is there already
	fill                   // 1
	load                   // an input
	loadWeight             // the derivative of the Lagrangian in the element

	add            // a + k·b
	scale          // k·a
	multiply       // a·b
	multiplyStrong // a·b, and 0 if either is
	divide         // a/b
	reciprocal     // 1/a
	squareRoot
	positivePart // max(k·a, 0)

	store // k·a, as an argument of the general instruction that follows
	exponential
	logarithm
	sineAndCosine // in two columns
	general       // from dst on come op's arguments, and then its value and derivatives
)

func (k kind) reads() bool { return add <= k && k < general }
func (k kind) saves() bool { return k >= store }

// A machine runs kernels, on one goroutine.
type machine struct {
	memory  [spaces][]float64
	width   int
	lane    []float64 // the arguments and results of one call
	weights [maxWidth]float64
}

func (m *machine) column(o operand) []float64 {
	return m.memory[o.space()][o.index()*m.width:][:m.width]
}

// run computes a kernel's outputs for a block.
func (m *machine) run(k *kernel, b *block, e *Evaluator) {
	m.width, m.memory[numberSpace], m.memory[savedSpace] = len(b.rows), b.numbers, e.saved[b.saved:]
	if need := int(k.registers) * m.width; need > len(m.memory[scratchSpace]) {
		m.memory[scratchSpace] = make([]float64, 2*need)
	}
	for code := k.code; ; code = code[1:] {
		if m.width == 1 {
			code = m.runScalar(code, b.inputs, e.slots)
		}
		if len(code) == 0 {
			return
		}
		in := &code[0]
		switch dst := m.column(in.dst); in.kind {
		case fill:
			for l := range dst {
				dst[l] = 1
			}
		case load:
			slots := e.slots
			for l, slot := range b.input(in.args)[:len(dst)] {
				dst[l] = slots[slot]
			}
		case loadWeight:
			for l, row := range b.rows[:len(dst)] {
				dst[l] = e.adjoint[b.first+row]
			}
		case general:
			m.runGeneral(in, e.funcs)
		case sineAndCosine:
			cos := m.column(in.dst + spaces)[:len(dst)]
			for l, x := range m.column(in.a)[:len(dst)] {
				dst[l], cos[l] = math.Sincos(x)
			}
		default:
			arithmetic(in, dst, m.column(in.a), m.column(in.b))
		}
	}
}

// runScalar runs the cheap instructions for an element that is alone in its block, as most of
// a small model's are. It returns the code from the first other one on.
func (m *machine) runScalar(code []instruction, inputs []int32, slots []float64) []instruction {
	scratch := m.memory[scratchSpace]
	for i := range code {
		in := &code[i]
		var v float64
		switch {
		case in.kind == multiply:
			v = m.scalar(in.a) * m.scalar(in.b)
		case in.kind == add:
			v = m.scalar(in.a) + in.k*m.scalar(in.b)
		case in.kind == load:
			v = slots[inputs[in.args]]
		case in.kind == multiplyStrong:
			v = strong(m.scalar(in.a), m.scalar(in.b))
		case in.kind == reciprocal:
			v = 1 / m.scalar(in.a)
		default:
			return code[i:]
		}
		scratch[in.dst.index()] = v
	}
	return nil
}

func (m *machine) scalar(o operand) float64 { return m.memory[o.space()][o.index()] }

func arithmetic(in *instruction, dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	switch in.kind {
	case add:
		simd.Axpby(dst, 1, a, in.k, b)
	case scale, store:
		simd.ScaleTo(dst, in.k, a)
	case multiply:
		simd.MulTo(dst, a, b)
	case multiplyStrong:
		for l := range dst {
			dst[l] = strong(a[l], b[l])
		}
	case divide:
		for l := range dst {
			dst[l] = finite(a[l] / b[l])
		}
	case reciprocal:
		for l := range dst {
			dst[l] = 1 / a[l]
		}
	case squareRoot:
		for l := range dst {
			dst[l] = finite(math.Sqrt(a[l]))
		}
	case positivePart:
		for l := range dst {
			dst[l] = max(in.k*a[l], 0)
		}
	case exponential:
		for l := range dst {
			dst[l] = finite(math.Exp(a[l]))
		}
	case logarithm:
		for l := range dst {
			dst[l] = finite(math.Log(a[l]))
		}
	}
}

// runGeneral applies an operation to each lane in turn.
func (m *machine) runGeneral(in *instruction, funcs []Func) {
	w, args, results := m.width, int(in.args), in.op.results()
	switch {
	case in.op == call:
		results = args + triangle(args-1)
	case in.fixedPower:
		results = 3
	}
	m.lane = zeroed(m.lane, args+max(results, 6))
	columns, x, f := m.memory[savedSpace][in.dst.index()*w:], m.lane[:args], m.lane[args:]
	for l := range w {
		for k := range x {
			x[k] = columns[k*w+l]
		}
		switch op := in.op; {
		case op.isUnary():
			f[0], f[1], f[2] = unary(op, x[0])
		case in.fixedPower:
			f[0], f[1], f[2] = power(x[0], x[1])
			f[0] += 0*x[0] + 0*x[1] // 1 to an undefined power is undefined
		case op == choice && x[0] != 0:
			f[0], f[1], f[2] = x[1]+(x[0]-x[0]), 1, 0
		case op == choice:
			f[0], f[1], f[2] = x[2], 0, 1
		case op == call:
			n := args - 1
			f[0] = funcs[int(x[n])].at(f[1:args:args], f[args:results:results], x[:n:n])
		default:
			j := binary(op, x[0], x[1])
			if in.rounded {
				j.v = rounded(op, x[0], x[1], j.v)
			}
			f[0], f[1], f[2], f[3], f[4], f[5] = j.v, j.a, j.b, j.aa, j.ab, j.bb
		}
		if !in.op.selects() { // which may pass on an infinite constant
			f[0] = finite(f[0])
		}
		for k, v := range f[:results] {
			columns[(args+k)*w+l] = v
		}
	}
}
