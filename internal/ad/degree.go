package ad

// beyondQuadratic is the degree of every expression that is not plainly a polynomial of degree 2 at most.
const beyondQuadratic = 3

// isQuadratic reports whether r is a polynomial in the variables, of degree 2 at most. So is None.
func (g *Graph) isQuadratic(r Ref) bool {
	if r < 0 || g.nodes[r].traits&nonlinear == 0 {
		return true
	}
	degrees := make([]uint8, r+1)
	of := func(u Ref) uint8 {
		if u < 0 {
			return 1
		}
		return degrees[u]
	}
	for k := range degrees {
		n, degree := &g.nodes[k], uint8(beyondQuadratic)
		switch {
		case n.traits&varying == 0:
			degree = 0
		case n.op == Neg, n.op == Div && of(n.b) == 0:
			degree = of(n.a)
		case n.op == Add, n.op == Sub:
			degree = max(of(n.a), of(n.b))
		case n.op == Mul:
			degree = of(n.a) + of(n.b)
		case n.op == Square:
			degree = 2 * of(n.a)
		case n.op == sum:
			degree = 0
			for _, u := range g.operands[n.a:][:n.b] {
				degree = max(degree, of(u))
			}
		}
		degrees[k] = min(degree, beyondQuadratic)
	}
	return degrees[r] < beyondQuadratic
}
