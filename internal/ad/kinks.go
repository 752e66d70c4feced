package ad

// A maximum stands in a convex place if the problem can only gain when it is smaller: every path from it to the
// objective or to a row's bound passes through sums, through factors of known sign that do not vary, and
// through convex increasing functions. Then a new variable t, which is no less than each piece, replaces it exactly.
// So it is with an absolute value, and with a minimum the other way round.
//
// The Euclidean norm ‖e‖ of affine functions becomes (‖e‖²/t + t)/2 there, with a new variable t ≥ 0. That is convex, least at
// t = ‖e‖, and smooth inside the bound, so that a barrier rounds the tip of the cone by no more than it must. It is quadratic
// in e, and so Newton's steps overshoot the tip less than they do with ‖(e, t)‖ or with a row ‖e‖²/t ≤ t.

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// signs holds what is known of an expression's sign.
type signs uint8

const (
	notNegative signs = 1 << iota
	notPositive
)

func signsBetween(lower, upper float64) (s signs) {
	if lower >= 0 {
		s |= notNegative
	}
	if upper <= 0 {
		s |= notPositive
	}
	return s
}

func (s signs) negated() signs { return s&notNegative<<1 | s&notPositive>>1 }

func (s signs) times(factor signs) signs {
	switch {
	case factor&notNegative != 0:
		return s
	case factor&notPositive != 0:
		return s.negated()
	}
	return 0
}

// A place says what the users of an expression want of it.
type place uint8

const (
	smaller place = 1 << iota
	larger
	// inDomain marks the operand of a function that may be undefined below zero.
	inDomain
	// exact is the place of an expression that may change in neither direction.
	exact = smaller | larger
)

// through returns the place of an operand whose factor has the given signs.
func (p place) through(factor signs) place {
	switch {
	case p&exact == 0 || factor&notNegative != 0:
		return p
	case factor&notPositive != 0:
		return p&inDomain | p&smaller<<1 | p&larger>>1
	}
	return p | exact
}

// norm returns the components of n, if it is the Euclidean norm of affine functions, and else nil. A positive constant among its squares makes it smooth.
func (g *Graph) norm(n *node) (components []Ref) {
	if n.traits&varying == 0 || n.op != Sqrt && (n.op != Pow || g.numberRight(n) != 0.5) {
		return nil
	}
	const mostTerms = 1 << 24 // shared nodes could make the walk exponential
	pending := []Ref{n.a}
	for visited := 0; len(pending) > 0; visited++ {
		r := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if r < 0 || visited == mostTerms {
			return nil
		}
		switch u := &g.nodes[r]; {
		case u.op == Square && g.extentOf(u.a).traits&(varying|nonlinear) == varying:
			components = append(components, u.a)
		case u.op == Add:
			pending = append(pending, u.a, u.b)
		case (u.op == Mul || u.op == Div) && g.numberRight(u) > 0:
			pending = append(pending, u.a)
		case u.op == sum:
			for k := u.a; k < u.a+u.b; k++ {
				if g.coefs[k] < 0 {
					return nil
				}
				pending = append(pending, g.operands[k])
			}
		case u.op != constant || u.number() != 0:
			return nil
		}
	}
	return components
}

// numberRight returns the second operand of n if that is a number, and else NaN.
func (g *Graph) numberRight(n *node) float64 {
	if v, ok := g.Constant(n.b); ok {
		return v
	}
	return math.NaN()
}

// convexPlace returns the place in which n is a kink that can be rewritten, or 0 if it is none.
func (g *Graph) convexPlace(n *node) place {
	switch {
	case n.traits&varying == 0:
		return 0
	case n.op == Abs, n.op == Max:
		return smaller
	case n.op == Min:
		return larger
	}
	if g.norm(n) != nil {
		return smaller
	}
	return 0
}

// A survey holds the signs and the places of a graph's nodes, under a problem's present bounds, sense and parameters.
type survey struct {
	*Graph
	problem *nlp.Problem
	signs   []signs
	places  []place
	users   []uint8 // up to 2
}

func (g *Graph) survey(f *Functions, p *nlp.Problem, params []float64) *survey {
	count := len(g.nodes)
	s := &survey{g, p, make([]signs, count), make([]place, count), make([]uint8, count)}
	for r := range g.nodes {
		s.signs[r] = s.findSigns(&g.nodes[r], params)
	}
	if p.Maximize {
		s.use(f.Objective, larger)
	} else {
		s.use(f.Objective, smaller)
	}
	for i, r := range f.Constraints {
		lower, upper := bound(p.ConstraintLower, i, -1), bound(p.ConstraintUpper, i, 1)
		var want place
		if !math.IsInf(upper, 1) && (upper < 0 || s.signsOf(r)&notPositive == 0) {
			want |= smaller
		}
		if !math.IsInf(lower, -1) && (lower > 0 || s.signsOf(r)&notNegative == 0) {
			want |= larger
		}
		s.use(r, want)
	}
	for r := count - 1; r >= 0; r-- {
		if s.users[r] > 0 && g.nodes[r].traits&varying != 0 {
			s.placeOperands(&g.nodes[r], s.places[r])
		}
	}
	return s
}

