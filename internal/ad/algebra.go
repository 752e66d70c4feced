package ad

import "slices"

// algebra builds straight-line code from formulas. It computes nothing twice, and keeps factors such
// as −1 and 2 out of the code for as long as it can.
type algebra struct {
	steps []step
	saved int32 // columns so far
	// absorbing makes a zero derivative cancel an undefined one, as a branch that is not taken needs.
	absorbing bool

	last, place []int32 // for each step, while scheduling: its last reader, and its operand
	free        []operand
	code        []instruction
}

// A step is an instruction whose operands are earlier steps, or a column that needs no code.
type step struct {
	instruction
	// The steps whose latest operand is the same form a list, so that an equal one is quickly found.
	firstUser, sibling int32
}

// A formula is k times the result of a step. Step 0 is the number 1, and the zero value is 0.
type formula struct {
	k    float64
	step int32
}

var one = formula{k: 1}

func (f formula) times(k float64) formula { return formula{k * f.k, f.step} }

func (g *algebra) reset(absorbing bool) {
	g.steps, g.saved, g.absorbing = append(g.steps[:0], step{instruction: instruction{kind: fill}}), 0, absorbing
}

// append adds a step, and returns its result.
func (g *algebra) append(in instruction) formula {
	g.steps = append(g.steps, step{instruction: in})
	return formula{1, int32(len(g.steps) - 1)}
}

// column returns a column of numbers, or of saved results.
func (g *algebra) column(s space, index int32) formula {
	return g.append(instruction{kind: column, dst: s.at(index)})
}

// find returns the result of a step that reads a and b, and reports whether it is new.
func (g *algebra) find(kind kind, a, b int32, k float64) (f formula, isNew bool) {
	latest := max(a, b)
	for at := g.steps[latest].firstUser; at != 0; at = g.steps[at].sibling {
		if s := &g.steps[at]; s.kind == kind && s.a == operand(a) && s.b == operand(b) && s.k == k {
			return formula{1, at}, false
		}
	}
	f = g.append(instruction{kind: kind, a: operand(a), b: operand(b), k: k})
	g.steps[f.step].sibling, g.steps[latest].firstUser = g.steps[latest].firstUser, f.step
	return f, true
}

func (g *algebra) apply(kind kind, a, b int32, k float64) formula {
	f, _ := g.find(kind, a, b, k)
	return f
}

// plain returns a step whose result is f.
func (g *algebra) plain(f formula) int32 {
	if f.k == 1 {
		return f.step
	}
	return g.apply(scale, f.step, f.step, f.k).step
}

// product multiplies values. Their factors are ±1, so nothing here changes how a value is rounded.
func (g *algebra) product(a, b formula) formula { return g.multiply(multiply, a, b) }

// chain multiplies derivatives.
func (g *algebra) chain(a, b formula) formula {
	if g.absorbing {
		return g.multiply(multiplyStrong, a, b)
	}
	return g.multiply(multiply, a, b)
}

func (g *algebra) multiply(kind kind, a, b formula) formula {
	switch k := a.k * b.k; {
	case k == 0:
		return formula{}
	case a.step == 0 || b.step == 0:
		return formula{k, a.step + b.step}
	default:
		return g.apply(kind, min(a.step, b.step), max(a.step, b.step), 0).times(k)
	}
}

// sum adds values. It takes out no factor, which could turn a zero negative.
func (g *algebra) sum(a, b formula) formula {
	if a.k < b.k || a.k == b.k && a.step > b.step {
		a, b = b, a
	}
	return g.apply(add, g.plain(a), b.step, b.k)
}

// gather adds derivatives.
func (g *algebra) gather(a, b formula) formula {
	switch {
	case a.k == 0:
		return b
	case b.k == 0:
		return a
	case a.step == b.step:
		return formula{a.k + b.k, a.step}
	case a.step > b.step:
		a, b = b, a
	}
	return g.apply(add, a.step, b.step, b.k/a.k).times(a.k)
}

func (g *algebra) reciprocal(a formula) formula {
	return g.apply(reciprocal, a.step, a.step, 0).times(1 / a.k)
}

// power returns aᵖ for p ≥ 0.
func (g *algebra) power(a formula, p int) formula {
	if p == 0 {
		return one
	}
	half := g.power(a, p/2)
	half = g.product(half, half)
	if p%2 == 0 {
		return half
	}
	return g.product(half, a)
}

// costly applies a function that is too dear to repeat for the derivatives. Its results are saved,
// and they are the steps that follow it.
func (g *algebra) costly(kind kind, a formula, results int) (first formula) {
	x := g.plain(a)
	f, isNew := g.find(kind, x, x, 0)
	if isNew {
		g.steps[f.step].dst = savedSpace.at(g.saved)
		g.save(results)
	}
	return formula{1, f.step + 1}
}

// general applies an operation, lane by lane. It reads its arguments from saved columns, and its results follow those.
func (g *algebra) general(in instruction, args []formula, results int) (first formula) {
	in.kind, in.dst, in.args = general, savedSpace.at(g.saved), int32(len(args))
	for _, a := range args {
		g.append(instruction{kind: store, dst: savedSpace.at(g.saved), a: operand(a.step), b: operand(a.step), k: a.k})
		g.saved++
	}
	f := g.append(in)
	g.save(results)
	return formula{1, f.step + 1}
}

func (g *algebra) save(columns int) {
	for range columns {
		g.column(savedSpace, g.saved)
		g.saved++
	}
}

// after returns the result that comes n after f, of the same costly step.
func (f formula) after(n int) formula { return formula{1, f.step + int32(n)} }

// schedule returns the code for some results. With saving set, it also fills the saved columns.
func (g *algebra) schedule(results []formula, saving bool) kernel {
	const never, atEnd = 0, 1 << 30
	g.last, g.place = zeroed(g.last, len(g.steps)), zeroed(g.place, len(g.steps))
	for _, f := range results {
		g.last[f.step] = atEnd
	}
	for at := int32(len(g.steps) - 1); at > 0; at-- {
		s := &g.steps[at]
		if saving && s.kind.saves() {
			g.last[at] = atEnd
		}
		if g.last[at] != never && s.kind.reads() {
			g.last[s.a], g.last[s.b] = max(g.last[s.a], at), max(g.last[s.b], at)
		}
	}

	var k kernel
	g.code, g.free = g.code[:0], g.free[:0]
	for at := range g.steps {
		if g.last[at] == never {
			continue
		}
		in := g.steps[at].instruction
		if in.kind.reads() {
			a, b := in.a, in.b
			in.a, in.b = operand(g.place[a]), operand(g.place[b])
			g.release(in.a, g.last[a] == int32(at))
			if a != b {
				g.release(in.b, g.last[b] == int32(at))
			}
		}
		if in.kind != column && !in.kind.saves() {
			in.dst = g.register(&k)
		}
		g.place[at] = int32(in.dst)
		if in.kind != column {
			g.code = append(g.code, in)
		}
	}
	k.code, k.outputs = slices.Clone(g.code), make([]output, len(results))
	for i, f := range results {
		k.outputs[i] = output{operand(g.place[f.step]), f.k}
	}
	return k
}

func (g *algebra) release(o operand, dead bool) {
	if dead && o.space() == scratchSpace {
		g.free = append(g.free, o)
	}
}

// register returns a column of scratch that holds nothing of use.
func (g *algebra) register(k *kernel) (o operand) {
	if n := len(g.free); n > 0 {
		o, g.free = g.free[n-1], g.free[:n-1]
		return o
	}
	k.registers++
	return scratchSpace.at(k.registers - 1)
}

// zeroed returns n zeros, in s if they fit.
func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
