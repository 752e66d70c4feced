package qp_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/sparse"
)

// solveInRandomUnits gives each variable, each row and the objective a unit of its own, solves, and
// converts the result back. The units spread over six decades, round a common one from 1e-9 to 1e9.
// They are powers of two, so that the problem stays exactly the same.
func solveInRandomUnits(t *testing.T, random *rand.Rand, p *qp.Problem) *qp.Result {
	n, m := p.Dims()
	units := func(count int) (u []float64) {
		for common := random.IntN(61) - 30; len(u) < count; {
			u = append(u, math.Ldexp(1, common+random.IntN(21)-10))
		}
		return u
	}
	x, c, f := units(n), units(m), units(1)[0] // each multiplies its quantity
	times := func(v, unit []float64) []float64 {
		if v == nil {
			return nil
		}
		return floats.MulTo(make([]float64, len(v)), v, unit)
	}
	perUnit := func(unit []float64, f float64) (v []float64) {
		for _, u := range unit {
			v = append(v, f/u)
		}
		return v
	}
	a, h := sparse.NewBuilder(m, n), sparse.NewBuilder(n, n)
	for i := range m {
		cols, values := p.A.Row(i)
		for k, j := range cols {
			a.Add(i, int(j), values[k]*c[i]/x[j])
		}
	}
	for i := range n {
		h.Add(i, i, f*p.Shift/(x[i]*x[i]))
		if p.H != nil {
			cols, values := p.H.(*sparse.Symmetric).Row(i)
			for k, j := range cols {
				h.Add(i, int(j), f*values[k]/(x[i]*x[j]))
			}
		}
	}
	r := must(qp.Solve(t.Context(), &qp.Problem{
		H: must(h.Symmetric()), A: must(a.CSR()), G: times(p.G, perUnit(x, f)), Penalty: times(p.Penalty, perUnit(c, f)),
		Lower: times(p.Lower, x), Upper: times(p.Upper, x), Start: times(p.Start, x),
		ConstraintLower: times(p.ConstraintLower, c), ConstraintUpper: times(p.ConstraintUpper, c),
	}, nil))
	r.Objective /= f
	r.X, r.Ray, r.Constraints = times(r.X, perUnit(x, 1)), times(r.Ray, perUnit(x, 1)), times(r.Constraints, perUnit(c, 1))
	r.Y, r.Farkas, r.Z = times(r.Y, c), times(r.Farkas, c), times(r.Z, x)
	floats.Scale(1/f, r.Y)
	floats.Scale(1/f, r.Z)
	return r
}

// withDistractions returns p with the same solution, a costly slack variable in about half of its rows, and
// steep rows that are far from their bounds.
func withDistractions(random *rand.Rand, p *qp.Problem) *qp.Problem {
	const steepRows = 3
	n, m := p.Dims()
	q := *p
	var slackRows []int
	for i := range m {
		if random.IntN(2) == 0 {
			slackRows = append(slackRows, i)
			q.G, q.Lower, q.Upper = append(q.G, math.Pow10(6+random.IntN(7))), append(q.Lower, 0), append(q.Upper, inf)
		}
	}
	a, h := sparse.NewBuilder(m+steepRows, len(q.G)), sparse.NewBuilder(len(q.G), len(q.G))
	for i := range m {
		cols, values := p.A.Row(i)
		for k, j := range cols {
			a.Add(i, int(j), values[k])
		}
	}
	for i := range n {
		cols, values := p.H.(*sparse.Symmetric).Row(i)
		for k, j := range cols {
			h.Add(i, int(j), values[k])
		}
	}
	for k, i := range slackRows {
		a.Add(i, n+k, float64(2*random.IntN(2)-1))
	}
	for i := m; i < m+steepRows; i++ {
		a.Add(i, random.IntN(n), 1e8)
		q.ConstraintLower, q.ConstraintUpper = append(q.ConstraintLower, -1e10), append(q.ConstraintUpper, inf)
		if q.Penalty != nil {
			q.Penalty = append(q.Penalty, inf)
		}
	}
	q.H, q.A = must(h.Symmetric()), must(a.CSR())
	return &q
}

