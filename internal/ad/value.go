package ad

import "math"

// A Valuation gives the values of a graph's expressions at one point. It computes each node at most once.
type Valuation struct {
	*Graph
	x, params []float64
	known     map[Ref]wide
}

// At returns the valuation at x. A variable beyond the end of x is NaN.
func (g *Graph) At(x, params []float64) *Valuation { return &Valuation{g, x, params, map[Ref]wide{}} }

// lookUp returns the value of a variable, or of a node that is known.
func (at *Valuation) lookUp(r Ref) wide {
	if j, ok := r.Variable(); !ok {
		return at.known[r]
	} else if j < len(at.x) {
		return widen(at.x[j])
	}
	return undefined
}

// Value returns the value of an expression.
func (at *Valuation) Value(r Ref) float64 {
	known := at.known
	for stack := []Ref{r}; r >= 0 && len(stack) > 0; {
		depth, top := len(stack), stack[len(stack)-1]
		if _, ok := known[top]; !ok {
			n := &at.nodes[top]
			var pair [2]Ref
			for _, u := range at.operandsOf(n, &pair) {
				if _, ok := known[u]; !ok && u >= 0 {
					stack = append(stack, u)
				}
			}
			if len(stack) > depth {
				continue
			}
			known[top] = at.apply(top)
		}
		stack = stack[:depth-1]
	}
	v := at.lookUp(r)
	if v.e > 0 {
		return math.NaN()
	}
	return v.float()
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
func (at *Valuation) apply(r Ref) wide {
	switch n := &at.nodes[r]; n.op {
	case constant:
		return widen(n.number())
	case parameter:
		return widen(at.params[n.a])
	case sum:
		var total wide
		for k := n.a; k < n.a+n.b; k++ {
			total = total.add(at.lookUp(at.operands[k]).times(at.coefs[k]))
		}
		return total
	case choice:
		u := at.operands[n.a:]
		if c := at.lookUp(u[0]).m; c != 0 {
			return at.lookUp(u[1]).add(widen(c - c))
		}
		return at.lookUp(u[2])
	case call:
		x := make([]float64, n.b)
		for k := range x {
			x[k] = at.lookUp(at.operands[int(n.a)+k]).float()
		}
		return widen(at.funcOf(n).Fold(x))
	default:
		if n.op.isUnary() {
			return wideUnary(n.op, at.lookUp(n.a)).v
		}
		return wideBinary(n.op, at.lookUp(n.a), at.lookUp(n.b), true).v
	}
}
