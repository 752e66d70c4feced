package model_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func TestRobustCosts(t *testing.T) {
	const scale = 2.0
	for loss, cost := range map[nlp.Loss]func(r float64) float64{
		nlp.SquaredLoss: func(r float64) float64 { return r * r },
		nlp.HuberLoss:   func(r float64) float64 { return min(r, scale) * (2*r - min(r, scale)) },
		nlp.SoftL1Loss:  func(r float64) float64 { return 2 * scale * (math.Hypot(scale, r) - scale) },
		nlp.CauchyLoss:  func(r float64) float64 { return scale * scale * math.Log(1+r*r/(scale*scale)) },
		nlp.TukeyLoss:   func(r float64) float64 { return scale * scale / 3 * (1 - math.Pow(max(0, 1-r*r/(scale*scale)), 3)) },
	} {
		for _, r := range []float64{0, 0.5, 1.9, 2.1, 30} {
			m := model.New()
			x := m.Free(2)
			m.SetStart(x[0], 0.6*r)
			m.SetStart(x[1], -0.8*r)
			m.Minimize(model.Robust(loss, scale, x...))
			p := m.Problem()
			if got := p.Objective(p.Start); math.Abs(got-cost(r)) > 1e-12*max(1, got) {
				t.Errorf("%v of %v is %v, want %v", loss, r, got, cost(r))
			}
			if wrong, err := nlp.CheckDerivatives(t.Context(), p, nil); len(wrong) > 0 || err != nil {
				t.Errorf("%v of %v: %v, %v", loss, r, wrong, err)
			}
		}
	}
}

func TestRobustRefusesBadArguments(t *testing.T) {
	for _, c := range []struct {
		loss  nlp.Loss
		scale float64
	}{{nlp.HuberLoss, 0}, {nlp.HuberLoss, -1}, {nlp.CauchyLoss, math.NaN()}, {nlp.CauchyLoss, math.Inf(1)}, {-1, 1}, {99, 1}} {
		m := model.New()
		m.Minimize(model.Robust(c.loss, c.scale, m.Free(1)...))
		if _, err := nlp.Solve(t.Context(), m.Problem(), nil); !errors.Is(err, model.ErrMisuse) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

// poseGraph is a walk with noisy odometry, which also gives the start, and with measurements between its laps.
func poseGraph(poses int, loss nlp.Loss, length float64) *model.Model {
	const lap, noise = 50, 0.02
	random := rand.New(rand.NewPCG(1, 2))
	m := model.New()
	x := m.Free(3 * poses)
	for _, first := range x[:3] {
		m.SetBounds(first, 0, 0)
	}
	var cost model.Expr
	// measure ties pose j to pose i. The true poses lie on a circle, a unit of length apart.
	measure := func(i, j int, loss nlp.Loss) (ahead, left, turn float64) {
		const radius = lap / (2 * math.Pi)
		angle := float64(j-i) / radius
		ahead = length * (radius*math.Sin(angle) + noise*random.NormFloat64())
		left = length * (radius*(1-math.Cos(angle)) + noise*random.NormFloat64())
		turn = angle + noise*random.NormFloat64()
		dx, dy, cos, sin := model.Sub(x[3*j], x[3*i]), model.Sub(x[3*j+1], x[3*i+1]), model.Cos(x[3*i+2]), model.Sin(x[3*i+2])
		cost = model.Sum(cost, model.Robust(loss, 3,
			model.Sum(model.Mul(cos, dx), model.Mul(sin, dy)).Minus(ahead).Times(1/(noise*length)),
			model.Sub(model.Mul(cos, dy), model.Mul(sin, dx)).Minus(left).Times(1/(noise*length)),
			model.Sub(x[3*j+2], x[3*i+2]).Minus(turn).Times(1/noise)))
		return ahead, left, turn
	}
	var east, north, heading float64
	for j := 1; j < poses; j++ {
		ahead, left, turn := measure(j-1, j, nlp.SquaredLoss)
		sin, cos := math.Sincos(heading)
		east, north, heading = east+cos*ahead-sin*left, north+sin*ahead+cos*left, heading+turn
		for k, v := range [...]float64{east, north, heading} {
			m.SetStart(x[3*j+k], v)
		}
		if j >= lap && j%5 == 0 {
			measure(j-lap+1, j, loss)
		}
	}
	m.Minimize(cost)
	return m
}

func TestPoseGraphsTakeFewSteps(t *testing.T) {
	for _, loss := range []nlp.Loss{nlp.SquaredLoss, nlp.HuberLoss, nlp.SoftL1Loss, nlp.CauchyLoss} {
		for _, length := range []float64{1, 1e3} {
			p := poseGraph(400, loss, length).Problem()
			r, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: 20})
			if err != nil || r.Status != nlp.Optimal || !r.SecondOrder {
				t.Fatalf("%v, in lengths of %v: %v, %+v", loss, length, err, r.Status)
			}
			p.SetConvexHessian(nil)
			shifted, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: r.Iterations})
			if err != nil || shifted.Status != nlp.IterationLimit {
				t.Errorf("%v, in lengths of %v: the exact Hessian alone is as fast: %v, %v", loss, length, err, shifted.Status)
			}
		}
	}
}

