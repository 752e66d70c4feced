package ad

// gradients is a plan for the gradients in x of some intermediates, by the chain rule
//
//	∇wᵢ = Dᵢ + Σₖ Dᵢₖ∇wₖ,
//
// where Dᵢ holds row i's partial derivatives in the variables, and Dᵢₖ is that in wₖ.
type gradients struct {
	rows    *rows
	support [][]int32 // the variables of each intermediate, or nil where its gradient is not stored
	nested  []int32   // the stored ones that read others; the gradient of any other is just Dᵢ
	entries int       // in those
}

// demand extends a set of intermediates by all that they depend on.
func (r *rows) demand(wanted []bool) {
	for i := r.len() - 1; i >= 0; i-- {
		if wanted[i] {
			for _, k := range r.inner.at(i) {
				wanted[k] = true
			}
		}
	}
}

// planGradients stores the wanted gradients, but not one that is longer than maxLength or depends on
// such a one. It returns nil if they have more than limit entries.
func planGradients(r *rows, wanted []bool, maxLength, limit int) *gradients {
	r.demand(wanted)
	g := &gradients{rows: r, support: make([][]int32, r.len())}
	u, store := newUnion(int(r.first)), arena[int32]{}
	var sorted []int32
	for i := range g.support {
		switch {
		case !wanted[i]:
		case len(r.inner.at(i)) == 0:
			g.support[i] = r.direct.at(i)
		case g.unite(u, r.direct.at(i), r.inner.at(i)) && len(u.members) <= maxLength:
			sorted = u.appendSorted(sorted[:0])
			g.support[i], g.nested = store.clone(sorted), append(g.nested, int32(i))
			g.entries += len(sorted)
			if g.entries > limit {
				return nil
			}
		}
	}
	return g
}

// unite sets u to some variables and those of some intermediates, and reports whether all of those are stored.
func (g *gradients) unite(u *union, variables, intermediates []int32) bool {
	u.reset()
	u.addAll(variables)
	for _, k := range intermediates {
		if g.support[k] == nil {
			return false
		}
		u.addAll(g.support[k])
	}
	return true
}

// vectors returns the gradients, of which the plain ones are views of the rows' partial derivatives.
func (g *gradients) vectors(partial []float64) []vector {
	all := make([]vector, len(g.support))
	for i := range all {
		all[i] = g.rows.direct.vector(i, partial)
	}
	store := make([]float64, g.entries)
	for _, i := range g.nested {
		n := len(g.support[i])
		all[i], store = vector{g.support[i], store[:n]}, store[n:]
	}
	return all
}

// update computes the nested gradients.
func (g *gradients) update(all []vector, partial, dense []float64) {
	for _, i := range g.nested {
		g.rows.direct.vector(int(i), partial).addTo(dense, 1)
		addCombination(dense, g.rows.innerVector(int(i), partial), all)
		all[i].takeFrom(dense)
	}
}

// addCombination adds Σ cₖ·all[k] to dense. A vector with no weight may be undefined.
func addCombination(dense []float64, c vector, all []vector) {
	for at, k := range c.index {
		if w := c.values[at]; w != 0 {
			all[k].addTo(dense, w)
		}
	}
}