func TestPlantedSolutionsAreFoundInDisguise(t *testing.T) {
	for _, k := range slices.DeleteFunc(slices.Clone(kinds), func(k kind) bool { return k.spread > 0 }) {
		for _, size := range sizes {
			for seed := range size.count / 2 {
				for guise, name := range []string{"in other units", "with distractions", "with both"} {
					random := seeded(seed)
					p, want := planted(random, k, size.n, size.m)
					if guise > 0 {
						p = withDistractions(random, p)
					}
					var r *qp.Result
					if guise == 1 {
						r = must(qp.Solve(t.Context(), p, nil))
					} else {
						r = solveInRandomUnits(t, random, p)
					}
					err := refuteStationary(p, r)
					if err == nil && !k.elastic {
						err = refuteAsNonlinear(p, r)
					}
					if err == nil && !k.concave && !(math.Abs(r.Objective-want) <= 1e-7*max(1, math.Abs(want))) {
						err = fmt.Errorf("the objective is %.12g, want %.12g", r.Objective, want)
					}
					report(t, fmt.Sprintf("%s, n = %d, seed %d, %s", k.name, size.n, seed, name), err)
				}
			}
		}
	}
}

// The start is a stationary point, with no gradient and with no constraint near.
func TestSaddlesAreLeft(t *testing.T) {
	for _, size := range sizes {
		for seed := range size.count / 2 {
			random := seeded(seed)
			p, _ := planted(random, kinds[len(kinds)-1], size.n, size.m)
			clear(p.G)
			for _, pair := range [][2][]float64{{p.Lower, p.Upper}, {p.ConstraintLower, p.ConstraintUpper}} {
				for k := range pair[0] {
					pair[0][k], pair[1][k] = -1-random.Float64(), 1+random.Float64()
				}
			}
			for _, r := range []*qp.Result{must(qp.Solve(t.Context(), p, nil)), solveInRandomUnits(t, random, p)} {
				err := refuteStationary(p, r)
				if err == nil {
					err = refuteMinimizer(p, r)
				}
				report(t, fmt.Sprintf("n = %d, seed %d", size.n, seed), err)
				if !r.SecondOrder {
					t.Errorf("n = %d, seed %d: the minimizer was not verified", size.n, seed)
				}
			}
			if r := must(qp.Solve(t.Context(), p, &qp.Settings{FirstOrder: true})); r.Status != qp.Optimal && r.Status != qp.Unbounded || r.SecondOrder {
				t.Errorf("n = %d, seed %d, to first order: %+v", size.n, seed, r)
			}
		}
	}
}

func symmetric(rows ...[]float64) *sparse.Symmetric { return must(matrix(rows...).Symmetric()) }

// growth minimizes the last of x₀ ≥ 1, xᵢ₊₁ ≥ 10xᵢ.
func growth(n int) qp.Problem {
	p := qp.Problem{G: make([]float64, n+1), Lower: make([]float64, n+1), ConstraintLower: make([]float64, n)}
	a := sparse.NewBuilder(n, n+1)
	for i := range n {
		a.Add(i, i, -10)
		a.Add(i, i+1, 1)
	}
	p.A, p.G[n], p.Lower[0] = must(a.CSR()), 1, 1
	return p
}

// runaway steers x ← 2x + u from 2, with |u| ≤ 1, at the cost Σx² + u². It returns the optimum too, where u = −1.
func runaway(n int) (p qp.Problem, optimum float64) {
	p = qp.Problem{Shift: 2, G: make([]float64, 2*n), ConstraintLower: make([]float64, n)}
	a := sparse.NewBuilder(n, 2*n)
	for k, x := 0, 3.0; k < n; k, x = k+1, 2*x-1 {
		a.Add(k, 2*k, 1)
		a.Add(k, 2*k+1, -1)
		if k > 0 {
			a.Add(k, 2*k-2, -2)
		}
		p.Lower, p.Upper, optimum = append(p.Lower, -inf, -1), append(p.Upper, inf, 1), optimum+x*x+1
	}
	p.A, p.ConstraintLower[0], p.ConstraintUpper = must(a.CSR()), 4, p.ConstraintLower
	return p, optimum
}

