package ldl_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// rotate applies random plane rotations to the rows of a, which leaves its singular values as they are.
// Few rotations keep it sparse. Those of a symmetric matrix go to its columns too, and leave its eigenvalues.
func rotate(rng *rand.Rand, a *mat.Dense, rotations int, symmetric bool) {
	rows, cols := a.Dims()
	for range rotations {
		i, j := rng.IntN(rows), rng.IntN(rows)
		if i == j {
			continue
		}
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		for k := range cols {
			p, q := a.At(i, k), a.At(j, k)
			a.Set(i, k, cos*p+sin*q)
			a.Set(j, k, cos*q-sin*p)
		}
		for k := 0; symmetric && k < rows; k++ {
			p, q := a.At(k, i), a.At(k, j)
			a.Set(k, i, cos*p+sin*q)
			a.Set(k, j, cos*q-sin*p)
		}
	}
}

// singularValues returns n numbers from 1 down to least: evenly spread in their logarithms, or in two clusters.
func singularValues(rng *rand.Rand, n int, least float64) []float64 {
	values := floats.LogSpan(make([]float64, n), 1, least)
	if small := 1 + rng.IntN(n-1); rng.IntN(2) == 0 {
		for i := range values {
			values[i] = 1 - rng.Float64()/2
			if i >= n-small {
				values[i] = least * (1 + rng.Float64())
			}
		}
	}
	return values
}

// tall returns a matrix with the given singular values.
func tall(rng *rand.Rand, rows int, values []float64) *mat.Dense {
	density := 1 + rng.IntN(6)
	square := mat.NewDense(len(values), len(values), nil)
	for i, v := range values {
		square.Set(i, i, v)
	}
	rotate(rng, square, density*len(values), false)
	a := mat.NewDense(rows, len(values), nil)
	a.Copy(square.T())
	rotate(rng, a, density*rows, false)
	return a
}

// bordered returns [h b; bᵀ −δI].
func bordered(h, b mat.Matrix, delta float64) *mat.Dense {
	n, m := b.Dims()
	k := mat.NewDense(n+m, n+m, nil)
	k.Copy(h)
	k.Slice(0, n, n, n+m).(*mat.Dense).Copy(b)
	k.Slice(n, n+m, 0, n).(*mat.Dense).Copy(b.T())
	for i := n; i < n+m; i++ {
		k.Set(i, i, -delta)
	}
	return k
}

func identityTimes(n int, v float64) *mat.DiagDense {
	d := make([]float64, n)
	floats.AddConst(v, d)
	return mat.NewDiagDense(n, d)
}

// illConditioned are families of regular matrices with about the given condition, whose inertia is known by construction.
var illConditioned = map[string]func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia){
	"chosen spectrum": func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia) {
		a, inertia := mat.NewDense(n, n, nil), ldl.Inertia{Positive: n}
		for i, v := range singularValues(rng, n, 1/condition) {
			if rng.IntN(2) == 0 {
				v, inertia = -v, ldl.Inertia{Positive: inertia.Positive - 1, Negative: inertia.Negative + 1}
			}
			a.Set(i, i, v)
		}
		rotate(rng, a, (1+rng.IntN(5))*n, true)
		return a, inertia
	},
	"least squares": func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia) {
		m := 2 + rng.IntN(n-2)
		a := tall(rng, n, singularValues(rng, m, 2/condition))
		return bordered(identityTimes(n, 2/condition), a, 0), ldl.Inertia{Positive: n, Negative: m}
	},
	"nearly dependent rows": func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia) {
		m := 2 + rng.IntN(n-2)
		a := tall(rng, n, singularValues(rng, m, math.Sqrt(2/condition)))
		return bordered(identityTimes(n, 1), a, 0), ldl.Inertia{Positive: n, Negative: m}
	},
	"quasi-definite": func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia) {
		m := 2 + rng.IntN(n-2)
		h := mat.DenseCopyOf(mat.NewDiagDense(n, singularValues(rng, n, 2/condition)))
		rotate(rng, h, rng.IntN(2*n), true)
		return bordered(h, tall(rng, n, singularValues(rng, m, 1e-14)), 2/condition), ldl.Inertia{Positive: n, Negative: m}
	},
	"zero diagonal": func(rng *rand.Rand, n int, condition float64) (*mat.Dense, ldl.Inertia) {
		a := tall(rng, n, singularValues(rng, n, 1/condition))
		return bordered(identityTimes(n, 0), a, 0), ldl.Inertia{Positive: n, Negative: n}
	},
}

var seedsPerFamily = flag.Int("seeds", 36, "the number of ill-conditioned matrices from each family")

// eachIllConditioned runs a test on matrices of condition up to 1e11, under every scaling and at thresholds from strict to absurd.
func eachIllConditioned(t *testing.T, test func(t *testing.T, a *sparse.Symmetric, condition float64, inertia ldl.Inertia, settings []ldl.Settings)) {
	var settings []ldl.Settings
	for scaling := range ldl.NoScaling + 1 {
		for _, u := range []float64{0.5, 0.01, 1e-4, 1e-8, 1e-14} {
			settings = append(settings, ldl.Settings{Scaling: scaling, Threshold: u})
		}
	}
	for name, family := range illConditioned {
		for seed := range uint64(*seedsPerFamily) {
			rng := rand.New(rand.NewPCG(seed, 21))
			condition, order := []float64{1e11, 1e11, 1e10, 1e8, 1e6, 1e3}[seed%6], 4+rng.IntN(60)
			if seed%36 == 0 {
				order += 150
			}
			dense, inertia := family(rng, order, condition)
			dense.Scale(math.Pow10(rng.IntN(13)-6), dense)
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) { test(t, fromDense(dense), condition, inertia, settings) })
		}
	}
}

