package ad

// A former computes the Hessian's entries from Ĥ, by the plan of hessian.go.
type former struct {
	*Evaluator
	plan         *hessian
	grads, mixed []vector  // the rows of G and T
	coupling     []float64 // Ĥww
	products     []outer
	panel        panelState
	dst          []float64
}

// An outer is a product with its numbers: scale·a·bᵀ.
type outer struct {
	scale float64
	a, b  vector
}

func (e *Evaluator) hessianValues(dst, x []float64, weight float64, y []float64) {
	e.weigh(x, weight, y)
	h := e.plannedHessian()
	if h.grads == nil {
		e.setCurvature(dst)
		return
	}
	second, partial := e.curvatures(), e.partials(ofIntermediates)
	if e.runStages(dst, e.hessianStages(), second) {
		return
	}
	if e.former == nil {
		e.former = e.newFormer(h, second, partial)
	}
	f := e.former
	h.grads.update(f.grads, partial, e.accumulator(0))
	f.mix(second)
	f.panel.multiply(f)
	f.dst = dst
	share(&e.team, f, &h.bounds)
	f.dst = nil
}

func (e *Evaluator) newFormer(h *hessian, second, partial []float64) *former {
	f := &former{
		Evaluator: e, plan: h, grads: h.grads.vectors(partial), mixed: make([]vector, len(h.mixed)),
		coupling: make([]float64, len(h.source)), products: make([]outer, len(h.products)),
	}
	var store arena[float64]
	for w, index := range h.mixed {
		f.mixed[w] = vector{index, store.take(len(index))}
	}
	for k, p := range h.products {
		switch g := f.grads[p.w]; p.form {
		case gradientByRow:
			f.products[k] = outer{a: g, b: f.mixed[p.w]}
		case gradientByGradient:
			f.products[k] = outer{a: g, b: g}
		case crossByGradient:
			f.products[k] = outer{a: f.cross(p.w, second), b: g}
		}
	}
	return f
}

// cross returns a row of Ĥwx.
func (f *former) cross(w int32, second []float64) vector {
	return f.curvature.vector(int(f.vars+w), second).head(int32(len(f.curvature.cross(w, f.vars))))
}

// mix computes T, and the products' scales. An intermediate without curvature at this point,
// as in a branch that is not taken, may have an undefined gradient, and gets the scale 0.
func (f *former) mix(second []float64) {
	h, dense := f.plan, f.accumulator(0)
	for k, at := range h.source {
		f.coupling[k] = second[at]
	}
	for k, p := range h.products {
		partners, scale := h.coupling.vector(int(p.w), f.coupling), 0.0
		switch p.form {
		case gradientByGradient:
			scale = partners.values[0]
		case crossByGradient:
			scale = f.products[k].a.indicator()
		case gradientByRow:
			f.cross(p.w, second).addTo(dense, 1)
			addCombination(dense, partners, f.grads)
			f.mixed[p.w].takeFrom(dense)
			scale = f.mixed[p.w].indicator()
		}
		f.products[k].scale = scale
	}
}

// indicator returns 0 for a vector of zeros, and 1 for any other.
func (v vector) indicator() float64 {
	for _, u := range v.values {
		if u != 0 {
			return 1
		}
	}
	return 0
}

// Run implements [parallel.Task]. It computes a range of the Hessian's rows.
func (f *former) Run(part int) {
	h, dense := f.plan, f.accumulator(part)
	for i := h.bounds[part]; i < h.bounds[part+1]; i++ {
		f.curvature.vector(i, f.second).addTo(dense, 1)
		f.panel.addRow(dense, &h.panel, i)
		for _, s := range h.strips[h.first[i]:h.first[i+1]] {
			if p := &f.products[s.product]; p.scale != 0 {
				p.b.head(s.count).addTo(dense, p.scale*p.a.values[s.pivot])
			}
		}
		h.vector(i, f.dst).takeFrom(dense)
	}
}
