package ad

// The intermediates of a model often fall into many small groups that do not read each other, such as the steps
// of an integrator between two nodes of a control problem. Call such a group a stage. Its part of
//
//	J = Dx + W·[I; G],   where W = [0 Dw],   or of   H = Ĥxx + [I; G]ᵀ·W·[I; G],   where W = Ĥ − Ĥxx,
//
// takes only its own links, which are its intermediates' partial derivatives, and its own weights, which are entries of W.
// Stages with the same outline need the same arithmetic. So that is written out once, as a circuit, and run on
// several stages at a time. It spares the sparse algebra its indices and its short loops, which are most of its cost.

import (
	varint "encoding/binary"
	"slices"

	"github.com/saddle/saddle/internal/ad/internal/lanes"
)

const (
	// maxStageVariables keeps a stage's vectors short. Longer ones run well as they are.
	maxStageVariables = 64
	// leastLanes must be in use, on average, for circuits to be faster.
	leastLanes = 3
	// maxResults for each input keep a plan's size in proportion to the model's.
	maxResults = 2
)

// stages is a plan for the Jacobian or the Hessian.
type stages struct {
	plain    []int32 // the places of Dx's or Ĥxx's entries
	families []*family
	cells    int32 // the most that a circuit has
}

// A family is the stages that have one outline. Its lists hold one stage after another.
type family struct {
	outline
	circuit         *circuit
	count           int
	inputs          []int32 // the places of its links, and then of its weights
	variables, rows []int32 // in the model's numbering
	places          []int32 // of its results
}

// An outline is the pattern of a stage. Its slots are its variables and then its intermediates, in the model's order.
type outline struct {
	variables, rows int32
	links           lists   // the slots that each intermediate reads
	weights         []entry // a constraint or a slot, and a slot
}

// A weight is an entry of W, with its place among the constraints' partial derivatives or in Ĥ.
type weight struct {
	entry
	at int32
}

// planJacobianStages returns nil if the constraints' intermediates do not repeat.
func (p *Program) planJacobianStages() *stages {
	c := &p.rows[ofConstraints]
	weights := make([]weight, 0, len(c.inner.index))
	for i := range c.len() {
		for _, k := range c.inner.at(i) {
			weights = append(weights, weight{entry{int32(i), p.vars + k}, int32(len(c.direct.index) + len(weights))})
		}
	}
	var pattern lists
	pattern.start, pattern.index = p.jacobian.pattern.Raw()
	return p.planStages(weights, false, &c.direct, &pattern)
}

// planHessianStages returns nil if the intermediates under Ĥ do not repeat, or are better served by a panel.
func (p *Program) planHessianStages() *stages {
	c, h := p.plannedCurvature(), p.plannedHessian()
	if h.panel.products > 0 {
		return nil
	}
	weights := make([]weight, 0, len(c.index)-int(c.start[p.vars]))
	for slot := p.vars; slot < p.rows[ofIntermediates].end(); slot++ {
		for at := c.start[slot]; at < c.start[slot+1]; at++ {
			weights = append(weights, weight{entry{slot, c.index[at]}, at})
		}
	}
	return p.planStages(weights, true, &lists{c.start[:p.vars+1], c.index}, &h.lists)
}

// planStages plans a matrix with the given pattern, from its weights and the pattern of its plain part. It may return nil.
func (p *Program) planStages(weights []weight, symmetric bool, plain, pattern *lists) *stages {
	if !p.rows[ofIntermediates].readsIntermediates() {
		return nil // without nested gradients, a circuit would move as many numbers as it multiplies
	}
	s := &stages{families: p.findFamilies(weights, symmetric)}
	used, offered := 0, 0
	for _, f := range s.families {
		used += len(f.inputs)
		offered += len(f.inputs) / f.count * ((f.count + lanes.Count - 1) / lanes.Count)
	}
	if used == 0 || used < leastLanes*offered {
		return nil
	}
	results := 0
	for _, f := range s.families {
		f.circuit = newCircuit(&f.outline, symmetric)
		s.cells = max(s.cells, f.circuit.Cells())
		results += f.count * len(f.circuit.results)
	}
	if results > maxResults*used {
		return nil
	}
	for _, f := range s.families {
		f.locate(pattern, symmetric)
	}
	for i := range len(plain.start) - 1 {
		for _, j := range plain.at(i) {
			s.plain = append(s.plain, pattern.find(int32(i), j))
		}
	}
	return s
}

