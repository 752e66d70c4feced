//go:build mumps

package mumps_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"
	"testing"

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
	for _, ordering := range []mumps.Ordering{mumps.AutoOrdering, mumps.QAMD} {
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
