package nlp_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// Each bound moves at a random rate, and central differences of two more solves are the oracle.
func TestSensitivityMatchesResolving(t *testing.T) {
	const h = 1e-4
	checked := 0
	for seed := range uint64(80) {
		random := rand.New(rand.NewPCG(seed, 2))
		p, _ := plantedProblem(random)
		n, m := p.Dims()
		d := &nlp.Perturbation{Lower: normals(random, n), ConstraintLower: normals(random, m)}
		d.Upper, d.ConstraintUpper = d.Lower, d.ConstraintLower
		settings := &nlp.Settings{Tolerance: 1e-11}
		res := solveTo(t, nlp.Optimal, p, settings)
		if activeCount(p, res) >= n {
			continue // a random vertex is often so ill-conditioned that even h changes its active set
		}
		tangent, err := res.Sensitivity(context.Background(), d)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		moveBounds(p, d, h)
		ahead := solveTo(t, nlp.Optimal, p, settings)
		moveBounds(p, d, -2*h)
		behind := solveTo(t, nlp.Optimal, p, settings)
		for j, dx := range tangent.X {
			wantNear(t, "dx", dx, (ahead.X[j]-behind.X[j])/(2*h), 1e-3)
		}
		for i, dy := range tangent.Y {
			wantNear(t, "dy", dy, (ahead.Y[i]-behind.Y[i])/(2*h), 1e-3)
		}
		checked++
	}
	if checked < 40 {
		t.Errorf("only %d problems had a sensitivity", checked)
	}
}

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func activeCount(p *nlp.Problem, res *nlp.Result) (count int) {
	for j, x := range res.X {
		if min(x-p.Lower[j], p.Upper[j]-x) < 1e-6 {
			count++
		}
	}
	for i, c := range res.Constraints {
		if min(c-p.ConstraintLower[i], p.ConstraintUpper[i]-c) < 1e-6 {
			count++
		}
	}
	return count
}

func moveBounds(p *nlp.Problem, d *nlp.Perturbation, h float64) {
	for j, rate := range d.Lower {
		p.Lower[j], p.Upper[j] = p.Lower[j]+h*rate, p.Upper[j]+h*rate
	}
	for i, rate := range d.ConstraintLower {
		p.ConstraintLower[i], p.ConstraintUpper[i] = p.ConstraintLower[i]+h*rate, p.ConstraintUpper[i]+h*rate
	}
}

