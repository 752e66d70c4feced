package nlp_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// hockSchittkowski77 has two nonlinear equalities, and the optimal value 0.24150513.
func hockSchittkowski77() *nlp.Problem {
	m := model.New()
	x := m.Free(5)
	startAt(m, x, 2, 2, 2, 2, 2)
	d3, d4 := x[3].Minus(1), x[4].Minus(1)
	m.Minimize(squaredNorm(x[0].Minus(1), model.Sub(x[0], x[1]), x[2].Minus(1), model.Square(d3), model.Mul(d4, d4, d4)))
	m.Equal(model.Sum(model.Mul(x[0], x[0], x[3]), model.Sin(model.Sub(x[3], x[4]))), 2*math.Sqrt2)
	m.Equal(model.Sum(x[1], model.Square(model.Mul(x[2], x[2], x[3]))), 8+math.Sqrt2)
	return m.Problem()
}

func TestEqualityMethodsRunOnEveryBackendAndHessian(t *testing.T) {
	backends := map[string]func() kkt.Solver{
		"ldl":    func() kkt.Solver { return kkt.NewLDL(nil) },
		"minres": func() kkt.Solver { return kkt.NewMINRES(nil) },
		"lsmr":   func() kkt.Solver { return kkt.NewLSMR(nil) },
		"lsqr":   func() kkt.Solver { return kkt.NewLSQR(nil) },
	}
	for _, method := range equalityMethods {
		for name, backend := range backends {
			for _, hessian := range []nlp.Hessian{nlp.AutoHessian, nlp.Exact, nlp.LBFGS, nlp.LSR1, nlp.BFGS} {
				t.Run(fmt.Sprint(method, "/", name, "/", hessian), func(t *testing.T) {
					s := &nlp.Settings{Method: method, Hessian: hessian, KKT: backend(), RegSQP: nlp.RegSQPSettings{Wolfe: hessian == nlp.BFGS}}
					if hessian == nlp.Exact && (name == "lsmr" || name == "lsqr") {
						if _, err := nlp.Solve(t.Context(), hockSchittkowski77(), s); !errors.Is(err, nlp.ErrUnsupported) {
							t.Errorf("got %v, want a refusal", err)
						}
						return
					}
					wantNear(t, "the objective", solveTo(t, nlp.Optimal, hockSchittkowski77(), s).Objective, 0.24150513, 1e-7)
				})
			}
		}
	}
}

// lastErrors returns the errors of the final iterations, from 1e-2 down to rounding.
func lastErrors(t *testing.T, p *nlp.Problem, method nlp.Method) (errs []float64) {
	for _, it := range iterationsOf(t, p, nlp.Settings{Method: method, Tolerance: 1e-13}) {
		if e := max(it.PrimalError, it.DualError); e > 1e-2 {
			errs = errs[:0]
		} else {
			errs = append(errs, e)
		}
	}
	if len(errs) < 3 || errs[len(errs)-1] > 1e-13 {
		t.Fatalf("%v ends with the errors %.1e", method, errs)
	}
	return errs
}

func TestRegSQPAndPDALConvergeQuadratically(t *testing.T) {
	for _, method := range []nlp.Method{nlp.RegSQP, nlp.PDAL} {
		errs := lastErrors(t, hockSchittkowski77(), method)
		for k, e := range errs[:len(errs)-1] {
			if errs[k+1] > max(10*e*e, 1e-14) {
				t.Errorf("%v ends with the errors %.1e", method, errs)
			}
		}
	}
}

// With σ fixed, each update of λ gains a factor near σ/(σ + JH⁻¹Jᵀ).
func TestPDALLinearConvergesLinearly(t *testing.T) {
	m := model.New()
	x := m.Free(2)
	startAt(m, x, -2, -0.5)
	m.Minimize(model.Sum(x...))
	m.Equal(squaredNorm(x...).Times(0.3), 0.6)
	errs := lastErrors(t, m.Problem(), nlp.PDALLinear)
	t.Logf("%.1e", errs)
	if len(errs) < 6 {
		t.Fatalf("the errors are %.1e", errs)
	}
	var ratios []float64
	for k := len(errs) - 5; k < len(errs)-1; k++ {
		ratios = append(ratios, errs[k]/errs[k-1])
	}
	if least, most := slices.Min(ratios), slices.Max(ratios); most > 0.5 || most > 1.1*least {
		t.Errorf("the errors %.1e do not fall by a steady factor", errs)
	}
	if fast := lastErrors(t, m.Problem(), nlp.PDAL); len(fast) > len(errs)/2 {
		t.Errorf("PDAL's errors %.1e fall no faster", fast)
	}
}

