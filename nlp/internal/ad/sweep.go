package ad

import "slices"

// A state is a tape's numbers at one point.
type state struct {
	*tape
	value   []float64 // for each slot
	partial []float64 // for each edge
	second  []float64 // for each bend
	live    []bool    // for each slot, on a tape with branches
	args    []float64 // of a call
}

func newState(t *tape) state {
	s := state{tape: t, value: make([]float64, t.slots()), partial: slices.Clone(t.coefs), second: make([]float64, len(t.bends))}
	s.args = make([]float64, t.arity)
	if t.branches {
		s.live = make([]bool, t.slots())
	}
	return s
}

// forward computes the values and partial derivatives between two marks.
func (s *state) forward(from, to mark) {
	value, partial, second, edges, coefs := s.value, s.partial, s.second[from.bends:], s.edges, s.coefs
	code, results := s.code[from.code:to.code+1], value[int(s.inputs)+from.code:][:to.code-from.code]
	h := 0
	for k := range results {
		in := &code[k]
		switch e := in.first; in.op {
		case sum:
			total := in.shift
			for end := code[k+1].first; e < end; e++ {
				total += float64(coefs[e] * value[edges[e].child]) // not fused, for the sum may be literal
			}
			results[k] = total
		case Mul:
			a, b := value[edges[e].child], in.scale*value[edges[e+1].child]
			results[k], partial[e], partial[e+1], second[h] = a*b, b, in.scale*a, in.scale
			h++
		case Square:
			a := in.scale*value[edges[e].child] + in.shift
			results[k], partial[e], second[h] = a*a, 2*in.scale*a, in.scale*in.scale
			h++
		case call:
			v, bends := s.call(s.funcs[int(in.shift)], e, code[k+1].first, second[h:])
			results[k] = v
			h += bends
		default:
			v, bends := s.step(in, second[h:])
			if results[k] = v; !in.op.selects() { // which may pass on an infinite constant
				results[k] = finite(v)
			}
			h += bends
		}
	}
}

// step runs one of the less common instructions. It returns the value and the number of bends.
func (s *state) step(in *instruction, second []float64) (v float64, bends int) {
	e := in.first
	a := s.value[s.edges[e].child]
	if in.op.isUnary() {
		var d1, d2 float64
		if a = in.scale*a + in.shift; in.op.hasNumber() {
			v, d1, d2 = withNumber(in.op, a, s.coefs[e])
		} else {
			v, d1, d2 = unary(in.op, a)
		}
		s.partial[e] = in.scale * d1
		if in.op.bends() == 0 {
			return v, 0
		}
		second[0] = 0.5 * in.scale * in.scale * d2
		return v, 1
	}
	b := s.value[s.edges[e+1].child]
	if in.op == choice {
		s.partial[e+1], s.partial[e+2] = 1, 0
		if a == 0 {
			s.partial[e+1], s.partial[e+2], b = 0, 1, s.value[s.edges[e+2].child]
		}
		return b + (a - a), 0
	}
	f := binary(in.op, a, b)
	s.partial[e], s.partial[e+1] = f.a, f.b
	if in.literal {
		f.v = rounded(in.op, a, b, f.v)
	}
	if in.op.bends() == 0 {
		return f.v, 0
	}
	second[0], second[1] = f.ab, 0.5*f.bb
	if in.op == Div {
		return f.v, 2
	}
	second[2] = 0.5 * f.aa
	return f.v, 3
}

// prune zeroes the partial derivatives of the slots that no row depends on at this point, such as
// a branch that is not taken. They may be NaN, which a zero adjoint would not cancel.
func (s *state) prune(roots ...[]root) {
	clear(s.live)
	for _, list := range roots {
		for _, u := range list {
			s.live[u.slot] = true
		}
	}
	for e, link := range slices.Backward(s.edges) {
		switch op := s.code[link.parent-s.inputs].op; {
		case !s.live[link.parent]:
			s.partial[e] = 0
		case op == sum:
			s.partial[e], s.live[link.child] = s.coefs[e], true
		case !op.selects() || s.partial[e] != 0:
			s.live[link.child] = true
		}
	}
	for h, b := range s.bends {
		if !s.live[b.owner] {
			s.second[h] = 0
		}
	}
}

// reverse passes adjoints from parents to children, along the first count edges.
func (s *state) reverse(adjoint []float64, count int) {
	edges, partial := s.edges[:count], s.partial[:count]
	for e := len(edges) - 1; e >= 0; e-- {
		adjoint[edges[e].child] += adjoint[edges[e].parent] * partial[e]
	}
}

// reverseWeighted is reverse on the whole tape, for a combination of the functions in which those
// with no weight may be undefined.
func (s *state) reverseWeighted(adjoint []float64) {
	edges, partial := s.edges, s.partial[:len(s.edges)]
	for e := len(edges) - 1; e >= 0; e-- {
		if w := adjoint[edges[e].parent]; w != 0 {
			adjoint[edges[e].child] += w * partial[e]
		}
	}
}

// tangents computes every slot's derivative from those of the inputs.
func (s *state) tangents(tangent []float64) {
	clear(tangent[s.inputs:])
	partial := s.partial[:len(s.edges)]
	for e, link := range s.edges {
		if v := tangent[link.child]; v != 0 {
			tangent[link.parent] += v * partial[e]
		}
	}
}
