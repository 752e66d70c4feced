package precond_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// must is for constructors whose arguments are right by construction.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A source draws matrices.
type source struct{ *rand.Rand }

func newSource() source { return source{rand.New(rand.NewPCG(1, 15))} }

func (r source) normal(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// spread returns n positive numbers that range over that many powers of ten.
func (r source) spread(n int, decades float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Pow(10, decades*(r.Float64()-0.5))
	}
	return x
}

// A grid has side points along each axis.
type grid struct{ side, axes int }

func (g grid) points() int { return int(math.Pow(float64(g.side), float64(g.axes)) + 0.5) }

func (g grid) arcs() (all [][2]int) {
	for k := range g.points() {
		for stride := 1; stride < g.points(); stride *= g.side {
			if k/stride%g.side > 0 {
				all = append(all, [2]int{k - stride, k})
			}
		}
	}
	return all
}

// diffusion is the Laplacian of a grid with random conductances, grounded at one corner.
func (r source) diffusion(g grid, decades float64) *sparse.Symmetric {
	b, arcs := sparse.NewBuilder(g.points(), g.points()), g.arcs()
	b.Add(0, 0, 1)
	for k, w := range r.spread(len(arcs), decades) {
		from, to := arcs[k][0], arcs[k][1]
		b.Add(from, from, w)
		b.Add(to, to, w)
		b.Add(to, from, -w)
	}
	return must(b.Symmetric())
}

// flow has a column for each arc, one that grounds a corner, and that many that reach every node.
func (r source) flow(g grid, dense int) precond.Blocks {
	arcs := g.arcs()
	n := len(arcs) + 1 + dense
	b := sparse.NewBuilder(g.points(), n)
	for j, arc := range arcs {
		b.Add(arc[0], j, 1)
		b.Add(arc[1], j, -1)
	}
	b.Add(0, len(arcs), 1)
	for k, v := range r.normal(dense * g.points()) {
		b.Add(k/dense, n-1-k%dense, v)
	}
	return precond.Blocks{G: r.spread(n, 1), J: must(b.CSR())}
}

// control is −Δy + wind·∇y = u, by upwind differences, with a cost on u.
func (r source) control(g grid, wind, cost float64) precond.Blocks {
	m, h := g.points(), 1/float64(g.side+1)
	b := sparse.NewBuilder(m, 2*m)
	for k := range m {
		b.Add(k, k, float64(g.axes)*(2/(h*h)+wind/h))
		b.Add(k, m+k, -1)
	}
	for _, arc := range g.arcs() {
		b.Add(arc[0], arc[1], -1/(h*h))
		b.Add(arc[1], arc[0], -1/(h*h)-wind/h)
	}
	return precond.Blocks{G: append(slices.Repeat([]float64{1}, m), slices.Repeat([]float64{cost}, m)...), J: must(b.CSR())}
}

// scattered has a slack in each row, twice as many columns with three entries anywhere, and that many dense ones.
func (r source) scattered(m, dense int) precond.Blocks {
	n := 3*m + dense
	b := sparse.NewBuilder(m, n)
	for i := range m {
		b.Add(i, i, 1)
		for k := range 6 {
			b.Add(r.IntN(m), m+2*i+k%2, r.NormFloat64())
		}
		for j := range dense {
			b.Add(i, 3*m+j, r.NormFloat64())
		}
	}
	return precond.Blocks{G: r.spread(n, 6), J: must(b.CSR()), D: slices.Repeat([]float64{1e-8}, m)}
}

// disguise gives the rows and columns other units and another order, and the rows other signs.
func (r source) disguise(b precond.Blocks, decades float64) precond.Blocks {
	m, n := b.J.Dims()
	rowAt, colAt, rowUnit, colUnit := r.Perm(m), r.Perm(n), r.spread(m, decades), r.spread(n, decades)
	j, g := sparse.NewBuilder(m, n), make([]float64, n)
	for i := range m {
		cols, values := b.J.Row(i)
		unit := math.Copysign(rowUnit[i], r.NormFloat64())
		for k, col := range cols {
			j.Add(rowAt[i], colAt[col], unit*values[k]*colUnit[col])
		}
	}
	for col, unit := range colUnit {
		g[colAt[col]] = b.G[col] * unit * unit
	}
	return precond.Blocks{G: g, J: must(j.CSR())}
}

// whole returns [G Jᵀ; J −D].
func whole(b precond.Blocks) *sparse.Symmetric {
	m, n := b.J.Dims()
	k := sparse.NewBuilder(n+m, n+m)
	for j, g := range b.G {
		k.Add(j, j, g)
	}
	for i := range m {
		cols, values := b.J.Row(i)
		for at, j := range cols {
			k.Add(n+i, int(j), values[at])
		}
		if b.D != nil {
			k.Add(n+i, n+i, -b.D[i])
		}
	}
	return must(k.Symmetric())
}

// complement returns JG⁻¹Jᵀ + D.
func complement(b precond.Blocks) krylov.Operator {
	m, n := b.J.Dims()
	u := make([]float64, n)
	return krylov.Func(m, func(dst, x []float64) {
		b.J.MulTransVecTo(u, x)
		floats.Div(u, b.G)
		b.J.MulVecTo(dst, u)
		for i, d := range b.D {
			dst[i] += d * x[i]
		}
	})
}

func denseOf(a krylov.Operator) *mat.Dense {
	n, _ := a.Dims()
	dense := mat.NewDense(n, n, nil)
	for i := range n {
		unit := make([]float64, n)
		unit[i] = 1
		a.MulVecTo(dense.RawRowView(i), unit)
	}
	return dense
}

// iterations returns those that MINRES takes to gain 1e-8, up to 400. It checks the gain on the true residual.
func iterations(t *testing.T, a, p krylov.Operator) int {
	t.Helper()
	const gain, limit = 1e-8, 400
	n, _ := a.Dims()
	x, b, work := make([]float64, n), make([]float64, n), make([]float64, n)
	norm := func(r []float64) float64 {
		p.MulVecTo(work, r)
		return math.Sqrt(floats.Dot(r, work))
	}
	p.MulVecTo(work, newSource().normal(n))
	a.MulVecTo(b, work)
	goal := gain * norm(b)
	result, err := krylov.MINRES(t.Context(), x, a, b, &krylov.Settings{
		Preconditioner: p, Tolerance: -1, MaxIterations: limit, Stop: func(p krylov.Progress) bool { return p.Residual <= goal },
	})
	if err != nil {
		t.Fatal(err)
	}
	residual := make([]float64, n)
	a.MulVecTo(residual, x)
	floats.Sub(residual, b)
	if result.Iterations < limit && !(norm(residual) <= 100*goal) {
		t.Fatalf("%v with a residual of %g, for a goal of %g", result.Status, norm(residual), goal)
	}
	return result.Iterations
}