// With t = 0 among the data, the model is undefined for m < 0, and Newton's steps lead there.
func TestFitDoesNotStallAtTheEdgeOfItsDomain(t *testing.T) {
	for _, points := range []int{8, 13, 20} {
		m := model.New()
		x, sum := m.Free(2), model.Const(0)
		m.SetStart(x[0], 1)
		m.SetStart(x[1], 1.4)
		for k := range points {
			time := float64(k)
			fit := model.Mul(model.Pow(model.Const(time), x[0]), model.Exp(model.Div(model.Const(time), x[1])))
			sum = model.Sum(sum, model.Square(fit.Minus(math.Sqrt(time)*math.Exp(time/2))))
		}
		m.Minimize(sum)
		if r, err := nlp.Solve(t.Context(), m.Problem(), nil); err != nil || r.Status != nlp.Optimal || r.Objective > 1e-10 {
			t.Errorf("%d points: %v, %v at %v", points, err, r.Status, r.X)
		}
	}
}

// Each function is smooth and has its minimum at (1, 3), but is undefined for x < 0, where Newton's steps lead from some starts.
func TestEdgesOfOtherDomains(t *testing.T) {
	for name, f := range map[string]func(x, y model.Expr) model.Expr{
		"a quartic": func(x, y model.Expr) model.Expr {
			return model.Sum(y.Minus(3).Pow(4), model.Square(model.Sub(x, model.Square(y.Minus(2)))))
		},
		"a valley": func(x, y model.Expr) model.Expr {
			return model.Sum(model.Cosh(y.Minus(3)), model.Cosh(model.Sub(x, model.Square(y.Minus(2)))))
		},
		"an exponential": func(x, y model.Expr) model.Expr {
			miss := model.Sum(x, model.Exp(y.Times(-1).Plus(3))).Minus(2)
			return model.Sum(model.Square(miss), model.Square(x.Minus(1)).Times(1e-3))
		},
	} {
		for _, start := range []float64{-6, -3, -1, 0.5} {
			m := model.New()
			x := m.Free(2)
			m.SetStart(x[0], 0.1)
			m.SetStart(x[1], start)
			m.Minimize(model.Sum(f(x[0], x[1]), model.Pow(model.Const(0), x[0])))
			r, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: nlp.Barrier})
			if err != nil || r.Status != nlp.Optimal || math.Abs(r.X[0]-1) > 1e-2 {
				t.Errorf("%s, from %v: %v, %v at %v", name, start, err, r.Status, r.X)
			}
		}
	}
}

// The energy of charges on a sphere looks like a fit, but its convex Hessian is far too large along the sphere.
func TestConvexHessianDoesNotCrawlAlongCurvedRows(t *testing.T) {
	const charges = 25
	random := rand.New(rand.NewPCG(3, 4))
	m := model.New()
	x, energy := m.Free(3*charges), model.Const(0)
	for _, v := range x {
		m.SetStart(v, 0.6*random.NormFloat64())
	}
	for i := 0; i < len(x); i += 3 {
		m.Equal(sumOver(x[i:i+3], model.Square), 1)
		for j := 0; j < i; j += 3 {
			apart := []model.Expr{model.Sub(x[i], x[j]), model.Sub(x[i+1], x[j+1]), model.Sub(x[i+2], x[j+2])}
			energy = model.Sum(energy, model.Div(model.Const(1), model.Sqrt(sumOver(apart, model.Square))))
		}
	}
	m.Minimize(energy)
	if r, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{MaxIterations: 150}); err != nil || r.Status != nlp.Optimal {
		t.Errorf("%v, %v", err, r.Status)
	}
}

// The sum has a maximum at zero, where the matrix of Gauss and Newton is definite and the slope vanishes.
func TestConvexHessianVerifiesNothing(t *testing.T) {
	m := model.New()
	x := m.Free(1)[0]
	m.Minimize(model.Sum(model.Square(x), model.Square(model.Square(x).Minus(2))))
	r, err := nlp.Solve(t.Context(), m.Problem(), nil)
	if err != nil || r.Status != nlp.Optimal || math.Abs(r.Objective-1.75) > 1e-9 {
		t.Errorf("%v, %v at %v", err, r.Status, r.X)
	}
}

// A wrapper may remember what the Hessian gave, and must then never be given the convex one.
func TestConvexOfferLapses(t *testing.T) {
	p := poseGraph(100, nlp.SquaredLoss, 1).Problem()
	exact, other := p.Hessian, poseGraph(100, nlp.SquaredLoss, 1).Problem()
	p.Hessian = func(values, x []float64, weight float64, y []float64) {
		want := make([]float64, len(values))
		exact(values, x, weight, y)
		other.Hessian(want, x, weight, y)
		if !slices.Equal(values, want) {
			t.Error("the Hessian is not the exact one")
		}
	}
	if _, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: 5}); err != nil {
		t.Fatal(err)
	}
}
