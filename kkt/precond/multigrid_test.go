package precond_test

import (
	"errors"
	"testing"

	"github.com/saddle/saddle/kkt/precond"
	"github.com/saddle/saddle/sparse"
)

var grids = []grid{{3000, 1}, {20, 2}, {80, 2}, {15, 3}}

func TestMultigridOnAnyGridAndCoefficients(t *testing.T) {
	r := newSource()
	var p precond.Multigrid
	for _, g := range grids {
		for _, decades := range []float64{0, 6} {
			a := r.diffusion(g, decades)
			succeed(t, p.Prepare(t.Context(), a))
			if count := iterations(t, a, &p); count > 25 {
				t.Errorf("%v, over %v decades: %d iterations", g, decades, count)
			}
		}
	}
}

func TestNetworkInAnyUnitsAndOrder(t *testing.T) {
	r := newSource()
	var p precond.Network
	for _, g := range grids {
		for _, b := range []precond.Blocks{r.flow(g, 0), r.disguise(r.flow(g, 0), 4), r.disguise(r.flow(g, 3), 4)} {
			succeed(t, p.Prepare(t.Context(), b))
			if count := iterations(t, complement(b), &p); count > 15 {
				t.Errorf("%v: %d iterations", g, count)
			}
		}
	}
}

func TestControlInAnyUnitsAndOrder(t *testing.T) {
	r := newSource()
	var p precond.Control
	for _, g := range grids[1:] {
		for _, wind := range []float64{0, 30} {
			for _, cost := range []float64{1, 1e-6} {
				plain := r.control(g, wind, cost)
				for k, b := range []precond.Blocks{plain, r.disguise(plain, 3)} {
					if err := p.Prepare(t.Context(), b); err != nil {
						t.Errorf("%v, wind %v, cost %v, guise %d: %v", g, wind, cost, k, err)
					} else if count := iterations(t, complement(b), &p); count > 30 {
						t.Errorf("%v, wind %v, cost %v, guise %d: %d iterations", g, wind, cost, k, count)
					}
				}
			}
		}
	}
}

func TestMultigridSaysWhatDoesNotSuit(t *testing.T) {
	r, ctx := newSource(), t.Context()
	scattered, flow, control := r.scattered(300, 0), r.flow(grid{15, 2}, 0), r.control(grid{15, 2}, 0, 1)
	for k, err := range []error{
		new(precond.Multigrid).Prepare(ctx, whole(scattered)),
		new(precond.Network).Prepare(ctx, scattered), new(precond.Network).Prepare(ctx, control),
		new(precond.Control).Prepare(ctx, scattered), new(precond.Control).Prepare(ctx, flow),
	} {
		if !errors.Is(err, precond.ErrUnsuited) {
			t.Errorf("case %d gave %v", k, err)
		}
	}
	lenient := precond.Network{Lenient: true}
	succeed(t, lenient.Prepare(ctx, scattered))
	checkDefinite(t, &lenient)
}

func TestMultigridRefusesAMatrixOnWhichItDiverges(t *testing.T) {
	for _, g := range []grid{{1000, 1}, {60, 2}} {
		for _, off := range []float64{3, -3, 0.9, -0.9} {
			b := sparse.NewBuilder(g.points(), g.points())
			for k := range g.points() {
				b.Add(k, k, 1)
			}
			for _, arc := range g.arcs() {
				b.Add(max(arc[0], arc[1]), min(arc[0], arc[1]), off)
			}
			if err := new(precond.Multigrid).Prepare(t.Context(), must(b.Symmetric())); !errors.Is(err, precond.ErrUnsuited) {
				t.Errorf("%v with %g off the diagonal: %v", g, off, err)
			}
		}
	}
}
