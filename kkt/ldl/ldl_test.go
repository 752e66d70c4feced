package ldl_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

var families = []struct {
	name string
	make func(rng *rand.Rand, n, perRow int) *mat.SymDense
}{
	{"indefinite", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return randomMatrix(rng, n, perRow, func(int) float64 { return rng.NormFloat64() })
	}},
	{"zero diagonal", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return randomMatrix(rng, n, perRow, func(int) float64 { return 0 })
	}},
	{"saddle point", saddlePoint},
	{"singular", func(rng *rand.Rand, n, perRow int) *mat.SymDense {
		return withDependentRows(rng, saddlePoint(rng, n, perRow), 1+n/10)
	}},
}

const seeds = 150

func TestInertiaAndSolve(t *testing.T) {
	for _, family := range families {
		for seed := range uint64(seeds) {
			rng := rand.New(rand.NewPCG(seed, 1))
			dense := family.make(rng, 1+rng.IntN(1+int(seed)%100), 1+rng.IntN(4))
			want, plain := spectrum(t, dense)
			if !plain {
				continue
			}
			for _, decades := range []float64{0, 6} {
				a := fromDense(badlyScaled(rng, dense, decades))
				for _, u := range []float64{0.5, 0.01, 1e-8} {
					t.Run(fmt.Sprintf("%s/seed=%d/decades=%g/u=%g", family.name, seed, decades, u), func(t *testing.T) {
						f := must(ldl.Factorize(a, &ldl.Settings{Threshold: u}))
						if f.Inertia() != want {
							t.Fatalf("inertia %v, want %v", f.Inertia(), want)
						}
						checkSolve(t, f, a)
					})
				}
			}
		}
	}
}

// checkFactors multiplies the factors back, and checks that L obeys the threshold.
func checkFactors(t *testing.T, f *ldl.Factorization, a *sparse.Symmetric) {
	t.Helper()
	factors := must(f.Factors())
	l, d := toDense(factors.L), toDense(factors.D)
	var product, mass mat.Dense
	product.Product(l, d, l.T())
	abs := func(_, _ int, v float64) float64 { return math.Abs(v) }
	l.Apply(abs, l)
	d.Apply(abs, d)
	mass.Product(l, d, l.T())
	if largest := mat.Max(l); largest*f.Threshold() > 1+1e-12 {
		t.Errorf("L holds %g at threshold %g", largest, f.Threshold())
	}
	bound := 1e-13 * mat.Max(&mass)
	for k, i := range factors.Perm {
		for m, j := range factors.Perm {
			if want := factors.Scale[i] * a.At(i, j) * factors.Scale[j]; !(math.Abs(product.At(k, m)-want) <= bound) {
				t.Fatalf("entry (%d, %d) is %g, want %g", k, m, product.At(k, m), want)
			}
		}
	}
	if got, want := int64(factors.L.NNZ()), f.Stats().FactorNNZ; got != want {
		t.Errorf("L has %d entries, and Stats says %d", got, want)
	}
	flops, columns := 0.0, factors.L.Transpose()
	for k := range factors.Perm {
		flops += math.Pow(float64(len(columns.Pattern().Row(k))), 2)
	}
	if want := f.Stats().Flops; math.Abs(flops-want) > 1e-12*want {
		t.Errorf("the squares of L's column counts add up to %g, and Stats says %g operations", flops, want)
	}
}

func TestFactorsMultiplyBack(t *testing.T) {
	for _, family := range families {
		for seed := range uint64(48) {
			rng := rand.New(rand.NewPCG(seed, 2))
			a := fromDense(family.make(rng, 1+rng.IntN(90), 1+rng.IntN(4)))
			s := &ldl.Settings{Threshold: []float64{0.5, 0.1, 1e-4}[seed%3], Ordering: ldl.Ordering(seed % 4), Scaling: ldl.Scaling(seed / 4 % 4)}
			if seed >= 32 { // an order that ignores the diagonal delays many pivots
				s.Permutation = rng.Perm(a.SymmetricDim())
			}
			t.Run(fmt.Sprintf("%s/seed=%d", family.name, seed), func(t *testing.T) {
				checkFactors(t, must(ldl.Factorize(a, s)), a)
			})
		}
	}
}

