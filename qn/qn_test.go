package qn_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/qn"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func random(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// curvedPair returns a pair with sᵀy > 0, from a Hessian that changes with each call.
func curvedPair(rng *rand.Rand, n int) (s, y []float64) {
	s, y = random(rng, n), make([]float64, n)
	for i := range y {
		y[i] = s[i] * (1 + 9*rng.Float64())
	}
	return s, y
}

func apply(f func(dst, x []float64), x []float64) []float64 {
	dst := slices.Repeat([]float64{math.NaN()}, len(x))
	f(dst, x)
	return dst
}

func assertClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if e := floats.Distance(got, want, 2); !(e <= tolerance*floats.Norm(want, 2)) {
		t.Fatalf("%s is off by %g in %g", what, e, floats.Norm(want, 2))
	}
}

// twoLoop is the textbook recursion for dst ← B⁻¹x, from B₀ = σ·diag(d).
func twoLoop(dst, x []float64, s, y [][]float64, sy []float64, sigma float64, d []float64) {
	var alpha [16]float64
	copy(dst, x)
	for k := len(s) - 1; k >= 0; k-- {
		alpha[k] = floats.Dot(s[k], dst) / sy[k]
		floats.AddScaled(dst, -alpha[k], y[k])
	}
	floats.Scale(1/sigma, dst)
	if d != nil {
		floats.Div(dst, d)
	}
	for k := range s {
		floats.AddScaled(dst, alpha[k]-floats.Dot(y[k], dst)/sy[k], s[k])
	}
}

func expand(f qn.Factors, x []float64) []float64 {
	dst := floats.MulTo(make([]float64, len(x)), f.Diagonal, x)
	for j, sign := range f.Signs {
		v := f.Vectors[j*len(x):][:len(x)]
		floats.AddScaled(dst, sign*floats.Dot(v, x), v)
	}
	return dst
}

func TestLBFGSAgainstTwoLoop(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 7, 40, 70001} {
		for _, scaling := range []qn.Scaling{qn.ScaleByGradient, qn.ScaleByStep, qn.ScaleByNorms, qn.NoScaling} {
			for _, shaped := range []bool{false, true} {
				const memory = 4
				d := slices.Repeat([]float64{1}, n)
				settings := qn.Settings{Memory: memory, Damping: qn.NoDamping, Scaling: scaling, Scale: 3}
				if shaped {
					for i := range d {
						d[i] += 4 * rng.Float64()
					}
					settings.Diagonal = d
				}
				b := must(qn.NewLBFGS(n, &settings))
				var ss, ys [][]float64
				var sy []float64
				for k := range 2*memory + 1 {
					s, y := curvedPair(rng, n)
					ss, ys, sy = append(ss, s), append(ys, y), append(sy, floats.Dot(s, y))
					if !b.Update(s, y) || b.Pairs() != min(k+1, memory) {
						t.Fatalf("n = %d: %d pairs after %d updates", n, b.Pairs(), k+1)
					}
					x, want := random(rng, n), make([]float64, n)
					sigma := [...]float64{
						floats.Dot(y, floats.DivTo(want, y, d)) / sy[k],
						sy[k] / floats.Dot(s, floats.MulTo(want, s, d)),
						math.Sqrt(floats.Dot(y, floats.DivTo(want, y, d)) / floats.Dot(s, floats.MulTo(want, s, d))),
						3,
					}[scaling]
					first := max(0, k+1-memory)
					twoLoop(want, x, ss[first:], ys[first:], sy[first:], sigma, d)
					assertClose(t, "B⁻¹x", apply(b.InverseMulVecTo, x), want, 1e-11)
					assertClose(t, "B·B⁻¹x", apply(b.MulVecTo, want), x, 1e-11)
					assertClose(t, "the factors' product", expand(b.Factors(), want), x, 1e-11)
				}
			}
		}
	}
}

func TestBFGSEqualsLBFGSThatForgetsNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for _, damping := range []qn.Damping{qn.DampDirect, qn.DampInverse, qn.NoDamping} {
		const n = 12
		settings := &qn.Settings{Memory: 8, Damping: damping, Scaling: qn.NoScaling, Scale: 2, Diagonal: floats.Span(make([]float64, n), 1, 3)}
		dense, limited := must(qn.NewBFGS(n, settings)), must(qn.NewLBFGS(n, settings))
		for range 8 {
			s, y, x := random(rng, n), random(rng, n), random(rng, n)
			if dense.Update(s, y) != limited.Update(s, y) {
				t.Fatal("only one took the pair")
			}
			assertClose(t, "Bx", apply(dense.MulVecTo, x), apply(limited.MulVecTo, x), 1e-8)
			assertClose(t, "B⁻¹x", apply(dense.InverseMulVecTo, x), apply(limited.InverseMulVecTo, x), 1e-8)
			assertClose(t, "the entries' product", apply(dense.Matrix().MulVecTo, x), apply(dense.MulVecTo, x), 1e-13)
		}
		if !new(mat.Cholesky).Factorize(dense.Matrix()) {
			t.Errorf("%v damping lost definiteness", damping)
		}
	}
}

func TestDampingLeavesAFifthOfTheCurvature(t *testing.T) {
	s, y := []float64{1, 2}, []float64{-3, 1}
	direct := must(qn.NewLBFGS(2, nil))
	direct.Update(s, y)
	if got := floats.Dot(s, apply(direct.MulVecTo, s)); math.Abs(got-0.2*5) > 1e-14 {
		t.Errorf("sᵀBs = %v, want a fifth of sᵀs", got)
	}
	inverse := must(qn.NewLBFGS(2, &qn.Settings{Damping: qn.DampInverse}))
	inverse.Update(s, y)
	if got := floats.Dot(y, apply(inverse.InverseMulVecTo, y)); math.Abs(got-0.2*10) > 1e-14 {
		t.Errorf("yᵀB⁻¹y = %v, want a fifth of yᵀy", got)
	}
	if must(qn.NewLBFGS(2, &qn.Settings{Damping: qn.NoDamping})).Update(s, y) {
		t.Error("a pair of negative curvature was taken undamped")
	}
}

// Powell's rule also damps a positive curvature that is too small, and no other.
func TestDampingOfPositiveCurvature(t *testing.T) {
	s := []float64{1, 0}
	for _, curvature := range []float64{0.01, 0.1, 0.19, 0.21, 3} {
		for _, damping := range []qn.Damping{qn.DampDirect, qn.DampInverse} {
			b, y := must(qn.NewLBFGS(2, &qn.Settings{Damping: damping, Scaling: qn.NoScaling})), []float64{curvature, 1}
			multiply := b.MulVecTo
			if damping == qn.DampInverse { // the same, with s and y exchanged
				multiply = b.InverseMulVecTo
				b.Update(y, s)
			} else {
				b.Update(s, y)
			}
			if got, want := apply(multiply, s)[0], max(curvature, 0.2); math.Abs(got-want) > 1e-13 {
				t.Errorf("damping %v leaves %v of the curvature %v, want %v", damping, got, curvature, want)
			}
		}
	}
}

