package ordering

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/saddle/saddle/internal/parallel"
)

const (
	// tinyPart is the number of sites whose order makes no difference.
	tinyPart = 4
	// A part of more sites than maxTwins must have an even cut, or the embedding does not tell its sites apart.
	maxTwins = 32
	// sharedPart is the number of sites from which a part repays a goroutine.
	sharedPart = 10_000
)

// orderLattice returns a nested dissection of g by the planes of its [embedding], or nil if it is no lattice.
// It goes on from a search of g.
func orderLattice(ctx context.Context, g *Graph, s *search, threads int) []int32 {
	c := newEmbedding(ctx, g, s)
	if c == nil {
		return nil
	}
	l := &lattice{ctx: ctx, axes: c.axes}
	order := make([]int32, g.Size())
	l.newCutter().dissect(region{c.sites, make([]site, g.Size()), order, c.box, g.totalWeight()}, threads)
	if l.failed.Load() {
		return nil
	}
	return order
}

// A lattice is what the goroutines of one ordering share.
type lattice struct {
	ctx    context.Context
	axes   int
	failed atomic.Bool
}

// A region is some sites, with the stretch of the order that they are to fill.
type region struct {
	sites, spare []site
	order        []int32
	box
	weight int32
}

// A cutter is the workspace of one goroutine.
type cutter struct {
	*lattice
	planes [maxAxes][]int32 // the weight at each coordinate; zero between cuts
}

func (l *lattice) newCutter() *cutter { return &cutter{lattice: l} }

// A plane is the sites with one coordinate on one axis.
type plane struct {
	axis   int
	at     uint16
	weight sizes
}

func (c *cutter) dissect(r region, threads int) {
	for len(r.sites) > tinyPart {
		if len(r.sites) > sharedPart && c.ctx.Err() != nil {
			c.failed.Store(true)
		}
		if c.failed.Load() {
			return
		}
		p := c.bestPlane(&r)
		if len(r.sites) > maxTwins && min(p.weight[left], p.weight[right]) < r.weight/8 {
			c.failed.Store(true)
		}
		if p.weight[left] == 0 {
			break
		}
		a, b := r.cut(p)
		if threads > 1 && len(a.sites) > sharedPart {
			c.share(a, b, threads)
			return
		}
		c.dissect(a, 1)
		r = b
	}
	for k := range r.sites {
		r.order[k] = r.sites[k].vertex
	}
}

func (c *cutter) share(a, b region, threads int) {
	var helper parallel.Group
	helper.Go(func() { c.newCutter().dissect(a, threads/2) })
	c.dissect(b, threads-threads/2)
	helper.Wait()
}

// bestPlane returns the cheapest plane with sites on both sides, or the zero value. It also shrinks r's box to fit.
func (c *cutter) bestPlane(r *region) (best plane) {
	least := math.MaxFloat64
	for a := range c.axes {
		if len(c.planes[a]) <= int(r.high[a]) {
			c.planes[a] = make([]int32, 2*int(r.high[a])+1)
		}
		planes := c.planes[a]
		for k := range r.sites {
			s := &r.sites[k]
			planes[s.at[a]] += s.weight
		}
		for planes[r.low[a]] == 0 {
			r.low[a]++
		}
		for planes[r.high[a]] == 0 {
			r.high[a]--
		}
		w := sizes{right: r.weight}
		for at := int(r.low[a]); at <= int(r.high[a]); at++ {
			w = w.advance(planes[at])
			planes[at] = 0
			if float64(w[border]) < least {
				if cost := w.cost(); cost < least {
					least, best = cost, plane{a, uint16(at), w}
				}
			}
		}
	}
	return best
}

// cut puts the sites of p at the end of r's order, and returns the two sides.
func (r *region) cut(p plane) (a, b region) {
	n := len(r.sites)
	below, above, rest := 0, n, n
	for k := range r.sites {
		switch s := &r.sites[k]; {
		case s.at[p.axis] < p.at:
			r.spare[below] = *s
			below++
		case s.at[p.axis] > p.at:
			above--
			r.spare[above] = *s
		default:
			rest--
			r.order[rest] = s.vertex
		}
	}
	a = region{r.spare[:below], r.sites[:below], r.order[:below], r.box, p.weight[left]}
	b = region{r.spare[above:], r.sites[above:], r.order[below:rest], r.box, p.weight[right]}
	a.high[p.axis], b.low[p.axis] = p.at-1, p.at+1
	return a, b
}