// twoFronts has a zero diagonal and dense blocks of the given orders in a chain, so that the first is a front whose border is the second.
func twoFronts(rng *rand.Rand, pivots, border int) *mat.SymDense {
	a := mat.NewSymDense(pivots+2*border, nil)
	for i := range a.SymmetricDim() {
		for j := range i {
			if j >= pivots || i < pivots+border {
				a.SetSym(i, j, rng.NormFloat64())
			}
		}
	}
	return a
}

// The sizes lie on both sides of the edges of a tile, a panel, a strip, a window and a band.
func TestLargeFronts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, size := range [][2]int{{16, 15}, {16, 16}, {17, 16}, {33, 158}, {32, 160}, {254, 20}, {255, 30}, {40, 384}, {41, 385}, {530, 60}} {
		a := fromDense(twoFronts(rng, size[0], size[1]))
		natural := make([]int, a.SymmetricDim())
		for i := range natural {
			natural[i] = i
		}
		var inertias []ldl.Inertia
		for _, u := range []float64{0.5, 0.01} {
			f := must(ldl.Factorize(a, &ldl.Settings{Threshold: u, Permutation: natural}))
			checkSolve(t, f, a)
			if u == 0.5 && len(natural) < 400 {
				checkFactors(t, f, a)
			}
			// A wrong factor would show here, where no refinement mends it.
			b := consistent(a)
			x := slices.Clone(b)
			if err := f.ApplyInverseTo(x, x); err != nil || !(backwardError(a, x, b) < 1e-11) {
				t.Errorf("size %v: unrefined error %g, %v", size, backwardError(a, x, b), err)
			}
			inertias = append(inertias, f.Inertia())
		}
		if inertias[0] != inertias[1] || inertias[0].Zero != 0 {
			t.Errorf("size %v: inertias %v", size, inertias)
		}
	}
}

// With H positive definite and J of full rank, the inertia is (n, m, 0) however far apart the barrier terms lie.
func TestInteriorPointMatricesHaveNoZeroPivots(t *testing.T) {
	for seed := range uint64(seeds) {
		rng := rand.New(rand.NewPCG(seed, 4))
		n := 4 + rng.IntN(80)
		m := 1 + rng.IntN(n-1)
		b := sparse.NewBuilder(n+m, n+m)
		for j := range n {
			// As near a regular solution, each constraint has a variable that is off its bounds.
			if j < m || rng.IntN(2) == 0 {
				b.Add(j, j, math.Pow(10, -12*rng.Float64()))
			} else {
				b.Add(j, j, math.Pow(10, 16*rng.Float64()))
			}
		}
		delta := []float64{0, 1e-12, 1e-8}[seed%3]
		for i := range m {
			b.Add(n+i, n+i, -delta)
			b.Add(n+i, i, 3)
			for range 2 {
				b.Add(n+i, rng.IntN(n), 2*rng.Float64()-1)
			}
		}
		a := must(b.Symmetric())
		for _, u := range []float64{0.01, 1e-8} {
			t.Run(fmt.Sprintf("seed=%d/u=%g", seed, u), func(t *testing.T) {
				f := must(ldl.Factorize(a, &ldl.Settings{Threshold: u}))
				if want := (ldl.Inertia{Positive: n, Negative: m}); f.Inertia() != want {
					t.Fatalf("inertia %v, want %v", f.Inertia(), want)
				}
				checkSolve(t, f, a)
			})
		}
	}
}

func TestLowRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	for _, size := range [][2]int{{40, 3}, {300, 100}, {500, 350}} {
		n, rank := size[0], size[1]
		b, signed := mat.NewDense(n, rank, nil), mat.NewDense(n, rank, nil)
		b.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, b)
		signed.Apply(func(_, j int, v float64) float64 { return v * float64(1-2*(j%2)) }, b)
		var product mat.Dense
		product.Mul(signed, b.T())
		a := fromDense(&product)
		f := must(ldl.Factorize(a, nil))
		if want := (ldl.Inertia{Positive: rank - rank/2, Negative: rank / 2, Zero: n - rank}); f.Inertia() != want {
			t.Errorf("inertia %v, want %v", f.Inertia(), want)
		}
		checkSolve(t, f, a)
	}
}

