package main

import (
	"fmt"
	"slices"
)

// unroll is the number of registers in a turn of a loop. As many sums hide the latency of an addition.
const unroll = 4

// A step is one register's worth of a loop over vectors.
type step struct {
	f        *function
	slot     int // its place in the unrolled loop, by which to choose an accumulator
	elements int
}

func (s step) load(p general) vector     { return s.f.load(p, lanes*s.slot, s.elements)[0] }
func (s step) store(p general, v vector) { s.f.store(p, lanes*s.slot, s.elements, v) }

// stream emits a loop over n elements of the vectors at some pointers, with body unrolled, then
// once for each whole register left, then once for an odd element. It destroys n and the pointers.
func (f *function) stream(n general, pointers []general, body func(step)) {
	for _, elements := range []int{unroll * lanes, lanes, 1} {
		f.consume(n, elements, func() {
			for slot := range registers(elements) {
				f.scope(func() { body(step{f, slot, min(elements, lanes)}) })
			}
			f.advance(elements, pointers...)
		})
	}
}

func dot() *function {
	f := newFunction("dot", "(x, y []float64) (sum float64)")
	x, y, sum := f.base("x"), f.base("y"), f.zeros(unroll)
	f.stream(f.length("x"), []general{x, y}, func(s step) { f.addProduct(sum[s.slot], s.load(x), s.load(y)) })
	f.result("sum", f.reduce(add, sum))
	return f
}

func axpy() *function {
	f := newFunction("axpy", "(dst []float64, a float64, x []float64)")
	dst, a, x := f.base("dst"), f.broadcast("a"), f.base("x")
	f.stream(f.length("dst"), []general{dst, x}, func(s step) {
		r := s.load(dst)
		f.addProduct(r, a, s.load(x))
		s.store(dst, r)
	})
	return f
}

// times returns a new register with this step's elements at p, multiplied by a.
func (s step) times(a vector, p general) vector {
	r := s.load(p)
	s.f.do(multiply, r, a, r)
	return r
}

func axpby() *function {
	f := newFunction("axpby", "(dst []float64, a float64, x []float64, b float64, y []float64)")
	dst, a, x, b, y := f.base("dst"), f.broadcast("a"), f.base("x"), f.broadcast("b"), f.base("y")
	f.stream(f.length("dst"), []general{dst, x, y}, func(s step) {
		r := s.times(b, y)
		f.addProduct(r, a, s.load(x))
		s.store(dst, r)
	})
	return f
}

func scale() *function {
	f := newFunction("scale", "(dst []float64, a float64, x []float64)")
	dst, a, x := f.base("dst"), f.broadcast("a"), f.base("x")
	f.stream(f.length("dst"), []general{dst, x}, func(s step) { s.store(dst, s.times(a, x)) })
	return f
}

func mul() *function {
	f := newFunction("mul", "(dst, x, y []float64)")
	dst, x, y := f.base("dst"), f.base("x"), f.base("y")
	f.stream(f.length("dst"), []general{dst, x, y}, func(s step) { s.store(dst, s.times(s.load(x), y)) })
	return f
}

func addMul() *function {
	f := newFunction("addMul", "(dst, x, y []float64)")
	dst, x, y := f.base("dst"), f.base("x"), f.base("y")
	f.stream(f.length("dst"), []general{dst, x, y}, func(s step) {
		r := s.load(dst)
		f.addProduct(r, s.load(x), s.load(y))
		s.store(dst, r)
	})
	return f
}

func magnitudes() *function {
	f := newFunction("magnitudes", "(x []float64) (sum, largest float64)")
	x, sum, largest := f.base("x"), f.zeros(unroll), f.zeros(unroll)
	f.stream(f.length("x"), []general{x}, func(s step) {
		r := s.load(x)
		f.abs(r)
		f.do(add, sum[s.slot], sum[s.slot], r)
		f.do(larger, largest[s.slot], largest[s.slot], r)
	})
	f.result("sum", f.reduce(add, sum))
	f.result("largest", f.reduce(larger, largest))
	return f
}

func axpbyDot() *function {
	f := newFunction("axpbyDot", "(dst []float64, a float64, x []float64, b float64, z []float64) (sum float64)")
	dst, a, x, b, z, sum := f.base("dst"), f.broadcast("a"), f.base("x"), f.broadcast("b"), f.base("z"), f.zeros(unroll)
	f.stream(f.length("dst"), []general{dst, x, z}, func(s step) {
		r := s.times(b, dst)
		f.addProduct(r, a, s.load(x))
		s.store(dst, r)
		f.addProduct(sum[s.slot], r, s.load(z)) // after the store, since z may be dst
	})
	f.result("sum", f.reduce(add, sum))
	return f
}

func advance(threeTerms bool) *function {
	const arguments = "x []float64, step float64, d []float64, a float64, v []float64, b float64"
	f := newFunction("advance", "("+arguments+")")
	var weights []vector
	var terms []general
	if threeTerms {
		f = newFunction("advance3", "("+arguments+", c float64, w []float64)")
		weights, terms = append(weights, f.broadcast("c")), append(terms, f.base("w"))
	}
	weights, terms = append(weights, f.broadcast("a")), append(terms, f.base("v"))
	x, length, d, b := f.base("x"), f.broadcast("step"), f.base("d"), f.broadcast("b")
	f.stream(f.length("x"), append(terms, x, d), func(s step) {
		direction := s.times(b, d)
		for j, weight := range weights {
			f.addProduct(direction, weight, s.load(terms[j]))
		}
		s.store(d, direction)
		r := s.load(x)
		f.addProduct(r, length, direction)
		s.store(x, r)
	})
	return f
}

// dots returns registers whose first lanes hold the products of x with some columns, of n elements each.
func (f *function) dots(columns []general, x, n general) (products []vector) {
	const each = 2 // sums for a column; the other columns hide the rest of the latency
	sums := f.zeros(each * len(columns))
	f.stream(n, append(columns, x), func(s step) {
		r := s.load(x)
		for j, column := range columns {
			f.addProduct(sums[each*j+s.slot%each], r, s.load(column))
		}
	})
	for sum := range slices.Chunk(sums, each) {
		products = append(products, f.reduce(add, sum))
	}
	return products
}

func project(n int) *function {
	f := newFunction(fmt.Sprint("project", n), "(dst, a []float64, stride int, x []float64)")
	dst := f.base("dst")
	for j, product := range f.dots(f.columns(f.base("a"), f.stride("stride"), n), f.base("x"), f.length("x")) {
		f.store(dst, j, 1, product)
	}
	return f
}

func combine(n int) *function {
	f := newFunction(fmt.Sprint("combine", n), "(dst, a []float64, stride int, c []float64, b float64, y []float64)")
	dst, b, y := f.base("dst"), f.broadcast("b"), f.base("y")
	columns, c := f.columns(f.base("a"), f.stride("stride"), n), f.load(f.base("c"), 0, n)
	f.stream(f.length("dst"), append(columns, dst, y), func(s step) {
		r := s.times(b, y)
		for j, column := range columns {
			f.addMultiple(r, s.load(column), c[j/lanes], j%lanes)
		}
		s.store(dst, r)
	})
	return f
}