// Away from its pairs, an approximation is σI.
func TestEachRuleGivesItsScale(t *testing.T) {
	s, y, away := []float64{2, 0, 0}, []float64{6, 8, 0}, []float64{0, 0, 1}
	const byStep, byNorms, byGradient = 12.0 / 4, 10.0 / 2, 100.0 / 12
	for rule, want := range map[qn.Scaling]struct{ bfgs, sr1 float64 }{
		qn.ScaleByStep:     {byStep, byStep / 2},
		qn.ScaleByNorms:    {byNorms, byStep / 2},
		qn.ScaleByGradient: {byGradient, 2 * byGradient},
		qn.NoScaling:       {1, 1},
	} {
		settings := &qn.Settings{Scaling: rule}
		for b, sigma := range map[qn.Approximation]float64{
			must(qn.NewLBFGS(3, settings)): want.bfgs, must(qn.NewBFGS(3, settings)): want.bfgs, must(qn.NewLSR1(3, settings)): want.sr1,
		} {
			b.Update(s, y)
			assertClose(t, fmt.Sprintf("σ of %T by rule %v", b, rule), apply(b.MulVecTo, away), []float64{0, 0, sigma}, 1e-14)
		}
	}
}

func TestFirstPairSetsTheScale(t *testing.T) {
	for _, damping := range []qn.Damping{qn.DampDirect, qn.DampInverse} {
		settings := &qn.Settings{Damping: damping}
		for _, b := range []qn.Approximation{must(qn.NewLBFGS(5, settings)), must(qn.NewBFGS(5, settings))} {
			var want []float64
			for _, unit := range []float64{1, 1e-20, 1e-6, 1e6, 1e20} {
				rng := rand.New(rand.NewPCG(7, 1))
				b.Reset()
				for k := range 4 {
					s, y := curvedPair(rng, 5)
					floats.Scale(unit*math.Pow(-0.1, float64(k)), y) // the later pairs need damping
					b.Update(s, y)
					if k == 0 {
						assertClose(t, "Bs", apply(b.MulVecTo, s), y, 1e-12)
					}
				}
				got := apply(b.MulVecTo, random(rng, 5))
				floats.Scale(1/unit, got)
				if want == nil {
					want = got
				}
				assertClose(t, fmt.Sprint("Bx in units of ", unit), got, want, 1e-9)
			}
		}
	}
}

// On a quadratic, SR1 meets the secant equation of every pair that it holds.
func TestLSR1RemembersAnIndefiniteHessian(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	const n, memory = 9, 5
	hessian := floats.Span(make([]float64, n), -3, 8)
	for _, settings := range []qn.Settings{{}, {Scaling: qn.ScaleByStep}, {Scaling: qn.NoScaling, Diagonal: floats.Span(make([]float64, n), 1, 2)}} {
		settings.Memory = memory
		b := must(qn.NewLSR1(n, &settings))
		var steps [][]float64
		for range 3 * memory {
			s := random(rng, n)
			steps = append(steps, s)
			if !b.Update(s, floats.MulTo(make([]float64, n), hessian, s)) {
				t.Fatal("a pair was refused")
			}
			for _, s := range steps[max(0, len(steps)-memory):] {
				y := floats.MulTo(make([]float64, n), hessian, s)
				assertClose(t, "Bs", apply(b.MulVecTo, s), y, 1e-9)
				assertClose(t, "the factors' product", expand(b.Factors(), s), y, 1e-9)
			}
		}
	}
}

func eachKind(t *testing.T, n int, f func(t *testing.T, b qn.Approximation)) {
	inverse := &qn.Settings{Damping: qn.DampInverse}
	for _, b := range []qn.Approximation{
		must(qn.NewLBFGS(n, nil)), must(qn.NewLBFGS(n, inverse)), must(qn.NewLSR1(n, nil)), must(qn.NewBFGS(n, nil)), must(qn.NewBFGS(n, inverse)),
	} {
		t.Run(fmt.Sprintf("%T", b), func(t *testing.T) { f(t, b) })
	}
}

func TestUnusablePairsChangeNothing(t *testing.T) {
	eachKind(t, 2, func(t *testing.T, b qn.Approximation) {
		x, zero := []float64{1, -2}, []float64{0, 0}
		b.Update([]float64{1, 1}, []float64{2, 5})
		want := apply(b.MulVecTo, x)
		for _, p := range [][2][]float64{{zero, x}, {zero, zero}, {x, {math.NaN(), 1}}, {{math.Inf(1), 1}, x}, {{1e-300, 0}, {1e300, 0}}} {
			if b.Update(p[0], p[1]) || !slices.Equal(apply(b.MulVecTo, x), want) {
				t.Errorf("the pair %v was taken", p)
			}
		}
		b.Reset()
		if !slices.Equal(apply(b.MulVecTo, x), x) {
			t.Error("Reset did not restore the identity")
		}
	})
}