func TestVerdictsThatAreEasilyWrong(t *testing.T) {
	type v = []float64
	unstable, optimum := runaway(25)
	bilinear := symmetric(v{0, 1}, v{1, 0})
	for _, test := range []struct {
		name      string
		p         qp.Problem
		status    qp.Status
		objective float64
	}{
		{"a saddle in a box", qp.Problem{H: symmetric(v{1, 3}, v{3, 1}), G: v{0, 0}, Lower: v{-1, -1}, Upper: v{1, 1}}, qp.Optimal, -2},
		{"a start that leads to it", qp.Problem{H: symmetric(v{1, 3}, v{3, 1}), G: v{0, 0}, Lower: v{-1, -1}, Upper: v{1, 1}, Start: v{0.3, 0.3}}, qp.Optimal, -2},
		{"a maximum on a bound", qp.Problem{H: diagonal(-2), G: v{0}, Lower: v{-3}, Upper: v{0}}, qp.Optimal, -9},
		{"a maximum on a row", qp.Problem{H: diagonal(-2), G: v{0}, A: matrix(v{1}), ConstraintLower: v{-3}, ConstraintUpper: v{0}}, qp.Optimal, -9},
		{"a saddle on a face", qp.Problem{H: diagonal(-2, -2), G: v{0, 0}, A: matrix(v{1, 1}), ConstraintUpper: v{4}, Lower: v{0, 0}, Start: v{1, 1}}, qp.Optimal, -16},
		{"a saddle that bounds make a minimum", qp.Problem{H: bilinear, G: v{0, 0}, Lower: v{0, 0}}, qp.Optimal, 0},
		{"the same, from afar", qp.Problem{H: bilinear, G: v{0, 0}, Lower: v{0, 0}, Start: v{5, 1}}, qp.Optimal, 0},
		{"the same, with rows", qp.Problem{H: bilinear, G: v{0, 0}, A: matrix(v{1, 0}, v{0, 1}), ConstraintLower: v{0, 0}, Start: v{5, 1}}, qp.Optimal, 0},
		{"a ray whose slope depends on the point", qp.Problem{H: bilinear, G: v{1, 0}, Lower: v{-1, 0}, Upper: v{1, inf}, Start: v{0.5, 0}}, qp.Unbounded, 0},
		{"a maximum with no end below", qp.Problem{H: diagonal(-1), G: v{0}, Lower: v{-1}}, qp.Unbounded, 0},
		{"a ray beside a large cost", qp.Problem{G: v{1e12, -1}, Lower: v{0, 0}}, qp.Unbounded, 0},
		{"a gain beside a large cost", qp.Problem{G: v{1e12, -1}, Lower: v{0, 0}, A: matrix(v{-1, 1}), ConstraintUpper: v{200}}, qp.Optimal, -200},
		{"a slight slope over a long way", qp.Problem{G: v{-1e-12}, Lower: v{0}, Upper: v{1e6}}, qp.Optimal, -1e-6},
		{"a minimizer beyond 1e19", qp.Problem{H: diagonal(1e-24), G: v{-1}}, qp.Optimal, -5e23},
		{"a flat row", qp.Problem{G: v{1}, A: matrix(v{1e-12}), ConstraintLower: v{2e-12}, Lower: v{0}}, qp.Optimal, 2},
		{"a steep row", qp.Problem{G: v{1}, A: matrix(v{1e12}), ConstraintLower: v{1e12}, Start: v{5}}, qp.Optimal, 1},
		{"a contradiction of a millionth", qp.Problem{G: v{1, 1}, A: matrix(v{1, 1}, v{1, 1}), ConstraintLower: v{1e6 + 1, -inf}, ConstraintUpper: v{inf, 1e6}}, qp.Infeasible, 0},
		{"a contradiction in small units", qp.Problem{G: v{1}, A: matrix(v{1}), ConstraintLower: v{2e-12}, Upper: v{1e-12}}, qp.Infeasible, 0},
		{"feasible only far away", growth(10), qp.Optimal, 1e10},
		{"a state that runs away", unstable, qp.Optimal, optimum},
	} {
		t.Run(test.name, func(t *testing.T) {
			for seed := range 4 {
				r := must(qp.Solve(t.Context(), &test.p, nil))
				if seed > 0 {
					r = solveInRandomUnits(t, seeded(seed), &test.p)
				}
				var err error
				switch {
				case test.status == qp.Infeasible:
					err = refuteInfeasible(&test.p, r)
				case test.status == qp.Unbounded:
					err = refuteUnbounded(&test.p, r)
				case r.Status != qp.Optimal:
					err = wrongStatus(r)
				case !(math.Abs(r.Objective-test.objective) <= 1e-8*cmp.Or(math.Abs(test.objective), 1)):
					err = fmt.Errorf("the objective is %.12g, want %.12g", r.Objective, test.objective)
				}
				report(t, fmt.Sprint("seed ", seed), err)
			}
		})
	}
}

