package ad

import (
	"slices"

	"github.com/saddle/saddle/simd"
)

// Forward accumulation of sparse gradients costs n² on a product of n factors, and a reverse sweep
// for each row repeats whatever the rows share. So the two are mixed. A slot is kept if its
// gradient is wanted or it has two users. Between kept slots the tape is a forest: each kept slot
// owns a tree whose leaves are variables and earlier kept slots, and
//
//	∇owner = Σ over leaves of (∂owner/∂leaf) ∇leaf.
//
// One reverse pass over all the trees gives the coefficients, and one forward pass the sums.
//
// A gradient is stored as factor × vector. If all the leaves of a tree share one vector, its owner
// shares it too and has only a factor of its own. So a function of one variable, or of one long
// linear form, costs no more than its scalar arithmetic.

// A span is a vector's range in a list of sparse entries. Variable j's vector eⱼ is entry j.
type span struct{ lo, hi int32 }

func (s span) len() int { return int(s.hi - s.lo) }

// A link is an edge of a tree. Where the edge leaves the tree's owner, parent is a slot whose factor is 1.
type link struct{ edge, parent, child int32 }

// A tree is a range of leaves.
type tree struct {
	owner, lo, hi int32
	borrows       bool // the owner shares its leaves' vector
}

// gradients is a plan for the sparse gradients of some slots.
type gradients struct {
	vector []span  // for each variable and kept slot
	index  []int32 // the vectors' variables, each vector sorted

	inner  []link // parents first
	leaves []link
	steady []tree // linear forms, whose gradients never change
	moving []tree // the other kept slots, in order
	roots  []tree // one for each root; these get no vectors
}

// The demands on a slot's gradient. The first three count its users.
const (
	unneeded uint8 = iota
	inside
	kept
	asRoot
)

// planGradients plans the gradients of the slots that demand marks as kept or asRoot.
// It returns nil if they have more than limit entries.
func planGradients(t *tape, demand []uint8, limit int) *gradients {
	links := 0
	for _, e := range slices.Backward(t.edges) {
		if demand[e.parent] != unneeded && t.degree[e.child] != fixed {
			demand[e.child] = min(demand[e.child]+1, kept)
			links++
		}
	}
	var count [asRoot + 1]int
	for _, d := range demand[t.inputs:] {
		count[d]++
	}
	g := &gradients{
		vector: make([]span, t.slots()), index: make([]int32, t.vars, int(t.vars)+min(links, 8*count[kept])),
		inner: make([]link, 0, count[inside]), leaves: make([]link, 0, links-count[inside]), roots: make([]tree, 0, count[asRoot]),
	}
	for j := range t.vars {
		g.vector[j], g.index[j] = span{j, j + 1}, j
	}
	// The moving trees fill one list from its start, and the steady ones from its end.
	trees, steady := make([]tree, count[kept]), count[kept]
	g.moving = trees[:0]
	support := newUnion(int(t.vars))
	for slot := t.inputs; int(slot) < len(demand); slot++ {
		if demand[slot] < kept {
			continue
		}
		tr, isForm := g.grow(t, demand, slot)
		if demand[slot] == asRoot {
			g.roots = append(g.roots, tr)
			continue
		}
		tr.borrows = g.assignVector(tr, support)
		if len(g.index)-int(t.vars) > limit {
			return nil
		}
		if isForm {
			steady--
			trees[steady] = tr
		} else {
			g.moving = append(g.moving, tr)
		}
	}
	g.steady = trees[steady:]
	return g
}

// grow lists the links of a slot's tree, and reports whether it is a linear form in the variables.
func (g *gradients) grow(t *tape, demand []uint8, owner int32) (tr tree, isForm bool) {
	tr = tree{owner: owner, lo: int32(len(g.leaves))}
	isForm = t.code[owner-t.inputs].op == sum
	const one = 0 // the first variable's factor is always 1
	for slot, parent, next := owner, int32(one), len(g.inner); ; next++ {
		for e, end := t.operands(slot); e < end; e++ {
			switch child := t.edges[e].child; {
			case child < t.vars:
				g.leaves = append(g.leaves, link{e, parent, child})
			case t.degree[child] == fixed:
			case demand[child] == kept:
				g.leaves, isForm = append(g.leaves, link{e, parent, child}), false
			default:
				g.inner, isForm = append(g.inner, link{e, parent, child}), false
			}
		}
		if next == len(g.inner) {
			tr.hi = int32(len(g.leaves))
			return tr, isForm
		}
		slot, parent = g.inner[next].child, g.inner[next].child
	}
}

