package qp_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// sizes lie on both sides of the order at which the interior phase takes over from descent.
var sizes = []struct{ n, m, count int }{{4, 6, 100}, {20, 20, 40}, {70, 50, 8}, {200, 200, 4}}

func matrix(rows ...[]float64) *sparse.CSR {
	b := sparse.NewBuilder(len(rows), len(rows[0]))
	for i, row := range rows {
		for j, v := range row {
			b.Add(i, j, v)
		}
	}
	return must(b.CSR())
}

func diagonal(d ...float64) *sparse.Symmetric {
	b := sparse.NewBuilder(len(d), len(d))
	for j, v := range d {
		b.Add(j, j, v)
	}
	return must(b.Symmetric())
}

// withRow returns p with one more constraint, lower ≤ rowᵀx.
func withRow(p *qp.Problem, row []float64, lower float64) *qp.Problem {
	n, m := p.Dims()
	b := sparse.NewBuilder(m+1, n)
	for i := range m {
		cols, values := p.A.Row(i)
		for t, j := range cols {
			b.Add(i, int(j), values[t])
		}
	}
	for j, v := range row {
		if v != 0 {
			b.Add(m, j, v)
		}
	}
	q := *p
	q.A, q.ConstraintLower, q.ConstraintUpper = must(b.CSR()), append(p.ConstraintLower, lower), append(p.ConstraintUpper, inf)
	return &q
}

func TestPlantedSolutionsAreFound(t *testing.T) {
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			for _, size := range sizes {
				for seed := range size.count {
					p, want := planted(seeded(seed), k, size.n, size.m)
					r := must(qp.Solve(t.Context(), p, nil))
					checkStationary(t, p, r)
					if !k.concave && !(math.Abs(r.Objective-want) <= 1e-7*max(1, math.Abs(want))) {
						t.Fatalf("n = %d, seed %d: the objective is %.12g, want %.12g", size.n, seed, r.Objective, want)
					}
				}
			}
		})
	}
}

func TestWarmStart(t *testing.T) {
	for _, k := range kinds {
		p, _ := planted(seeded(1), k, 300, 200)
		var w qp.Workspace
		r := must(w.Solve(t.Context(), p, nil))
		cold := r.Iterations
		p.WarmStart(r)
		r = must(w.Solve(t.Context(), p, nil))
		if r.Iterations > 1 {
			t.Errorf("%s: %d iterations from the solution", k.name, r.Iterations)
		}
		checkStationary(t, p, r)
		if k.rank < 1 {
			continue // a small change can move the solution far, or make the problem unbounded
		}
		perturb(seeded(2), p.G, 0.01)
		r = must(w.Solve(t.Context(), p, nil))
		if 3*r.Iterations > cold {
			t.Errorf("%s: %d iterations warm, and %d cold", k.name, r.Iterations, cold)
		}
		checkStationary(t, p, r)
	}
}

// perturb changes each entry of v by a random fraction up to size.
func perturb(random *rand.Rand, v []float64, size float64) {
	for i := range v {
		v[i] *= 1 + size*(2*random.Float64()-1)
	}
}

func TestMisleadingStart(t *testing.T) {
	for _, k := range kinds {
		for _, size := range sizes {
			random := seeded(size.n)
			p, _ := planted(random, k, size.n, size.m)
			noise := func(n int) (v []float64) {
				for range n {
					v = append(v, 100*random.NormFloat64())
				}
				return v
			}
			p.Start, p.StartZ, p.StartY = noise(size.n), noise(size.n), noise(size.m)
			checkStationary(t, p, must(qp.Solve(t.Context(), p, nil)))
		}
	}
}

// contradictory returns a planted problem with a new row, which contradicts the sum of the first few that have upper bounds.
func contradictory(random *rand.Rand, k kind, n, m int) *qp.Problem {
	p, _ := planted(random, k, n, m)
	p.Penalty = nil
	weights, sum := make([]float64, m), 0.0
	for i, u := range p.ConstraintUpper[:min(m, 10)] {
		if u < inf {
			_, values := p.A.Row(i)
			weights[i] = 1 / max(slices.Max(values), -slices.Min(values))
			sum += u * weights[i]
		}
	}
	row := make([]float64, n)
	p.A.MulTransVecTo(row, weights)
	_, _, _, terms := products(p, nil, weights)
	for j, v := range row {
		if math.Abs(v) < 1e-15*terms[j] { // the terms cancel, and what is left is their rounding
			row[j] = 0
		}
	}
	return withRow(p, row, sum+0.1)
}

