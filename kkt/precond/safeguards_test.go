package precond_test

import (
	"testing"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/sparse"
)

// Every order starts this matrix with a pivot of zero beside a column that is not, and no shift moves a zero diagonal.
func TestAZeroPivotIsRaisedToTheLeast(t *testing.T) {
	const n = 8
	b := sparse.NewBuilder(n, n)
	for k := 0; k < n; k += 2 {
		b.Add(k+1, k, float64(k+1))
	}
	a := must(b.Symmetric())
	var p precond.Incomplete
	succeed(t, p.Prepare(t.Context(), a, 0))
	if count := iterations(t, a, &p); count > 4 {
		t.Errorf("%d iterations", count)
	}
}

// A grid that conducts along one axis only is nearly a set of paths, whose factors have two entries in a column.
// The fill from the weak arcs is far more than fits, and is all small.
func TestTheLargestEntriesAreKept(t *testing.T) {
	const weak, ground = 1e-7, 1e-2
	g := grid{12, 3}
	b := sparse.NewBuilder(g.points(), g.points())
	for k := range g.points() {
		b.Add(k, k, ground)
	}
	for _, arc := range g.arcs() {
		from, to, weight := arc[0], arc[1], weak
		if to == from+1 {
			weight = 1
		}
		b.Add(from, from, weight)
		b.Add(to, to, weight)
		b.Add(to, from, -weight)
	}
	a := must(b.Symmetric())
	p := precond.Incomplete{MemoryLimit: 50 * int64(a.NNZ())}
	succeed(t, p.Prepare(t.Context(), a, 0))
	if count := iterations(t, a, &p); p.Complete() || count > 3 {
		t.Errorf("%d iterations, with complete factors: %v", count, p.Complete())
	}
}