// productsOnly returns a problem in 2m variables that offers no matrix entries: tracking by
// the states u of a reaction–diffusion equation, 3uᵢ − uᵢ₋₁ − uᵢ₊₁ + uᵢ³ = vᵢ, with the controls v.
func productsOnly(m int) *nlp.Problem {
	target := make([]float64, 2*m)
	for i := range m {
		target[i] = math.Sin(float64(i) / 10)
	}
	diffuse := func(w []float64, i int) float64 { return 3*w[i] - w[(i+m-1)%m] - w[(i+1)%m] }
	return &nlp.Problem{
		Start: make([]float64, 2*m), ConstraintLower: make([]float64, m), ConstraintUpper: make([]float64, m),
		Lower: slices.Repeat([]float64{math.Inf(-1)}, 2*m), Upper: slices.Repeat([]float64{math.Inf(1)}, 2*m),
		Objective: func(x []float64) (f float64) {
			for j, v := range x {
				f += (v - target[j]) * (v - target[j]) / 2
			}
			return f
		},
		Gradient: func(g, x []float64) {
			for j, v := range x {
				g[j] = v - target[j]
			}
		},
		Constraints: func(c, x []float64) {
			for i, u := range x[:m] {
				c[i] = diffuse(x, i) + u*u*u - x[m+i]
			}
		},
		JacobianProduct: func(dst, x, v []float64) {
			for i, u := range x[:m] {
				dst[i] = diffuse(v, i) + 3*u*u*v[i] - v[m+i]
			}
		},
		JacobianTransProduct: func(dst, x, w []float64) {
			for i, u := range x[:m] {
				dst[i], dst[m+i] = diffuse(w, i)+3*u*u*w[i], -w[i]
			}
		},
	}
}

// solveByProducts returns the result, and all the bytes that the solve allocated.
func solveByProducts(tb testing.TB, p *nlp.Problem) (*nlp.Result, float64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	res, err := nlp.Solve(tb.Context(), p, &nlp.Settings{Method: nlp.RegSQP, Hessian: nlp.LBFGS, KKT: kkt.NewLSMR(nil)})
	runtime.ReadMemStats(&after)
	if err != nil {
		tb.Fatal(err)
	}
	if primal, dual := firstOrderErrors(p, res); res.Status != nlp.Optimal || max(primal, dual) > 1e-6 {
		tb.Fatalf("%v, with the errors %g and %g", res.Status, primal, dual)
	}
	return res, float64(after.TotalAlloc - before.TotalAlloc)
}

func TestRegSQPNeedsOnlyProducts(t *testing.T) {
	p := productsOnly(1000)
	products := 0
	count := func(product func(dst, x, v []float64)) func(dst, x, v []float64) {
		return func(dst, x, v []float64) { products++; product(dst, x, v) }
	}
	p.JacobianProduct, p.JacobianTransProduct = count(p.JacobianProduct), count(p.JacobianTransProduct)
	res, small := solveByProducts(t, p)
	const byTheOracle = 1
	if c := res.Counts; c.JacobianProducts != products-byTheOracle || c.Jacobians+c.Hessians+c.HessianProducts != 0 {
		t.Errorf("%+v, after %d products", c, products-byTheOracle)
	}
	if _, large := solveByProducts(t, productsOnly(10000)); large > 11*small {
		t.Errorf("ten times the size takes %.1f times the memory", large/small)
	}
}

func TestDefaultsSuitTheDerivativesOffered(t *testing.T) {
	for _, c := range []struct {
		name     string
		hessian  nlp.Hessian
		withhold func(p *nlp.Problem)
		exact    bool
	}{
		{"products with J", nlp.AutoHessian, func(p *nlp.Problem) { p.Jacobian, p.Hessian, p.HessianProduct = nil, nil, nil }, false},
		{"products with J and H", nlp.AutoHessian, func(p *nlp.Problem) { p.Jacobian, p.Hessian = nil, nil }, true},
		{"products with H", nlp.AutoHessian, func(p *nlp.Problem) { p.Hessian = nil }, false},
		{"products with H, wanted", nlp.Exact, func(p *nlp.Problem) { p.Hessian = nil }, true},
	} {
		for _, method := range []nlp.Method{nlp.Auto, nlp.RegSQP} {
			p := hockSchittkowski77()
			c.withhold(p)
			if res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method, Hessian: c.hessian}); (res.Counts.HessianProducts > 0) != c.exact {
				t.Errorf("%s, %v: %+v", c.name, method, res.Counts)
			}
		}
	}
}

