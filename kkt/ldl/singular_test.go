package ldl_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// overdetermined returns [hI Jᵀ; J 0] for a J of full column rank, with far more rows than columns. The three
// entries of a row lie within reach of each other. The inertia is (n, n, m − n).
func overdetermined(rng *rand.Rand, n, m, reach int, h float64) *sparse.Symmetric {
	b := sparse.NewBuilder(n+m, n+m)
	for j := range n {
		b.Add(j, j, h)
	}
	for i := range m {
		b.Add(n+i, i%n, 3+rng.Float64())
		for range 2 {
			b.Add(n+i, (i+1+rng.IntN(reach))%n, 2*rng.Float64()-1)
		}
	}
	return must(b.Symmetric())
}

func TestVerySingularMatricesStaySparse(t *testing.T) {
	for seed, c := range []struct{ n, m, reach int }{{20, 2000, 19}, {5, 30_000, 4}, {2000, 20_000, 5}, {3000, 6000, 3}, {100, 5000, 99}} {
		for _, h := range []float64{1, 0, -1e-3} {
			a := overdetermined(rand.New(rand.NewPCG(uint64(seed), 22)), c.n, c.m, c.reach, h)
			for _, s := range []ldl.Settings{{}, {Threshold: 1e-8}, {Scaling: ldl.Equilibration, Threads: 3}, {Scaling: ldl.Matching}} {
				t.Run(fmt.Sprint(c, h, s.Threshold, s.Scaling), func(t *testing.T) {
					f := must(ldl.Factorize(a, &s))
					if want := (ldl.Inertia{Positive: c.n, Negative: c.n, Zero: c.m - c.n}); f.Inertia() != want {
						t.Errorf("inertia %v, want %v", f.Inertia(), want)
					}
					if stats := f.Stats(); stats.FactorNNZ > 25*int64(a.NNZ()) || stats.LargestFront > 150+4*c.reach {
						t.Errorf("%+v, for %d entries", stats, a.NNZ())
					}
					b := consistent(a)
					x := make([]float64, len(b))
					if err := f.SolveTo(x, b); err != nil || !(backwardError(a, x, b) <= 1e-12) {
						t.Errorf("backward error %g, %v", backwardError(a, x, b), err)
					}
					b[len(b)-1]++
					if err := f.SolveTo(x, b); !errors.Is(err, ldl.ErrInaccurate) {
						t.Errorf("an inconsistent system gives %v", err)
					}
				})
			}
		}
	}
}

func TestRetiredRowsMultiplyBack(t *testing.T) {
	a := overdetermined(rand.New(rand.NewPCG(1, 23)), 6, 200, 5, 1)
	f := must(ldl.Factorize(a, nil))
	factors := must(f.Factors())
	if f.Stats().LargestFront > 50 {
		t.Fatalf("no rows were retired: %+v", f.Stats())
	}
	l := toDense(factors.L)
	var product mat.Dense
	product.Product(l, toDense(factors.D), l.T())
	for k, i := range factors.Perm {
		for m, j := range factors.Perm {
			if want := factors.Scale[i] * a.At(i, j) * factors.Scale[j]; !(math.Abs(product.At(k, m)-want) <= 1e-12) {
				t.Fatalf("entry (%d, %d) is %g, want %g", k, m, product.At(k, m), want)
			}
		}
	}
}

// With zeros on its diagonal an arrow has rank 4. The plan was made for a regular one.
func TestAMatrixThatTurnsVerySingularStaysSparse(t *testing.T) {
	const n = 20_000
	regular, singular := arrow(n, 1), arrow(n, 0)
	f := must(ldl.Factorize(regular, nil))
	before := f.Stats()
	for _, err := range []error{f.FactorizeAtMost(t.Context(), singular, n), f.Factorize(t.Context(), singular)} {
		if err != nil || f.Inertia().Zero != n-4 || f.Stats().Bytes > 4*before.Bytes {
			t.Errorf("%v, with inertia %v and %+v", err, f.Inertia(), f.Stats())
		}
	}
}