func TestInfeasible(t *testing.T) {
	for _, k := range kinds {
		for _, size := range sizes {
			for seed := range min(size.count, 10) {
				p := contradictory(seeded(seed), k, size.n, size.m)
				name := fmt.Sprintf("%s, n = %d, seed %d", k.name, size.n, seed)
				report(t, name, refuteInfeasible(p, must(qp.Solve(t.Context(), p, nil))))
				report(t, name+", in other units", refuteInfeasible(p, solveInRandomUnits(t, seeded(seed), p)))
			}
		}
	}
}

func TestAProofIsAsQuickInAnyUnitOfTheObjective(t *testing.T) {
	for _, k := range kinds {
		if k.concave {
			continue
		}
		for seed := range 3 {
			usual := must(qp.Solve(t.Context(), contradictory(seeded(seed), k, 200, 200), nil)).Iterations
			for _, unit := range []float64{0x1p-50, 0x1p50} {
				p := contradictory(seeded(seed), k, 200, 200)
				floats.Scale(unit, p.G)
				floats.Scale(unit, p.H.(*sparse.Symmetric).Values())
				if r := must(qp.Solve(t.Context(), p, nil)); r.Status != qp.Infeasible || r.Iterations > 2*usual {
					t.Errorf("%s, seed %d, unit %g: %v after %d iterations, and usually after %d", k.name, seed, unit, r.Status, r.Iterations, usual)
				}
			}
		}
	}
}

func TestUnbounded(t *testing.T) {
	for _, k := range kinds {
		for _, size := range sizes {
			for seed := range min(size.count, 10) {
				p, _ := planted(seeded(seed), k, size.n, size.m)
				p = withRay(p)
				name := fmt.Sprintf("%s, n = %d, seed %d", k.name, size.n, seed)
				report(t, name, refuteUnbounded(p, must(qp.Solve(t.Context(), p, nil))))
				report(t, name+", in other units", refuteUnbounded(p, solveInRandomUnits(t, seeded(seed), p)))
			}
		}
	}
}

// H = BᵀB is dense and singular, and its null space holds the only rays.
func TestUnboundedInTheNullSpaceOfH(t *testing.T) {
	for seed := range 100 {
		random := seeded(seed)
		n := 2 + random.IntN(8)
		p, h, row := &qp.Problem{G: make([]float64, n)}, sparse.NewBuilder(n, n), make([]float64, n)
		for range 1 + random.IntN(n-1) {
			for i := range row {
				row[i], p.G[i] = float64(random.IntN(9)-4), random.NormFloat64()
				for j, v := range row[:i+1] {
					h.Add(i, j, v*row[i])
				}
			}
		}
		p.H = must(h.Symmetric())
		report(t, fmt.Sprint("seed ", seed), refuteUnbounded(p, must(qp.Solve(t.Context(), p, nil))))
		report(t, fmt.Sprint("in other units, seed ", seed), refuteUnbounded(p, solveInRandomUnits(t, random, p)))
	}
}

func TestNonconvexSolutionIsBelowAFeasibleStart(t *testing.T) {
	for _, size := range sizes {
		for seed := range size.count {
			random := seeded(seed)
			p, _ := planted(random, kinds[len(kinds)-1], size.n, size.m)
			p.WarmStart(must(qp.Solve(t.Context(), p, nil)))
			hx, before := make([]float64, size.n), 0.0
			p.H.MulVecTo(hx, p.Start)
			for j, x := range p.Start {
				p.G[j] += random.NormFloat64()
				before += x * (p.G[j] + hx[j]/2)
			}
			r := must(qp.Solve(t.Context(), p, nil))
			checkStationary(t, p, r)
			if r.Objective > before+1e-9*max(1, math.Abs(before)) {
				t.Errorf("n = %d, seed %d: the objective rose from %v to %v", size.n, seed, before, r.Objective)
			}
		}
	}
}