// locate finds the places of the family's results.
func (f *family) locate(pattern *lists, symmetric bool) {
	f.places = make([]int32, 0, f.count*len(f.circuit.results))
	for k := range f.count {
		variables, rows := f.variables[k*int(f.outline.variables):], f.rows[k*int(f.outline.rows):]
		if symmetric {
			rows = variables
		}
		for _, r := range f.circuit.results {
			f.places = append(f.places, pattern.find(rows[r.row], variables[r.col]))
		}
	}
	f.variables, f.rows = nil, nil
}

// findFamilies sorts the stages by their outlines. It returns nil if one has too many variables.
func (p *Program) findFamilies(weights []weight, symmetric bool) (families []*family) {
	members, owned := p.findStages(weights, symmetric)
	d := &drafter{Program: p, symmetric: symmetric, variables: newUnion(int(p.vars)), local: make([]int32, p.rows[ofIntermediates].end())}
	known := map[string]*family{}
	for k := range len(members.start) - 1 {
		if !d.draft(members.at(k), owned.at(k), weights) {
			return nil
		}
		f := known[string(d.signature)]
		if f == nil {
			f = &family{outline: d.outline}
			known[string(d.signature)], families, d.outline = f, append(families, f), outline{}
		}
		f.count++
		f.inputs, f.variables, f.rows = append(f.inputs, d.inputs...), append(f.variables, d.sorted...), append(f.rows, d.rows...)
	}
	return families
}

// findStages returns the intermediates of each stage that has a weight, and the indices of its weights.
func (p *Program) findStages(weights []weight, symmetric bool) (members, owned lists) {
	w := &p.rows[ofIntermediates]
	wanted, sets := make([]bool, w.len()), newDisjointSets(w.len())
	owner := func(u weight) int32 {
		if symmetric {
			return u.row - p.vars
		}
		return u.col - p.vars
	}
	for _, u := range weights {
		wanted[owner(u)] = true
		if u.col >= p.vars {
			wanted[u.col-p.vars] = true
			sets.join(owner(u), u.col-p.vars)
		}
	}
	w.demand(wanted)
	for i := range wanted {
		if wanted[i] {
			for _, k := range w.inner.at(i) {
				sets.join(int32(i), k)
			}
		}
	}

	// The first member of a set stands for it, and so has its number before the others ask.
	stage, count := make([]int32, w.len()), int32(0)
	for i := range int32(len(stage)) {
		switch first := sets.find(i); {
		case !wanted[i]:
			stage[i] = -1
		case first == i:
			stage[i] = count
			count++
		default:
			stage[i] = stage[first]
		}
	}
	members = groupBy(len(stage), count, func(i int) int32 { return stage[i] })
	return members, groupBy(len(weights), count, func(k int) int32 { return stage[owner(weights[k])] })
}

// A drafter describes one stage after another.
type drafter struct {
	*Program
	symmetric bool
	variables *union
	local     []int32 // the stage's own number for each of its slots

	outline              outline
	signature            []byte // the outline as a key
	inputs, sorted, rows []int32
}

