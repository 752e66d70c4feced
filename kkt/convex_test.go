package kkt_test

import (
	"errors"
	"math"
	"testing"

	"github.com/saddle/saddle/kkt"
)

func TestPrepareConvexNamesTheDefect(t *testing.T) {
	for curvature, want := range map[float64]error{1: nil, 0: kkt.ErrSingular, -1: kkt.ErrCurvature} {
		sys := &kkt.System{SigmaX: []float64{2, curvature}, SigmaY: []float64{1}}
		if err := kkt.PrepareConvex(t.Context(), kkt.NewLDL(nil), sys); !errors.Is(err, want) {
			t.Errorf("curvature %v: got %v, want %v", curvature, err, want)
		}
	}
}

func TestWeightsApplyToDeltaAndOutlastReset(t *testing.T) {
	var c kkt.Corrector
	c.SetWeights([]float64{2, 8})
	c.Reset()
	sys := &kkt.System{SigmaX: []float64{1}, SigmaY: []float64{1}, Rho: 0.5, Delta: 0.5}
	u, v := make([]float64, 1), make([]float64, 1)
	if _, err := c.Solve(t.Context(), kkt.NewLDL(nil), sys, u, v, []float64{6}, []float64{10}, kkt.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	if math.Abs(u[0]-3)+math.Abs(v[0]+2) > 1e-14 {
		t.Errorf("got (%v, %v), want (3, -2)", u[0], v[0])
	}
}