// withRay returns p with two more variables, which can grow together at a profit.
func withRay(p *qp.Problem) *qp.Problem {
	n, m := p.Dims()
	a, h := sparse.NewBuilder(m+1, n+2), sparse.NewBuilder(n+2, n+2)
	for i := range max(n, m) {
		for j := range n {
			if i < m && p.A.At(i, j) != 0 {
				a.Add(i, j, p.A.At(i, j))
			}
			if i < n && j <= i && p.H.(*sparse.Symmetric).At(i, j) != 0 {
				h.Add(i, j, p.H.(*sparse.Symmetric).At(i, j))
			}
		}
	}
	a.Add(m, 0, 1)
	a.Add(m, n, 1)
	a.Add(m, n+1, -2)
	q := &qp.Problem{
		H: must(h.Symmetric()), A: must(a.CSR()), G: append(p.G, -1, 1),
		Lower: append(p.Lower, 0, -inf), Upper: append(p.Upper, inf, inf),
		ConstraintLower: append(p.ConstraintLower, 1), ConstraintUpper: append(p.ConstraintUpper, 1),
	}
	if p.Penalty != nil {
		q.Penalty = append(p.Penalty, inf)
	}
	return q
}

func TestSmallCases(t *testing.T) {
	type v = []float64
	for _, test := range []struct {
		name   string
		p      qp.Problem
		status qp.Status
		x      v
	}{
		{"empty", qp.Problem{}, qp.Optimal, nil},
		{"no objective", qp.Problem{G: v{0}, Lower: v{2}, Upper: v{2}}, qp.Optimal, v{2}},
		{"shift alone", qp.Problem{G: v{4}, Shift: 2}, qp.Optimal, v{-2}},
		{"huge bounds are none", qp.Problem{G: v{1}, Lower: v{-1e20}}, qp.Unbounded, nil},
		{"far bound", qp.Problem{G: v{1}, Lower: v{-1e15}}, qp.Optimal, v{-1e15}},
		{"slight curvature", qp.Problem{H: diagonal(1e-14, 1), G: v{-1, -1}}, qp.Optimal, v{1e14, 1}},
		{"crossed bounds", qp.Problem{G: v{1}, Lower: v{1}, Upper: v{0}}, qp.Infeasible, nil},
		{"empty row that holds", qp.Problem{G: v{1}, Lower: v{3}, A: matrix(v{0}), ConstraintUpper: v{0}}, qp.Optimal, v{3}},
		{"empty row that cannot", qp.Problem{G: v{1}, Lower: v{3}, A: matrix(v{0}), ConstraintUpper: v{-1}}, qp.Infeasible, nil},
		{"a ray, and no feasible point", qp.Problem{G: v{-1, 0}, A: matrix(v{0, 1}, v{0, 1}), ConstraintLower: v{1, -inf}, ConstraintUpper: v{inf, 0}}, qp.Infeasible, nil},
		{"concave along an equality", qp.Problem{H: diagonal(1, -3), G: v{1, 0}, A: matrix(v{1, 1}), ConstraintLower: v{1}, ConstraintUpper: v{1}}, qp.Unbounded, nil},
		{"concave across an equality", qp.Problem{H: diagonal(3, -1), G: v{1, 0}, A: matrix(v{1, 1}), ConstraintLower: v{1}, ConstraintUpper: v{1}}, qp.Optimal, v{-1, 2}},
		{"concave along a bound", qp.Problem{H: diagonal(-1), G: v{-1}, Lower: v{0}}, qp.Unbounded, nil},
		// The global minimizer of d − ½d² on [0, 10] is 10.
		{"nearest of two minimizers", qp.Problem{H: diagonal(-1), G: v{1}, Lower: v{0}, Upper: v{10}, Start: v{0.9}}, qp.Optimal, v{0}},
		{"a guess that leads uphill", qp.Problem{H: diagonal(-1), G: v{1}, Lower: v{0}, Upper: v{10}, Start: v{9}, StartZ: v{1}}, qp.Optimal, v{10}},
		{"a penalty too light to bind", qp.Problem{H: diagonal(1), G: v{0}, A: matrix(v{1}), ConstraintLower: v{5}, Penalty: v{2}}, qp.Optimal, v{2}},
		{"a penalty too light to bound", qp.Problem{G: v{3}, A: matrix(v{1}), ConstraintLower: v{5}, Penalty: v{2}}, qp.Unbounded, nil},
		// Beale's example, on which the simplex method cycles.
		{"cycling", qp.Problem{G: v{-0.75, 150, -0.02, 6}, Lower: v{0, 0, 0, 0}, ConstraintUpper: v{0, 0, 1},
			A: matrix(v{0.25, -60, -0.04, 9}, v{0.5, -90, -0.02, 3}, v{0, 0, 1, 0})}, qp.Optimal, v{0.04, 0, 1, 0}},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := must(qp.Solve(t.Context(), &test.p, nil))
			if r.Status != test.status {
				t.Fatalf("status %v, want %v", r.Status, test.status)
			}
			for j, want := range test.x {
				checkStationary(t, &test.p, r)
				if !(math.Abs(r.X[j]-want) <= 1e-9*max(1, math.Abs(want))) {
					t.Fatalf("x is %v, want %v", r.X, test.x)
				}
			}
		})
	}
}