func TestIllConditionedMatricesAreRegular(t *testing.T) {
	eachIllConditioned(t, func(t *testing.T, a *sparse.Symmetric, condition float64, inertia ldl.Inertia, settings []ldl.Settings) {
		n := a.SymmetricDim()
		b, x, want := consistent(a), make([]float64, n), make([]float64, n)
		for i := range want {
			want[i] = math.Sin(float64(i + 1))
		}
		var lu mat.VecDense
		if err := lu.SolveVec(toDense(a), mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		// Dense pivoting is sometimes far better than the condition warrants, and that is luck.
		allowed := 100 * max(floats.Distance(lu.RawVector().Data, want, math.Inf(1)), 1e-16*condition)
		for _, s := range settings {
			f := must(ldl.Factorize(a, &s))
			err := f.SolveTo(x, b)
			if miss := floats.Distance(x, want, math.Inf(1)); f.Inertia() != inertia || err != nil || !(miss <= allowed) {
				t.Errorf("%v scaling, u = %g: %v, want %v; off by %.1g where %.1g is allowed, with the error %v", s.Scaling, s.Threshold, f.Inertia(), inertia, miss, allowed, err)
			}
			// A trial may call the matrix singular, but any other answer is right.
			err = f.FactorizeAtMost(t.Context(), a, inertia.Negative)
			if got := f.Inertia(); err != nil || got != inertia && got.Zero == 0 {
				t.Errorf("%v scaling, u = %g: a trial gives %v, %v; want %v", s.Scaling, s.Threshold, got, err, inertia)
			}
		}
	})
}

func TestPartsOfTheInverseAreRightOrRefused(t *testing.T) {
	var calls, refusals int
	eachIllConditioned(t, func(t *testing.T, a *sparse.Symmetric, condition float64, _ ldl.Inertia, settings []ldl.Settings) {
		n, z := a.SymmetricDim(), denseInverse(t, toDense(a))
		allowed := max(1e-9, 1e-13*condition) * max(mat.Max(z), -mat.Min(z))
		all, column, entries := make([]int, n), make([]float64, n), must(sparse.NewSymmetric(a.Pattern(), nil))
		for i := range all {
			all[i] = i
		}
		for _, s := range settings {
			f, diagonal := must(ldl.Factorize(a, &s)), make([]float64, n)
			if err := f.SolveSparseTo(column, all, []float64{1}, []int{n / 2}); err != nil {
				t.Fatal(err)
			}
			worst := floats.Distance(column, z.RawRowView(n/2), math.Inf(1))
			err := f.SelectedInverseTo(t.Context(), diagonal, entries)
			calls++
			if err != nil {
				refusals++
				if !errors.Is(err, ldl.ErrInaccurate) || condition < 1e4 {
					t.Errorf("%v scaling, u = %g: %v", s.Scaling, s.Threshold, err)
				}
			}
			for i := 0; i < n && err == nil; i++ {
				worst = max(worst, math.Abs(diagonal[i]-z.At(i, i)))
				cols, values := entries.Row(i)
				for k, j := range cols {
					worst = max(worst, math.Abs(values[k]-z.At(i, int(j))))
				}
			}
			if !(worst <= allowed) {
				t.Errorf("%v scaling, u = %g: off by %.1g where %.1g is allowed", s.Scaling, s.Threshold, worst, allowed)
			}
		}
	})
	t.Log(refusals, calls)
	if refusals > calls/20 {
		t.Errorf("%d selected inverses of %d were refused", refusals, calls)
	}
}

// The matrix is bordered by a few dense rows, whose complement is known from the dense inverse.
func TestSchurComplementIsRightUnderAnySettings(t *testing.T) {
	const kept = 3
	eachIllConditioned(t, func(t *testing.T, a *sparse.Symmetric, condition float64, _ ldl.Inertia, settings []ldl.Settings) {
		n, dense := a.SymmetricDim(), toDense(a)
		border := mat.NewDense(n, kept, nil)
		border.Apply(func(i, j int, _ float64) float64 { return math.Cos(float64(i*kept + j)) }, border)
		z := denseInverse(t, dense)
		var want mat.Dense
		want.Product(border.T(), z, border)
		want.Scale(-1, &want)
		allowed := max(1e-9, 1e-13*condition) * mat.Norm(z, 2)
		for _, s := range settings {
			var got mat.SymDense
			c := must(ldl.NewSchur(t.Context(), fromDense(bordered(dense, border, 0)), []int{n, n + 1, n + 2}, &s))
			if err := c.ComplementTo(&got); err != nil {
				t.Fatal(err)
			}
			var miss mat.Dense
			miss.Sub(&got, &want)
			if worst := max(mat.Max(&miss), -mat.Min(&miss)); !(worst <= allowed) {
				t.Errorf("%v scaling, u = %g: off by %.1g where %.1g is allowed", s.Scaling, s.Threshold, worst, allowed)
			}
		}
	})
}