// The two rows differ in their eighth digits, so their corner is ill-conditioned, and its multipliers are huge.
func TestNearlyParallelRows(t *testing.T) {
	for seed := range 40 {
		random := seeded(seed)
		row, twin, p := make([]float64, 5), make([]float64, 5), &qp.Problem{Shift: 1, G: make([]float64, 5)}
		for j := range row {
			row[j], p.G[j] = random.NormFloat64(), 10*random.NormFloat64()
			twin[j] = -3 * row[j] * (1 + 1e-8*random.NormFloat64())
		}
		p.A, p.ConstraintLower, p.ConstraintUpper = matrix(row, twin), []float64{-inf, -3}, []float64{1 - 1e-7*random.Float64(), -3}
		if r := must(qp.Solve(t.Context(), p, nil)); r.Status != qp.Optimal {
			t.Errorf("seed %d: %v", seed, wrongStatus(r))
		}
	}
}

// The rows x₀ + x₁ = 1 and x₀ + (1 + ε)x₁ = 1 + 2ε meet at (−1, 2). A miss within the tolerance would allow far less.
func TestHugeMultipliersDoNotSpoilTheObjective(t *testing.T) {
	for _, epsilon := range []float64{0x1p-20, 0x1p-23, 0x1p-26} {
		b := []float64{1, 1 + 2*epsilon}
		p := &qp.Problem{Shift: 2, G: []float64{0, 0}, A: matrix([]float64{1, 1}, []float64{1, 1 + epsilon}), ConstraintLower: b, ConstraintUpper: b}
		if r := must(qp.Solve(t.Context(), p, nil)); r.Status != qp.Optimal && r.Status != qp.Acceptable || math.Abs(r.Objective-5) > 1e-4 {
			t.Errorf("ε = %g: %v, with the objective %.10g", epsilon, r.Status, r.Objective)
		}
	}
}

// A variable whose only entry in A is a computed zero seems to have an enormous unit.
func TestAStrayEntryDoesNotSetTheUnits(t *testing.T) {
	for seed := range 40 {
		random := seeded(seed)
		n := 2 + seed%5
		p := &qp.Problem{Shift: 1, G: make([]float64, n+1), ConstraintLower: []float64{-inf, 1}, ConstraintUpper: []float64{-1, 1}}
		first, second := make([]float64, n+1), make([]float64, n+1)
		for j := range n {
			first[j], second[j], p.G[j] = random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		}
		first[n], p.G[n] = 1e-16*random.NormFloat64(), 1
		p.A = matrix(first, second)
		r := must(qp.Solve(t.Context(), p, nil))
		report(t, fmt.Sprint("seed ", seed), refuteStationary(p, r))
		if r.Iterations > 5 {
			t.Errorf("seed %d: %d iterations", seed, r.Iterations)
		}
	}
}

func TestSlackForgivesBoundsThatAreOnlyNoise(t *testing.T) {
	p := &qp.Problem{Shift: 1, G: []float64{0}, A: matrix([]float64{1}, []float64{1}), ConstraintLower: []float64{2e-17, -inf}, ConstraintUpper: []float64{inf, 1e-17}}
	strict, lenient := must(qp.Solve(t.Context(), p, nil)), must(qp.Solve(t.Context(), p, &qp.Settings{Slack: 1e-15}))
	if strict.Status != qp.Infeasible || lenient.Status != qp.Optimal {
		t.Errorf("%v without slack, and %v with it", strict.Status, lenient.Status)
	}
}