// draft describes the stage with these intermediates and weights, unless it has too many variables.
func (d *drafter) draft(members, owned []int32, weights []weight) (fits bool) {
	w, o := &d.Program.rows[ofIntermediates], &d.outline
	d.variables.reset()
	for _, i := range members {
		d.variables.addAll(w.direct.at(int(i)))
	}
	for _, k := range owned {
		if slot := weights[k].col; slot < d.vars {
			d.variables.add(slot)
		}
	}
	if len(d.variables.members) > maxStageVariables {
		return false
	}
	d.sorted = d.variables.appendSorted(d.sorted[:0])
	for k, j := range d.sorted {
		d.local[j] = int32(k)
	}

	d.inputs, d.rows = d.inputs[:0], d.rows[:0]
	*o = outline{variables: int32(len(d.sorted)), links: lists{append(o.links.start[:0], 0), o.links.index[:0]}, weights: o.weights[:0]}
	for k, i := range members {
		d.local[d.vars+i] = o.variables + int32(k)
		for at := w.direct.start[i]; at < w.direct.start[i+1]; at++ {
			d.link(w.direct.index[at], at)
		}
		for at := w.inner.start[i]; at < w.inner.start[i+1]; at++ {
			d.link(d.vars+w.inner.index[at], int32(len(w.direct.index))+at)
		}
		o.links.close()
	}
	for _, k := range owned {
		u := weights[k]
		o.weights, d.inputs = append(o.weights, entry{d.localRow(u.row), d.local[u.col]}), append(d.inputs, u.at)
	}
	o.rows = int32(len(d.rows))
	d.signature = o.appendSignature(d.signature[:0])
	return true
}

// link notes that the present intermediate reads a slot, with the partial derivative at that place.
func (d *drafter) link(slot, at int32) {
	d.outline.links.index, d.inputs = append(d.outline.links.index, d.local[slot]), append(d.inputs, at)
}

// localRow returns the stage's own number for a row of W. The weights come by rows.
func (d *drafter) localRow(row int32) int32 {
	if d.symmetric {
		return d.local[row]
	}
	if len(d.rows) == 0 || d.rows[len(d.rows)-1] != row {
		d.rows = append(d.rows, row)
	}
	return int32(len(d.rows) - 1)
}

func (o *outline) appendSignature(dst []byte) []byte {
	for _, list := range [...][]int32{{o.variables, int32(len(o.links.start))}, o.links.start, o.links.index} {
		for _, v := range list {
			dst = varint.AppendUvarint(dst, uint64(v))
		}
	}
	for _, e := range o.weights {
		dst = varint.AppendUvarint(varint.AppendUvarint(dst, uint64(e.row)), uint64(e.col))
	}
	return dst
}

// runStages sets dst to a planned matrix, given the array that holds its plain part and its weights. It reports whether there is
// a plan, and all entries are finite. A circuit does not know that a zero weight cancels an undefined gradient.
func (e *Evaluator) runStages(dst []float64, s *stages, weights []float64) bool {
	if s == nil {
		return false
	}
	clear(dst)
	for k, at := range s.plain {
		dst[at] = weights[k]
	}
	e.cells = slices.Grow(e.cells[:0], int(s.cells))[:s.cells]
	for lane := range lanes.Count {
		e.cells[ofOnes][lane] = 1
	}
	links := e.partials(ofIntermediates)
	for _, f := range s.families {
		c, inputs, places := f.circuit, f.inputs, f.places
		for left := f.count; left > 0; left -= lanes.Count {
			for lane := range min(left, lanes.Count) {
				fillLane(e.cells[1:], lane, links, inputs[:c.links])
				fillLane(e.cells[1+c.links:], lane, weights, inputs[c.links:c.inputs()])
				inputs = inputs[c.inputs():]
			}
			c.Run(e.cells)
			for lane := range min(left, lanes.Count) {
				addLane(dst, places, e.cells, lane, c.results)
				places = places[len(c.results):]
			}
		}
	}
	return allFinite(dst)
}

// fillLane copies the values at some places to one lane of the first cells.
func fillLane(cells []lanes.Cell, lane int, values []float64, places []int32) {
	cells = cells[:len(places)]
	for k, at := range places {
		cells[k][lane&(lanes.Count-1)] = values[at]
	}
}

// addLane adds one lane of the results to their places.
func addLane(dst []float64, places []int32, cells []lanes.Cell, lane int, results []result) {
	for k, at := range places[:len(results)] {
		dst[at] += cells[results[k].cell][lane&(lanes.Count-1)]
	}
}
