package ad

import "slices"

// The limits on an element. Its Hessian is written out entry by entry, so it must have few inputs.
const (
	maxSize  = 64 // nodes in an operand; a larger one is an intermediate
	maxTerms = 8  // terms in a sum; a longer one counts as too large
	// maxShared is the size up to which a node with several users is computed by each of them,
	// which costs less than an intermediate's share of the sparse algebra.
	maxShared = 16
)

// traits are what an expression has if any part of it has.
type traits uint8

const (
	varying   traits = 1 << iota // it depends on the variables
	nonlinear                    // in them
	intricate                    // it has a jump, or an operand that is too large
	squared                      // it has a square, a power or an absolute value of what varies
	residual                     // it has one of those with another nonlinear operation inside or outside it
)

// An extent sums up the expression under a node.
type extent struct {
	traits traits
	size   uint8 // its nodes, with an intermediate as one; at most tooLarge
	terms  uint8 // in it as a sum; at most maxTerms
}

const tooLarge = maxSize + 1

func (g *Graph) extentOf(r Ref) extent {
	if r < 0 {
		return extent{varying, 1, 1}
	}
	return g.nodes[r].extent
}

// plus returns the extent of a linear combination of two expressions, without its own node.
func (e extent) plus(f extent) extent {
	size, terms := min(e.size+f.size, tooLarge), e.terms+f.terms
	if terms > maxTerms {
		size, terms = tooLarge, maxTerms
	}
	return extent{e.traits | f.traits, size, terms}
}

// nested returns the extent that an expression has as an operand of any other operation.
func (e extent) nested() extent {
	if e.size == tooLarge {
		return extent{e.traits | intricate, 1, 0}
	}
	return extent{e.traits, e.size, 0}
}

// under returns the extent of such an operation on nested operands, without its own node.
func (e extent) under(op Op) extent {
	squares := op == Square || op == Pow || op == Abs
	if e.traits&squared != 0 || squares && e.traits&nonlinear != 0 {
		e.traits |= residual
	}
	if squares && e.traits&varying != 0 {
		e.traits |= squared
	}
	if e.traits&varying != 0 {
		e.traits |= nonlinear
	}
	if op.jumps() || op == choice {
		e.traits |= intricate
	}
	return extent{e.traits, e.size, 1}
}

// A role says how a node is used. A small node that is not intricate needs none, which spares most nodes a visit.
type role uint8

const (
	used         role = 1 << iota
	intermediate      // it has a slot, and a row of its own
	literal           // a jump depends on it, so it is computed just as it was written
)

// assignRoles passes the roles from the functions down to every node.
// It returns the nodes that are intermediates, last first.
func (l *lowering) assignRoles(f Functions) (intermediates []Ref) {
	l.use(f.Objective, 0, false)
	for _, r := range f.Constraints {
		l.use(r, 0, false)
	}
	var pair [2]Ref
	for k, own := range slices.Backward(l.roles) {
		if own == 0 {
			continue
		}
		r := Ref(k)
		if own&intermediate != 0 {
			intermediates = append(intermediates, r)
		}
		n := &l.nodes[r]
		if n.op.jumps() {
			own |= literal
		}
		operands, nested := l.operandsOf(n, &pair), !l.splits(r)
		for k, u := range operands {
			if n.op == choice && k == 0 {
				l.use(u, literal, true)
			} else if u >= 0 {
				l.use(u, own&literal, nested)
			}
		}
	}
	return intermediates
}

// use records one use of r, which is nested if it lies within an element.
func (l *lowering) use(r Ref, inherited role, nested bool) {
	if r < 0 {
		return
	}
	n := &l.nodes[r]
	if n.size <= maxShared && n.traits&intricate == 0 && inherited == 0 {
		return
	}
	if nested && n.size > maxSize || l.roles[r] != 0 && n.size > maxShared {
		inherited |= intermediate
	}
	l.roles[r] |= used | inherited
}

// splits reports whether a row may take a node apart into its terms, which rounds differently.
func (l *lowering) splits(r Ref) bool { return l.roles[r]&literal == 0 && l.isAffine(&l.nodes[r]) }
