package kkt_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/sparse"
)

// twoRows returns a system whose two rows differ by the given angle.
func twoRows(angle float64) *kkt.System {
	b := sparse.NewBuilder(2, 3)
	b.Add(0, 0, 1)
	b.Add(1, 0, 1)
	b.Add(1, 1, angle)
	j, _ := b.CSR()
	return &kkt.System{J: j, SigmaX: []float64{1, 1, 1}}
}

func TestDeltaFollowsTheRankOfTheRows(t *testing.T) {
	var corrector kkt.Corrector
	backend, u, v := kkt.NewLDL(nil), make([]float64, 3), make([]float64, 2)
	a, b := make([]float64, 3), []float64{1, 2}
	solve := func(angle float64) *kkt.System {
		sys := twoRows(angle)
		if _, err := corrector.SolveExact(t.Context(), backend, sys, u, v, a, b, kkt.Accuracy{}); err != nil {
			t.Fatal(err)
		}
		return sys
	}
	if sys := solve(1); sys.Delta > 1e-16 {
		t.Errorf("regular rows get δ = %g", sys.Delta)
	}
	sys := solve(0)
	if sys.Delta < 1e-9 || math.Abs(u[0]-1.5) > 1e-6 {
		t.Errorf("dependent rows get δ = %g and u = %v", sys.Delta, u)
	}
	if err := corrector.Purify(t.Context(), backend, sys, u, v, a, b, kkt.Accuracy{}); err != nil || math.Abs(u[0]-1.5) > 1e-6 || math.Abs(v[0]+0.75) > 1e-6 {
		t.Errorf("purified, u = %v and v = %v: %v", u, v, err)
	}

	// Rows that are only ill-conditioned are met in the end, and δ climbs again when they become dependent.
	const angle = 1e-6
	for range 10 {
		solve(angle)
	}
	if math.Abs(angle*u[1]-1) > 0.1 {
		t.Errorf("δ keeps u at %v", u)
	}
	for range 10 {
		if sys := solve(0); math.Abs(u[0]-1.5) > 0.1 {
			t.Errorf("δ = %g gives u = %v", sys.Delta, u)
		}
	}
}

func TestWeightsKeepTheShiftFromOtherVariables(t *testing.T) {
	var corrector kkt.Corrector
	corrector.SetWeights([]float64{1, 1e-6})
	sys, u := &kkt.System{SigmaX: []float64{-5, 1}}, make([]float64, 2)
	if _, err := corrector.Solve(t.Context(), kkt.NewLDL(nil), sys, u, nil, []float64{1, 1}, nil, kkt.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	if want := []float64{1 / (sys.Rho - 5), 1 / (1 + 1e-6*sys.Rho)}; sys.Rho <= 5 || !floats.EqualApprox(u, want, 1e-12) {
		t.Errorf("ρ = %g gives u = %v, want %v", sys.Rho, u, want)
	}
	corrector.SetWeights([]float64{1, 0})
	if _, err := corrector.Solve(t.Context(), kkt.NewLDL(nil), sys, u, nil, []float64{1, 1}, nil, kkt.Accuracy{}); !errors.Is(err, kkt.ErrInvalid) {
		t.Errorf("a zero weight gives %v", err)
	}
}

func TestSolveUnshiftedLeavesAWrongInertiaToTheCaller(t *testing.T) {
	var corrector kkt.Corrector
	backend, u, v := kkt.NewLDL(nil), make([]float64, 3), make([]float64, 2)
	a, b := []float64{0, 0, 1}, []float64{1, 1}
	for range 5 { // a lasting shift must not carry over
		sys := twoRows(0)
		if _, err := corrector.SolveUnshifted(t.Context(), backend, sys, u, v, a, b, kkt.Accuracy{}); err != nil || sys.Rho != 0 || math.Abs(u[2]-1) > 1e-6 {
			t.Fatalf("a convex system with dependent rows: %v, with ρ = %g and u = %v", err, sys.Rho, u)
		}
		sys.SigmaX[2] = -1
		if _, err := corrector.SolveUnshifted(t.Context(), backend, sys, u, v, a, b, kkt.Accuracy{}); !errors.Is(err, kkt.ErrCurvature) || sys.Rho != 0 {
			t.Fatalf("one that is not convex: %v, with ρ = %g", err, sys.Rho)
		}
		for range 4 {
			sys.Rho = 0
			if _, err := corrector.SolveExact(t.Context(), backend, sys, u, v, a, b, kkt.Accuracy{}); err != nil || sys.Rho <= 1 {
				t.Fatalf("SolveExact: %v, with ρ = %g", err, sys.Rho)
			}
		}
	}
}