func TestWildPairsKeepProductsFinite(t *testing.T) {
	eachKind(t, 3, func(t *testing.T, b qn.Approximation) {
		rng := rand.New(rand.NewPCG(4, 1))
		for k := range 5000 {
			s, y := random(rng, 3), random(rng, 3)
			floats.Scale(math.Pow(10, 40*rng.Float64()-20), s)
			if k > 2000 { // a linear function, for long enough to damp B towards underflow
				clear(y)
			}
			b.Update(s, y)
			if norm := floats.Norm(apply(b.MulVecTo, random(rng, 3)), 1); !(norm < math.Inf(1)) {
				t.Fatalf("‖Bx‖ = %v after %d pairs", norm, k)
			}
			if b, ok := b.(interface{ InverseMulVecTo(dst, x []float64) }); ok {
				if norm := floats.Norm(apply(b.InverseMulVecTo, random(rng, 3)), 1); !(norm < math.Inf(1)) {
					t.Fatalf("‖B⁻¹x‖ = %v after %d pairs", norm, k)
				}
			}
		}
	})
}

func TestNothingIsAllocated(t *testing.T) {
	eachKind(t, 30, func(t *testing.T, b qn.Approximation) {
		rng := rand.New(rand.NewPCG(5, 1))
		s, y := curvedPair(rng, 30)
		dst := make([]float64, 30)
		if allocs := testing.AllocsPerRun(20, func() {
			s[rng.IntN(30)] *= 2
			b.Update(s, y)
			b.MulVecTo(dst, s)
			if b, ok := b.(*qn.LBFGS); ok {
				b.InverseMulVecTo(dst, s)
				b.Factors()
			}
		}); allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
	})
}

func TestBadSettings(t *testing.T) {
	for _, s := range []qn.Settings{
		{Memory: -1}, {Damping: 7}, {Scaling: -1}, {DampingThreshold: 1}, {Scale: math.NaN()}, {Diagonal: []float64{1}}, {Diagonal: []float64{1, 0}},
	} {
		if _, err := qn.NewLBFGS(2, &s); !errors.Is(err, qn.ErrSettings) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
	if _, err := qn.NewBFGS(qn.MaxDense+1, nil); !errors.Is(err, qn.ErrTooLarge) {
		t.Errorf("a huge dense matrix: got %v", err)
	}
	if _, err := qn.NewLSR1(math.MaxInt, nil); !errors.Is(err, qn.ErrTooLarge) {
		t.Errorf("a huge order: got %v", err)
	}
}

func BenchmarkInverseProduct(b *testing.B) {
	for _, n := range []int{1e4, 1e6} {
		rng := rand.New(rand.NewPCG(6, 1))
		compact := must(qn.NewLBFGS(n, nil))
		var ss, ys [][]float64
		var sy []float64
		for range 6 {
			s, y := curvedPair(rng, n)
			ss, ys, sy = append(ss, s), append(ys, y), append(sy, floats.Dot(s, y))
			compact.Update(s, y)
		}
		x, dst := random(rng, n), make([]float64, n)
		b.Run(fmt.Sprintf("n=%d/compact", n), func(b *testing.B) {
			for b.Loop() {
				compact.InverseMulVecTo(dst, x)
			}
		})
		b.Run(fmt.Sprintf("n=%d/two-loop", n), func(b *testing.B) {
			for b.Loop() {
				twoLoop(dst, x, ss, ys, sy, 2, nil)
			}
		})
	}
}