// assignVector gives a tree's owner a vector, and reports whether it is borrowed from the leaves.
func (g *gradients) assignVector(tr tree, support *union) (borrows bool) {
	leaves := g.leaves[tr.lo:tr.hi]
	first := g.vector[leaves[0].child]
	if !slices.ContainsFunc(leaves[1:], func(l link) bool { return g.vector[l.child] != first }) {
		g.vector[tr.owner] = first
		return true
	}
	support.reset()
	g.addSupport(support, tr)
	lo := len(g.index)
	g.index = support.appendSorted(g.index)
	g.vector[tr.owner] = span{int32(lo), int32(len(g.index))}
	return false
}

// addSupport adds the variables under a tree to u.
func (g *gradients) addSupport(u *union, tr tree) {
	for _, l := range g.leaves[tr.lo:tr.hi] {
		u.addAll(g.variables(g.vector[l.child]))
	}
}

func (g *gradients) variables(s span) []int32 { return g.index[s.lo:s.hi] }

// gradientState holds the numbers of a plan.
type gradientState struct {
	*gradients
	factor []float64 // of a kept slot's gradient; for a slot inside a tree, ∂owner/∂slot
	entry  []float64 // for each of index
	dense  []float64 // an accumulator over the variables, zero between uses
}

func newGradientState(g *gradients, t *tape, dense []float64) gradientState {
	s := gradientState{g, make([]float64, t.slots()), make([]float64, len(g.index)), dense}
	for j := range t.vars {
		s.factor[j], s.entry[j] = 1, 1
	}
	s.accumulate(g.steady, t.coefs)
	return s
}

// update computes the kept slots' gradients from the edges' partial derivatives.
func (s *gradientState) update(partial []float64) {
	factor := s.factor
	for _, l := range s.inner {
		factor[l.child] = factor[l.parent] * partial[l.edge]
	}
	s.accumulate(s.moving, partial)
}

func (s *gradientState) accumulate(trees []tree, partial []float64) {
	factor := s.factor
	for _, tr := range trees {
		if tr.borrows {
			total := 0.0
			for _, l := range s.leaves[tr.lo:tr.hi] {
				total += factor[l.parent] * partial[l.edge] * factor[l.child]
			}
			factor[tr.owner] = total
			continue
		}
		s.scatter(tr, partial)
		v := s.vector[tr.owner]
		factor[tr.owner] = 1
		s.gather(s.entry[v.lo:v.hi], s.variables(v))
	}
}

// scatter adds the gradient of a tree's owner to the accumulator.
func (s *gradientState) scatter(tr tree, partial []float64) {
	factor, dense := s.factor, s.dense
	for _, l := range s.leaves[tr.lo:tr.hi] {
		c := factor[l.parent] * partial[l.edge]
		if int(l.child) < len(dense) {
			dense[l.child] += c
		} else {
			s.add(c*factor[l.child], s.vector[l.child])
		}
	}
}

// minRun is the length from which a vector kernel is worth its call.
const minRun = 12

// add adds c times a vector, or part of one, to the accumulator.
func (s *gradientState) add(c float64, v span) {
	index, entry, dense := s.index[v.lo:v.hi], s.entry[v.lo:v.hi], s.dense
	if n := len(index); n >= minRun && int(index[n-1]-index[0]) == n-1 {
		simd.Axpy(dense[index[0]:][:n], c, entry)
		return
	}
	for k, j := range index {
		dense[j] += c * entry[k]
	}
}

// gather moves the given entries of the accumulator to dst.
func (s *gradientState) gather(dst []float64, index []int32) {
	dst, dense := dst[:len(index)], s.dense
	for k, j := range index {
		dst[k], dense[j] = dense[j], 0
	}
}