func TestHessianKindsAndBackEnds(t *testing.T) {
	const n = 120
	random := seeded(3)
	p, _ := planted(random, kinds[0], n, 100)
	exact := p.H
	learn := func(b qn.Approximation) krylov.Operator {
		s, y := make([]float64, n), make([]float64, n)
		for range 8 {
			for j := range s {
				s[j] = random.NormFloat64()
			}
			exact.MulVecTo(y, s)
			b.Update(s, y)
		}
		return b
	}
	for name, test := range map[string]struct {
		h       krylov.Operator
		backEnd kkt.Solver
	}{
		"lbfgs":    {learn(must(qn.NewLBFGS(n, nil))), nil},
		"lsr1":     {learn(must(qn.NewLSR1(n, nil))), nil},
		"bfgs":     {learn(must(qn.NewBFGS(n, nil))), nil},
		"products": {krylov.Func(n, exact.MulVecTo), kkt.NewMINRES(nil)},
	} {
		t.Run(name, func(t *testing.T) {
			p.H = test.h
			checkStationary(t, p, must(qp.Solve(t.Context(), p, &qp.Settings{KKT: test.backEnd})))
		})
	}
	p.H = krylov.Func(n, exact.MulVecTo)
	if _, err := qp.Solve(t.Context(), p, nil); !errors.Is(err, kkt.ErrUnsupported) {
		t.Errorf("products with the direct back end give %v", err)
	}
}

