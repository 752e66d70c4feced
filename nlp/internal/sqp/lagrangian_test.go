package sqp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// waves is the problem of minimizing ½‖x‖² + Σ sin xⱼ subject to sin(aᵢᵀx) + aᵢᵀx + bᵢ ≥ 0.
type waves struct {
	a [3][4]float64
	b [3]float64
}

func (w *waves) at(x []float64) *problem.Point {
	pt := &problem.Point{X: x}
	for _, v := range x {
		pt.F += v*v/2 + math.Sin(v)
		pt.G = append(pt.G, v+math.Cos(v))
	}
	jacobian := sparse.NewBuilder(len(w.a), len(x))
	for i, a := range w.a {
		u := simd.Dot(a[:], x)
		pt.C = append(pt.C, math.Sin(u)/2+u+w.b[i])
		for j, v := range a {
			jacobian.Add(i, j, (math.Cos(u)/2+1)*v)
		}
	}
	pt.J, _ = jacobian.CSR()
	return pt
}

// eachSearch calls check with a merit function that has begun a step of the subproblem (1.3), with
// H = I, from a random point. Its λ is random, and its ρ was the given one.
func eachSearch(t *testing.T, check func(w *waves, l *Lagrangian, now *problem.Point, rho float64, start Sample)) {
	for seed := range uint64(200) {
		random, w := rand.New(rand.NewPCG(seed, 1)), new(waves)
		x, lower := make([]float64, 4), make([]float64, 3)
		for j := range x {
			x[j] = random.NormFloat64()
			for i := range w.a {
				w.a[i][j], w.b[i] = random.NormFloat64(), random.NormFloat64()
			}
		}
		now := w.at(x)
		simd.ScaleTo(lower, -1, now.C)
		r, err := qp.Solve(t.Context(), &qp.Problem{Shift: 1, G: now.G, A: now.J.(*sparse.CSR), ConstraintLower: lower}, nil)
		if err != nil || r.Status != qp.Optimal {
			t.Fatal(r, err)
		}
		step := &Step{D: r.X, Y: r.Y, C: r.Constraints, Weight: 1e9, Slope: simd.Dot(now.G, r.X), Curvature: simd.Dot(r.X, r.X)}
		for i, c := range now.C {
			step.C[i] = max(0, step.C[i]+c)
		}
		l := newLagrangian(rows{make([]float64, 3), slices.Repeat([]float64{math.Inf(1)}, 3), make([]bool, 3)}, step)
		rho := []float64{0, 0.05, 0.5, 5}[seed%4]
		l.fresh, l.rho, l.floor = false, rho, math.Inf(1) // under this floor, ρ never falls
		for i := range l.lambda {
			l.lambda[i] = 3 * random.Float64()
		}
		check(w, l, now, rho, l.Begin(now))
	}
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

func TestSlacksAndDirectionsAreThoseOf26To29(t *testing.T) {
	eachSearch(t, func(_ *waves, l *Lagrangian, now *problem.Point, rho float64, _ Sample) {
		jp := make([]float64, len(now.C))
		now.J.MulVecTo(jp, l.step.D)
		for i, c := range now.C {
			s := max(0, c)
			if rho > 0 {
				s = max(0, c-l.lambda[i]/rho)
			}
			if !near(l.s[i], s, 1e-12) || !near(jp[i]-l.q[i], s-c, 1e-8) {
				t.Fatalf("s = %v and q = %v, for c = %v, λ = %v, ρ = %v and Jp = %v", l.s[i], l.q[i], c, l.lambda[i], rho, jp[i])
			}
		}
		lambda := slices.Clone(l.lambda)
		for i, got := range l.Advance(0.25) {
			if want := 0.75*lambda[i] + 0.25*l.step.Y[i]; !near(got, want, 1e-12) {
				t.Fatalf("λ moves to %v, want %v", got, want)
			}
		}
	})
}

func TestMeritFunctionIs27WithItsDerivative(t *testing.T) {
	eachSearch(t, func(w *waves, l *Lagrangian, now *problem.Point, _ float64, start Sample) {
		along := func(alpha float64) *problem.Point {
			x := slices.Clone(now.X)
			simd.Axpy(x, alpha, l.step.D)
			return w.at(x)
		}
		phi := func(alpha float64) float64 {
			pt := along(alpha)
			for i, c := range pt.C {
				r := c - l.s[i] - alpha*l.q[i]
				pt.F += l.rho*r*r/2 - (l.lambda[i]+alpha*(l.step.Y[i]-l.lambda[i]))*r
			}
			return pt.F
		}
		for _, at := range []Sample{start, l.At(0.3, now, along(0.3)), l.At(1, now, along(1))} {
			const h = 1e-6
			if slope := (phi(at.Step+h) - phi(at.Step-h)) / (2 * h); !near(at.Value, phi(at.Step), 1e-10) || !near(at.Slope, slope, 1e-5) {
				t.Fatalf("%+v, want the value %v and the slope %v", at, phi(at.Step), slope)
			}
		}
	})
}

func TestPenaltyFollows416(t *testing.T) {
	var kept, doubled, set int
	eachSearch(t, func(_ *waves, l *Lagrangian, now *problem.Point, rho float64, start Sample) {
		r := slices.Clone(now.C)
		simd.Axpy(r, -1, l.s)
		goal, enough := -l.step.Curvature/2, 2*simd.Norm2(l.xi)/simd.Norm2(r)
		want := rho
		switch before := start.Slope + (l.rho-rho)*simd.Dot(r, r); { // φ′(0) under the old ρ
		case before <= goal:
			kept++
		case 2*rho > enough:
			want, doubled = 2*rho, doubled+1
		default:
			want, set = enough, set+1
		}
		if !near(l.rho, want, 1e-12) || start.Slope > goal+1e-9 {
			t.Fatalf("ρ goes from %v to %v, want %v; φ′(0) is %v, want at most %v", rho, l.rho, want, start.Slope, goal)
		}
	})
	if min(kept, set) == 0 {
		t.Errorf("ρ was kept %d times, doubled %d times and set %d times", kept, doubled, set)
	}
}
