package ad

import (
	"slices"

	"github.com/saddle/saddle/sparse"
)

// A Program has three groups of rows. Its slots are the variables, and then every row in this order.
// The first intermediates are the parameters, whose rows are empty.
type group int

const (
	ofIntermediates group = iota
	ofObjective
	ofConstraints
	groups
)

// rows holds a group of functions. Their partial derivatives are one array: those of direct, then those of inner.
type rows struct {
	first    int32 // the slot of row 0
	constant []float64
	direct   lists     // the variables that each row has a derivative in
	inner    lists     // likewise the intermediates, counted from the first
	coefs    []float64 // the linear parts, on direct
	blocks   []block   // the elements, by levels
}

// lists is a sparse pattern under construction. List i is index[start[i]:start[i+1]].
type lists struct{ start, index []int32 }

func newLists(count, entries int) lists {
	return lists{make([]int32, 1, count+1), make([]int32, 0, entries)}
}

func (l *lists) at(i int) []int32 { return l.index[l.start[i]:l.start[i+1]] }

// close ends a list.
func (l *lists) close() { l.start = append(l.start, int32(len(l.index))) }

// vector returns list i, with its part of the values that lie on the whole pattern.
func (l *lists) vector(i int, values []float64) vector {
	return vector{l.at(i), values[l.start[i]:l.start[i+1]]}
}

// find returns the place of j, which the sorted list i must have.
func (l *lists) find(i, j int32) int32 {
	const short = 8
	at, end := l.start[i], l.start[i+1]
	if end-at <= short {
		for l.index[at] != j {
			at++
		}
		return at
	}
	if guess := at + (j - l.index[at]); uint32(guess) < uint32(end) && l.index[guess] == j {
		return guess
	}
	k, _ := slices.BinarySearch(l.index[at:end], j)
	return at + int32(k)
}

// groupBy lists the items from 0 to n − 1 by their keys, which are below count. It leaves out one whose key is negative.
func groupBy(n int, count int32, key func(item int) int32) lists {
	next := make([]int32, count+2) // list i is counted at i+2, so that filling it leaves its end at i+1
	for item := range n {
		if i := key(item); i >= 0 {
			next[i+2]++
		}
	}
	accumulate(next)
	l := lists{next[:count+1], make([]int32, next[count+1])}
	for item := range n {
		if i := key(item); i >= 0 {
			l.index[next[i+1]] = int32(item)
			next[i+1]++
		}
	}
	return l
}

// pattern hands over sorted lists.
func (l *lists) pattern(cols int) *sparse.Pattern {
	return must(sparse.AdoptPattern(len(l.start)-1, cols, l.start, l.index))
}

// must unwraps what is valid by construction.
func must[T any](v T, err error) T {
	if err != nil {
		panic("ad: " + err.Error())
	}
	return v
}

func (r *rows) reserve(first int32, count, terms int) {
	*r = rows{
		first: first, constant: make([]float64, 0, count),
		direct: newLists(count, terms), inner: newLists(count, 0), coefs: make([]float64, 0, terms),
	}
}

func (r *rows) len() int   { return len(r.constant) }
func (r *rows) end() int32 { return r.first + int32(r.len()) }

// partials returns the number of partial derivatives.
func (r *rows) partials() int { return len(r.direct.index) + len(r.inner.index) }

// readsIntermediates reports whether any row has a derivative in one.
func (r *rows) readsIntermediates() bool { return len(r.inner.index) > 0 }

// readsOnlyBelow reports whether every input of an element lies before that slot.
func (r *rows) readsOnlyBelow(slot int32) bool {
	return !slices.ContainsFunc(r.blocks, func(b block) bool { return len(b.inputs) > 0 && slices.Max(b.inputs) >= slot })
}

// innerVector returns the partial derivatives of row i in the intermediates.
func (r *rows) innerVector(i int, partial []float64) vector {
	return r.inner.vector(i, partial[len(r.direct.index):])
}

// append adds a row, whose terms are sorted.
func (r *rows) append(constant float64, terms []term, vars int32) {
	index, coefs := reserve(r.direct.index, len(terms)), reserve(r.coefs, len(terms))
	for _, u := range terms {
		if u.slot < vars {
			index, coefs = append(index, u.slot), append(coefs, u.coef)
		} else {
			r.inner.index = append(reserve(r.inner.index, 1), u.slot-vars)
		}
	}
	r.constant, r.direct.index, r.coefs = append(r.constant, constant), index, coefs
	r.direct.close()
	r.inner.close()
}

// locate finds where each element's derivatives go among the partial derivatives.
func (r *rows) locate(vars int32) {
	count := 0
	for k := range r.blocks {
		count += len(r.blocks[k].shape.slopes) * len(r.blocks[k].rows)
	}
	places := make([]int32, 0, count)
	for k := range r.blocks {
		b, from := &r.blocks[k], len(places)
		for _, input := range b.shape.slopes {
			for lane, slot := range b.input(input) {
				if row := b.rows[lane]; slot < vars {
					places = append(places, r.direct.find(row, slot))
				} else {
					places = append(places, int32(len(r.direct.index))+r.inner.find(row, slot-vars))
				}
			}
		}
		b.slopes = places[from:]
	}
}

// linearParts sets dst to the rows' values without their elements.
func (r *rows) linearParts(dst, x []float64) {
	index, coefs, k := r.direct.index, r.coefs[:len(r.direct.index)], uint(0)
	for i, end := range r.direct.start[1:] {
		total := r.constant[i]
		if uint(end)-k >= minRun {
			total, k = total+vector{index[k:end], coefs[k:end]}.dot(x), uint(end)
		}
		for ; k < uint(end); k++ {
			total += coefs[k] * x[index[k]]
		}
		dst[i] = total
	}
}

// push adds to the rows' tangents what the slots before them pass on.
func (r *rows) push(tangent, partial []float64, vars int32) {
	for i := range r.len() {
		tangent[int(r.first)+i] += r.direct.vector(i, partial).strongDot(tangent) + r.innerVector(i, partial).strongDot(tangent[vars:])
	}
}

// pull passes the rows' adjoints to the intermediates, and to dst unless that is nil.
// A row with no weight may be undefined.
func (r *rows) pull(dst, adjoint, partial []float64, vars int32) {
	own, inner, start := r.of(adjoint), adjoint[vars:], r.inner.start[:r.len()+1]
	index, slopes := r.inner.index, partial[len(r.direct.index):]
	for i := len(own) - 1; i >= 0; i-- {
		w := own[i]
		if w == 0 {
			continue
		}
		for k := start[i]; k < start[i+1]; k++ {
			inner[index[k]] += w * slopes[k]
		}
		if dst != nil {
			r.direct.vector(i, partial).addTo(dst, w)
		}
	}
}
