package symbolic

// The elimination tree has a front for each pivot. Most are so small that their overhead
// outweighs their arithmetic, so fronts are merged, at the price of some zeros in L.
//
// A dense row is the parent of thousands of fronts, whose contributions would leave the cache, and then be summed by one thread.
// So now and then a child adopts its earlier siblings, and passes their sum on with its own contribution.

// A group is a pivot with the descendants that were merged into its front.
type group struct {
	pivots int32
	merged bool // into its parent's group
	zeros  float32

	// The children that it has been given so far form a list.
	children, lastChild, earlierSibling int32
	terms                               float32 // in their Schur complements
}

// A child adopts its siblings once there are leastBrood of them, with broodTerms times the terms that their sum can have.
const leastBrood, broodTerms = 32, 2

type amalgamation struct {
	*Elimination
	groups []group
}

// amalgamate returns the group of each pivot. In e, it changes the parent of
// adopted siblings, and raises the count of a pivot whose front it widens.
func amalgamate(e *Elimination) []group {
	a := amalgamation{e, make([]group, len(e.Perm))}
	for j := range int32(len(a.groups)) {
		up := e.Parent[j]
		if a.joined(j) && up != none {
			e.Count[j] = e.Count[up] + 1 // its children must be weighed against the front of the pair
		}
		a.groups[j].pivots = 1
		a.mergeChildren(j)
		if up == none {
			continue
		}
		parent, rows, border := &a.groups[up], float32(e.Count[up]), float32(e.Count[j]-1)
		if parent.children >= leastBrood && parent.terms/broodTerms >= rows*rows && !a.joined(j) {
			a.adoptSiblings(j)
			continue
		}
		a.groups[j].earlierSibling, parent.lastChild = parent.lastChild, j
		parent.children++
		parent.terms += border * border
	}
	return a.groups
}

func (a *amalgamation) joined(j int32) bool { return a.Joined != nil && a.Joined[j] }

// adoptSiblings moves the list of j's parent under j. Every sibling's border lies within that parent's front.
func (a *amalgamation) adoptSiblings(j int32) {
	up := a.Parent[j]
	parent := &a.groups[up]
	for c := parent.lastChild; parent.children > 0; c = a.groups[c].earlierSibling {
		a.Parent[c] = j
		parent.children--
	}
	parent.terms, a.Count[j] = 0, a.Count[up]+1
}

// mergeChildren offers j each child on its list. The one with the most rows goes first, as it adds the fewest zeros.
func (a *amalgamation) mergeChildren(j int32) {
	g := &a.groups[j]
	if g.children == 0 {
		return
	}
	longest := g.lastChild
	for c, left := longest, g.children; left > 0; c, left = a.groups[c].earlierSibling, left-1 {
		if a.Count[c] > a.Count[longest] {
			longest = c
		}
	}
	a.merge(longest, j)
	for c, left := g.lastChild, g.children; left > 0; c, left = a.groups[c].earlierSibling, left-1 {
		if c != longest {
			a.merge(c, j)
		}
	}
}

// merge merges the front of c into that of j, if that is free, required, or worth its zeros. It never changes the border of j.
func (a *amalgamation) merge(c, j int32) {
	child, g := &a.groups[c], &a.groups[j]
	border, size := a.Count[c]-1, g.pivots+a.Count[j]-1
	added := float32(child.pivots) * float32(size-border)
	if added == 0 || a.joined(c) || worthMerging(added, child, border, size) {
		child.merged = true
		g.pivots += child.pivots
		g.zeros += child.zeros + added
	}
}

// worthMerging weighs a front against zeros, in units of the cost of storing one and solving with it.
// A front has a fixed cost, and one that grows with its Schur complement once that is past the first
// few rows. A zero costs more in a larger front, where it takes part in more products.
func worthMerging(added float32, child *group, border, size int32) bool {
	b := float64(border)
	return float64(added+child.zeros)*(1+0.01*float64(size)) <= 3+0.3*b*b*b/(b+15)
}
