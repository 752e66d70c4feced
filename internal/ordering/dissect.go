package order

import (
	"context"
	"runtime"
	"sync"

	"github.com/saddle/saddle/sparse"
)

// Parts are split until they are this small, or this many. The flops are in the
// first few separators, and minimum fill does as well on the rest in less time.
const (
	minLeafSize = 300
	maxLeaves   = 128
)

// NestedDissection returns an order that puts last a small set of vertices which
// separates the graph, and treats both sides in the same way. Small parts are
// ordered by minimum fill, in view of the separators round them. Dense rows come last.
//
// It takes several times as long as [MinimumFill]. On large meshes, above all in
// three dimensions, the factorization repays that many times.
func NestedDissection(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	weight, err := check(p, s)
	if err != nil {
		return nil, err
	}
	threads := runtime.GOMAXPROCS(0)
	if s != nil && s.Threads > 0 {
		threads = min(threads, s.Threads)
	}
	g, rows := sparsePart(p, weight)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	pivots, core := reduce(g)
	d := &dissection{ctx: ctx, whole: core, leafSize: max(minLeafSize, core.size()/maxLeaves), idle: make(chan *dissector, threads)}
	for range threads - 1 {
		d.idle <- &dissector{dissection: d}
	}
	vertices := make([]int32, core.size())
	for v := range vertices {
		vertices[v] = int32(v)
	}
	(&dissector{dissection: d}).run(part{vertices: vertices})
	d.running.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	names := pivots[len(pivots)-len(vertices):]
	for k, v := range vertices {
		vertices[k] = names[v]
	}
	copy(names, vertices)
	return rowOrder(pivots, rows), nil
}

// A dissection is what the goroutines of one ordering share.
type dissection struct {
	ctx      context.Context
	whole    *graph
	leafSize int

	idle    chan *dissector // one for each thread that has nothing to do
	running sync.WaitGroup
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
	local    []int32 // the number in sub of each vertex of the whole graph, or none
	sub      graph
	names    []int32 // the inverse of local
	pivots   []int32
	bisector bisector
	quotient quotient
}

// run orders p and then any waiting parts, and ends idle.
func (d *dissector) run(p part) {
	if d.local == nil {
		d.local = filled(nil, d.whole.size(), none)
	}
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
		d.running.Add(1)
		go func() {
			defer d.running.Done()
			helper.run(p)
		}()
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
// small, or has no separator worth the name, it orders all of p and returns nothing.
func (d *dissector) split(p part) (a, b part) {
	if len(p.vertices) <= d.leafSize {
		d.orderLeaf(p.vertices)
		return a, b
	}
	d.extract(p.vertices, false)
	sides, next := d.bisector.bisect(d.ctx, &d.sub, p.plan)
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
		p.vertices[place[s]] = d.names[v]
		place[s]++
	}
	return part{p.vertices[:place[left]], next}, part{p.vertices[place[left]:place[right]], next}
}

func (d *dissector) orderLeaf(vertices []int32) {
	d.extract(vertices, true)
	d.pivots, d.quotient.rule = resize(d.pivots, len(vertices)), leastFill
	if d.quotient.order(d.ctx, d.pivots, &d.sub) != nil {
		return // cancelled, as the caller will see
	}
	for k, v := range d.pivots {
		vertices[k] = d.names[v]
	}
}

// extract sets sub to the graph on vertices. With a halo, their other neighbours
// follow them, each joined to those vertices only.
func (d *dissector) extract(vertices []int32, halo bool) {
	whole, local := d.whole, d.local
	names, edges := append(d.names[:0], vertices...), 0
	for k, v := range vertices {
		local[v] = int32(k)
		edges += len(whole.neighbours(v))
	}
	start, adjacent := append(resize(d.sub.start, len(names)+1)[:0], 0), resize(d.sub.adjacent, edges)[:0]
	for _, v := range vertices {
		for _, u := range whole.neighbours(v) {
			if halo && local[u] == none {
				local[u], names = int32(len(names)), append(names, u)
			}
			if k := local[u]; k >= 0 {
				adjacent = append(adjacent, k)
			}
		}
		start = append(start, int32(len(adjacent)))
	}
	weight := resize(d.sub.weight, len(names))
	for k, v := range names {
		weight[k], local[v] = whole.weight[v], none
	}
	d.sub, d.names = graph{start, adjacent, weight}, names
	if halo {
		d.sub.mirrorHalo(len(vertices))
	}
}

// mirrorHalo gives the vertices from n on, which have no lists yet, the edges that lead to them.
func (g *graph) mirrorHalo(n int) {
	inner := g.adjacent
	g.start = append(g.start, make([]int32, g.size()-n)...)
	ends := g.start[1:] // first the counts, then the starts, and at last the ends
	for _, u := range inner {
		if int(u) >= n {
			ends[u]++
		}
	}
	size := int32(len(inner))
	for u := n; u < len(ends); u++ {
		ends[u], size = size, size+ends[u]
	}
	g.adjacent = append(inner, make([]int32, int(size)-len(inner))...)
	for v := range int32(n) {
		for _, u := range g.neighbours(v) {
			if int(u) >= n {
				g.adjacent[ends[u]] = v
				ends[u]++
			}
		}
	}
}