func TestLimits(t *testing.T) {
	p, _ := planted(seeded(1), kinds[2], 70, 50)
	r := must(qp.Solve(t.Context(), p, &qp.Settings{MaxIterations: 3}))
	if r.Status != qp.IterationLimit || r.Iterations != 3 || !(max(r.PrimalError, r.DualError) > 1e-9) {
		t.Errorf("status %v after %d iterations, with errors %g and %g", r.Status, r.Iterations, r.PrimalError, r.DualError)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r := must(qp.Solve(ctx, p, nil)); r.Status != qp.Interrupted || len(r.X) != 70 {
		t.Errorf("a cancelled solve ends as %v, with %d variables", r.Status, len(r.X))
	}
	ctx, cancel = context.WithTimeout(t.Context(), 0)
	defer cancel()
	if r := must(qp.Solve(ctx, p, nil)); r.Status != qp.TimeLimit {
		t.Errorf("a solve past its deadline ends as %v", r.Status)
	}
	if r := must(qp.Solve(t.Context(), p, &qp.Settings{Tolerance: 1e-30})); r.Status == qp.Optimal || r.DualError > 1e-12 {
		t.Errorf("an impossible tolerance ends as %v, with the error %g", r.Status, r.DualError)
	}
}

func TestResultSurvivesJSON(t *testing.T) {
	p, _ := planted(seeded(1), kinds[6], 20, 20)
	want, got := must(qp.Solve(t.Context(), p, nil)), new(qp.Result)
	text := must(json.Marshal(want))
	if err := json.Unmarshal(text, got); err != nil || !reflect.DeepEqual(got, want) || !strings.Contains(string(text), `"at lower"`) {
		t.Errorf("%s gives %+v, %v", text, got, err)
	}
}

func TestRefusals(t *testing.T) {
	for cause, spoil := range map[string]func(*qp.Problem){
		"G[1] is NaN":           func(p *qp.Problem) { p.G[1] = math.NaN() },
		"Lower[0] is +Inf":      func(p *qp.Problem) { p.Lower[0] = inf },
		"Upper has length 3":    func(p *qp.Problem) { p.Upper = p.Upper[:3] },
		"StartY has length 1":   func(p *qp.Problem) { p.StartY = []float64{1} },
		"Penalty[0] is 0":       func(p *qp.Problem) { p.Penalty = make([]float64, 6) },
		"H is 1 × 1":            func(p *qp.Problem) { p.H = diagonal(1) },
		"H holds a nil":         func(p *qp.Problem) { p.H = (*sparse.Symmetric)(nil) },
		"method Symmetric":      func(p *qp.Problem) { p.H = p.A },
		"A is 1 × 2":            func(p *qp.Problem) { p.A = matrix([]float64{1, 2}) },
		"in A":                  func(p *qp.Problem) { p.A.Values()[0] = inf },
		"Shift is NaN":          func(p *qp.Problem) { p.Shift = math.NaN() },
		"ConstraintLower has l": func(p *qp.Problem) { p.A = nil },
	} {
		p, _ := planted(seeded(1), kinds[0], 4, 6)
		spoil(p)
		if _, err := qp.Solve(t.Context(), p, nil); !errors.Is(err, qp.ErrProblem) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
	if _, err := qp.Solve(t.Context(), nil, nil); !errors.Is(err, qp.ErrProblem) {
		t.Errorf("a nil problem gives %v", err)
	}
	for _, s := range []qp.Settings{{Tolerance: -1}, {Tolerance: math.NaN()}, {MaxIterations: -1}, {Slack: -1}} {
		if _, err := qp.Solve(t.Context(), &qp.Problem{}, &s); !errors.Is(err, qp.ErrSettings) {
			t.Errorf("%+v gives %v", s, err)
		}
	}
}

func TestWorkspaceAllocatesNothing(t *testing.T) {
	for _, k := range kinds {
		for _, size := range sizes[1:] {
			p, _ := planted(seeded(1), k, size.n, size.m)
			var w qp.Workspace
			solve := func() { must(w.Solve(context.Background(), p, nil)) }
			solve()
			if allocations := testing.AllocsPerRun(5, solve); allocations > 0 { // the runtime caches a type assertion once, at a random call
				t.Errorf("%s, n = %d: %v allocations", k.name, size.n, allocations)
			}
		}
	}
}

func TestWorkspaceTakesOtherShapes(t *testing.T) {
	var w qp.Workspace
	for seed := range 30 {
		size := sizes[seed%len(sizes)]
		p, _ := planted(seeded(seed), kinds[seed%len(kinds)], size.n, size.m)
		checkStationary(t, p, must(w.Solve(t.Context(), p, nil)))
	}
}

// convexFit is the nearest convex sequence to a noisy parabola. Nearly all of its second
// differences are active, and their normal equations have a condition number near n⁴.
func convexFit(n int) *qp.Problem {
	random := seeded(1)
	p := &qp.Problem{Shift: 1, G: make([]float64, n), ConstraintLower: make([]float64, n-2)}
	b := sparse.NewBuilder(n-2, n)
	for j := range n {
		t := float64(j) / float64(n)
		p.G[j] = -t*t - 0.1*random.NormFloat64()
		if j < n-2 {
			b.Add(j, j, 1)
			b.Add(j, j+1, -2)
			b.Add(j, j+2, 1)
		}
	}
	p.A = must(b.CSR())
	return p
}

func TestIllConditionedRows(t *testing.T) {
	p := convexFit(5000)
	checkStationary(t, p, must(qp.Solve(t.Context(), p, nil)))
}

// Each period makes at most 1, and may store it. The demands add up to 1% more than can be made.
func TestALongContradictionIsProvedSoon(t *testing.T) {
	const n = 1000
	random, a := seeded(1), sparse.NewBuilder(n, 2*n)
	p := &qp.Problem{G: make([]float64, 2*n), Lower: make([]float64, 2*n), Upper: make([]float64, 2*n), ConstraintLower: make([]float64, n)}
	for k := range n {
		a.Add(k, k, 1)
		a.Add(k, n+k, -1)
		if k > 0 {
			a.Add(k, n+k-1, 1)
		}
		p.G[k], p.G[n+k], p.Upper[k], p.Upper[n+k] = 1+random.Float64(), 0.01, 1, inf
		p.ConstraintLower[k] = 1.01 * float64(2*k+1) / n
	}
	p.A, p.ConstraintUpper = must(a.CSR()), p.ConstraintLower
	report(t, "within 40 factorizations", refuteInfeasible(p, must(qp.Solve(t.Context(), p, &qp.Settings{MaxIterations: 40}))))
}