func TestANaNInAProductVerifiesNothing(t *testing.T) {
	for _, h := range []krylov.Diagonal{{1, math.NaN()}, {math.NaN(), 1}, {1, inf}} {
		for _, start := range [][]float64{nil, {1, 1}} {
			p := &qp.Problem{H: h, G: []float64{1, 1}, Lower: []float64{0, 0}, Start: start}
			if r, err := qp.Solve(t.Context(), p, &qp.Settings{KKT: kkt.NewMINRES(nil)}); err == nil && r.Status != qp.Failed {
				t.Errorf("H = %v, from %v: %v", h, start, r.Status)
			}
		}
	}
}

// shifted returns p in the variables x + origin, with its start moved too.
func shifted(p *qp.Problem, origin []float64) *qp.Problem {
	plus := func(v, by []float64) []float64 { return floats.AddTo(make([]float64, len(v)), v, by) }
	rows, _, _, _ := products(p, origin, nil)
	q := *p
	q.G = floats.SubTo(make([]float64, len(origin)), p.G, hessianTimes(p, origin))
	q.Lower, q.Upper, q.Start = plus(p.Lower, origin), plus(p.Upper, origin), origin
	q.ConstraintLower, q.ConstraintUpper = plus(p.ConstraintLower, rows), plus(p.ConstraintUpper, rows)
	return &q
}

func TestVerdictsDoNotDependOnTheOrigin(t *testing.T) {
	const far = 1e7
	for _, size := range sizes {
		for seed := range size.count / 4 {
			p, _ := planted(seeded(seed), kinds[0], size.n, size.m)
			want := must(qp.Solve(t.Context(), p, nil))
			got := must(qp.Solve(t.Context(), shifted(p, slices.Repeat([]float64{far}, size.n)), nil))
			floats.AddConst(-far, got.X)
			if miss := floats.Distance(got.X, want.X, inf); got.Status != qp.Optimal || miss > 1e-3 { // the data themselves are rounded by 1e-8
				t.Errorf("n = %d, seed %d: %v, at %g from the solution", size.n, seed, got.Status, miss)
			}
		}
	}
	type v = []float64
	p := &qp.Problem{G: v{1, 1}, Lower: v{0, 0}, Upper: v{inf, inf}, A: matrix(v{1, 1}, v{1, 1}), ConstraintLower: v{1.001, -inf}, ConstraintUpper: v{inf, 1}}
	p = shifted(p, v{far, far})
	report(t, "a contradiction", refuteInfeasible(p, must(qp.Solve(t.Context(), p, nil))))
}

// The last row contradicts a sum of the others. With most variables free, descent may creep towards that proof for hundreds of steps.
func TestSmallContradictionsAmongFreeVariables(t *testing.T) {
	const n, m = 80, 45
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 3))
		small := func() float64 { return math.Round(4 * random.NormFloat64()) }
		a := sparse.NewBuilder(m+1, n)
		p := &qp.Problem{G: make([]float64, n), ConstraintLower: make([]float64, m+1)}
		p.Lower = slices.Repeat([]float64{math.Inf(-1)}, n)
		for j := range n / 4 {
			weight := float64(random.IntN(3))
			p.Lower[j], p.G[j] = small(), float64(random.IntN(4))
			a.Add(m, j, -weight)
			p.ConstraintLower[m] -= weight * p.Lower[j]
		}
		for i := range m {
			weight, multiplier := float64(random.IntN(2)*random.IntN(4)), float64(random.IntN(2)*random.IntN(4))
			p.ConstraintLower[i] = small()
			p.ConstraintLower[m] -= weight * p.ConstraintLower[i]
			for range 5 {
				j, v := random.IntN(n), small()
				a.Add(i, j, v)
				a.Add(m, j, -weight*v)
				p.G[j] += multiplier * v
			}
		}
		p.ConstraintLower[m]++
		var err error
		if p.A, err = a.CSR(); err != nil {
			t.Fatal(err)
		}
		if r, err := qp.Solve(t.Context(), p, nil); err != nil || r.Status != qp.Infeasible || r.Iterations > 450 {
			t.Errorf("seed %d: %v after %d iterations, %v", seed, r.Status, r.Iterations, err)
		}
	}
}
