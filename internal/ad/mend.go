package ad

import (
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
)

// A sweep whose results are not all finite is done again here, on one goroutine, with each doubtful element on a tape.
// So an ordinary evaluation pays only for one look at its results.
//
// An intermediate w may itself be out of range, as the sum in log Σ exp(xⱼ) can be. It then stands for w/2ᵉ in all
// the derivatives. The algebra that eliminates w gives the same Jacobian and Hessian in any units of w.

func allFinite(v []float64) bool { return isFinite(simd.NormInf(v)) }

// inDoubt reports whether an intermediate's value may have overflowed or underflowed, or may be a constant zero.
func inDoubt(v float64) bool { return v == 0 || !isFinite(v) }

// findGerms evaluates the intermediates that are in doubt on the tape, once for each point.
func (e *Evaluator) findGerms() {
	if e.known&intermediateGerms != 0 {
		return
	}
	e.evaluate(ofIntermediates)
	e.known |= intermediateGerms
	r := &e.rows[ofIntermediates]
	plain := r.of(e.slots)
	e.germs = zeroed(e.germs, r.len())
	for i, v := range plain {
		e.germs[i] = germ{widen(v), 1}
		if linear := r.direct.vector(i, r.coefs); i >= int(e.params) && inDoubt(v) {
			e.germs[i].value = widen(r.constant[i] + linear.dot(e.slots))
			if linear.indicator() == 0 {
				e.germs[i].holder = flat
			}
		}
	}
	for k := range r.blocks {
		for lane, row := range r.blocks[k].rows {
			if total := &e.germs[row]; inDoubt(plain[row]) && !math.IsNaN(total.value.m) {
				g := e.tape.record(&r.blocks[k], lane, e)
				*total = germ{total.value.add(g.value), min(total.holder, g.holder)}
			}
		}
	}
}

func (e *Evaluator) germAt(slot int32) germ {
	if slot < e.vars {
		return germ{widen(e.slots[slot]), 1}
	}
	return e.germs[slot-e.vars]
}

// unit returns the power of two that a slot is measured in, for the derivatives.
func (e *Evaluator) unit(slot int32) float64 {
	if e.known&mendedValues == 0 || slot >= e.rows[ofIntermediates].end() {
		return 0
	}
	return e.germAt(slot).value.e
}

// doubts reports whether a kernel's outputs in a lane cannot be taken as they are.
func (e *Evaluator) doubts(m *machine, k *kernel, b *block, lane int) bool {
	if e.unit(b.first+b.rows[lane]) != 0 || slices.ContainsFunc(k.outputs, func(out output) bool { return !isFinite(m.result(out, lane)) }) {
		return true
	}
	for at := lane; at < len(b.inputs); at += len(b.rows) {
		if slot := b.inputs[at]; e.germAt(slot).value != widen(e.slots[slot]) {
			return true
		}
	}
	// A condition that overflowed has chosen a branch at random, and the slope of that may well be finite.
	for column := range b.shape.saved {
		if math.IsNaN(m.column(savedSpace.at(column))[lane]) {
			return true
		}
	}
	return false
}

func (m *machine) result(out output, lane int) float64 { return out.k * m.column(out.column)[lane] }

// mendValues evaluates again the rows of the objective or the constraints that are not finite.
// Those that the tape cannot mend keep their values.
func (e *Evaluator) mendValues(r *rows) {
	e.findGerms()
	e.known = e.known&(allValues|intermediateGerms) | mendedValues // the intermediates' units may have changed
	m, plain := &e.workers[0].machine, r.of(e.slots)
	e.totals = zeroed(e.totals, r.len())
	for i, v := range plain {
		if !isFinite(v) {
			e.totals[i] = widen(r.constant[i] + r.direct.vector(i, r.coefs).dot(e.slots))
		}
	}
	open := func(row int32) bool { return !isFinite(plain[row]) && !math.IsNaN(e.totals[row].m) }
	for k := range r.blocks {
		b := &r.blocks[k]
		if !slices.ContainsFunc(b.rows, open) {
			continue
		}
		kernel := &b.shape.kernels[values]
		m.run(kernel, b, e)
		for lane, row := range b.rows {
			if !open(row) {
				continue
			}
			v := widen(m.result(kernel.outputs[0], lane))
			if e.doubts(m, kernel, b, lane) {
				v = e.tape.record(b, lane, e).value
			}
			e.totals[row] = e.totals[row].add(v)
		}
	}
	for i, total := range e.totals {
		if !isFinite(plain[i]) && isFinite(total.float()) {
			plain[i] = total.float()
		}
	}
}

// needsMending reports whether the derivatives that a sweep gave must be found again.
func (e *Evaluator) needsMending(derivatives []float64) bool {
	return e.known&mendedValues != 0 || !allFinite(derivatives)
}

// mendSlopes sets dst to a group's partial derivatives.
func (e *Evaluator) mendSlopes(dst []float64, r *rows) {
	e.findGerms()
	clear(dst[copy(dst, r.coefs):])
	for i := range r.len() {
		if unit := e.unit(r.first + int32(i)); unit != 0 {
			linear := r.direct.vector(i, dst).values
			for k, coef := range linear {
				linear[k] = ldexp(coef, -unit)
			}
		}
	}
	for k := range r.blocks {
		b := &r.blocks[k]
		e.mendBlock(b, slopes, func(at, _ int, slope float64) { dst[b.slopes[at]] += slope })
	}
}

// mendBends sets dst to Ĥ's entries.
func (e *Evaluator) mendBends(dst []float64) {
	e.findGerms()
	clear(dst)
	for g := range e.rows {
		for k := range e.rows[g].blocks {
			b := &e.rows[g].blocks[k]
			e.mendBlock(b, bends, func(at, lane int, h float64) {
				dst[e.curvature.places[b.seconds+at]] += e.adjoint[b.first+b.rows[lane]] * h
			})
		}
	}
}

// mendBlock passes each of a block's derivatives to add, with its place among the block's columns.
// It leaves out the bends of an element that has no weight.
func (e *Evaluator) mendBlock(b *block, o order, add func(at, lane int, derivative float64)) {
	m, kernel := &e.workers[0].machine, &b.shape.kernels[o]
	if len(kernel.outputs) == 0 {
		return
	}
	m.run(kernel, b, e)
	for lane, row := range b.rows {
		if o == bends && e.adjoint[b.first+row] == 0 {
			continue
		}
		taped := e.doubts(m, kernel, b, lane) && isFinite(e.tape.record(b, lane, e).value.m)
		if taped {
			e.tape.differentiate()
		}
		for k, out := range kernel.outputs {
			d := m.result(out, lane)
			if taped {
				d = e.tapedOutput(b, o, k, lane, d)
			}
			add(k*len(b.rows)+lane, lane, d)
		}
	}
}

// tapedOutput returns the tape's version of a kernel's output k, in the slots' units, or the kernel's if the tape has none.
func (e *Evaluator) tapedOutput(b *block, o order, k, lane int, plain float64) float64 {
	var d wide
	unit := -e.unit(b.first + b.rows[lane])
	if o == slopes {
		i := b.shape.slopes[k]
		d, unit = e.tape.slope(i), unit+e.unit(b.input(i)[lane])
	} else {
		i, j := b.shape.bends[k].row, b.shape.bends[k].col
		d, unit = e.tape.curvature(i, j), unit+e.unit(b.input(i)[lane])+e.unit(b.input(j)[lane])
	}
	if !isFinite(d.m) {
		return plain
	}
	return ldexp(d.m, d.e+unit)
}
