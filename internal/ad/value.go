package ad

import "math"

// Value returns the value of one expression, in time proportional to its own size.
// A variable beyond the end of x is NaN.
func (g *Graph) Value(r Ref, x, params []float64) float64 {
	known := map[Ref]float64{}
	value := func(r Ref) float64 {
		if j, ok := r.Variable(); !ok {
			return known[r]
		} else if j < len(x) {
			return x[j]
		}
		return math.NaN()
	}
	for stack := []Ref{r}; r >= 0 && len(stack) > 0; {
		depth, top := len(stack), stack[len(stack)-1]
		if _, ok := known[top]; !ok {
			n := &g.nodes[top]
			var pair [2]Ref
			for _, u := range g.operandsOf(n, &pair) {
				if _, ok := known[u]; !ok && u >= 0 {
					stack = append(stack, u)
				}
			}
			if len(stack) > depth {
				continue
			}
			known[top] = g.apply(top, value, params)
		}
		stack = stack[:depth-1]
	}
	return value(r)
}

// operandsOf returns a node's operands, which it may store in pair.
func (g *Graph) operandsOf(n *node, pair *[2]Ref) []Ref {
	*pair = [2]Ref{n.a, n.b}
	switch {
	case n.op.isUnary():
		return pair[:1]
	case n.op < sum:
		return pair[:]
	case n.op < constant:
		return g.operands[n.a : n.a+n.b]
	}
	return nil
}

// apply returns a node's value, given those of its operands.
func (g *Graph) apply(r Ref, value func(Ref) float64, params []float64) float64 {
	switch n := &g.nodes[r]; n.op {
	case constant:
		v, _ := g.Constant(r)
		return v
	case parameter:
		return params[n.a]
	case sum:
		total := 0.0
		for k := n.a; k < n.a+n.b; k++ {
			total += float64(g.coefs[k] * value(g.operands[k]))
		}
		return total
	case choice:
		u := g.operands[n.a:]
		if c := value(u[0]); c != 0 {
			return value(u[1]) + (c - c)
		}
		return value(u[2])
	case call:
		x := make([]float64, n.b)
		for k := range x {
			x[k] = value(g.operands[int(n.a)+k])
		}
		return g.funcOf(n).Fold(x)
	default:
		if n.op.isUnary() {
			return Fold1(n.op, value(n.a))
		}
		return Fold2(n.op, value(n.a), value(n.b))
	}
}