func BenchmarkProductsOnly(b *testing.B) {
	for _, n := range []int{1e5, 1e6} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for range b.N {
				res, bytes := solveByProducts(b, productsOnly(n/2))
				b.ReportMetric(bytes/float64(n), "B/variable")
				b.ReportMetric(float64(res.Iterations), "iterations")
				b.ReportMetric(float64(res.Counts.JacobianProducts), "products")
			}
		})
	}
}

// Each failed search lowers δ, and the repeated row raises it again.
func TestEqualityMethodsGiveUpWhereNoStepIsDefined(t *testing.T) {
	p := &nlp.Problem{
		Start: []float64{0, 0}, ConstraintLower: []float64{1, 1}, ConstraintUpper: []float64{1, 1},
		Objective:   func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] + 0*math.Sqrt(-x[0]) },
		Gradient:    func(g, x []float64) { g[0], g[1] = 2*x[0], 2*x[1] },
		Constraints: func(c, x []float64) { c[0], c[1] = x[0]+x[1], x[0]+x[1] },
		Jacobian:    func(j, _ []float64) { j[0], j[1], j[2], j[3] = 1, 1, 1, 1 },
		Hessian:     func(h, _ []float64, w float64, _ []float64) { h[0], h[1], h[2] = 2*w, 0, 2*w },
	}
	for _, method := range equalityMethods {
		solveTo(t, nlp.Failed, p, &nlp.Settings{Method: method, MaxTime: time.Minute})
	}
}

// regSQPPaper is Arreckx and Orban's Algorithms 1 and 2, with the constants of their section 6.
type regSQPPaper struct {
	*state
	seen         census
	wolfe        bool
	slack, delta float64
}

// outer follows one outer iteration, and reports whether the replay goes on.
func (p *regSQPPaper) outer(r *replay) bool {
	dual, primal := p.gradL.norm(), p.c.norm()
	p.delta = max(min(math.Hypot(dual, primal), 0.9*p.delta, math.Pow(p.delta, 1.1)), 1e-8)
	epsilon := p.slack * p.delta
	it, ok := r.next(p.state)
	if !ok || p.delta == 1e-8 {
		return false
	}
	p.seen.note("an inner iteration", it.Inner)
	if it.Inner && it.Rho > 0 {
		return p.inner(r, it, 0.99*dual+epsilon/2, 0.99*primal+epsilon/2) // the rejected step's ρ is not logged
	}
	dx, dy := p.newton(1, p.y, it.Rho, p.delta, p.gradL, p.c)
	full := newState(p.p, p.x.plus(1, dx), p.y.plus(1, dy))
	r.holds(it, "test (14)", it.Inner == (full.gradL.norm()+full.c.norm() > 0.99*(dual+primal)+epsilon))
	if it.Inner {
		return p.inner(r, it, 0.99*dual+epsilon/2, 0.99*primal+epsilon/2)
	}
	r.same(it, "δ", it.Delta, p.delta)
	r.same(it, "the step", it.StepNorm, dx.largest())
	p.state = newState(p.p, it.X, full.y)
	return true
}

// inner follows Algorithm 2 from its first iteration on.
func (p *regSQPPaper) inner(r *replay, it nlp.Iteration, dualGoal, primalGoal float64) bool {
	yk := p.y
	// at returns the state whose ∇L is the gradient (12) of the augmented Lagrangian.
	at := func(x vector) *state { return newState(p.p, x, yk.plus(-1/p.delta, newState(p.p, x, yk).c)) }
	for j, ok := 0, true; ; j++ {
		p.state = at(p.x)
		minimized, feasible := p.gradL.norm() <= dualGoal, p.c.norm() <= primalGoal
		if minimized && feasible && j > 0 {
			return true
		}
		if p.slack < 1e3 { // under the paper's, feasibility hardly ever lags
			p.seen.note("a cut of δ", minimized && !feasible)
		}
		if minimized && !feasible {
			p.delta /= 10
			p.state = at(p.x)
		}
		if j > 0 {
			it, ok = r.next(p.state)
		}
		if !ok || p.delta < 1e-8 {
			return false
		}
		r.holds(it, "to be an inner one", it.Inner)
		r.same(it, "δ", it.Delta, p.delta)
		dx, _ := p.newton(1, yk, it.Rho, p.delta, newState(p.p, p.x, yk).gradL, p.c)
		r.same(it, "the step", it.StepNorm, dx.largest())
		phi := func(alpha float64) float64 { // (11)
			w := at(p.x.plus(alpha, dx))
			return w.f - yk.dot(w.c) + it.Rho*alpha*alpha*dx.dot(dx)/2 + w.c.dot(w.c)/(2*p.delta)
		}
		alpha, slope, noise := it.StepLength, p.gradL.dot(dx), 1e-10*(1+math.Abs(phi(0)))
		r.holds(it, "Armijo's condition", phi(alpha) <= phi(0)+1e-4*alpha*slope+noise)
		steep := at(it.X).gradL.plus(it.Rho*alpha, dx).dot(dx) < 0.9*slope
		if p.wolfe {
			r.holds(it, "Wolfe's condition", !steep)
		} else {
			p.seen.note("a step that only Wolfe's condition refuses", steep)
			r.holds(it, "to take a good unit step", alpha == 1 || phi(1) >= phi(0)+1e-4*slope-noise)
		}
		p.state = at(it.X)
	}
}