// noBound is the magnitude from which a problem takes a bound for none.
const noBound = 1e19

// bound returns element i of a problem's lower (side −1) or upper (side 1) bounds, with a true infinity for none.
func bound(bounds []float64, i, side int) float64 {
	if len(bounds) == 0 || float64(side)*bounds[i] >= noBound {
		return math.Inf(side)
	}
	return bounds[i]
}

func (s *survey) signsOf(r Ref) signs {
	if j, ok := r.Variable(); ok {
		return signsBetween(bound(s.problem.Lower, j, -1), bound(s.problem.Upper, j, 1))
	}
	return s.signs[r]
}

func (s *survey) findSigns(n *node, params []float64) signs {
	switch n.op {
	case constant:
		return signsBetween(n.number(), n.number())
	case parameter:
		return signsBetween(params[n.a], params[n.a])
	case Square, Sqrt, Exp, Abs, Cosh, Logistic:
		return notNegative
	case Neg:
		return s.signsOf(n.a).negated()
	case Add:
		return s.signsOf(n.a) & s.signsOf(n.b)
	case Sub:
		return s.signsOf(n.a) & s.signsOf(n.b).negated()
	case Mul, Div:
		return s.signsOf(n.a).times(s.signsOf(n.b))
	case Pow:
		return s.signsOf(n.a) & notNegative
	case Max:
		return (s.signsOf(n.a) | s.signsOf(n.b)) & notNegative
	case Min:
		return (s.signsOf(n.a) | s.signsOf(n.b)) & notPositive
	case sum:
		all := notNegative | notPositive
		for k := n.a; k < n.a+n.b; k++ {
			all &= s.signsOf(s.operands[k]).times(signsBetween(s.coefs[k], s.coefs[k]))
		}
		return all
	}
	return 0
}

// use notes one more user of r.
func (s *survey) use(r Ref, want place) {
	if r >= 0 {
		s.places[r] |= want
		s.users[r] = min(s.users[r]+1, 2)
	}
}

// placeOperands hands the place p of n on to its operands.
func (s *survey) placeOperands(n *node, p place) {
	fixed := func(r Ref) bool { return s.extentOf(r).traits&varying == 0 }
	convex, concave := p&exact == smaller, p&exact == larger
	switch op := n.op; {
	case op == sum:
		for k := n.a; k < n.a+n.b; k++ {
			s.use(s.operands[k], p.through(signsBetween(s.coefs[k], s.coefs[k])))
		}
	case op == choice, op == call:
		for _, r := range s.operands[n.a:][:n.b] {
			s.use(r, p.through(0))
		}
	case op == Neg:
		s.use(n.a, p.through(notPositive))
	case op == Add, op == Max && convex, op == Min && concave:
		s.use(n.a, p)
		s.use(n.b, p)
	case op == Sub:
		s.use(n.a, p)
		s.use(n.b, p.through(notPositive))
	case (op == Mul || op == Div) && fixed(n.b):
		s.use(n.a, p.through(s.signsOf(n.b)))
	case op == Mul && fixed(n.a):
		s.use(n.b, p.through(s.signsOf(n.a)))
	case op == Exp && convex, (op == Log || op == Log10 || op == Sqrt) && concave:
		s.use(n.a, p)
	case (op == Square || op == Abs) && convex:
		s.use(n.a, p.through(s.signsOf(n.a)))
	case op == Pow && convex && s.numberRight(n) > 1 && s.signsOf(n.a)&notNegative != 0:
		s.use(n.a, p|inDomain)
	default:
		s.use(n.a, p.through(0))
		if !op.isUnary() {
			s.use(n.b, p.through(0))
		}
	}
}

// kinks returns those of the candidates that stand in convex places.
func (s *survey) kinks(candidates []candidate) (found []candidate) {
	for _, c := range candidates {
		if p := s.places[c.ref]; p&exact == c.place && !slices.ContainsFunc(s.norm(&s.nodes[c.ref]), s.keptFromZero) {
			c.notNegative = p&inDomain != 0 && s.signs[c.ref]&notNegative != 0
			c.shared = s.users[c.ref] > 1
			found = append(found, c)
		}
	}
	return found
}

// keptFromZero reports whether r is a variable whose bounds do for a norm what a new one would.
func (s *survey) keptFromZero(r Ref) bool {
	_, isVariable := r.Variable()
	signs := s.signsOf(r)
	return isVariable && (signs == notNegative || signs == notPositive)
}

// A candidate is a kink, with the place in which it can be rewritten.
type candidate struct {
	ref   Ref
	place place
	// These are known once it has been found there: that its variable must keep its sign, and that it has several users.
	notNegative, shared bool
}
