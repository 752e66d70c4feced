package ordering

import (
	"context"
	"sync"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/internal/vector"
)

// Parts are split until they are this small, or this many. The flops are in the
// first few separators, and minimum fill does as well on the rest in less time.
const (
	minLeafSize = 300
	maxLeaves   = 128
)

// NestedDissection returns an order that puts last a small set of vertices which
// separates the graph, and treats both sides in the same way.
// It also reports whether g is a lattice, which it then cut by planes.
func NestedDissection(ctx context.Context, g *Graph, threads int) (order []int32, lattice bool, err error) {
	order, err = g.dissectBy(ctx, func(core *Graph) []int32 {
		var s search
		s.from(core, 0)
		order := orderLattice(ctx, core, &s, threads)
		lattice = order != nil
		if !lattice {
			return orderBySearch(ctx, core, threads)
		}
		return order
	})
	return order, lattice, err
}

// DissectBySearch is [NestedDissection] that treats a lattice like any other graph.
func DissectBySearch(ctx context.Context, g *Graph, threads int) ([]int32, error) {
	return g.dissectBy(ctx, func(core *Graph) []int32 { return orderBySearch(ctx, core, threads) })
}

func (g *Graph) dissectBy(ctx context.Context, method func(core *Graph) []int32) ([]int32, error) {
	return g.orderSparsePart(func(g *Graph) ([]int32, error) { return g.orderCore(ctx, method) })
}

// orderBySearch dissects any graph, by a search for each separator. Small parts
// are ordered by minimum fill, in view of the separators round them.
func orderBySearch(ctx context.Context, g *Graph, threads int) []int32 {
	d := &dissection{ctx: ctx, whole: g, leafSize: max(minLeafSize, g.Size()/maxLeaves), idle: make(chan *dissector, threads)}
	for range threads - 1 {
		d.idle <- &dissector{dissection: d}
	}
	vertices := make([]int32, g.Size())
	for v := range vertices {
		vertices[v] = int32(v)
	}
	(&dissector{dissection: d}).run(part{vertices: vertices})
	d.running.Wait()
	return vertices
}

// A dissection is what the goroutines of one ordering share.
type dissection struct {
	ctx      context.Context
	whole    *Graph
	leafSize int

	idle    chan *dissector // one for each thread that has nothing to do
	running parallel.Group
	mu      sync.Mutex
	waiting []part
}

// A part is a stretch of the final order, whose vertices are yet to be arranged.
// How that is done depends on the part alone, and not on who does it or when.
type part struct {
	vertices []int32
	plan     plan
}

// A dissector is the workspace of one goroutine.
type dissector struct {
	*dissection
	sub      subgraph
	pivots   []int32
	bisector bisector
	quotient quotient
}

// run orders p and then any waiting parts, and ends idle.
func (d *dissector) run(p part) {
	for more := true; more; p, more = d.take() {
		for len(p.vertices) > 0 && d.ctx.Err() == nil {
			var other part
			p, other = d.split(p)
			d.offer(other)
		}
	}
}

// offer hands p to an idle dissector, or leaves it for the next that runs out of work.
func (d *dissection) offer(p part) {
	if len(p.vertices) == 0 {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	select {
	case helper := <-d.idle:
		d.running.Go(func() { helper.run(p) })
	default:
		d.waiting = append(d.waiting, p)
	}
}

func (d *dissector) take() (p part, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := len(d.waiting) - 1
	if last < 0 {
		d.idle <- d
		return p, false
	}
	p, d.waiting = d.waiting[last], d.waiting[:last]
	return p, true
}

// split moves a separator to the end of p, and returns the two sides. If p is
// small, or has no separator that leaves two sides, it orders all of p and returns nothing.
func (d *dissector) split(p part) (a, b part) {
	if len(p.vertices) <= d.leafSize {
		d.orderLeaf(p.vertices)
		return a, b
	}
	d.sub.extract(d.whole, p.vertices, false)
	sides, next := d.bisector.bisect(d.ctx, &d.sub.Graph, p.plan)
	if d.ctx.Err() != nil {
		return a, b
	}
	var count [3]int
	for _, s := range sides {
		count[s]++
	}
	if count[left] == 0 || count[right] == 0 {
		d.orderLeaf(p.vertices)
		return a, b
	}
	place := [3]int{left: 0, right: count[left], border: count[left] + count[right]}
	for v, s := range sides {
		p.vertices[place[s]] = d.sub.names[v]
		place[s]++
	}
	return part{p.vertices[:place[left]], next}, part{p.vertices[place[left]:place[right]], next}
}

func (d *dissector) orderLeaf(vertices []int32) {
	d.sub.extract(d.whole, vertices, true)
	d.pivots, d.quotient.rule = vector.Resize(d.pivots, len(vertices)), leastFill
	if d.quotient.order(d.ctx, d.pivots, &d.sub.Graph) != nil {
		return // cancelled, as the caller will see
	}
	for k, v := range d.pivots {
		vertices[k] = d.sub.names[v]
	}
}