func TestPublishedRegSQPFollowsItsPaper(t *testing.T) {
	for _, s := range []nlp.RegSQPSettings{{Published: true}, {Published: true, Wolfe: true}, {Published: true, Slack: 0.1}} {
		replayAll(t, nlp.Settings{Method: nlp.RegSQP, RegSQP: s}, func(r *replay, w *state, seen census) {
			p := &regSQPPaper{state: w, seen: seen, wolfe: s.Wolfe, slack: cmp.Or(s.Slack, 1e3), delta: min(0.1, math.Hypot(w.gradL.norm(), w.c.norm()))}
			for p.outer(r) {
			}
		})
	}
}

// After a step along negative curvature, damping the inverse shortens the next step fivefold.
// Damping B itself would lengthen it as much.
func TestPublishedRegSQPDampsTheInverse(t *testing.T) {
	m := model.New()
	x := m.Free(1)
	startAt(m, x, 0.1)
	m.Minimize(model.Cos(x[0]))
	var x1, step float64
	solveTo(t, nlp.IterationLimit, m.Problem(), &nlp.Settings{
		Method: nlp.RegSQP, Hessian: nlp.LBFGS, RegSQP: nlp.RegSQPSettings{Published: true}, MaxIterations: 2,
		Progress: func(it nlp.Iteration) bool {
			step = it.StepNorm
			if it.Number == 1 {
				x1 = it.X[0]
			}
			return true
		},
	})
	wantNear(t, "the inverse", step/math.Sin(x1), 0.2, 0.01)
}

// The parabola misses zero by the gap, where the row's terms are near 4.
func TestANarrowMissOfCurvedRowsIsNoEvidenceOfInfeasibility(t *testing.T) {
	for gap, want := range map[float64]nlp.Status{2e-7: nlp.Acceptable, 1e-5: nlp.Infeasible} {
		m := model.New()
		x := m.Free(2)
		startAt(m, x, 3, 0)
		m.Equal(model.Sub(model.Square(x[0]), x[1].Times(2)), -1-2*gap)
		m.Equal(model.Sub(x[0], x[1]).Times(2), 0)
		solveTo(t, want, m.Problem(), &nlp.Settings{Method: nlp.RegSQP})
	}
}

// A listener is a back end that notes what its last solve was asked for.
type listener struct {
	*kkt.LDL
	asked kkt.Accuracy
}

func (l *listener) Solve(ctx context.Context, u, v, a, b []float64, accuracy kkt.Accuracy) (kkt.Stats, error) {
	l.asked = accuracy
	return l.LDL.Solve(ctx, u, v, a, b, accuracy)
}

// An outer step needs Test 3 alone. An inner one needs Test 2, and Test 1 with γ = 1e-4.
func TestPublishedRegSQPAsksForItsTerminationTests(t *testing.T) {
	backend, seen := &listener{LDL: kkt.NewLDL(nil)}, map[bool]int{}
	for seed := range 10 {
		p := wavyValley()
		p.Start[0] = float64(seed)
		s := &nlp.Settings{Method: nlp.RegSQP, KKT: backend, RegSQP: nlp.RegSQPSettings{Published: true, Slack: 0.1}, MaxIterations: 10}
		s.Progress = func(it nlp.Iteration) bool {
			want := kkt.Accuracy{Tolerance: 0.2 * math.Sqrt(it.Delta), Descent: it.Inner}
			if it.Inner {
				want.Margin = 1e-4
			}
			if it.Delta > 0 {
				seen[it.Inner]++
				if backend.asked != want {
					t.Errorf("iteration %d asked for %+v, want %+v", it.Number, backend.asked, want)
				}
			}
			return true
		}
		if _, err := nlp.Solve(t.Context(), p, s); err != nil {
			t.Fatal(err)
		}
	}
	if len(seen) < 2 {
		t.Errorf("the iterations, by whether they are inner: %v", seen)
	}
}
