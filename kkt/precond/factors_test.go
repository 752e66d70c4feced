package precond_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/sparse"
)

// distanceFromIdentity returns the largest entry of the factors' product less I.
func distanceFromIdentity(factors ...krylov.Operator) float64 {
	var dense []mat.Matrix
	for _, f := range factors {
		dense = append(dense, denseOf(f))
	}
	var product mat.Dense
	product.Product(dense...)
	for i := range product.RawMatrix().Rows {
		product.Set(i, i, product.At(i, i)-1)
	}
	return max(mat.Max(&product), -mat.Min(&product))
}

func TestWholeFactorsAreExact(t *testing.T) {
	r := newSource()
	b, definite := r.scattered(20, 2), r.diffusion(grid{7, 2}, 2)
	b.G = r.spread(len(b.G), 2)
	var cholesky, quasi precond.Incomplete
	var schur precond.Schur
	var constraint precond.Constraint
	succeed(t, cholesky.Prepare(t.Context(), definite, 0))
	succeed(t, quasi.Prepare(t.Context(), whole(b), 20))
	succeed(t, schur.Prepare(t.Context(), b))
	succeed(t, constraint.Prepare(t.Context(), b))
	if !cholesky.Complete() || !quasi.Complete() || !schur.Complete() {
		t.Fatal("the factors should fit")
	}
	for name, factors := range map[string][]krylov.Operator{
		"Cholesky":                 {&cholesky, definite},
		"quasi-definite, squared":  {&quasi, whole(b), &quasi, whole(b)},
		"quasi-definite, its dual": {quasi.Dual(), complement(b)},
		"Schur":                    {&schur, complement(b)},
		"constraint, squared":      {&constraint, whole(b), &constraint, whole(b)},
		"constraint, its dual":     {constraint.Dual(), complement(b)},
	} {
		if distance := distanceFromIdentity(factors...); !(distance < 1e-8) {
			t.Errorf("%s: %g from the identity", name, distance)
		}
	}
}

func TestMoreMemoryBuysFewerIterations(t *testing.T) {
	g := grid{14, 3}
	a, last := whole(newSource().flow(g, 0)), math.MaxInt
	for _, perEntry := range []int64{50, 65, 100} {
		p := precond.Incomplete{MemoryLimit: perEntry * int64(a.NNZ())}
		succeed(t, p.Prepare(t.Context(), a, g.points()))
		count := iterations(t, a, &p)
		if p.Complete() || count >= last || count > 300 {
			t.Errorf("%d bytes an entry: %d iterations, after %d", perEntry, count, last)
		}
		last = count
	}
}

// The square of a Laplacian is no M-matrix, and dropping entries turns its pivots negative.
func TestShiftRecoversFromBreakdown(t *testing.T) {
	b := newSource().control(grid{20, 2}, 0, 1e6)
	a := must(must(sparse.NewGram(b.J.Pattern())).Compute(b.J, nil))
	p := precond.Incomplete{MemoryLimit: 30 * int64(a.NNZ())}
	succeed(t, p.Prepare(t.Context(), a, 0))
	checkDefinite(t, &p)
	if count := iterations(t, a, &p); p.Complete() || count > 200 {
		t.Errorf("%d iterations", count)
	}
}

func TestDenseColumnsAreSetAside(t *testing.T) {
	b := newSource().flow(grid{2000, 1}, 12)
	var p precond.Schur
	succeed(t, p.Prepare(t.Context(), b))
	if count := iterations(t, complement(b), &p); !p.Complete() || count > 4 {
		t.Errorf("%d iterations, in %d bytes", count, p.Bytes())
	}
}

// Without its grounding arc a flow has dependent rows, and a consistent system still has solutions.
func TestDependentRows(t *testing.T) {
	b := newSource().flow(grid{9, 2}, 0)
	_, first := b.J.Row(0)
	first[len(first)-1] = 0
	var schur precond.Schur
	var network precond.Network
	var constraint precond.Constraint
	var incomplete precond.Incomplete
	succeed(t, schur.Prepare(t.Context(), b))
	succeed(t, network.Prepare(t.Context(), b))
	succeed(t, constraint.Prepare(t.Context(), b))
	succeed(t, incomplete.Prepare(t.Context(), whole(b), 81))
	for name, pair := range map[string][2]krylov.Operator{
		"Schur": {complement(b), &schur}, "Network": {complement(b), &network},
		"Constraint": {whole(b), &constraint}, "Incomplete": {whole(b), &incomplete},
	} {
		if count := iterations(t, pair[0], pair[1]); count > 15 {
			t.Errorf("%s: %d iterations", name, count)
		}
	}
}

// With H within a factor of 2 of G, the iterations do not depend on J, whose condition grows with the grid.
func TestConstraintTakesJOutOfTheCondition(t *testing.T) {
	r := newSource()
	for _, side := range []int{100, 3000} {
		b := r.control(grid{side, 1}, 0, 1)
		var p precond.Constraint
		succeed(t, p.Prepare(t.Context(), b))
		for j := range b.G {
			b.G[j] *= 1 + r.Float64()
		}
		if count := iterations(t, whole(b), &p); count > 50 {
			t.Errorf("%d points: %d iterations", side, count)
		}
	}
}

// The last pivot of a Laplacian is zero but for rounding, which weights of any spread can make large beside that pivot's own terms.
func TestIncompleteFactorsOfASemidefiniteLaplacian(t *testing.T) {
	r := newSource()
	for trial := range 120 {
		g := []grid{{6 + trial, 1}, {3 + trial%20, 2}, {3 + trial%5, 3}}[trial%3]
		n, arcs := g.points(), g.arcs()
		b := sparse.NewBuilder(n, n)
		for k, w := range r.spread(len(arcs), float64(trial%4*2)) {
			i, j := max(arcs[k][0], arcs[k][1]), min(arcs[k][0], arcs[k][1])
			b.Add(i, i, w)
			b.Add(j, j, w)
			b.Add(i, j, -w)
		}
		a := must(b.Symmetric())
		var p precond.Incomplete
		succeed(t, p.Prepare(t.Context(), a, 0))
		x, flow := make([]float64, n), make([]float64, n)
		flow[0], flow[n-1] = 1, -1
		if result := must(krylov.CG(t.Context(), x, a, flow, &krylov.Settings{Preconditioner: &p})); result.Status != krylov.Converged || result.Iterations > 3 {
			t.Errorf("trial %d: %v after %d iterations", trial, result.Status, result.Iterations)
		}
	}
}
