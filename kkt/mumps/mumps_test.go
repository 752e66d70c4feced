//go:build mumps

package mumps_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/kkt/kkttest"
	"github.com/saddle/saddle/kkt/mumps"
	"github.com/saddle/saddle/sparse"
)

// TestMain lets the same tests run alone and under mpirun.
func TestMain(m *testing.M) {
	code := 0
	if err := mumps.Run(func() { code = m.Run() }); err != nil {
		log.Fatal(err)
	}
	os.Exit(code)
}

func TestConformance(t *testing.T) {
	for _, ordering := range []mumps.Ordering{mumps.AutoOrdering, mumps.QAMD, mumps.PORD} {
		t.Run(ordering.String(), func(t *testing.T) {
			kkttest.Run(t, func() kkt.Solver { return mumps.New(&mumps.Settings{Ordering: ordering}) })
		})
	}
}

func TestEveryRankTakesPart(t *testing.T) {
	want, _ := strconv.Atoi(os.Getenv("OMPI_COMM_WORLD_SIZE"))
	if got := mumps.Ranks(); got != max(want, 1) {
		t.Errorf("%d ranks, want %d", got, want)
	}
}

// arrow is 1 in its first row and on its diagonal, but for a last row of zeros.
func arrow(n int) *kkt.System {
	b := sparse.NewBuilder(n, n)
	for i := range n - 1 {
		b.Add(i, i, 1)
		b.Add(i, 0, 1)
	}
	h, _ := b.Symmetric()
	return &kkt.System{H: h}
}

func TestPermutationAndSingularInertia(t *testing.T) {
	s := mumps.New(&mumps.Settings{Permutation: []int{5, 4, 3, 2, 1, 0}})
	defer s.Close()
	if err := s.Prepare(t.Context(), arrow(6)); err != nil {
		t.Fatal(err)
	}
	if got, want := s.Inertia(), (kkt.Inertia{Positive: 4, Negative: 1, Zero: 1}); got != want {
		t.Errorf("inertia %v, want %v", got, want)
	}
}

func TestBadSettings(t *testing.T) {
	for _, s := range []*mumps.Settings{{Threshold: 2}, {Ordering: 99}, {Permutation: []int{0, 1}}, {Permutation: []int{0, 1, 1}}} {
		if err := mumps.New(s).Prepare(t.Context(), arrow(3)); !errors.Is(err, mumps.ErrSettings) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
}

func ExampleNew() {
	solver := mumps.New(nil)
	defer solver.Close()
	if err := solver.Prepare(context.Background(), &kkt.System{SigmaX: []float64{2, -3, 4}}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(solver.Inertia().Negative)
	// Output: 1
}

func TestDiagonalMayStopBeingZero(t *testing.T) {
	s, sys := mumps.New(nil), arrow(6)
	defer s.Close()
	for _, sys.Rho = range []float64{0, 10, 0} {
		want := kkt.Inertia{Positive: 6}
		if sys.Rho == 0 {
			want = kkt.Inertia{Positive: 4, Negative: 1, Zero: 1}
		}
		if err := s.Prepare(t.Context(), sys); err != nil || s.Inertia() != want {
			t.Errorf("ρ = %v: inertia %v, error %v", sys.Rho, s.Inertia(), err)
		}
	}
}

// saddlePoint has the diagonal h, and the given rows of J.
func saddlePoint(h []float64, rows ...[]float64) *kkt.System {
	j, _ := sparse.FromMatrix(mat.NewDense(len(rows), len(h), slices.Concat(rows...)))
	return &kkt.System{SigmaX: h, J: j}
}

func TestZeroEigenvalueIsFoundInAnyUnits(t *testing.T) {
	random, s := rand.New(rand.NewPCG(1, 1)), mumps.New(nil)
	for range 100 {
		n := 4 + random.IntN(5)
		h, a, b, sum := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		for j := range n {
			h[j] = float64(1+random.IntN(9)) * math.Pow10(random.IntN(7)-3)
			a[j], b[j] = float64(1+random.IntN(5)), float64(1+random.IntN(5))*math.Pow(-1, float64(j))
			sum[j] = a[j] + b[j]
		}
		err := s.Prepare(t.Context(), saddlePoint(h, a, b, sum))
		if want := (kkt.Inertia{Positive: n, Negative: 2, Zero: 1}); err != nil || s.Inertia() != want {
			t.Errorf("H = %v and J = %v, %v: inertia %v, error %v", h, a, b, s.Inertia(), err)
		}
		s.Close()
	}
}

func TestPORDTakesGraphsWithNothingToDissect(t *testing.T) {
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	square, _ := sparse.FromMatrix(mat.NewDense(60, 60, ones(3600)))
	full, _ := square.Symmetric()
	for name, sys := range map[string]*kkt.System{
		"one row":      {SigmaX: ones(1)},
		"diagonal":     {SigmaX: ones(500)},
		"one pair":     saddlePoint([]float64{0}, ones(1)),
		"one variable": saddlePoint([]float64{0}, slices.Repeat([][]float64{ones(1)}, 500)...),
		"dense":        {H: full, Rho: 1},
		"arrow":        arrow(500),
	} {
		s := mumps.New(&mumps.Settings{Ordering: mumps.PORD})
		if err := s.Prepare(t.Context(), sys); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		s.Close()
	}
}