func TestSmallCases(t *testing.T) {
	for name, c := range map[string]struct {
		entries []float64
		want    ldl.Inertia
	}{
		"zero":           {[]float64{0, 0, 0, 0}, ldl.Inertia{Zero: 2}},
		"exchange":       {[]float64{0, 1, 1, 0}, ldl.Inertia{Positive: 1, Negative: 1}},
		"rank one":       {[]float64{0.1, 0.3, 0.3, 0.9}, ldl.Inertia{Positive: 1, Zero: 1}},
		"extreme range":  {[]float64{1e300, 0, 0, -1e-300}, ldl.Inertia{Positive: 1, Negative: 1}},
		"subnormal":      {[]float64{5e-324, 0, 0, 1}, ldl.Inertia{Positive: 2}},
		"tiny but exact": {[]float64{1e-12, 0, 1e4, 0, 1e-12, 1e4, 1e4, 1e4, 0}, ldl.Inertia{Positive: 2, Negative: 1}},
	} {
		n := int(math.Sqrt(float64(len(c.entries))))
		a := fromDense(mat.NewDense(n, n, c.entries))
		f := must(ldl.Factorize(a, nil))
		checkSolve(t, f, a)
		if f.Inertia() != c.want {
			t.Errorf("%s: inertia %v, want %v", name, f.Inertia(), c.want)
		}
	}
	empty := must(sparse.NewBuilder(0, 0).Symmetric())
	checkSolve(t, must(ldl.Factorize(empty, nil)), empty)
}

func TestFactorizeAtMost(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 5))
		a := fromDense(families[seed%4].make(rng, 2+rng.IntN(80), 3))
		if seed == 0 {
			a = control(40)
		}
		f := must(ldl.Factorize(a, &ldl.Settings{Threads: 3}))
		want := f.Inertia()
		for _, allowed := range []int{want.Negative / 4, want.Negative - 1, want.Negative} {
			err := f.FactorizeAtMost(context.Background(), a, allowed)
			if allowed < want.Negative && !errors.Is(err, ldl.ErrTooManyNegative) || allowed >= want.Negative && (err != nil || f.Inertia() != want) {
				t.Fatalf("seed %d: %d allowed of %v gave %v, %v", seed, allowed, want, f.Inertia(), err)
			}
		}
	}
}

func TestLogDetAndCond(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 6))
		dense := badlyScaled(rng, saddlePoint(rng, 1+rng.IntN(50), 3), 1)
		f := must(ldl.Factorize(fromDense(dense), nil))
		wantLog, wantSign := mat.LogDet(dense)
		if log, sign, err := f.LogDet(); err != nil || sign != wantSign || math.Abs(log-wantLog) > 1e-9 {
			t.Errorf("seed %d: log det %g with sign %g, %v; want %g, %g", seed, log, sign, err, wantLog, wantSign)
		}
		var inverse mat.Dense
		if err := inverse.Inverse(dense); err != nil {
			t.Fatal(err)
		}
		if got, want := must(f.Cond()), mat.Norm(dense, 1)*mat.Norm(&inverse, 1); got > want*(1+1e-6) || got < want/3 {
			t.Errorf("seed %d: condition %g, want about %g", seed, got, want)
		}
	}
	singular := must(ldl.Factorize(fromDense(mat.NewDense(2, 2, []float64{1, 1, 1, 1})), nil))
	if log, sign, _ := singular.LogDet(); !math.IsInf(log, -1) || sign != 0 || !math.IsInf(must(singular.Cond()), 1) {
		t.Errorf("singular: log det %g with sign %g, condition %g", log, sign, must(singular.Cond()))
	}
}
