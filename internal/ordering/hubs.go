package ordering

import "github.com/saddle/saddle/internal/vector"

// Each pivot reads the whole list of each of its neighbours. So a hub of degree d, whose neighbours are eliminated
// one by one, would cost d². Its update is therefore put off until the cliques that it has joined are together as
// long as its list. Meanwhile its new elements wait in a chain, and its degree only rises, so that it stays an upper bound.

// shortList is the length up to which a list is read at every pivot. It exceeds those of a mesh.
const shortList = 64

// hubs holds the updates that have been put off. It stays empty on a graph without hubs.
type hubs struct {
	deferrals []deferral // has one entry for each variable
	waiting   []link
	twins     []int32 // the latest element with a hub, for each hash of a clique
	list      []int32
}

// A deferral is the total size of the cliques that a variable has joined since its last update, and the last link of their chain.
type deferral struct{ size, last int32 }

type link struct{ element, previous int32 }

func (h *hubs) reset() { h.deferrals, h.waiting = h.deferrals[:0], h.waiting[:0] }

// deferHubs moves the variables whose update can wait to the end of Lₚ, and returns the others.
func (q *quotient) deferHubs(p int32, clique []int32) (updated []int32) {
	h, count := &q.hubs, len(clique)
	for k := count - 1; k >= 0; k-- {
		i := clique[k]
		length := int(q.nodes[i].length)
		if length <= shortList {
			continue
		}
		deferred := len(clique)
		if len(h.deferrals) > 0 {
			deferred += int(h.deferrals[i].size)
		}
		if length <= deferred {
			q.applyDeferred(i)
			continue
		}
		if len(h.deferrals) == 0 {
			h.deferrals, h.twins = vector.Resize(h.deferrals, len(q.nodes)), filled(h.twins, len(q.nodes), none)
			clear(h.deferrals)
		}
		h.waiting = append(h.waiting, link{p, h.deferrals[i].last})
		h.deferrals[i] = deferral{int32(deferred), int32(len(h.waiting))}
		count--
		clique[k], clique[count] = clique[count], i
	}
	if count < len(clique) {
		q.absorbTwin(p, clique)
	}
	return clique[:count]
}

// absorbTwin absorbs an earlier element that has the same variables as p. An update of all of Lₚ would have found
// it. Without this, hubs that share many neighbours would keep an element for each, and seem to have huge degrees.
func (q *quotient) absorbTwin(p int32, clique []int32) {
	var hash uint32
	for _, i := range clique {
		mixed := uint32(i) * 0x9e3779b1 // 2³² over the golden ratio
		hash += mixed ^ mixed>>15
	}
	slot := &q.hubs.twins[hash%uint32(len(q.hubs.twins))]
	twin := *slot
	*slot = p
	if twin == none {
		return
	}
	element := &q.nodes[twin]
	if element.mark == absorbed || int(element.length) != len(clique) {
		return
	}
	for _, i := range q.list(element) {
		if q.nodes[i].weight > 0 { // it is outside Lₚ
			return
		}
	}
	element.mark, element.length = absorbed, 0
}

// applyDeferred moves the elements that wait for variable i into its list, in place of entries that have gone.
// There is room, since each new element ended a variable or an element of that list.
func (q *quotient) applyDeferred(i int32) {
	h := &q.hubs
	if len(h.deferrals) == 0 || h.deferrals[i].last == 0 {
		return
	}
	v, fresh := &q.nodes[i], h.list[:0]
	list := q.list(v)
	for at := h.deferrals[i].last; at != 0; at = h.waiting[at-1].previous {
		if e := h.waiting[at-1].element; q.nodes[e].mark != absorbed {
			fresh = append(fresh, e)
		}
	}
	for _, e := range list[:v.elements] {
		if q.nodes[e].mark != absorbed {
			fresh = append(fresh, e)
		}
	}
	elements := len(fresh)
	for _, j := range list[v.elements:] {
		if q.nodes[j].weight != 0 {
			fresh = append(fresh, j)
		}
	}
	if len(fresh) < len(list) {
		fresh = append(fresh, i) // the next update drops this entry, and puts its pivot there
	}
	v.elements, v.length = int32(elements), int32(copy(list, fresh))
	h.deferrals[i], h.list = deferral{}, fresh
}
