package kkt_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// liftedHessian returns a random one whose links chain, in units far from each other, and the same matrix formed.
func liftedHessian(random *rand.Rand, n, k int) (*kkt.Lifted, *mat.Dense) {
	outer, links, z := sparse.NewBuilder(n+k, n+k), sparse.NewBuilder(k, n+k), mat.NewDense(n+k, n, nil)
	unit := make([]float64, n+k)
	for i := range unit {
		unit[i] = 1
		if i < n {
			z.Set(i, i, 1)
		} else {
			unit[i] = math.Pow(10, 16*random.Float64()-8)
		}
		for j := range i + 1 {
			if j == i || random.IntN(4) == 0 {
				outer.Add(i, j, random.NormFloat64()/(unit[i]*unit[j]))
			}
			if n <= i && j < i && (j == 0 || random.IntN(2) == 0) {
				c := random.NormFloat64() * unit[i] / unit[j]
				links.Add(i-n, j, c)
				floats.AddScaled(z.RawRowView(i), c, z.RawRowView(j))
			}
		}
	}
	h := new(kkt.Lifted)
	h.Outer, _ = outer.Symmetric()
	h.Links, _ = links.CSR()
	var formed mat.Dense
	formed.Product(z.T(), h.Outer, z)
	return h, &formed
}

func TestLiftedAgreesWithFormed(t *testing.T) {
	backend := kkt.NewLDL(nil)
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 5))
		m := random.IntN(4)
		n := 1 + m + random.IntN(8)
		h, formed := liftedHessian(random, n, random.IntN(5))
		sys := &kkt.System{H: h, Rho: random.Float64(), Delta: float64(seed % 2)}
		if m > 0 {
			sys.J = indefiniteSystem(t, random, n, m, false).J
		}
		whole := mat.NewSymDense(n+m, nil)
		for j := range n {
			for i := range j + 1 {
				whole.SetSym(i, j, formed.At(i, j))
			}
			whole.SetSym(j, j, formed.At(j, j)+sys.Rho)
			for i := range m {
				whole.SetSym(n+i, j, sys.J.(*sparse.CSR).At(i, j))
				whole.SetSym(n+i, n+i, -sys.Delta)
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(whole, false)
		negative := floats.Count(func(v float64) bool { return v < 0 }, eigen.Values(nil))

		x, rhs, product := make([]float64, n+m), make([]float64, n+m), make([]float64, n+m)
		for i := range rhs {
			rhs[i] = random.NormFloat64()
		}
		if err := backend.Prepare(t.Context(), sys); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if got, want := backend.Inertia(), (kkt.Inertia{Positive: n + m - negative, Negative: negative}); got != want {
			t.Errorf("seed %d: the inertia is %v, want %v", seed, got, want)
		}
		if _, err := backend.Solve(t.Context(), x[:n], x[n:], rhs[:n], rhs[n:], kkt.Accuracy{}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		mat.NewVecDense(n+m, product).MulVec(whole, mat.NewVecDense(n+m, x))
		if !floats.EqualApprox(product, rhs, 1e-8) {
			t.Errorf("seed %d: the formed matrix takes the solution to %v, want %v", seed, product, rhs)
		}
		sys.MulTo(product[:n], product[n:], x[:n], x[n:], make([]float64, n))
		if !floats.EqualApprox(product, rhs, 1e-8) {
			t.Errorf("seed %d: the operator takes the solution to %v, want %v", seed, product, rhs)
		}
		sys.OnlyIfConvex = true
		if err := backend.Prepare(t.Context(), sys); err != nil && (negative <= m || !errors.Is(err, kkt.ErrCurvature)) {
			t.Errorf("seed %d: %v, with %d negative eigenvalues for %d rows", seed, err, negative, m)
		}
	}
}

func TestMalformedLifted(t *testing.T) {
	sound, _ := liftedHessian(rand.New(rand.NewPCG(1, 5)), 3, 1)
	links := func(cols, col int) *sparse.CSR {
		b := sparse.NewBuilder(1, cols)
		b.Add(0, col, 1)
		a, _ := b.CSR()
		return a
	}
	undefined := links(4, 0)
	undefined.Values()[0] = math.NaN()
	for name, h := range map[string]*kkt.Lifted{
		"nil":              nil,
		"no links":         {Outer: sound.Outer},
		"zero links":       {Outer: sound.Outer, Links: new(sparse.CSR)},
		"another order":    {Outer: sound.Outer, Links: links(5, 0)},
		"a link to itself": {Outer: sound.Outer, Links: links(4, 3)},
		"NaN":              {Outer: sound.Outer, Links: undefined},
	} {
		if err := kkt.NewLDL(nil).Prepare(t.Context(), &kkt.System{H: h}); !errors.Is(err, kkt.ErrInvalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// H is 11ᵀ, on a diagonal that has some zeros. With two or more of those it is singular.
func TestLiftedWithoutADiagonal(t *testing.T) {
	const n = 20_000
	outer, links := sparse.NewBuilder(n+1, n+1), sparse.NewBuilder(1, n+1)
	outer.Add(n, n, 1)
	for j := range n {
		links.Add(0, j, 1)
	}
	var h kkt.Lifted
	h.Outer, _ = outer.Symmetric()
	h.Links, _ = links.CSR()
	solver := kkt.NewLDL(nil)
	for _, zeros := range []int{n, 1, 3, n / 2, 0} {
		sys := &kkt.System{H: &h, SigmaX: make([]float64, n)}
		for j := zeros; j < n; j++ {
			sys.SigmaX[j] = 1
		}
		err := solver.Prepare(t.Context(), sys)
		if singular := errors.Is(err, kkt.ErrSingular) || solver.Inertia().Zero > 0; singular != (zeros > 1) {
			t.Errorf("%d zeros: inertia %v, error %v", zeros, solver.Inertia(), err)
		}
	}
}
