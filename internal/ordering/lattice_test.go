package ordering

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/internal/ordering/patterns"
	"github.com/saddle/saddle/sparse"
)

// redrawn returns the graph of the edges that redraw makes of each in p, with its n vertices shuffled.
func redrawn(p *sparse.Pattern, n int, redraw func(i, j int, add func(i, j int))) *sparse.Pattern {
	var e patterns.Edges
	name := rand.New(rand.NewPCG(11, 11)).Perm(n)
	rows, _ := p.Dims()
	for i := range rows {
		for _, j := range p.Row(i) {
			redraw(i, int(j), func(i, j int) { e.Add(name[i], name[j]) })
		}
	}
	return e.Pattern(n)
}

// control is the graph of a control problem on the n points of p: a state, a multiplier and a control at each.
func control(p *sparse.Pattern) *sparse.Pattern {
	n, _ := p.Dims()
	return redrawn(p, 3*n, func(i, j int, add func(i, j int)) {
		for _, v := range []int{i, j} {
			add(n+v, i+j-v)
			add(n+v, v)
			add(n+v, 2*n+v)
		}
	})
}

// partlyPaired is [control] without the controls, and with state and multiplier as one vertex outside a disc.
func partlyPaired(side int) *sparse.Pattern {
	n := side * side
	multiplier, size := make([]int, n), n
	for v := range n {
		x, y := v%side-side/3, v/side-side/2
		multiplier[v] = v
		if x*x+y*y < n/16 {
			multiplier[v], size = size, size+1
		}
	}
	return redrawn(patterns.Grid(side, side, 1), size, func(i, j int, add func(i, j int)) {
		for _, v := range []int{i, j} {
			add(multiplier[v], i+j-v)
			add(multiplier[v], v)
		}
	})
}

func flops(t *testing.T, p *sparse.Pattern, order []int32) float64 {
	t.Helper()
	s, _ := NewStructure(p, nil)
	for k, v := range slices.Sorted(slices.Values(order)) {
		if int(v) != k || len(order) != s.Size() {
			t.Fatal("not a permutation")
		}
	}
	f, err := s.Predict(t.Context(), order)
	if err != nil {
		t.Fatal(err)
	}
	return f.Flops
}

func TestPlanesDoAsWellAsSearchOnLattices(t *testing.T) {
	for name, p := range map[string]*sparse.Pattern{
		"square":          patterns.Grid(170, 160, 1),
		"box":             patterns.Grid(14, 17, 20),
		"slab":            patterns.Grid(40, 6, 40),
		"shuffled box":    redrawn(patterns.Grid(15, 15, 15), 15*15*15, func(i, j int, add func(i, j int)) { add(i, j) }),
		"control, square": control(patterns.Grid(50, 60, 1)),
		"control, cube":   control(patterns.Grid(13, 13, 13)),
		"partly paired":   partlyPaired(70),
	} {
		g := graphOf(p)
		planes, lattice, err := DissectMesh(t.Context(), g, 1)
		if err != nil || !lattice {
			t.Errorf("%s is not seen to be a lattice; error %v", name, err)
			continue
		}
		searched, _ := DissectBySearch(t.Context(), g, 1)
		if got, rival := flops(t, p, planes), flops(t, p, searched); got > 1.05*rival {
			t.Errorf("%s: %.3g flops, and a search has %.3g", name, got, rival)
		}
		if shared, _, _ := NestedDissection(t.Context(), g, 5); !slices.Equal(shared, planes) {
			t.Errorf("%s: threads give another order", name)
		}
	}
}

func TestOtherGraphsAreNoLattices(t *testing.T) {
	const side = 70
	rng, square := rand.New(rand.NewPCG(12, 12)), patterns.Grid(side, side, 1)
	vary := func(redraw func(i, j int, add func(i, j int))) *sparse.Pattern {
		return redrawn(square, side*side, redraw)
	}
	for name, p := range map[string]*sparse.Pattern{
		"scattered": patterns.Scattered(rng, 3000),
		"random":    patterns.Random(rng, 3000),
		"nine points": vary(func(i, j int, add func(i, j int)) {
			add(i, j)
			if j == i-1 && i >= side {
				add(i, j-side)
				add(i-side, j)
			}
		}),
		"torus": vary(func(i, _ int, add func(i, j int)) {
			add(i, (i+side)%(side*side))
			add(i, i-i%side+(i+1)%side)
		}),
		"cylinder": vary(func(i, j int, add func(i, j int)) {
			add(i, j)
			if i%side == side-1 {
				add(i, i+1-side)
			}
		}),
		"one long edge": vary(func(i, j int, add func(i, j int)) {
			add(i, j)
			add(20*side+15, 45*side+60)
		}),
		"torn": vary(func(i, j int, add func(i, j int)) {
			if j == i-1 || i%side == 0 || rng.IntN(3) > 0 {
				add(i, j)
			}
		}),
	} {
		if _, lattice, err := NestedDissection(t.Context(), graphOf(p), 1); lattice || err != nil {
			t.Errorf("%s is taken for a lattice; error %v", name, err)
		}
	}
	if order, _, _ := DissectMesh(t.Context(), graphOf(patterns.Grid(12, 400, 1)), 1); order != nil {
		t.Error("a strip is taken for a wide mesh")
	}
}
