package precond

// Where each column of J is an arc, with 1 in one row and −1 in another, S = JG⁻¹Jᵀ + D is the Laplacian
// of the graph, with G⁻¹ for its weights. Other units for the columns only change those weights. Other
// units or signs for the rows turn the constant vector into some t, with Jᵀt = 0 on the arcs: a walk
// through the graph finds it, and shows whether the other arcs agree.

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/precond/internal/amg"
	"github.com/saddle/saddle/sparse"
)

// Network is near the inverse of S = JG⁻¹Jᵀ + D, by a cycle of [Multigrid]. It suits a J that is the
// incidence matrix of a graph, in any units, as in a flow or a discrete divergence. A few other columns
// may be dense, or anything else.
type Network struct {
	// MemoryLimit bounds the bytes held.
	MemoryLimit int64
	// Lenient takes any J, where the default gives [ErrUnsuited] for one that is no network.
	// The cycle is then only as good as S is like a Laplacian.
	Lenient bool

	complement
	cycle Multigrid
}

const (
	// otherShare is the part of J's entries that may be in columns that are neither arcs nor dense.
	otherShare = 0.05
	// arcImbalance is how far the two ends of an arc may differ, relative to their sum.
	arcImbalance = 0.01
)

var errNoNetwork = fmt.Errorf("%w: J is not the incidence matrix of a graph", ErrUnsuited)

// Prepare forms S and builds its levels.
func (p *Network) Prepare(ctx context.Context, b Blocks) error {
	p.m = 0
	limit, err := b.budget(p.MemoryLimit)
	if err != nil {
		return err
	}
	arcs := arcsOf(b.J)
	if !p.Lenient && !mostlyAgree(b.J, arcs, nil) {
		return errNoNetwork
	}
	var smooth []float64
	var s *sparse.Symmetric
	amg.Together(func() { smooth = potential(b.J, arcs) }, func() { s, err = p.form(ctx, b, limit, false) })
	if err != nil {
		return err
	}
	if smooth == nil && !p.Lenient {
		return errNoNetwork
	}
	p.cycle.MemoryLimit = max(1, limit-p.complement.bytes())
	if err := p.cycle.prepare(ctx, s, smooth); err != nil {
		return err
	}
	return p.border(b, &p.cycle)
}

// An arc is a column of J: the count of its entries, and if they are two, their rows and the ratio of t between those.
type arc struct {
	count, from, to int32
	ratio           float64
}

func arcsOf(jacobian *sparse.CSR) []arc {
	m, n := jacobian.Dims()
	arcs := make([]arc, n)
	for i := range int32(m) {
		cols, values := jacobian.Row(int(i))
		for k, j := range cols {
			if a := &arcs[j]; values[k] != 0 {
				a.count++
				if a.count == 1 {
					a.from, a.ratio = i, values[k]
				} else {
					a.to, a.ratio = i, -a.ratio/values[k]
				}
			}
		}
	}
	return arcs
}

// potential returns t, or nil unless nearly all of J agrees with it.
func potential(jacobian *sparse.CSR, arcs []arc) []float64 {
	m, _ := jacobian.Dims()
	t := make([]float64, m)
	queue := make([]int32, 0, m)
	for root := range int32(m) {
		if t[root] != 0 {
			continue
		}
		t[root], queue = 1, append(queue[:0], root)
		for k := 0; k < len(queue); k++ {
			for _, j := range jacobian.Pattern().Row(int(queue[k])) {
				switch a := arcs[j]; {
				case a.count != 2:
				case t[a.to] == 0 && t[a.from] != 0:
					t[a.to], queue = t[a.from]*a.ratio, append(queue, a.to)
				case t[a.from] == 0 && t[a.to] != 0:
					t[a.from], queue = t[a.to]/a.ratio, append(queue, a.from)
				}
			}
			if !moderate(t[queue[k]]) {
				return nil
			}
		}
	}
	if !mostlyAgree(jacobian, arcs, t) {
		return nil
	}
	return t
}

// mostlyAgree reports whether nearly all columns but the dense ones are arcs, and unless t is nil, balanced by it.
func mostlyAgree(jacobian *sparse.CSR, arcs []arc, t []float64) bool {
	m, _ := jacobian.Dims()
	others, all, dense := 0, 0, denseLength(m)
	for _, a := range arcs {
		if int(a.count) > dense {
			continue
		}
		all += int(a.count)
		if a.count > 2 || a.count == 2 && t != nil && !(math.Abs(t[a.from]*a.ratio/t[a.to]-1) <= arcImbalance) {
			others += int(a.count)
		}
	}
	return float64(others) <= otherShare*float64(all)
}

// moderate reports whether a factor is one that units could explain, and not a gain that compounds along a path.
func moderate(v float64) bool { return 1e-30 < math.Abs(v) && math.Abs(v) < 1e30 }

// Dims returns the number of rows of J, twice.
func (p *Network) Dims() (r, c int) { return p.m, p.m }

// MulVecTo sets dst near S⁻¹x.
func (p *Network) MulVecTo(dst, x []float64) { p.apply(dst, x, &p.cycle) }

// Bytes returns the memory held.
func (p *Network) Bytes() int64 { return p.complement.bytes() + p.cycle.Bytes() }