func TestSensitivityOutlivesTheSolver(t *testing.T) {
	var solver nlp.Solver
	res, err := solver.Solve(t.Context(), hockSchittkowski71())
	if err != nil {
		t.Fatal(err)
	}
	d := &nlp.Perturbation{ConstraintLower: []float64{1, 0}}
	want, err := res.Sensitivity(t.Context(), d)
	if err != nil {
		t.Fatal(err)
	}
	other, _ := pendulum(3)
	if _, err := solver.Solve(t.Context(), other.Problem()); err != nil {
		t.Fatal(err)
	}
	runtime.GC()
	if got, err := res.Sensitivity(t.Context(), d); err != nil || !slices.Equal(got.X, want.X) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

// A closable back end counts its systems, and refuses all once it is closed.
type closable struct {
	kkt.Solver
	systems int
	closed  bool
}

func (c *closable) Unwrap() kkt.Solver { return c.Solver }

func (c *closable) Prepare(ctx context.Context, sys *kkt.System) error {
	if c.closed {
		return errors.New("closed")
	}
	c.systems++
	return c.Solver.Prepare(ctx, sys)
}

func TestSensitivityUsesAndOutlivesTheUsersBackend(t *testing.T) {
	backend := &closable{Solver: kkt.NewLDL(nil)}
	settings := &nlp.Settings{KKT: backend}
	res := solveTo(t, nlp.Optimal, hockSchittkowski71(), settings)
	d, before := &nlp.Perturbation{ConstraintLower: []float64{1, 0}}, backend.systems
	want, err := res.Sensitivity(t.Context(), d)
	if err != nil || backend.systems == before {
		t.Fatalf("the back end got %d systems: %v", backend.systems-before, err)
	}
	other, _ := pendulum(3)
	solveTo(t, nlp.Optimal, other.Problem(), settings)
	for _, backend.closed = range []bool{false, true} {
		if got, err := res.Sensitivity(t.Context(), d); err != nil || !floats.EqualApprox(got.X, want.X, 1e-15) {
			t.Errorf("closed %v: got %v and %v, want %v", backend.closed, got, err, want)
		}
	}
}

func TestSensitivityNeedsAnOptimum(t *testing.T) {
	res := solveTo(t, nlp.IterationLimit, hockSchittkowski71(), &nlp.Settings{MaxIterations: 1})
	if _, err := res.Sensitivity(context.Background(), nil); !errors.Is(err, nlp.ErrSensitivity) {
		t.Errorf("got %v", err)
	}
}

// A far start scales the objective down by 1e-8, and the multiplier with it, but the bound is still active.
func TestSensitivityFindsTheActiveSetInTheProblemsUnits(t *testing.T) {
	for _, asRow := range []bool{false, true} {
		m := model.New()
		x := m.Free(2)
		m.SetStart(x[0], 25)
		m.Minimize(model.Sum(model.Exp(x[0]), model.Neg(x[0]), model.Square(x[1].Plus(0.1)).Times(0.5)))
		d := &nlp.Perturbation{Lower: []float64{0, 1}}
		if asRow {
			m.AtLeast(x[1].Times(1000), 0)
			d = &nlp.Perturbation{ConstraintLower: []float64{1000}}
		} else {
			m.SetBounds(x[1], 0, math.Inf(1))
		}
		tangent, err := solveTo(t, nlp.Optimal, m.Problem(), nil).Sensitivity(t.Context(), d)
		if err != nil || math.Abs(tangent.X[1]-1) > 1e-6 {
			t.Errorf("as a row %v: got %v and %v, and x[1] moves with its bound", asRow, tangent, err)
		}
	}
}

// The point of the half-space wᵀx ≥ p that is nearest to a moves by w/‖w‖² if a is outside, and else not at all.
// That holds however near a is to the plane, however loosely the problem was solved, and however the plane is written.
func TestSensitivityOfAProjection(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 12))
		n := 2 + random.IntN(4)
		w, a := normals(random, n), normals(random, n)
		excess := math.Copysign(math.Pow(10, -6*random.Float64()), random.NormFloat64())
		tolerance := math.Pow(10, -2-6*random.Float64())

		poser := newPoser(random, guise{rows: 3, objective: 3, twice: seed%2 == 0, slacks: seed%3 == 0})
		level := poser.model.Param(floats.Dot(w, a) + excess)
		x, offsets := make([]model.Expr, n), make([]model.Expr, n)
		for j := range x {
			x[j] = poser.variable(-infinity, infinity, 0)
			offsets[j] = x[j].Minus(a[j])
		}
		poser.row(model.Sub(model.Dot(w, x), level), 0, infinity)
		res, err := nlp.Solve(t.Context(), poser.minimize(model.Cosh(model.Sqrt(squaredNorm(offsets...).Plus(1)))), &nlp.Settings{Tolerance: tolerance})
		if err != nil || res.Status != nlp.Optimal {
			t.Fatalf("seed %d: %v, %v", seed, res.Status, err)
		}
		moved, err := poser.model.Sensitivity(t.Context(), res, level)
		if err != nil {
			t.Errorf("seed %d, at %.0e from the plane and a tolerance of %.0e: %v", seed, excess, tolerance, err)
			continue
		}
		for j := range x {
			want := 0.0
			if excess > 0 {
				want = w[j] / floats.Dot(w, w)
			}
			if got := moved.X[j]; math.Abs(got-want) > 1e-6 {
				t.Errorf("seed %d, at %.0e from the plane and a tolerance of %.0e: dx = %g, want %g", seed, excess, tolerance, got, want)
			}
		}
	}
}
